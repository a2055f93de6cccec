"""The built-in policies, by name."""

from typing import Any

from policies.baselines import Circular, Grounded, Idle, RandomWaypoint
from policies.rotation import Binary, Tsp
from policies.steering import Scripted
from policies.tracking import Hover
from uav_env import Policy
from uav_env.errors import unknown

DEFAULT_POLICY = "binary"

BUILT_IN: dict[str, type[Scripted]] = {
    "tsp": Tsp,
    "binary": Binary,
    "hover": Hover,
    "rwp": RandomWaypoint,
    "circular": Circular,
    "idle": Idle,
    "none": Grounded,
}


def make(name: str, /, **options: Any) -> Policy:
    """A built-in policy, such as `make("binary", rotation_s=600)`."""
    if name not in BUILT_IN:
        raise unknown("policy", name, BUILT_IN)
    return BUILT_IN[name](**options)
