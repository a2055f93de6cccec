"""A replay as one web page. Python works out what is shown, and the scripts in static/ draw it."""
