"""The sections of a scenario, one file for each subject."""
