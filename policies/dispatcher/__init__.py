"""A planner for every scenario, in which each UAV improves a tour of calls that ends at a station."""
