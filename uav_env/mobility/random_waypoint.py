"""Random waypoint: walk to a uniform point at a uniform speed, pause, and repeat."""

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import Scenario
from uav_env.mobility.trace import Trace, append_waypoint
from uav_env.mobility.walks import WARM_UP_S, walk_all


def generate(scenario: Scenario, rng: np.random.Generator) -> Trace:
    rwp = scenario.users.rwp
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
