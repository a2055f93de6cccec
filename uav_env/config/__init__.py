"""The schema of a scenario: its settings by subject, its tables, and the named scenarios."""
