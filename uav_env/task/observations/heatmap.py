"""The blocks that sum something over the squares around a UAV, in constant time from a summed-area table."""

from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats
from uav_env.compiled.scratch import scratch
from uav_env.compiled.simd import if_above, join, load, split, store
from uav_env.flight.compass import DIRECTIONS
from uav_env.task.observations.block import CompiledBlock, Strip, Survey, put
from uav_env.task.sight import in_sight, unvisited
from uav_env.world.state import World

SQUARE_SIDES = (2.0, 6.0)  # in cell ranges
_CHANNELS = 4  # the three are worked on together, with a spare to fill a register
_UNSERVED, _WAITING, _NEGLECT = range(3)
_WAYS = len(DIRECTIONS)
_SQUARES = np.rint(DIRECTIONS).astype(np.int64) + 1


_OFFSETS = np.arange(4) - 1.5  # of the corners, in sides


class Heat(NamedTuple):
    """Each UAV's sums."""

    side: int  # cells along each axis of the table
    sums: Floats  # (uavs, sides x ways, channels) each squeezed to x / (1 + x)


def _create(world: World) -> Heat:
    """The table has cells of half a cell range, or coarser ones where there are few users."""
    physics = world.physics
    side = int(
        min(max(np.ceil(physics.area_m / (world.cells.longest_m / 2)), 1), 4 + 2 * np.sqrt(physics.users))
    )
    return Heat(side, np.empty((physics.uavs, len(SQUARE_SIDES) * _WAYS, _CHANNELS)))


@inline
def _at(table: Floats, row: int, column: int) -> Any:
    """All channels of one corner, in one register."""
    return load(table, (row * table.shape[1] + column) * _CHANNELS, _CHANNELS)


@inline
def _set(table: Floats, row: int, column: int, channels: Any) -> None:
    """Store all channels of one corner."""
    store(table, (row * table.shape[1] + column) * _CHANNELS, channels)


@inline
def _within(place: float, side: float) -> float:
    """`place` clamped from 0 to `side`. NaN becomes 0."""
    place = place if place > 0.0 else 0.0
    return place if place < side else side


@inline
def _cell(place: float, side: int) -> tuple[int, float]:
    """The cell of the table in which `place` lies, or the nearest one, and how far into it."""
    place = _within(place, side)
    cell = int(_within(place, side - 1.0))
    return cell, place - cell


@inline
def _cells(centre_m: float, side_m: float, side: int, area_m: float) -> Any:
    """`_cell` for the four corners along one axis."""
    a, b, c, d = split((centre_m + load(_OFFSETS, 0, 4) * side_m) * side / area_m)
    return _cell(a, side), _cell(b, side), _cell(c, side), _cell(d, side)


@kernel
def _fill(strip: Strip) -> int:
    """Build the table, and take each square's sum from its four corners."""
    heat, world = strip.survey, strip.world
    table, corners = (
        scratch((heat.side + 1, heat.side + 1, _CHANNELS), np.float64),
        scratch((4, 4, _CHANNELS), np.float64),
    )
    _sum_areas(strip, table)
    for uav in range(strip.first_uav, strip.end_uav):
        x, y = strip.sight.uavs_xy[uav, 0], strip.sight.uavs_xy[uav, 1]
        for scale in range(len(SQUARE_SIDES)):
            _read_corners(
                table, world.physics.area_m, x, y, SQUARE_SIDES[scale] * world.cells.range_m[uav], corners
            )
            for way in range(_WAYS):
                i, j = _SQUARES[way, 0], _SQUARES[way, 1]
                total = _at(corners, j + 1, i + 1) - _at(corners, j + 1, i)
                total = total - _at(corners, j, i + 1) + _at(corners, j, i)
                total = if_above(0.0, total, 0.0, total)
                _set(heat.sums, uav, _WAYS * scale + way, total / (1 + total))
    return 0


@inline
def _sum_areas(strip: Strip, table: Floats) -> None:
    """Fill the table with the sums below and left of each corner."""
    world, sight = strip.world, strip.sight
    physics, side, xy = world.physics, len(table) - 1, sight.users_xy
    nothing, scales = join((0, 0, 0, 0)), join((sight.usual_capacity, sight.live[0], sight.usual_capacity, 1))
    for corner in range(len(table) ** 2):
        _set(table, 0, corner, nothing)
    for user in range(len(xy)):
        if not np.isnan(xy[user, 0]):
            column = 1 + int(_within(xy[user, 0] * side / physics.area_m, side - 1.0))
            row = 1 + int(_within(xy[user, 1] * side / physics.area_m, side - 1.0))
            unserved = physics.demand[user] * (1 - sight.association.served[user])
            waiting = in_sight(strip, user) * world.visits[user].waiting
            channels = join((unserved, waiting * physics.uavs, unvisited(world, user), 0))
            _set(table, row, column, _at(table, row, column) + channels / scales)
    for line in range(1, side + 1):
        along = nothing
        for place in range(1, side + 1):
            along = along + _at(table, line, place)
            _set(table, line, place, _at(table, line - 1, place) + along)


@inline
def _read_corners(table: Floats, area_m: float, x: float, y: float, side_m: float, corners: Floats) -> None:
    """Interpolate the table at the corners of three by three squares of `side_m`, centred on x and y."""
    side = len(table) - 1
    xs, ys = _cells(x, side_m, side, area_m), _cells(y, side_m, side, area_m)
    for i in range(4):
        column, u = xs[i]
        for j in range(4):
            row, v = ys[j]
            below = _at(table, row, column) * (1 - u) + _at(table, row, column + 1) * u
            above = _at(table, row + 1, column) * (1 - u) + _at(table, row + 1, column + 1) * u
            _set(corners, j, i, below * (1 - v) + above * v)


@inline
def _copy(strip: Strip, channel: int) -> int:
    """Fill a block from one channel of the sums."""
    sums = strip.survey.sums
    for uav in range(strip.first_uav, strip.end_uav):
        for square in range(len(SQUARE_SIDES) * _WAYS):
            put(strip, uav, square, sums[uav, square, channel])
    return 0


@kernel
def _unserved(strip: Strip) -> int:
    """The unserved demand in each of the eight squares around the UAV, for small squares and then large ones."""
    return _copy(strip, _UNSERVED)


@kernel
def _waiting(strip: Strip) -> int:
    """In the same squares, the messages that were created since their sender last met a UAV."""
    return _copy(strip, _WAITING)


@kernel
def _neglect(strip: Strip) -> int:
    """In the same squares, the users' times since they last met a UAV."""
    return _copy(strip, _NEGLECT)


UNSERVED, WAITING, NEGLECT = (
    CompiledBlock(name, len(SQUARE_SIDES) * _WAYS, fill, "d", Survey(_create, _fill))
    for name, fill in (("unserved", _unserved), ("waiting", _waiting), ("neglect", _neglect))
)
