"""Settings of what agents see, do and earn."""

from typing import Annotated, Literal

from uav_env.parts.kinds import OBSERVATION, REWARD
from uav_env.parts.settings import Section, Settings, setting


class Observation(Section):
    """The form in which an agent sees the world."""

    kind: Annotated[str, OBSERVATION] = setting("vector", "what an agent observes")
    nearest_users: int = setting(16, "most users among a UAV's entities and targets", ge=1, le=1000)
    nearest_uavs: int = setting(6, "most other UAVs among them", ge=1, le=1000)
    far_settlements: int = setting(0, "most settlements among them, anywhere in the area", ge=0, le=100)
    far_stations: int = setting(0, "most users without demand among them, anywhere in the area", ge=0, le=100)
    all_features: bool = setting(False, "one shape for all scenarios, with zeros for what a world lacks")
    uav_info: bool = setting(False, "add each UAV's own reward parts, energy and mesh to the info")


class Reward(Section):
    """The reward function, and the weights of the standard one."""

    function: Annotated[str, REWARD] = setting("standard", "what an agent is rewarded for")
    coverage: float = setting(0.5, "weight of coverage", ge=0, le=1e6)
    delivery: float = setting(0.5, "weight of timely delivery", ge=0, le=1e6)
    distance: float = setting(0.0, "penalty for flying at top speed", ge=0, le=1e6)
    per_agent: bool = setting(False, "reward each UAV for its own part, in place of the team's reward")
    carrying: float = setting(
        0.1, "weight of a UAV's pick-ups and deliveries in that, within delivery", ge=0, le=1e6
    )
    spreading: float = setting(
        0.0, "weight in that of the copies that a UAV adds to rare messages, within delivery", ge=0, le=1e6
    )
    ferrying: float = setting(
        0.0, "weight in that of moving messages toward their recipients, times their urgency", ge=0, le=1e6
    )


class Action(Settings):
    """What an agent chooses, and for how long that is held."""

    kind: Literal["continuous", "discrete", "target"] = setting(
        "continuous", "a velocity, one of nine moves, or a target for the autopilot"
    )
    altitude: bool = setting(False, "add a climb to a velocity, or a choice of height to a move or a target")
    repeat: int = setting(1, "steps for which an action is held; their rewards add up", ge=1, le=100_000)
