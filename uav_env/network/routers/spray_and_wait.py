"""Binary spray-and-wait: offer a random message of which more than one copy is left."""

from uav_env.compiled import inline
from uav_env.compiled.bits import lowest_bit, random_below
from uav_env.config.parts import Part
from uav_env.config.settings import Settings, setting
from uav_env.network.state import Network


@inline
def _spare(net: Network, node: int, other: int, stop_at: int) -> int:
    """The slot of offer number `stop_at`, or with -1 the number of offers."""
    count = 0
    for word in range(net.holds.shape[1]):
        lacking = net.holds[node, word] & ~net.closed[other, word]
        while lacking:
            slot = 64 * word + lowest_bit(lacking)
            lacking ^= 1 << (slot & 63)
            if net.copies[node, slot] > 1:
                if count == stop_at:
                    return slot
                count += 1
    return count


@inline
def offer(net: Network, node: int, tick: int) -> tuple[int, int]:
    for k in range(net.nodes[node].degree):
        other = net.neighbours[node, k]
        count = _spare(net, node, other, -1) if net.nodes[other].peer < 0 else 0
        if count:
            return other, _spare(net, node, other, random_below(net.rules.key, tick, node, count))
    return -1, -1


class SprayAndWait(Part):
    """Spread a fixed number of copies."""

    class Options(Settings):
        copies: int = setting(6, "copies that spray-and-wait starts with", ge=1, le=30_000)
