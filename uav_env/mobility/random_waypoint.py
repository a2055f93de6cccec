"""Random waypoint: walk to a uniform point at a uniform speed, pause, and repeat."""

from typing import Self

import numpy as np
from pydantic import model_validator

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.bounds import MAX_DURATION_S
from uav_env.config.scenario import Scenario
from uav_env.mobility.trace import Trace, append_waypoint
from uav_env.mobility.walks import WARM_UP_S, walk_all
from uav_env.parts.part import Part
from uav_env.parts.settings import Settings, setting


class RandomWaypoint(Part):
    """Users walk to one random point after another."""

    class Options(Settings):
        """The limits between which each walk's speed and each pause are drawn evenly."""

        min_speed_m_s: float = setting(1.0, "slowest walk", ge=0.01, le=1000)
        max_speed_m_s: float = setting(5.0, "fastest walk", ge=0.01, le=1000)
        max_pause_s: float = setting(1800.0, "longest pause", ge=0, le=MAX_DURATION_S)

        @model_validator(mode="after")
        def _check(self) -> Self:
            self._in_order("users.rwp", "min_speed_m_s", "max_speed_m_s")
            return self

    def generate(self, scenario: Scenario, rng: np.random.Generator) -> Trace:
        """The walks begin before time 0, so that the episode does not start with everyone setting out."""
        rwp = self.options
        return walk_all(
            _walk, scenario, rng, scenario.area_m, rwp.min_speed_m_s, rwp.max_speed_m_s, rwp.max_pause_s
        )


@kernel
def _walk(
    rng: np.random.Generator,
    starts: Ints,
    rows: Floats,
    duration_s: float,
    area_m: float,
    min_speed_m_s: float,
    max_speed_m_s: float,
    max_pause_s: float,
) -> None:
    """Write every user's waypoints into `rows` while there is room, and count them in `starts`."""
    count = 0
    for user in range(len(starts) - 1):
        time_s, x, y = -WARM_UP_S, area_m * rng.random(), area_m * rng.random()
        count = append_waypoint(rows, count, time_s, x, y)
        while time_s < duration_s:
            to_x, to_y = area_m * rng.random(), area_m * rng.random()
            speed_m_s = min_speed_m_s + (max_speed_m_s - min_speed_m_s) * rng.random()
            time_s += np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2) / speed_m_s
            x, y = to_x, to_y
            count = append_waypoint(rows, count, time_s, x, y)
            time_s += max_pause_s * rng.random()
            count = append_waypoint(rows, count, time_s, x, y)
        starts[user + 1] = count
