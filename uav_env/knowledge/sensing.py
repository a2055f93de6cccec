"""What a swarm with a limited sensing range knows of the users."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.points import points_within, sort_points
from uav_env.config.nodes import node_table
from uav_env.config.scenario import Scenario
from uav_env.coverage.flow import Association


class Knowledge(NamedTuple):
    """Its arrays are empty if the swarm sees everything."""

    range_m: float  # the longest
    ranges_m: Floats  # (uavs,)
    last_xy: Floats  # (users, 2) m where each was last sensed; NaN if never
    last_step: Ints  # (users,) or -1
    believed_xy: Floats  # (users, 2) the same, but NaN once that place has been seen without the user
    association: Association  # of the believed positions
    met: Ints  # (nodes,) in one UAV's mind, the step at which it last read each buffer, or -1; else empty


def create_knowledge(scenario: Scenario) -> Knowledge:
    """One in which no user has been sensed yet."""
    ranges_m = node_table(scenario).sensing_range_m
    range_m = float(ranges_m.max()) if scenario.uavs.knowledge == "shared" else 0.0
    users = scenario.users.count if range_m else 0
    nowhere = np.full((users, 2), np.nan)
    association = Association(
        np.full(users, -1), np.zeros(users), np.zeros(users), np.zeros(scenario.uavs.count)
    )
    return Knowledge(
        range_m, ranges_m, nowhere, np.full(users, -1), nowhere.copy(), association, np.zeros(0, np.int64)
    )


@routine
def sense(known: Knowledge, users_xy: Floats, sensors_xy: Floats, step: int) -> None:
    """Forget the believed places that are in sight, and then note the users who truly are."""
    near = np.empty(len(users_xy) + 1, np.int64)
    for real in range(2):  # first forget who was believed to be in sight, then note who is
        xy = users_xy if real else known.believed_xy
        grid = sort_points(xy, known.range_m)
        for uav in range(len(sensors_xy)):
            if np.isnan(sensors_xy[uav, 0]):
                continue
            for k in range(
                points_within(grid, sensors_xy[uav, 0], sensors_xy[uav, 1], known.ranges_m[uav], near)
            ):
                for axis in range(2):
                    known.believed_xy[near[k], axis] = users_xy[near[k], axis] if real else np.nan
                    if real:
                        known.last_xy[near[k], axis], known.last_step[near[k]] = users_xy[near[k], axis], step
