"""The blocks that sum something over the squares around a UAV, in constant time from a summed-area table."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats
from uav_env.task.actions import DIRECTIONS
from uav_env.task.observations.block import CompiledBlock, Strip, Survey, put
from uav_env.task.observations.sight import in_sight, unvisited
from uav_env.world.state import World

SQUARE_SIDES = (2.0, 6.0)  # in cell ranges
_CHANNELS = 3
_UNSERVED, _WAITING, _NEGLECT = range(_CHANNELS)
_WAYS = len(DIRECTIONS)
_SQUARES = np.rint(DIRECTIONS).astype(np.int64) + 1


class Heat(NamedTuple):
    table: Floats  # (side + 1, side + 1, channels) the sums below and left of each corner
    corners: Floats  # (4, 4, channels) scratch: the same for three by three squares
    sums: Floats  # (channels, uavs, sides x ways)


def _create(world: World) -> Heat:
    physics = world.physics
    side = int(
        min(max(np.ceil(physics.area_m / (world.cells.longest_m / 2)), 1), 4 + 2 * np.sqrt(physics.users))
    )
    return Heat(
        np.zeros((side + 1, side + 1, _CHANNELS)),
        np.empty((4, 4, _CHANNELS)),
        np.empty((_CHANNELS, physics.uavs, len(SQUARE_SIDES) * _WAYS)),
    )


@kernel
def _fill(strip: Strip) -> int:
    heat, world = strip.survey, strip.world
    _sum_areas(strip)
    for uav in range(world.physics.uavs):
        x, y = strip.sight.uavs_xy[uav, 0], strip.sight.uavs_xy[uav, 1]
        for scale in range(len(SQUARE_SIDES)):
            _read_corners(heat, world.physics.area_m, x, y, SQUARE_SIDES[scale] * world.cells.range_m[uav])
            for way in range(_WAYS):
                i, j = _SQUARES[way, 0], _SQUARES[way, 1]
                for c in range(_CHANNELS):
                    total = heat.corners[j + 1, i + 1, c] - heat.corners[j + 1, i, c]
                    total = total - heat.corners[j, i + 1, c] + heat.corners[j, i, c]
                    heat.sums[c, uav, _WAYS * scale + way] = max(total, 0.0)
    return 0


@inline
def _sum_areas(strip: Strip) -> None:
    world, sight, table = strip.world, strip.sight, strip.survey.table
    physics, side, xy = world.physics, len(table) - 1, sight.users_xy
    for row in range(side + 1):
        for column in range(side + 1):
            for c in range(_CHANNELS):
                table[row, column, c] = 0
    for user in range(len(xy)):
        if not np.isnan(xy[user, 0]):
            column = 1 + int(min(max(xy[user, 0] * side / physics.area_m, 0.0), side - 1.0))
            row = 1 + int(min(max(xy[user, 1] * side / physics.area_m, 0.0), side - 1.0))
            unserved = physics.demand[user] * (1 - sight.association.served[user])
            waiting = in_sight(world, user) * world.visits[user].waiting
            table[row, column, _UNSERVED] += unserved / sight.usual_capacity
            table[row, column, _WAITING] += waiting * physics.uavs / sight.live[0]
            table[row, column, _NEGLECT] += unvisited(world, user) / sight.usual_capacity
    for row in range(1, side + 1):
        for c in range(_CHANNELS):
            along = 0.0
            for column in range(1, side + 1):
                along += table[row, column, c]
                table[row, column, c] = table[row - 1, column, c] + along


@inline
def _read_corners(heat: Heat, area_m: float, x: float, y: float, side_m: float) -> None:
    table, side = heat.table, len(heat.table) - 1
    for j in range(4):
        v = min(max((y + (j - 1.5) * side_m) * side / area_m, 0.0), float(side))
        row = np.uint32(min(v, side - 1.0))
        v -= row
        for i in range(4):
            u = min(max((x + (i - 1.5) * side_m) * side / area_m, 0.0), float(side))
            column = np.uint32(min(u, side - 1.0))
            u -= column
            for c in range(_CHANNELS):
                below = table[row, column, c] * (1 - u) + table[row, column + 1, c] * u
                above = table[row + 1, column, c] * (1 - u) + table[row + 1, column + 1, c] * u
                heat.corners[j, i, c] = below * (1 - v) + above * v


@inline
def _squeeze(strip: Strip, channel: int) -> int:
    sums = strip.survey.sums
    for uav in range(sums.shape[1]):
        for square in range(len(SQUARE_SIDES) * _WAYS):
            put(strip, uav, square, sums[channel, uav, square] / (1 + sums[channel, uav, square]))
    return 0


@kernel
def _unserved(strip: Strip) -> int:
    return _squeeze(strip, _UNSERVED)


@kernel
def _waiting(strip: Strip) -> int:
    return _squeeze(strip, _WAITING)


@kernel
def _neglect(strip: Strip) -> int:
    return _squeeze(strip, _NEGLECT)


UNSERVED, WAITING, NEGLECT = (
    CompiledBlock(name, len(SQUARE_SIDES) * _WAYS, fill, "d", Survey(_create, _fill))
    for name, fill in (("unserved", _unserved), ("waiting", _waiting), ("neglect", _neglect))
)
