"""Thin adapters from the one simulator to the RL libraries' interfaces."""
