"""The users as the swarm knows them. Blocks read them here, so that limited sensing holds for all."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.bits import popcount
from uav_env.compiled.packed import Packed
from uav_env.compiled.simd import load, prefetch, store
from uav_env.compiled.stages import Stage
from uav_env.coverage.flow import Association, usual_capacity
from uav_env.flight.component import facts_of
from uav_env.network.holdings import add_held
from uav_env.world.state import World

TINY = 1e-9  # stands for a capacity of 0 in a division
_ENTRIES_PER_LINE = 16  # of the cache
_LANES = 4
_STALE_S = 600.0  # the age of a sighting that reads as a half
_NEVER_LIMITED, _NO_PLACES = np.zeros(0, np.int64), np.zeros((0, 2))


class Knower(NamedTuple):
    """What some UAVs observe: the true world, or their belief."""

    world: World
    packed: Packed
    uavs: range
    learning: Sequence[Stage] = ()  # they end every step
    recalling: Sequence[Stage] = ()  # they bring `world` up to date before it is read


class Sight(NamedTuple):
    """The users and their service, true or as believed, with the scales that blocks divide by."""

    users_xy: Floats  # (users, 2) m; NaN for a user with no known place
    uavs_xy: Floats  # (uavs, 2) m
    cells_xyz: Floats  # so that this is a `Service` too
    association: Association
    capacity: Floats  # (cells,) the demand that each can serve
    usual_capacity: float  # of a UAV that has a cell
    live: Ints  # (1,) the messages that the swarm knows of, and at least 1
    last_step: Ints  # (users,) at which each was last sensed, or -1; empty if all are in sight
    last_xy: Floats  # where the first nodes were last sensed; the others are in sight
    remembers_buffers: bool  # if so, buffers are as they were last read, and empty if never


def sight_of(world: World) -> Sight:
    """It shares the world's arrays, and so stays current."""
    facts, users, capacity = facts_of(world.components), world.physics.users, world.cells.capacity
    return Sight(
        facts.get("_believed_xy", world.xy[:users]),
        world.xy[users:],
        world.cells_xyz,
        facts.get("_believed_association", world.association),
        capacity,
        max(usual_capacity(capacity[: world.physics.uavs]), TINY),
        np.ones(1, np.int64),
        facts.get("_last_step", _NEVER_LIMITED),
        facts.get("_last_xy", _NO_PLACES),
        facts.get("_remembers_buffers", False),
    )


@inline
def in_sight(strip: Any, user: int) -> bool:
    """Whether the user is sensed in this step. Without limited sensing, all are."""
    return len(strip.sight.last_step) == 0 or strip.sight.last_step[user] == strip.world.progress[0].step


@inline
def knows_buffer(strip: Any, user: int) -> bool:
    """Whether what the network says of the user's buffer may be used."""
    return strip.sight.remembers_buffers or in_sight(strip, user)


@inline
def staleness(strip: Any, user: int) -> float:
    """From 0 for a user in sight, toward 1 as the last sighting ages."""
    if in_sight(strip, user):
        return 0.0
    age_s = (strip.world.progress[0].step - strip.sight.last_step[user]) * strip.world.physics.step_s
    return age_s / (age_s + _STALE_S)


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
    if len(strip.sight.last_step):
        count, held = 0, net.candidates[: net.holds.shape[1]]
        for word in range(len(held)):
            held[word] = 0
        if strip.sight.remembers_buffers and len(held) >= _LANES:
            for word in range(0, len(held), _LANES):
                anywhere = load(held, word, _LANES)
                for node in range(len(net.nodes)):
                    anywhere = anywhere | load(net.holds, node * len(held) + word, _LANES)
                store(held, word, anywhere)
        else:
            for node in range(len(net.nodes)):
                if node >= world.physics.users or knows_buffer(strip, node):
                    add_held(net, node, held)
        for word in range(len(held)):
            count += popcount(held[word])
    strip.sight.live[0] = max(count, 1)
    for entry in range(
        strip.first_uav * strip.out.shape[1], strip.end_uav * strip.out.shape[1], _ENTRIES_PER_LINE
    ):
        prefetch(strip.out, entry)  # for the blocks that follow
    return 0
