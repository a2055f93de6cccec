"""The places, users and UAVs around each UAV, which entities describe and target actions name."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.points import Points, points_within, sort_points
from uav_env.compiled.simd import choose
from uav_env.config.scenario import Scenario
from uav_env.flight.batteries import nearest_depot
from uav_env.flight.compass import DIRECTIONS
from uav_env.flight.component import facts_of
from uav_env.task.actions import PLACE_STEPS, PLACES
from uav_env.task.observations.block import Strip, Survey
from uav_env.world.state import World

SIGHT = max(PLACE_STEPS) + 1.1  # in cell ranges: as far as the cell reaches from the farthest place
HERE, DEPOT = 0, PLACES - 1
_OFFSETS = np.concatenate([np.zeros((1, 2)), *(step * DIRECTIONS for step in PLACE_STEPS), np.zeros((1, 2))])


class Nearby(NamedTuple):
    """A UAV's spots are the places, the nearest users and the nearest other UAVs, in that order."""

    first_uav: int  # among the spots
    xy: Floats  # (uavs, spots, 2) m; NaN for one that is not in use
    nodes: Ints  # (uavs, spots) the user or UAV there, or -1
    depots_xy: Floats
    near: Ints  # scratch
    squares: Floats


def nearby_survey(scenario: Scenario) -> Survey:
    """The survey for the scenario's numbers of nearest users and UAVs."""
    return _survey(scenario.observation.nearest_users, scenario.observation.nearest_uavs)


@cache
def _survey(users: int, uavs: int) -> Survey:
    """The same object for the same numbers, so that blocks share its work."""
    return Survey(partial(create_nearby, users, uavs), _fill)


def create_nearby(most_users: int, most_uavs: int, world: World) -> Nearby:
    """Unfilled arrays, with room for that many users and UAVs after the places."""
    shape = (world.physics.uavs, PLACES + most_users + most_uavs)
    depots_xy = facts_of(world.components).get("depots_xy", np.zeros((0, 2)))
    scratch = np.empty(len(world.xy) + 1, np.int64), np.empty(shape[1])
    return Nearby(PLACES + most_users, np.empty((*shape, 2)), np.full(shape, -1), depots_xy, *scratch)


@kernel
def _fill(strip: Strip) -> int:
    """Find every UAV's spots."""
    user_grid = sort_points(strip.sight.users_xy, strip.world.cells.longest_m)
    uav_grid = sort_points(strip.sight.uavs_xy, SIGHT * strip.world.cells.longest_m)
    for uav in range(strip.first_uav, strip.end_uav):
        find_spots(strip, strip.survey, uav, user_grid, uav_grid)
    return 0


@inline
def find_spots(strip: Strip, nearby: Nearby, uav: int, user_grid: Points, uav_grid: Points) -> int:
    """Returns the number of users in sight, which are left in `nearby.near`."""
    world, sight = strip.world, strip.sight
    x, y, range_m = sight.uavs_xy[uav, 0], sight.uavs_xy[uav, 1], world.cells.range_m[uav]
    _, depot_x, depot_y = nearest_depot(nearby.depots_xy, x, y)  # infinite without one
    for place in range(PLACES):
        at_x = x + (depot_x if place == DEPOT else _OFFSETS[place, 0] * range_m)
        at_y = y + (depot_y if place == DEPOT else _OFFSETS[place, 1] * range_m)
        inside = place == HERE or (min(at_x, at_y) >= 0 and max(at_x, at_y) <= world.physics.area_m)
        nearby.xy[uav, place, 0] = at_x if inside else np.nan
        nearby.xy[uav, place, 1] = at_y if inside else np.nan
    found = points_within(uav_grid, x, y, 2 * SIGHT * range_m, nearby.near)
    for k in range(found):
        nearby.near[k] = nearby.near[k] if world.airborne[nearby.near[k]] and nearby.near[k] != uav else -1
    _nearest(
        nearby, uav, sight.uavs_xy, found, nearby.first_uav, len(nearby.squares), world.physics.users, np.inf
    )
    found = points_within(user_grid, x, y, SIGHT * range_m, nearby.near)
    _nearest(
        nearby, uav, sight.users_xy, found, PLACES, nearby.first_uav, 0, _bound(nearby, uav, sight.users_xy)
    )
    return found


@inline
def _bound(nearby: Nearby, uav: int, users_xy: Floats) -> float:
    """The nearest users' squares are below this, since they are no farther than those who were nearest last time."""
    most, x, y = 0.0, nearby.xy[uav, HERE, 0], nearby.xy[uav, HERE, 1]
    for spot in range(PLACES, nearby.first_uav):
        user = max(nearby.nodes[uav, spot], 0)
        square = (users_xy[user, 0] - x) ** 2 + (users_xy[user, 1] - y) ** 2
        most = max(most, choose((nearby.nodes[uav, spot] < 0) | np.isnan(square), np.inf, square))
    return most + 1


@inline
def _nearest(
    nearby: Nearby, uav: int, xy: Floats, found: int, first: int, end: int, first_node: int, bound: float
) -> None:
    """Fill the spots from `first` to `end` with the nearest of the points in `nearby.near`."""
    squares, best, x, y = nearby.squares, nearby.nodes[uav], nearby.xy[uav, HERE, 0], nearby.xy[uav, HERE, 1]
    for spot in range(first, end):
        best[spot], squares[spot] = -1, bound
    for k in range(found):
        point, spot = nearby.near[k], end - 1
        square = (xy[point, 0] - x) ** 2 + (xy[point, 1] - y) ** 2 if point >= 0 else np.inf
        if square < squares[spot]:
            while spot > first and squares[spot - 1] > square:
                best[spot], squares[spot] = best[spot - 1], squares[spot - 1]
                spot -= 1
            best[spot], squares[spot] = first_node + point, square
    for spot in range(first, end):
        for axis in range(2):
            nearby.xy[uav, spot, axis] = xy[best[spot] - first_node, axis] if best[spot] >= 0 else np.nan
