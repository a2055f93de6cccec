"""The smallest value of one setting that meets a planner's needs."""
