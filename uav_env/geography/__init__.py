"""The ground under a scenario: its frame, streets and no-fly zones."""
