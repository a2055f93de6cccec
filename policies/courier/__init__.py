"""A planner that weighs coverage against ferrying, one UAV at a time."""
