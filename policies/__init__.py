"""Controllers for the swarm: the paper's planner and baselines."""

from policies.registry import make

__all__ = ["make"]
