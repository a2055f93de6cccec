"""Settings of the UAVs and their depots."""

from typing import Literal, Self

from pydantic import model_validator

from uav_env.config.bounds import MAX_AREA_M, MAX_DURATION_S, MAX_UAVS
from uav_env.parts.settings import Settings, setting


class Uavs(Settings):
    """How many UAVs there are, how they fly, and what they know."""

    count: int = setting(10, "number of UAVs; given paths set it", ge=1, le=MAX_UAVS)
    speed_m_s: float = setting(20.0, "top speed", ge=0.01, le=1000)
    paths: str | None = setting(None, "file of paths to fly in place of the actions")
    battery_s: float | None = setting(
        None, "time that a full battery lasts in hover", ge=1, le=10 * MAX_DURATION_S
    )
    mean_failure_s: float | None = setting(
        None, "if set, the mean time until a UAV fails for good", ge=0.1, le=1e12
    )
    sensing_range_m: float | None = setting(
        None, "if set, the swarm knows only the users that it senses", ge=0.01, le=MAX_AREA_M
    )
    knowledge: Literal["shared", "own"] = setting(
        "shared", "whether each UAV knows what the swarm knows, or only what it sensed or was told"
    )
    mesh_range_m: float = setting(
        2000.0, "within which UAVs tell each other, under own knowledge", ge=0, le=MAX_AREA_M
    )
    separation_m: float = setting(0.0, "distance that UAVs keep from each other", ge=0, le=MAX_AREA_M)
    avoid_collisions: bool = setting(True, "steer to keep it; if false, violations are only counted")

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Given paths and batteries exclude each other."""
        if self.paths and self.battery_s:
            raise ValueError("UAVs on given paths cannot land; unset uavs.battery_s or uavs.paths")
        return self


class Depots(Settings):
    """The places where UAVs land to charge."""

    count: int = setting(
        1, "depots, spread evenly over the area; they exist only with batteries", ge=1, le=1000
    )
    radius_m: float = setting(100.0, "a UAV that rests within it lands and charges", ge=0.01, le=MAX_AREA_M)
    charge_s: float = setting(300.0, "time to charge an empty battery", ge=0.1, le=MAX_DURATION_S)
