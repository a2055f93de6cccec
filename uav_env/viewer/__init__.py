"""Recordings, and the window that plays them."""
