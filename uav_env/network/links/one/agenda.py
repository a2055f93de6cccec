"""Whose turn is next in a connected group.

In the ONE every node acts on every tick, in a fresh random order. Here a node that found nothing
to do sleeps until its neighbourhood changes, which gives the same result. A turn is one integer
that sorts by tick (from the step's first), random rank and node. The agenda is a tournament tree
of turns in `net.scratch`, with the earliest at index 1.

A node's horizon is the first tick at which it may do something other than go on sending to the same
neighbour. The second half of `net.scratch` is a tree of those.
"""

from uav_env.compiled import inline, lean
from uav_env.compiled.arrays import unsigned
from uav_env.compiled.bits import random_bits
from uav_env.network.buffers import NODE_BITS, as_node
from uav_env.network.state import NEVER, Network

_RANK_BITS = 28
TICK_SHIFT = NODE_BITS + _RANK_BITS
_BEYOND_STEP = 1 << 16  # more ticks than the longest step has


@inline
def turn_at(net: Network, node: int, tick: int) -> int:
    """A number by which turns sort: the tick, then a random rank, then the node."""
    offset = min(tick - net.totals[0].first_tick, _BEYOND_STEP)
    rank = random_bits(net.rules.key, tick, node) >> (63 - _RANK_BITS)
    return offset << TICK_SHIFT | rank << NODE_BITS | node


@lean
def schedule(net: Network, node: int, tick: int) -> None:
    """Give `node` its next turn at `tick`, and update the tree that finds the earliest turn."""
    node = as_node(node)
    net.nodes[node].due = tick
    place, earliest = net.nodes[node].leaf, turn_at(net, node, tick)
    net.scratch[unsigned(place)] = earliest
    while place > 1:
        earliest = min(earliest, net.scratch[unsigned(place ^ 1)])
        place >>= 1
        net.scratch[unsigned(place)] = earliest
    set_horizon(net, node, tick)


@inline
def horizons_start(net: Network) -> int:
    """Where the tree of horizons begins in `scratch`, after the tree of turns."""
    return 2 * len(net.nodes)


@inline
def set_horizon(net: Network, node: int, tick: int) -> None:
    """Change a node's leaf in the tree of horizons, and the minima above it."""
    place, start = net.nodes[node].leaf, horizons_start(net)
    net.scratch[unsigned(start + place)] = tick
    while place > 1:
        tick = min(tick, net.scratch[unsigned(start + (place ^ 1))])
        place >>= 1
        net.scratch[unsigned(start + place)] = tick


@inline
def doubt(net: Network, node: int) -> None:
    """Something has changed around the node, so its next turn may differ from its last."""
    if net.scratch[horizons_start(net) + net.nodes[node].leaf] > net.nodes[node].due:
        set_horizon(net, node, net.nodes[node].due)


@inline
def horizon_of_others(net: Network, node: int) -> int:
    """The earliest horizon in the group, leaving out that of `node`."""
    place, start, earliest = net.nodes[node].leaf, horizons_start(net), NEVER
    while place > 1:
        earliest = min(earliest, net.scratch[unsigned(start + (place ^ 1))])
        place >>= 1
    return earliest


@lean
def wake_around(net: Network, centre: int, tick: int) -> None:
    """Give `centre` and its neighbours, where idle, their next turn: in this tick if it is still to come."""
    for k in range(-1, net.nodes[centre].degree):
        node = as_node(centre if k < 0 else net.neighbours[centre, k])
        if net.nodes[node].peer < 0 and net.nodes[node].due > tick:
            schedule(net, node, tick + (turn_at(net, node, tick) <= net.totals[0].now))
        doubt(net, node)
