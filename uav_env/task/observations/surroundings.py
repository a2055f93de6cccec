"""Who is near each UAV, and the demand that would depend on it a little way off."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.grid import build_grid, points_within
from uav_env.task.actions import DIRECTIONS
from uav_env.task.observations.block import Strip, Survey
from uav_env.world.state import World

NEAREST = 3
# Lengths, in cell ranges.
PROBE_STEPS = (0.25, 0.75, 1.5)
USER_SIGHT, UAV_SIGHT = 2.6, 4.0
PROBE_EDGE = 0.4  # a probe's rim fades over this share of the squared range, which gives a learner a slope

HERE = len(DIRECTIONS) * len(PROBE_STEPS)  # the probe at the UAV itself; it is repeated to fill a vector
_PROBES = (
    np.concatenate([step * DIRECTIONS for step in PROBE_STEPS] + [0 * DIRECTIONS]).T.astype(np.float32).copy()
)


class Surroundings(NamedTuple):
    users: Ints  # (uavs, NEAREST) the nearest first, and then -1
    uavs: Ints  # likewise
    probes: Floats  # (uavs, probes) the demand that would depend on the UAV there
    sole: Floats  # (uavs,) the demand that does so now
    near: Ints  # scratch
    squares: Floats


def _create(world: World) -> Surroundings:
    users, uavs = world.physics.users, world.physics.uavs
    return Surroundings(
        np.empty((uavs, NEAREST), np.int64),
        np.empty((uavs, NEAREST), np.int64),
        np.empty((uavs, _PROBES.shape[1]), np.float32),
        np.empty(uavs),
        np.empty(max(users, uavs) + 1, np.int64),
        np.empty(NEAREST),
    )


@kernel
def _fill(strip: Strip) -> int:
    world, around, users_xy, uavs_xy = strip.world, strip.survey, strip.sight.users_xy, strip.sight.uavs_xy
    user_grid = build_grid(users_xy, users_xy, world.cells.longest_m)
    uav_grid = build_grid(uavs_xy, uavs_xy, UAV_SIGHT * world.cells.longest_m)
    for uav in range(len(uavs_xy)):
        x, y, range_m = uavs_xy[uav, 0], uavs_xy[uav, 1], world.cells.range_m[uav]
        found = points_within(user_grid, users_xy, x, y, USER_SIGHT * range_m, around.near)
        _probe(strip, uav, found)
        _nearest(around, users_xy, x, y, -1, found, around.users[uav])
        found = points_within(uav_grid, uavs_xy, x, y, UAV_SIGHT * range_m, around.near)
        for k in range(found):  # the grounded are passed over, like the UAV itself
            around.near[k] = around.near[k] if world.airborne[around.near[k]] else uav
        _nearest(around, uavs_xy, x, y, uav, found, around.uavs[uav])
    return 0


@inline
def _probe(strip: Strip, uav: int, found: int) -> None:
    sight, association, demand = strip.sight, strip.sight.association, strip.survey.probes[uav]
    per_m, sole = 1 / strip.world.cells.range_m[uav], 0.0
    for probe in range(_PROBES.shape[1]):
        demand[probe] = 0
    for k in range(found):
        user = strip.survey.near[k]
        mine = association.sole[user] * (association.server[user] == uav)
        weight = np.float32(strip.world.physics.demand[user] * (1 - association.served[user]) + mine)
        sole += mine
        if weight > 0:
            x = np.float32((sight.users_xy[user, 0] - sight.uavs_xy[uav, 0]) * per_m)
            y = np.float32((sight.users_xy[user, 1] - sight.uavs_xy[uav, 1]) * per_m)
            for probe in range(_PROBES.shape[1]):
                dx, dy = x - _PROBES[0, probe], y - _PROBES[1, probe]
                inside = np.float32(0.5) + (np.float32(1) - dx * dx - dy * dy) * np.float32(1 / PROBE_EDGE)
                inside = inside if inside > 0 else np.float32(0)
                demand[probe] += weight * (inside if inside < 1 else np.float32(1))
    strip.survey.sole[uav] = sole


@inline
def _nearest(around: Surroundings, xy: Floats, x: float, y: float, skip: int, found: int, best: Ints) -> None:
    """Put the nearest of `near[:found]` in `best`, in order."""
    squares = around.squares
    for place in range(NEAREST):
        best[place], squares[place] = -1, np.inf
    for k in range(found):
        point = around.near[k]
        square = (xy[point, 0] - x) ** 2 + (xy[point, 1] - y) ** 2
        if point == skip or square >= squares[NEAREST - 1]:
            continue
        place = NEAREST - 1
        while place > 0 and squares[place - 1] > square:
            best[place], squares[place] = best[place - 1], squares[place - 1]
            place -= 1
        best[place], squares[place] = point, square


SURROUNDINGS = Survey(_create, _fill)
