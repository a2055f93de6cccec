"""The ideal link: a message fills a connected group at once, and buffers have no limit."""

from uav_env.compiled import lean
from uav_env.compiled.bits import has_bit, lowest_bit
from uav_env.network.buffers import count_transfer, deliver, hold, message_in
from uav_env.network.link import Link
from uav_env.network.state import Network


class Ideal(Link):
    """It asks no router, and bounds what any could do."""

    limited = False

    def _contact_changed(self, net: Network, a: int, b: int, up: bool, tick: int) -> None:
        if up:
            flood(net, a, b, tick)

    def _created(self, net: Network, node: int, message: int, tick: int) -> None:
        flood(net, node, node, tick)


@lean
def flood(net: Network, first: int, second: int, tick: int) -> None:
    """Spread what two nodes hold through their group, breadth first so that hop counts are least."""
    work, wrap = net.scratch, len(net.scratch)
    work[0], work[1] = first, second
    head, tail = 0, 2
    while head < tail:
        node = work[head % wrap]
        head += 1
        net.nodes[node].leaf = 0  # an ideal network has no agenda: here it marks who is on the list
        for k in range(net.nodes[node].degree):
            other = net.neighbours[node, k]
            for word in range(net.holds.shape[1]):
                news = net.holds[node, word] & (~net.closed[other, word] | net.awaited[other, word])
                while news:
                    slot = 64 * word + lowest_bit(news)
                    news ^= 1 << (slot & 63)
                    message, hops = message_in(net, slot), net.hops[node, slot] + 1
                    count_transfer(net, node, other, message, tick)
                    if has_bit(net.awaited, other, slot) and not deliver(
                        net, node, other, message, hops, tick
                    ):
                        continue
                    hold(net, other, message, hops)
                    if not net.nodes[other].leaf:
                        net.nodes[other].leaf = 1
                        work[tail % wrap] = other
                        tail += 1
