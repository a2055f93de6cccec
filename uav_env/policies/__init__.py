"""Controllers for the swarm: the paper's planner, `courier`, learned models and baselines."""

from uav_env.imports.folders import search_path

__path__ = search_path(__file__)

from uav_env.policies.registry import make

__all__ = ["make"]
