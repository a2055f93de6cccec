"""The users, UAVs and places around each UAV, which entities describe and target actions name."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.lanes import if_above, load, store
from uav_env.compiled.points import points_within, sort_points
from uav_env.config.scenario import Scenario
from uav_env.flight.battery import nearest_depot
from uav_env.task.actions import DIRECTIONS, PLACE_STEPS, PLACES
from uav_env.task.observations.block import Strip, Survey
from uav_env.task.observations.sight import in_sight, unvisited
from uav_env.task.observations.surroundings import PROBE_EDGE
from uav_env.world.state import World

SIGHT = max(PLACE_STEPS) + 1.1  # in cell ranges: as far as the cell reaches from the farthest place
DEPOT, HERE = PLACES - 1, PLACES  # the last place, and after it the UAV's own
DEMAND, WAITING, UNVISITED, USERS = range(4)  # sums over the users that a cell at a place would reach
_LANES = 40
_OFFSETS = np.zeros((2, _LANES), np.float32)
_OFFSETS[:, :DEPOT] = np.concatenate([step * DIRECTIONS for step in PLACE_STEPS]).T
_ZEROS = np.zeros(_LANES, np.float32)


class Nearby(NamedTuple):
    users: Ints  # (uavs, most) the nearest first, and then -1
    uavs: Ints  # likewise
    places_xy: Floats  # (uavs, PLACES, 2) m; NaN for one outside the area, and for the depot if there is none
    sums: Floats  # (uavs, 4, lanes) by place
    near: Ints  # scratch
    squares: Floats
    offsets: Floats


def nearby_survey(scenario: Scenario) -> Survey:
    return _survey(scenario.observation.nearest_users, scenario.observation.nearest_uavs)


@cache
def _survey(users: int, uavs: int) -> Survey:
    return Survey(partial(_create, users, uavs), _fill)


def _create(most_users: int, most_uavs: int, world: World) -> Nearby:
    uavs = world.physics.uavs
    return Nearby(
        np.empty((uavs, most_users), np.int64),
        np.empty((uavs, most_uavs), np.int64),
        np.empty((uavs, PLACES, 2)),
        np.empty((uavs, 4, _LANES), np.float32),
        np.empty(len(world.xy) + 1, np.int64),
        np.empty(max(most_users, most_uavs)),
        _OFFSETS.copy(),
    )


@kernel
def _fill(strip: Strip) -> int:
    world, nearby, users_xy, uavs_xy = strip.world, strip.survey, strip.sight.users_xy, strip.sight.uavs_xy
    user_grid = sort_points(users_xy, world.cells.longest_m)
    uav_grid = sort_points(uavs_xy, SIGHT * world.cells.longest_m)
    for uav in range(strip.first_uav, strip.end_uav):
        x, y, range_m = uavs_xy[uav, 0], uavs_xy[uav, 1], world.cells.range_m[uav]
        found = points_within(user_grid, x, y, SIGHT * range_m, nearby.near)
        _nearest(nearby, users_xy, x, y, -1, found, nearby.users[uav])
        _place(strip, uav)
        _sum(strip, uav, found)
        found = points_within(uav_grid, x, y, 2 * SIGHT * range_m, nearby.near)
        for k in range(found):  # the grounded are passed over, like the UAV itself
            nearby.near[k] = nearby.near[k] if world.airborne[nearby.near[k]] else uav
        _nearest(nearby, uavs_xy, x, y, uav, found, nearby.uavs[uav])
    return 0


@inline
def _nearest(nearby: Nearby, xy: Floats, x: float, y: float, skip: int, found: int, best: Ints) -> None:
    squares, last = nearby.squares, len(best) - 1
    for place in range(len(best)):
        best[place], squares[place] = -1, np.inf
    for k in range(found):
        point, place = nearby.near[k], last
        square = (xy[point, 0] - x) ** 2 + (xy[point, 1] - y) ** 2
        if point != skip and square < squares[last]:
            while place > 0 and squares[place - 1] > square:
                best[place], squares[place] = best[place - 1], squares[place - 1]
                place -= 1
            best[place], squares[place] = point, square


@inline
def _place(strip: Strip, uav: int) -> None:
    world, nearby, range_m = strip.world, strip.survey, strip.world.cells.range_m[uav]
    x, y = strip.sight.uavs_xy[uav, 0], strip.sight.uavs_xy[uav, 1]
    depot_x, depot_y = nearest_depot(world.batteries, x, y)  # infinite without one
    nearby.offsets[0, DEPOT], nearby.offsets[1, DEPOT] = depot_x / range_m, depot_y / range_m
    for place in range(PLACES):
        at_x = x + (depot_x if place == DEPOT else _OFFSETS[0, place] * range_m)
        at_y = y + (depot_y if place == DEPOT else _OFFSETS[1, place] * range_m)
        inside = min(at_x, at_y) >= 0 and max(at_x, at_y) <= world.physics.area_m
        nearby.places_xy[uav, place, 0] = at_x if inside else np.nan
        nearby.places_xy[uav, place, 1] = at_y if inside else np.nan


@inline
def _sum(strip: Strip, uav: int, found: int) -> None:
    world, sight, nearby, per_m = strip.world, strip.sight, strip.survey, 1 / strip.world.cells.range_m[uav]
    demand = waiting = neglect = users = load(_ZEROS, 0, _LANES)
    for k in range(found):
        user = nearby.near[k]
        dx = (sight.users_xy[user, 0] - sight.uavs_xy[uav, 0]) * per_m - load(nearby.offsets, 0, _LANES)
        dy = (sight.users_xy[user, 1] - sight.uavs_xy[uav, 1]) * per_m - load(nearby.offsets, _LANES, _LANES)
        inside = 0.5 + (1 - dx * dx - dy * dy) * (1 / PROBE_EDGE)
        inside = if_above(inside, 0, if_above(1, inside, inside, 1), 0)
        mine = sight.association.sole[user] * (sight.association.server[user] == uav)
        demand = demand + inside * (world.physics.demand[user] * (1 - sight.association.served[user]) + mine)
        waiting = waiting + inside * (in_sight(world, user) * world.visits[user].waiting)
        neglect, users = neglect + inside * unvisited(world, user), users + inside
    store(nearby.sums, (4 * uav + DEMAND) * _LANES, demand)
    store(nearby.sums, (4 * uav + WAITING) * _LANES, waiting)
    store(nearby.sums, (4 * uav + UNVISITED) * _LANES, neglect)
    store(nearby.sums, (4 * uav + USERS) * _LANES, users)
