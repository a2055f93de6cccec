"""Epidemic routing: offer a random message that the oldest contact lacks."""

from uav_env.compiled import inline
from uav_env.compiled.bits import count_common, nth_common, random_below
from uav_env.config.parts import Part
from uav_env.network.state import Network


@inline
def offer(net: Network, node: int, tick: int) -> tuple[int, int]:
    for k in range(net.nodes[node].degree):
        other = net.neighbours[node, k]
        if net.nodes[other].peer < 0:
            count = count_common(net.holds, node, net.closed, other, -1)
            if count:
                pick = random_below(net.rules.key, tick, node, count)
                return other, nth_common(net.holds, node, net.closed, other, -1, pick)
    return -1, -1


class Epidemic(Part):
    """Give every message to every node."""
