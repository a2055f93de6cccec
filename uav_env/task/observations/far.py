"""Settlements and stations anywhere in the area, which entities describe and target actions name.

Both are found from the known users' places and demands alone, so the names, order and splitting of groups do not matter.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bits, Floats, Ints
from uav_env.compiled.bits import popcount
from uav_env.config.scenario import Scenario
from uav_env.task.actions import far_count
from uav_env.task.observations.block import (
    Block,
    CompiledBlock,
    Strip,
    Survey,
    clear,
    put,
    put_bearing,
    squeezed,
)
from uav_env.task.sight import TINY, in_sight, knows_buffer, unvisited
from uav_env.world.state import World

FAR_FEATURES = (
    "east",
    "north",
    "closeness",
    "station",
    "size",
    "unserved",
    "neglect",
    "outgoing",
    "incoming",
    "aboard",
    "rival",
)
_WIDTH = len(FAR_FEATURES)
_MOST_SQUARES = 64  # along a side
_SHIFTS = 3
X, Y, _COUNT, _DEMAND, _UNSERVED, _UNVISITED, _WAITING = range(7)


class Far(NamedTuple):
    """A thing is a settlement or a station. The settlements come first, and then one thing for each user without demand."""

    settlements: int
    things: Floats  # (things, 7) a place, NaN if there is none, and sums over the members
    awaited: Bits  # (things, words) the messages for the members
    held: Bits  # (words,) by any node whose buffer is known
    nodes: Ints  # (things,) the user that a station is, or -1
    rows: Ints  # (uavs, rows) the thing in each, or -1
    squares: Ints  # (side, side) how many people are in each, and in no settlement yet
    square_of: Ints  # (users,) flat, or -1 for one who is not counted there
    apart: Floats  # (rows,) scratch


def far_survey(scenario: Scenario) -> Survey:
    """The survey for the scenario's numbers of settlements and stations."""
    return _survey(scenario.observation.far_settlements, scenario.observation.far_stations)


def far_blocks(scenario: Scenario) -> list[Block]:
    """The table and its mask, or nothing."""
    rows, survey = far_count(scenario), far_survey(scenario)
    table = CompiledBlock("far", rows * _WIDTH, _table, shape=(rows, _WIDTH), survey=survey)
    return [table, CompiledBlock("far_mask", rows, _mask, shape=(rows,), survey=survey)] if rows else []


@cache
def _survey(settlements: int, stations: int) -> Survey:
    """The same object for the same numbers, so that blocks share its work."""
    return Survey(partial(_create, settlements, stations), _fill, reads_rows=True)


def _create(settlements: int, stations: int, world: World) -> Far:
    physics, words = world.physics, world.network.holds.shape[1]
    nodes = np.r_[np.full(settlements, -1), np.flatnonzero((physics.demand == 0) & (stations > 0))]
    side = int(np.clip(physics.area_m // world.cells.longest_m, 1, _MOST_SQUARES))
    return Far(
        settlements,
        np.zeros((len(nodes), _WAITING + 1)),
        np.zeros((len(nodes), words), np.int64),
        np.zeros(words, np.int64),
        nodes.astype(np.int64),
        np.full((physics.uavs, settlements + stations), -1),
        np.zeros((side, side), np.int64),
        np.full(physics.users, -1),
        np.zeros(settlements + stations),
    )


@kernel
def _fill(strip: Strip) -> int:
    """Find the things, and each UAV's rows."""
    far, net, xy = strip.survey, strip.world.network, strip.sight.users_xy
    for word in range(len(far.held)):
        far.held[word] = 0
    for node in range(len(strip.world.xy)):
        if node >= len(xy) or knows_buffer(strip, node):
            for word in range(len(far.held)):
                far.held[word] |= net.holds[node, word]
    _count_squares(strip)
    for thing in range(len(far.nodes)):
        for column in range(far.things.shape[1]):
            far.things[thing, column] = 0.0
        for word in range(len(far.held)):
            far.awaited[thing, word] = 0
        if thing < far.settlements:
            _settle(strip, thing)
        else:
            far.things[thing, X], far.things[thing, Y] = xy[far.nodes[thing], 0], xy[far.nodes[thing], 1]
            _add_member(strip, thing, far.nodes[thing])
    for uav in range(strip.first_uav, strip.end_uav):
        _nearest_first(strip, uav, 0, far.settlements, far.settlements)
        _nearest_first(strip, uav, far.settlements, far.rows.shape[1], len(far.nodes))
    return 0


@inline
def _count_squares(strip: Strip) -> None:
    far, physics, xy = strip.survey, strip.world.physics, strip.sight.users_xy
    side = len(far.squares)
    for square in range(side * side):
        far.squares[square // side, square % side] = 0
    for user in range(len(xy)):
        far.square_of[user] = -1
        if physics.demand[user] > 0 and not np.isnan(xy[user, 0]):
            column = min(max(int(xy[user, 0] * side / physics.area_m), 0), side - 1)
            row = min(max(int(xy[user, 1] * side / physics.area_m), 0), side - 1)
            far.square_of[user] = row * side + column
            far.squares[row, column] += 1


@inline
def _settle(strip: Strip, thing: int) -> None:
    """Start at the middle of the fullest square, move to the mean of those within a square's side, and take them."""
    far, xy = strip.survey, strip.sight.users_xy
    side, fullest, most = len(far.squares), 0, 0
    for row in range(side):
        for column in range(side):
            if far.squares[row, column] > most:
                fullest, most = row * side + column, far.squares[row, column]
    radius_m, x, y = strip.world.physics.area_m / side, np.nan, np.nan
    if most:
        x, y = (fullest % side + 0.5) * radius_m, (fullest // side + 0.5) * radius_m
        for shift in range(_SHIFTS + 1):
            count, sum_x, sum_y = 0, 0.0, 0.0
            for user in range(len(xy)):
                square = far.square_of[user]
                if square >= 0 and (xy[user, 0] - x) ** 2 + (xy[user, 1] - y) ** 2 <= radius_m**2:
                    count, sum_x, sum_y = count + 1, sum_x + xy[user, 0], sum_y + xy[user, 1]
                    if shift == _SHIFTS:
                        _add_member(strip, thing, user)
                        far.squares[square // side, square % side] -= 1
                        far.square_of[user] = -1
            if count:  # none only if the square's people are outside the area
                x, y = sum_x / count, sum_y / count
    far.things[thing, X], far.things[thing, Y] = x, y


@inline
def _add_member(strip: Strip, thing: int, user: int) -> None:
    world, far, demand = strip.world, strip.survey, strip.world.physics.demand[user]
    far.things[thing, _COUNT] += 1
    far.things[thing, _DEMAND] += demand
    far.things[thing, _UNSERVED] += demand * (1 - strip.sight.association.served[user])
    far.things[thing, _UNVISITED] += unvisited(world, user)
    far.things[thing, _WAITING] += in_sight(strip, user) * world.visits[user].waiting
    if knows_buffer(strip, user):
        for word in range(len(far.held)):
            far.awaited[thing, word] |= world.network.awaited[user, word]


@inline
def _nearest_first(strip: Strip, uav: int, first: int, end_row: int, end_thing: int) -> None:
    """Fill the rows from `first` to `end_row` with the nearest of the things from `first` to `end_thing`."""
    far, x, y = strip.survey, strip.sight.uavs_xy[uav, 0], strip.sight.uavs_xy[uav, 1]
    for row in range(first, end_row):
        far.rows[uav, row], far.apart[row] = -1, np.inf
    for thing in range(first, end_thing):
        square, row = (far.things[thing, X] - x) ** 2 + (far.things[thing, Y] - y) ** 2, end_row - 1
        if far.things[thing, _COUNT] and square < far.apart[row]:
            while row > first and far.apart[row - 1] > square:
                far.rows[uav, row], far.apart[row] = far.rows[uav, row - 1], far.apart[row - 1]
                row -= 1
            far.rows[uav, row], far.apart[row] = thing, square


@inline
def _rival(strip: Strip, uav: int, x: float, y: float) -> float:
    """How near the nearest other UAV in the air is to a place."""
    xy, least = strip.sight.uavs_xy, np.inf
    for other in range(len(xy)):
        square = (xy[other, 0] - x) ** 2 + (xy[other, 1] - y) ** 2
        if other != uav and strip.world.airborne[other] and square < least:
            least = square
    return 1 / (1 + np.sqrt(least) / strip.world.cells.range_m[uav])


@kernel
def _table(strip: Strip) -> int:
    """A row for each thing, or zeros."""
    world, sight, far = strip.world, strip.sight, strip.survey
    per_message = world.physics.uavs / sight.live[0]
    for uav in range(strip.first_uav, strip.end_uav):
        clear(strip, uav, 0)
        for row in range(far.rows.shape[1]):
            thing, incoming, aboard = far.rows[uav, row], 0, 0
            if thing < 0:
                continue
            for word in range(len(far.held)):
                incoming += popcount(far.awaited[thing, word] & far.held[word])
                aboard += popcount(
                    far.awaited[thing, word] & world.network.holds[world.physics.users + uav, word]
                )
            x, y, at = far.things[thing, X], far.things[thing, Y], _WIDTH * row
            dx, dy = x - sight.uavs_xy[uav, 0], y - sight.uavs_xy[uav, 1]
            put_bearing(strip, uav, at, dx, dy, world.physics.area_m / 4)
            demand, outgoing = far.things[thing, _DEMAND], far.things[thing, _WAITING] * per_message
            put(strip, uav, at + 3, 1.0 * (thing >= far.settlements))
            put(strip, uav, at + 4, demand / (sight.usual_capacity + demand))
            put(strip, uav, at + 5, far.things[thing, _UNSERVED] / max(demand, TINY))
            put(strip, uav, at + 6, far.things[thing, _UNVISITED] / far.things[thing, _COUNT])
            put(strip, uav, at + 7, squeezed(outgoing))
            put(strip, uav, at + 8, squeezed(incoming * per_message))
            put(strip, uav, at + 9, squeezed(aboard * per_message))
            put(strip, uav, at + 10, _rival(strip, uav, x, y))
    return 0


@kernel
def _mask(strip: Strip) -> int:
    """1 for each row in use, and else 0."""
    for uav in range(strip.first_uav, strip.end_uav):
        for row in range(strip.size):
            put(strip, uav, row, 1.0 * (strip.survey.rows[uav, row] >= 0))
    return 0
