"""The blocks about the nearest UAVs and users."""

from uav_env.compiled import inline, kernel
from uav_env.network.holdings import count_due, count_news
from uav_env.task.observations.block import CompiledBlock, Strip, clear, put, put_bearing
from uav_env.task.observations.surroundings import NEAREST, SURROUNDINGS
from uav_env.task.sight import TINY, knows_buffer, unvisited

# One neighbour's entries, after the three of its bearing.
_UAV_LOAD, _UAV_GIVE, _UAV_TAKE, _PER_UAV = range(3, 7)
_USER_GIVE, _USER_TAKE, _USER_DUE, _USER_UNVISITED, _PER_USER = range(3, 8)


@inline
def news_share(strip: Strip, giver: int, taker: int) -> float:
    """The share of the live messages that `giver` holds and `taker` would accept."""
    return count_news(strip.world.network, giver, taker) / strip.sight.live[0]


@inline
def due_share(strip: Strip, node: int, user: int) -> float:
    """The messages that `node` could deliver to `user`, squeezed so that a single one stands out."""
    due = count_due(strip.world.network, node, user) * strip.world.physics.users / strip.sight.live[0]
    return due / (0.1 + due)


@kernel
def _uavs(strip: Strip) -> int:
    """For each of the three nearest UAVs: its bearing, its load, and the messages to give it and to take from it."""
    sight, xy, users = strip.sight, strip.sight.uavs_xy, strip.world.physics.users
    for uav in range(strip.first_uav, strip.end_uav):
        for rank in range(NEAREST):
            other, at = strip.survey.uavs[uav, rank], _PER_UAV * rank
            if other < 0:
                clear(strip, uav, at)
                break
            dx, dy = xy[other, 0] - xy[uav, 0], xy[other, 1] - xy[uav, 1]
            put_bearing(strip, uav, at, dx, dy, strip.world.cells.range_m[uav])
            put(strip, uav, at + _UAV_LOAD, sight.association.load[other] / max(sight.capacity[other], TINY))
            put(strip, uav, at + _UAV_GIVE, news_share(strip, users + uav, users + other))
            put(strip, uav, at + _UAV_TAKE, news_share(strip, users + other, users + uav))
    return 0


@kernel
def _users(strip: Strip) -> int:
    """For each of the three nearest users: its bearing, the messages to give, take and deliver, and its time since a UAV."""
    world, sight, physics = strip.world, strip.sight, strip.world.physics
    for uav in range(strip.first_uav, strip.end_uav):
        node = physics.users + uav
        clear(strip, uav, 0)
        for rank in range(NEAREST):
            user, at = strip.survey.users[uav, rank], _PER_USER * rank
            if user < 0:
                break
            dx, dy = (
                sight.users_xy[user, 0] - sight.uavs_xy[uav, 0],
                sight.users_xy[user, 1] - sight.uavs_xy[uav, 1],
            )
            put_bearing(strip, uav, at, dx, dy, 2 * min(physics.dtn_range_m[node], physics.dtn_range_m[user]))
            put(strip, uav, at + _USER_UNVISITED, unvisited(world, user))
            if knows_buffer(strip, user):
                put(strip, uav, at + _USER_GIVE, news_share(strip, node, user))
                put(strip, uav, at + _USER_TAKE, news_share(strip, user, node))
                put(strip, uav, at + _USER_DUE, due_share(strip, node, user))
    return 0


UAVS = CompiledBlock("uavs", NEAREST * _PER_UAV, _uavs, "vssss", SURROUNDINGS)
USERS = CompiledBlock("users", NEAREST * _PER_USER, _users, "vsssss", SURROUNDINGS)
