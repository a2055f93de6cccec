"""Tables of user, time and position."""
