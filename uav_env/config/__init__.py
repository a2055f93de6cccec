"""Settings by subject, named scenarios and limits."""
