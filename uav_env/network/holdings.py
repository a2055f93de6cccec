"""Who holds what between steps, whether or not the network is paged."""

from functools import cached_property

import numpy as np

from uav_env.compiled import inline, kernel, lean
from uav_env.compiled.arrays import Bits, Bools, Ints
from uav_env.compiled.bits import count_common, has_bit, set_bit
from uav_env.compiled.packed import Packed
from uav_env.network.buffers import is_live, slot_of
from uav_env.network.paging import blank_row, fill_row
from uav_env.network.state import Network


@inline
def count_held(net: Network, node: int) -> int:
    """The number of live messages in a node's buffer."""
    if net.rules.paged:
        return _count_queued(net, node, net.holds, False)  # no bit of a blank row is set
    return count_common(net.holds, node, net.holds, node, 0)


@inline
def count_news(net: Network, giver: int, taker: int) -> int:
    """The messages that `giver` could relay to `taker`."""
    if net.rules.paged:
        return _compare(net, giver, taker, net.closed, False)
    return count_common(net.holds, giver, net.closed, taker, -1)


@inline
def count_due(net: Network, giver: int, taker: int) -> int:
    """The messages that `giver` could deliver to `taker`."""
    if net.rules.paged:
        return _compare(net, giver, taker, net.awaited, True)
    return count_common(net.holds, giver, net.awaited, taker, 0)


@inline
def add_held(net: Network, node: int, words: Bits) -> None:
    """Add what the node holds to the set `words` (slots / 64,)."""
    if not net.rules.paged:
        for word in range(len(words)):
            words[word] |= net.holds[node, word]
        return
    for place in range(net.nodes[node].queue_head, net.nodes[node].queue_tail):
        message = net.queue[node, place & (net.queue.shape[1] - 1)]
        if is_live(net, message):
            words[slot_of(net, message) >> 6] |= 1 << (message & 63)


@lean
def _compare(net: Network, giver: int, taker: int, sets: Bits, inside: bool) -> int:
    """Lend `taker` a row for a moment, to count the messages of `giver` against it."""
    fill_row(net, taker, 0)
    count = _count_queued(net, giver, sets, inside)
    blank_row(net, taker, 0)
    return count


@lean
def _count_queued(net: Network, node: int, sets: Bits, inside: bool) -> int:
    """The node's messages that are inside the first of `sets`, or else outside it."""
    count = 0
    for place in range(net.nodes[node].queue_head, net.nodes[node].queue_tail):
        message = net.queue[node, place & (net.queue.shape[1] - 1)]
        count += is_live(net, message) & (has_bit(sets, 0, slot_of(net, message)) == inside)
    return count


def holders_of(net: Network, message: int) -> Bools:
    """(nodes,) who has a copy of a message that is live, or was so during the last step."""
    if not net.rules.paged:
        slot = message & (net.hops.shape[1] - 1)
        return net.holds[:, slot >> 6] >> (slot & 63) & 1 == 1
    holders, totals = np.zeros(len(net.nodes), bool), net.totals[0]
    if message < totals["created"] and net.messages[message]["rank"] >= totals["expired"]:
        nodes, places = np.nonzero(net.queue == message)
        head, tail = net.nodes["queue_head"][nodes], net.nodes["queue_tail"][nodes]
        holders[nodes[(places - head) % net.queue.shape[1] < tail - head]] = True
    return holders


class Holdings:
    """A copy of what the nodes hold; with `seen` (nodes,), of what those do.

    Of a paged network it is a list, and the far larger `bits` are made only if they are asked for.
    """

    def __init__(self, net: Network, seen: Bools | None = None) -> None:
        self._words, self._paged = net.holds.shape[1], net.rules.paged
        if self._paged:
            seen = np.ones(len(net.nodes), bool) if seen is None else seen
            self._starts = np.zeros(len(net.nodes) + 1, np.int64)
            slots = np.empty((net.nodes["queue_tail"] - net.nodes["queue_head"])[seen].sum(), np.int32)
            _list_slots(Packed(net), seen, self._starts, slots)  # type: ignore[arg-type]
            self._slots = slots[: self._starts[-1]]
            return
        self.bits = net.holds.copy()
        if seen is not None:
            self.bits[~seen] = 0

    @cached_property
    def bits(self) -> Bits:
        """(nodes, slots / 64)"""
        bits = np.zeros((len(self._starts) - 1, self._words), np.int64)
        _set_slots(self._starts, self._slots, bits)
        return bits

    def anywhere(self, slots: Ints) -> Bools:
        """Which of `slots` some node holds."""
        if self._paged:
            return np.isin(slots, self._slots, kind="table")
        return np.bitwise_or.reduce(self.bits)[slots >> 6] >> (slots & 63) & 1 == 1


@kernel
def _list_slots(net: Network, seen: Bools, starts: Ints, slots: Ints) -> None:
    """Write the slots that each `seen` node holds, one node after another."""
    count = 0
    for node in range(len(seen)):
        for place in range(net.nodes[node].queue_head, net.nodes[node].queue_tail if seen[node] else 0):
            message = net.queue[node, place & (net.queue.shape[1] - 1)]
            slots[count] = slot_of(net, message)
            count += is_live(net, message)
        starts[node + 1] = count


@kernel
def _set_slots(starts: Ints, slots: Ints, bits: Bits) -> None:
    """Turn such lists into rows of bits."""
    for node in range(len(bits)):
        for place in range(starts[node], starts[node + 1]):
            set_bit(bits, node, slots[place])
