"""How near each message has come to its recipient, how urgent the mail is, and the stage that pays for ferrying it.

A message's *way* is the root of the distance from its nearest copy to its recipient, in thirds of the area's side.
"""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel, lean
from uav_env.compiled.arrays import Bits, Bools, Floats, Ints, unsigned
from uav_env.compiled.bits import lowest_bit, popcount
from uav_env.compiled.packed import Packed
from uav_env.compiled.simd import choose
from uav_env.compiled.stages import Stage
from uav_env.config.scenario import TICKS_PER_S
from uav_env.network.buffers import message_in
from uav_env.network.state import Network
from uav_env.task.rewards import carried
from uav_env.world.state import World

UNIT = 1 / 3  # of the area's side
_ENDS = 0.3  # what a pick-up or a delivery counts, beside the way
# Shares of a lifetime that messages spend undelivered: one that is always added, the usual, and the most that counts.
_LEAST, _USUAL, _MOST = 0.02, 0.24, 0.45
_X, _Y, _NEAREST, _SECOND = range(4)


class Ways(NamedTuple):
    """Of the messages that are aboard a UAV, and have one recipient at a known place who still awaits them."""

    open: Bits  # (words,) those messages
    places: Floats  # (slots, 4) the recipient's x and y, and the squares of the distances of the two nearest copies
    leader: Ints  # (slots,) who holds the nearest
    interval_s: float  # between messages
    urgency: Floats  # (1,) about 1 for a usual backlog of all undelivered messages


def empty_ways(net: Network) -> Ways:
    """With room for all live messages."""
    words, created = net.holds.shape[1], net.messages["created"]
    interval_s = max(float(created[-1]), 1) / TICKS_PER_S / len(created) if len(created) else 0.0
    arrays = np.zeros(words, np.int64), np.zeros((64 * words, 4)), np.zeros(64 * words, np.int64)
    return Ways(*arrays, interval_s, np.zeros(1))


@lean
def find_ways(ways: Ways, net: Network, users_xy: Floats, uavs_xy: Floats, known: Bools) -> None:
    """From the places that are not NaN, and the buffers of the `known` nodes."""
    users, places, undelivered, readable = len(users_xy), ways.places, 0, 0
    for word in range(len(ways.open)):
        aboard, held, awaited = 0, 0, 0
        for uav in range(len(uavs_xy)):
            aboard |= net.holds[users + uav, word]
        for user in range(users):
            held |= choose(known[user], net.holds[user, word], 0)
            awaited |= choose(known[user], net.awaited[user, word], 0)
        undelivered += popcount((aboard | held) & awaited)
        left, ways.open[word] = aboard & awaited, 0
        while left:
            slot, left = 64 * word + lowest_bit(left), left & (left - 1)
            recipient = net.messages[message_in(net, slot)].destination
            if 0 <= recipient < users and not np.isnan(users_xy[recipient, 0]):
                ways.open[word] |= 1 << (slot & 63)
                places[slot, _X], places[slot, _Y] = users_xy[recipient, 0], users_xy[recipient, 1]
                places[slot, _NEAREST] = places[slot, _SECOND] = np.inf
    for user in range(users):
        if known[user]:
            readable += 1
            _add_copies(ways, net, user, users_xy[user, 0], users_xy[user, 1])
    for uav in range(len(uavs_xy)):
        _add_copies(ways, net, users + uav, uavs_xy[uav, 0], uavs_xy[uav, 1])
    # By Little's law, this is the share of its lifetime for which a message stays undelivered.
    backlog = (
        undelivered * users / max(readable, 1) * ways.interval_s * TICKS_PER_S / max(net.rules.ttl_ticks, 1)
    )
    ways.urgency[0] = min(_LEAST + backlog, _MOST) / _USUAL


@inline
def _add_copies(ways: Ways, net: Network, node: int, x: float, y: float) -> None:
    places = ways.places
    for word in range(0 if np.isnan(x) else len(ways.open)):
        left = ways.open[word] & net.holds[node, word]
        while left:
            slot, left = unsigned(64 * word + lowest_bit(left)), left & (left - 1)
            square, nearest = (
                (places[slot, _X] - x) ** 2 + (places[slot, _Y] - y) ** 2,
                places[slot, _NEAREST],
            )
            ways.leader[slot] = choose(square < nearest, node, ways.leader[slot])
            places[slot, _SECOND] = min(places[slot, _SECOND], max(square, nearest))
            places[slot, _NEAREST] = min(square, nearest)


@inline
def recipient_of(ways: Ways, slot: int, node: int) -> tuple[float, float, float]:
    """Its x and y, and the square of its distance from the nearest copy that `node` does not hold."""
    places = ways.places
    return (
        places[slot, _X],
        places[slot, _Y],
        places[slot, _SECOND if ways.leader[slot] == node else _NEAREST],
    )


class Ferrying(NamedTuple):
    """What the stage reads, and the rewards that it adds to."""

    world: World
    weight: float
    rewards: Floats  # (uavs,)
    everyone: Bools  # (nodes,)
    ways: Ways
    carried: Floats  # (uavs,) before the step


def ferrying_stages(world: World, packed: Packed, weight: float, rewards: Floats) -> list[Stage]:
    """The stage that follows a step; none if the weight is 0."""
    if not (weight and len(world.marginal)):
        return []
    everyone, net = np.ones(len(world.xy), bool), world.network
    so_far = world.collected + net.nodes["timely_ticks"][net.rules.users :] / net.rules.ttl_ticks
    return [Stage(_credit, Packed(Ferrying(packed, weight, rewards, everyone, empty_ways(net), so_far)))]  # type: ignore[arg-type]


@kernel
def _credit(state: Ferrying) -> int:
    """Pay each UAV for its pick-ups and deliveries, and for how much longer the ways would be had it not moved."""
    world, ways, physics = state.world, state.ways, state.world.physics
    find_ways(ways, world.network, world.xy[: physics.users], world.xy[physics.users :], state.everyone)
    for uav in range(physics.uavs):
        node, step_m, shortened = physics.users + uav, physics.speed_m_s[uav] * physics.step_s, 0.0
        for word in range(len(ways.open)):
            left = ways.open[word] & world.network.holds[node, word]
            while left:
                x, y, others = recipient_of(ways, 64 * word + lowest_bit(left), node)
                dx, dy, left = x - world.xy[node, 0], y - world.xy[node, 1], left & (left - 1)
                before = (dx + step_m * world.velocity[uav, 0]) ** 2 + (
                    dy + step_m * world.velocity[uav, 1]
                ) ** 2
                shortened += np.sqrt(np.sqrt(min(before, others))) - np.sqrt(
                    np.sqrt(min(dx * dx + dy * dy, others))
                )
        so_far = carried(world, uav)
        work, state.carried[uav] = (
            _ENDS * (so_far - state.carried[uav]) + shortened / np.sqrt(UNIT * physics.area_m),
            so_far,
        )
        state.rewards[uav] += physics.uavs * state.weight * ways.urgency[0] * work
    return 0
