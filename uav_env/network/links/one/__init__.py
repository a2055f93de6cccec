"""The link of the ONE simulator, with an engine of its own for speed."""
