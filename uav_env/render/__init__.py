"""Draws the world with pygame, and only reads it. pygame is imported when the first frame is drawn."""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # it would greet on standard output
