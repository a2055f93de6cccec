"""The observation as masked sets of users, UAVs and places, for attention and graph networks."""

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Ints
from uav_env.config.scenario import Scenario
from uav_env.task.actions import PLACES
from uav_env.task.observations.block import Block, CompiledBlock, Strip, clear, put, put_bearing
from uav_env.task.observations.nearby import DEMAND, DEPOT, HERE, UNVISITED, USERS, WAITING, nearby_survey
from uav_env.task.observations.neighbours import due_share, news_share
from uav_env.task.observations.own import CARGO, LOAD, POSITION, VELOCITY
from uav_env.task.observations.sensing import staleness
from uav_env.task.observations.sight import TINY, in_sight, knows_buffer, unvisited
from uav_env.task.observations.vector import LAYOUT, Vector

_BEARING = ("east", "north", "closeness")
USER_FEATURES = (*_BEARING, "link", "demand", "served", "mine", "give", "take", "due", "waiting", "unvisited", "stale")
UAV_FEATURES = (*_BEARING, "load", "capacity", "give", "take")
PLACE_FEATURES = (*_BEARING, "gain", "users", "waiting", "unvisited", "depot")
_PER_USER, _PER_UAV, _PER_PLACE = map(len, (USER_FEATURES, UAV_FEATURES, PLACE_FEATURES))
_OWN = len(_BEARING)  # where an entity's other features begin


@inline
def _squeezed(value: float) -> float:
    return value / (1 + value)


@inline
def _put_all(strip: Strip, uav: int, at: int, features: tuple[float, ...]) -> None:
    for k in range(len(features)):
        put(strip, uav, at + _OWN + k, features[k])


@inline
def _put_place(strip: Strip, uav: int, at: int, x: float, y: float) -> None:
    dx, dy = x - strip.sight.uavs_xy[uav, 0], y - strip.sight.uavs_xy[uav, 1]
    put_bearing(strip, uav, at, dx, dy, strip.world.cells.range_m[uav])


@kernel
def _users(strip: Strip) -> int:
    world, sight, physics = strip.world, strip.sight, strip.world.physics
    for uav in range(strip.first_uav, strip.end_uav):
        for rank in range(strip.survey.users.shape[1]):
            user, node, at = strip.survey.users[uav, rank], physics.users + uav, _PER_USER * rank
            if user < 0:
                clear(strip, uav, at)
                break
            x, y, known = sight.users_xy[user, 0], sight.users_xy[user, 1], knows_buffer(world, user)
            link_m = min(physics.dtn_range_m[node], physics.dtn_range_m[user])
            distance_m = np.sqrt((x - sight.uavs_xy[uav, 0]) ** 2 + (y - sight.uavs_xy[uav, 1]) ** 2)
            features = (
                link_m / (link_m + distance_m),
                _squeezed(physics.demand[user]),
                sight.association.served[user],
                min(sight.association.sole[user], 1.0) * (sight.association.server[user] == uav),
                news_share(strip, node, user) if known else 0.0,
                news_share(strip, user, node) if known else 0.0,
                due_share(strip, node, user) if known else 0.0,
                _squeezed(in_sight(world, user) * world.visits[user].waiting * physics.users / sight.live[0]),
                unvisited(world, user),
                staleness(world, user),
            )
            _put_place(strip, uav, at, x, y)
            _put_all(strip, uav, at, features)
    return 0


@kernel
def _uavs(strip: Strip) -> int:
    sight, users = strip.sight, strip.world.physics.users
    for uav in range(strip.first_uav, strip.end_uav):
        for rank in range(strip.survey.uavs.shape[1]):
            other, at = strip.survey.uavs[uav, rank], _PER_UAV * rank
            if other < 0:
                clear(strip, uav, at)
                break
            features = (
                sight.association.load[other] / max(sight.capacity[other], TINY),
                _squeezed(sight.capacity[other] / sight.usual_capacity),
                news_share(strip, users + uav, users + other),
                news_share(strip, users + other, users + uav),
            )
            _put_place(strip, uav, at, sight.uavs_xy[other, 0], sight.uavs_xy[other, 1])
            _put_all(strip, uav, at, features)
    return 0


@kernel
def _places(strip: Strip) -> int:
    sight, sums, xy = strip.sight, strip.survey.sums, strip.survey.places_xy
    for uav in range(strip.first_uav, strip.end_uav):
        clear(strip, uav, 0)
        capacity = sight.capacity[uav]
        for place in range(PLACES):
            if not np.isnan(xy[uav, place, 0]):
                gain = min(sums[uav, DEMAND, place], capacity) - min(sums[uav, DEMAND, HERE], capacity)
                features = (
                    gain / max(capacity, TINY),
                    _squeezed(sums[uav, USERS, place] / sight.usual_capacity),
                    _squeezed(sums[uav, WAITING, place] * strip.world.physics.uavs / sight.live[0]),
                    min(sums[uav, UNVISITED, place] / max(sums[uav, USERS, place], TINY), 1.0),
                    1.0 * (place == DEPOT),
                )
                _put_place(strip, uav, _PER_PLACE * place, xy[uav, place, 0], xy[uav, place, 1])
                _put_all(strip, uav, _PER_PLACE * place, features)
    return 0


@inline
def _mask(strip: Strip, nearest: Ints) -> int:
    for uav in range(strip.first_uav, strip.end_uav):
        for rank in range(strip.size):
            put(strip, uav, rank, 1.0 * (nearest[uav, rank] >= 0))
    return 0


@kernel
def _users_mask(strip: Strip) -> int:
    return _mask(strip, strip.survey.users)


@kernel
def _uavs_mask(strip: Strip) -> int:
    return _mask(strip, strip.survey.uavs)


@kernel
def _places_mask(strip: Strip) -> int:
    for uav in range(strip.first_uav, strip.end_uav):
        for place in range(PLACES):
            put(strip, uav, place, 0.0 if np.isnan(strip.survey.places_xy[uav, place, 0]) else 1.0)
    return 0


class Entities(Vector):
    """A dict for each UAV: `self`, the sets `users`, `uavs` and `places`, and a mask of the rows in use in each."""

    def blocks(self, scenario: Scenario) -> list[Block]:
        """The blocks of an observation in `scenario`, in order."""
        blocks: list[Block] = [POSITION, VELOCITY, LOAD, CARGO, *super().blocks(scenario)[len(LAYOUT) :]]
        survey, settings = nearby_survey(scenario), scenario.observation
        for key, rows, width, fill, mask in (
            ("users", settings.nearest_users, _PER_USER, _users, _users_mask),
            ("uavs", settings.nearest_uavs, _PER_UAV, _uavs, _uavs_mask),
            ("places", PLACES, _PER_PLACE, _places, _places_mask),
        ):
            blocks.append(CompiledBlock(key, rows * width, fill, shape=(rows, width), survey=survey))
            blocks.append(CompiledBlock(f"{key}_mask", rows, mask, shape=(rows,), survey=survey))
        return blocks
