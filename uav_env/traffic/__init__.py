"""The messages that users send."""
