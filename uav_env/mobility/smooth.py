"""SMOOTH (Munjal et al. 2011), as BonnMotion writes it: only explorations are recorded."""

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import Scenario
from uav_env.mobility.trace import Trace, append_waypoint
from uav_env.mobility.walks import walk_all
from uav_env.parts.part import Part

_GROUP_ENDS = (0.10, 0.16, 0.20, 0.24)  # groups of 10, 6, 4 and 4 in a hundred; the rest share a fifth
_LANDMARK_RADIUS_M = 50.0
_LONGEST_FLIGHT_M = 14_000.0
_DIRECTIONS_PER_LENGTH = 100  # after so many, the length is taken not to fit in the area
_MIN_PAUSE_S, _MAX_PAUSE_S = 10.0, 1800.0


class Smooth(Part):
    """Users start in groups, and explore new places or return to old ones."""

    def generate(self, scenario: Scenario, rng: np.random.Generator) -> Trace:
        """Users start around a few random landmarks, in groups of fixed shares."""
        users = scenario.users.count
        landmarks = rng.random((len(_GROUP_ENDS) + 1, 2)) * scenario.area_m
        group = np.searchsorted(_GROUP_ENDS, (np.arange(users) + 0.5) / users)
        angle, radius = 2 * np.pi * rng.random(users), _LANDMARK_RADIUS_M * rng.random(users)
        homes = landmarks[group] + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        return walk_all(_walk, scenario, rng, scenario.area_m, homes.clip(0, scenario.area_m))


@inline
def _pareto(uniform: float, exponent: float, low: float, high: float) -> float:
    """Turn a `uniform` draw into one of a Pareto distribution that is cut off at `low` and `high`."""
    return low * (1.0 - uniform * (1.0 - (low / high) ** exponent)) ** (-1.0 / exponent)


@kernel
def _walk(
    rng: np.random.Generator, starts: Ints, rows: Floats, duration_s: float, area_m: float, homes: Floats
) -> None:
    """Write every user's waypoints. A return to a known place takes time, but leaves no waypoint."""
    count = 0
    visits = np.empty((int(duration_s / _MIN_PAUSE_S) + 3, 2))
    shortest_m = min(1.0, area_m / 4)
    for user in range(len(starts) - 1):
        time_s, x, y = 0.0, homes[user, 0], homes[user, 1]
        count = append_waypoint(rows, count, time_s, x, y)
        visits[0, 0], visits[0, 1] = x, y
        places = visited = 1
        time_s = 1.0
        while time_s < duration_s:
            if rng.random() < 0.95 * places**-0.01:
                to_x = to_y = -1.0
                tries = 0
                while not (0 <= to_x <= area_m and 0 <= to_y <= area_m):
                    if tries % _DIRECTIONS_PER_LENGTH == 0:
                        length_m = _pareto(rng.random(), 0.45, shortest_m, _LONGEST_FLIGHT_M)
                    tries += 1
                    angle = 2 * np.pi * rng.random()
                    to_x, to_y = x + length_m * np.cos(angle), y + length_m * np.sin(angle)
                places += 1
                count = append_waypoint(rows, count, time_s, to_x, to_y)
            else:  # a uniform pick among past visits favours places in proportion to their visits
                visit = int(rng.random() * visited)
                to_x, to_y = visits[visit, 0], visits[visit, 1]
            length_m = np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
            time_s += 18.72 * length_m**0.21 if length_m < 500 else 1.37 * length_m**0.64
            time_s += _pareto(rng.random(), 0.5, _MIN_PAUSE_S, _MAX_PAUSE_S)
            x, y = to_x, to_y
            visits[visited, 0], visits[visited, 1] = x, y
            visited += 1
        starts[user + 1] = count
