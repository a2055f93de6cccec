"""Writing an episode for other tools."""
