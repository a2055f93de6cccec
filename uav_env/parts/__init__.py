"""Parts: declaring their settings, and naming, loading and running the code of users."""
