"""The second courier, which also knows what a contact can cost the messages."""
