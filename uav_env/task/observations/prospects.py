"""What a UAV would find at each of its spots: the sums that entities are made from."""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bits, Bools, Floats
from uav_env.compiled.packed import Packed
from uav_env.compiled.points import sort_points
from uav_env.compiled.simd import if_above, load, store
from uav_env.config.scenario import Scenario
from uav_env.coverage.cell_model import SPOT_LANES, CellModel
from uav_env.coverage.models.disc import SOFT_RIM
from uav_env.task.observations.block import Strip, Survey
from uav_env.task.observations.nearby import HERE, SIGHT, Nearby, create_nearby, find_spots
from uav_env.task.rarity import empty_grades, grade
from uav_env.task.sight import in_sight, knows_buffer, unvisited
from uav_env.world.state import World

# The demand that would depend on a cell at a spot, smoothed and sharp; sums over the users around it; the square of
# the distance to the nearest other UAV, now and once each has flown on a little.
DEMAND, SHARP, USERS, WAITING, UNVISITED, RIVAL, RIVAL_SOON, _EAST, _NORTH = range(9)
_AHEAD = 0.3  # how far that is at top speed, in cell ranges
_LANES = 16
_ZEROS = np.zeros(_LANES, np.float32)


class Prospects(NamedTuple):
    """Each UAV's spots with their sums, and the messages graded by rarity."""

    nearby: Nearby
    sums: Floats  # (uavs, 9, spots and padding)
    grades: Bits
    known: Bools  # (nodes,) whose buffers are
    users: Floats  # (users, 4) scratch
    model: CellModel


def prospects_survey(scenario: Scenario) -> Survey:
    """The survey for the scenario's numbers of nearest users and UAVs."""
    return _survey(scenario.observation.nearest_users, scenario.observation.nearest_uavs)


@cache
def _survey(users: int, uavs: int) -> Survey:
    """The same object for the same numbers, so that blocks share its work."""
    return Survey(partial(_create, users, uavs), _fill, reads_rows=True)


def _create(most_users: int, most_uavs: int, world: World) -> Prospects:
    """The spots are padded to whole registers."""
    nearby = create_nearby(most_users, most_uavs, world)
    uavs, spots = nearby.nodes.shape
    spots += world.components["cell"].spare_spots
    sums = np.zeros((uavs, _NORTH + 1, -(-spots // SPOT_LANES) * SPOT_LANES), np.float32)
    scratch = np.empty((world.physics.users, 4), np.float32)
    model: Any = Packed(world.components["cell"], methods=True)
    return Prospects(nearby, sums, empty_grades(world.network), np.ones(len(world.xy), bool), scratch, model)


@kernel
def _fill(strip: Strip) -> int:
    """Grade the known messages, and find each UAV's spots and their sums."""
    world, survey, net = strip.world, strip.survey, strip.world.network
    for user in range(world.physics.users):
        survey.known[user] = knows_buffer(strip, user)
    grade(net.holds, net.closed, net.awaited, survey.known, survey.grades)
    user_grid = sort_points(strip.sight.users_xy, world.cells.longest_m)
    uav_grid = sort_points(strip.sight.uavs_xy, SIGHT * world.cells.longest_m)
    survey.model._prepare(strip.sight, user_grid)
    for uav in range(strip.first_uav, strip.end_uav):
        found = find_spots(strip, survey.nearby, uav, user_grid, uav_grid)
        _list_offsets(strip, uav, found)
        sums, here = survey.sums[uav], survey.nearby.xy[uav, HERE]
        survey.model._serve_from(
            strip.sight, user_grid, uav, here[0], here[1], SIGHT, sums[_EAST:], sums[:USERS]
        )
        for first in range(0, survey.nearby.xy.shape[1], _LANES):
            _sum(strip, uav, found, first)
    return 0


@inline
def _list_offsets(strip: Strip, uav: int, found: int) -> None:
    """Spots and users relative to the UAV, in cell ranges, and what each user adds to the sums."""
    world, sight, survey, xy = strip.world, strip.sight, strip.survey, strip.survey.nearby.xy
    x, y, per_m = xy[uav, HERE, 0], xy[uav, HERE, 1], 1 / world.cells.range_m[uav]
    for spot in range(xy.shape[1]):
        survey.sums[uav, _EAST, spot] = (xy[uav, spot, 0] - x) * per_m
        survey.sums[uav, _NORTH, spot] = (xy[uav, spot, 1] - y) * per_m
    for k in range(found):
        user, row = survey.nearby.near[k], survey.users[k]
        row[0], row[1] = (sight.users_xy[user, 0] - x) * per_m, (sight.users_xy[user, 1] - y) * per_m
        row[2], row[3] = in_sight(strip, user) * world.visits[user].waiting, unvisited(world, user)


@inline
def _sum(strip: Strip, uav: int, found: int, first: int) -> None:
    """For one register of spots: sum the users within cell range of each, and find the nearest rival."""
    sums, users, nearby = strip.survey.sums[uav], strip.survey.users, strip.survey.nearby
    width = sums.shape[1]
    east, north = load(sums, _EAST * width + first, _LANES), load(sums, _NORTH * width + first, _LANES)
    waiting = neglect = count = load(_ZEROS, 0, _LANES)
    for k in range(found):
        dx, dy = users[k, 0] - east, users[k, 1] - north
        inside = 0.5 + (1 - dx * dx - dy * dy) * (1 / SOFT_RIM)
        inside = if_above(inside, 0, if_above(1, inside, inside, 1), 0)
        count = count + inside
        waiting, neglect = waiting + inside * users[k, 2], neglect + inside * users[k, 3]
    rival = soon = load(_ZEROS, 0, _LANES) + np.inf
    for spot in range(nearby.first_uav, nearby.xy.shape[1]):
        dx, dy = sums[_EAST, spot] - east, sums[_NORTH, spot] - north
        rival = if_above(rival, dx * dx + dy * dy, dx * dx + dy * dy, rival)
        other = max(nearby.nodes[uav, spot] - strip.world.physics.users, 0)
        dx, dy = dx + _AHEAD * strip.world.velocity[other, 0], dy + _AHEAD * strip.world.velocity[other, 1]
        soon = if_above(soon, dx * dx + dy * dy, dx * dx + dy * dy, soon)
    store(sums, RIVAL_SOON * width + first, soon)
    store(sums, USERS * width + first, count)
    store(sums, WAITING * width + first, waiting)
    store(sums, UNVISITED * width + first, neglect)
    store(sums, RIVAL * width + first, rival)
