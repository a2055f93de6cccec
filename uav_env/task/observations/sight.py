"""The users as the swarm knows them. Blocks read them here, so that limited sensing holds for all."""

from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.bits import popcount
from uav_env.compiled.lanes import prefetch
from uav_env.coverage.flow import Association, usual_capacity
from uav_env.network.holdings import add_held
from uav_env.world.state import World

TINY = 1e-9  # stands for a capacity of 0 in a division
_ENTRIES_PER_LINE = 16  # of the cache


class Sight(NamedTuple):
    """The users and their service, true or as believed, with the scales that blocks divide by."""

    users_xy: Floats  # (users, 2) m; NaN for a user with no known place
    uavs_xy: Floats  # (uavs, 2) m
    association: Association
    capacity: Floats  # (uavs,) the demand that each can serve
    usual_capacity: float  # of a UAV that has a cell
    live: Ints  # (1,) the messages that the swarm knows of, and at least 1


def sight_of(world: World) -> Sight:
    """It shares the world's arrays, and so stays current."""
    known, users, capacity = world.knowledge, world.physics.users, world.cells.capacity / world.cells.unit
    return Sight(
        known.believed_xy if known.range_m else world.xy[:users],
        world.xy[users:],
        known.association if known.range_m else world.association,
        capacity,
        max(usual_capacity(capacity), TINY),
        np.ones(1, np.int64),
    )


@inline
def in_sight(world: World, user: int) -> bool:
    """Whether the user is sensed in this step. Without limited sensing, all are."""
    return world.knowledge.range_m == 0 or world.knowledge.last_step[user] == world.progress[0].step


@inline
def knows_buffer(world: World, user: int) -> bool:
    """In a mind, buffers are as it remembers them, and empty if it never read them."""
    return len(world.knowledge.met) > 0 or in_sight(world, user)


@inline
def unvisited(world: World, user: int) -> float:
    """The time since the user met a UAV, in message lifetimes, up to 1."""
    steps_per_ttl = world.network.rules.ttl_ticks / world.physics.ticks_per_step
    return min((world.progress[0].step - world.visits[user].step) / steps_per_ttl, 1.0)


@kernel
def count_live(strip: Any) -> int:
    """Under limited sensing, only those that UAVs and sensed users hold."""
    world, net = strip.world, strip.world.network
    count = world.network.totals[0].created - world.network.totals[0].expired
    if world.knowledge.range_m > 0:
        count, held = 0, net.candidates[: net.holds.shape[1]]
        for word in range(len(held)):
            held[word] = 0
        for node in range(len(net.nodes)):
            if node >= world.physics.users or knows_buffer(world, node):
                add_held(net, node, held)
        for word in range(len(held)):
            count += popcount(held[word])
    strip.sight.live[0] = max(count, 1)
    for entry in range(
        strip.first_uav * strip.out.shape[1], strip.end_uav * strip.out.shape[1], _ENTRIES_PER_LINE
    ):
        prefetch(strip.out, entry)  # for the blocks that follow
    return 0
