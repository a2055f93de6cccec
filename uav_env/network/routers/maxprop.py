"""MaxProp (Burgess, Gallagher, Jensen and Levine 2006).

A meeting halves a node's probabilities, so its table follows from whom it has ever met and from its latest
meetings. That is what nodes keep of each other's tables, and memory grows only with the square of their number.
"""

import numpy as np

from uav_env.network.interface import Net
from uav_env.network.router import Router

_MEETINGS = 40  # that a table remembers; the older ones together weigh less than 1e-12
_CERTAIN = 1 << _MEETINGS  # a probability of 1; costs are whole numbers, so equal ones tie exactly
_UNREACHABLE = 1 << 62
_HOP_COUNTS = 256  # that are told apart
_CONTACTS = 10  # whose bytes set the threshold
_CACHED_COSTS = 1 << 21


class MaxProp(Router):
    """Send young copies first, then those with the cheapest path to a recipient, and delete delivered ones."""

    def setup(self, nodes: int, slots: int) -> None:
        """Each node keeps every node's latest meetings, as far as it has heard of them."""
        # [node, owner]: the owner's table, as far as the node knows it.
        self.meetings = np.zeros((nodes, nodes), np.int64)
        self.latest = np.zeros((nodes, nodes, _MEETINGS), np.int16)  # a ring of those met
        self.acquainted = np.zeros((nodes, nodes), np.int16)  # how many of the owner's `acquaintances`
        self.acquaintances = np.zeros((nodes, nodes), np.int16)  # in the order of their first meetings

        # Sets of nodes or slots, as bits.
        self.path = np.zeros((nodes, slots, (nodes + 63) // 64), np.int64)
        self.sent_to = np.zeros((nodes, slots, (nodes + 63) // 64), np.int64)
        self.delivered = np.zeros((nodes, (slots + 63) // 64), np.int64)
        self.only_recipient = np.zeros(slots, np.int64)  # -1 if there are several

        self.moved_bytes = np.zeros((nodes, nodes), np.int64)  # from one to another, in their present contact
        self.contact_bytes = np.zeros((nodes, _CONTACTS), np.int64)  # a ring
        self.contacts_ended = np.zeros(nodes, np.int64)

        # Drops and expiry call no hook, but they change the free bytes. Other changes set these to -1.
        self.threshold, self.threshold_free_bytes = np.zeros(nodes, np.int64), np.full(nodes, -1)
        rows = min(nodes, max(8, _CACHED_COSTS // nodes**2))
        self.costs = np.zeros((nodes, rows, nodes), np.int64)
        self.costs_start = np.full((nodes, rows), -1)  # -1 if the row is out of date
        self.costs_row = np.arange(nodes) % rows

        self.frontier, self.gain = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)  # scratch
        self.bytes_by_hops = np.zeros(_HOP_COUNTS, np.int64)  # scratch

    def contact_began(self, net: Net, a: int, b: int) -> None:
        """Share what is known to be delivered and delete it, count the meeting, and exchange the tables."""
        for word in range(self.delivered.shape[1]):
            self.delivered[a, word] = self.delivered[b, word] = (
                self.delivered[a, word] | self.delivered[b, word]
            )
        for node, met in ((a, b), (b, a)):
            for slot in net.held(node):
                if self.delivered[node, slot >> 6] >> (slot & 63) & 1 and not net.is_sending(node, slot):
                    net.delete(node, slot)
            self._count_meeting(node, met)
        for node, met in ((a, b), (b, a)):
            self._learn_tables(node, met)

    def contact_ended(self, net: Net, a: int, b: int) -> None:
        """Note the bytes that the contact carried, from which the threshold of youth follows."""
        moved = self.moved_bytes[a, b] + self.moved_bytes[b, a]
        for node, other in ((a, b), (b, a)):
            self.contact_bytes[node, self.contacts_ended[node] % _CONTACTS] = moved
            self.contacts_ended[node] += 1
            self.moved_bytes[node, other], self.threshold_free_bytes[node] = 0, -1

    def created(self, net: Net, node: int, slot: int) -> None:
        """Clear all that any node knew of the slot's last message."""
        for anyone in range(len(self.delivered)):
            self.delivered[anyone, slot >> 6] &= ~(1 << (slot & 63))
            for word in range(self.path.shape[2]):
                self.sent_to[anyone, slot, word] = self.path[anyone, slot, word] = 0
        recipients = net.recipients(slot)
        self.only_recipient[slot] = recipients[0] if len(recipients) == 1 else -1
        self.path[node, slot, node >> 6] = 1 << (node & 63)
        self.threshold_free_bytes[node] = -1

    def offers(self, net: Net, node: int, other: int, slot: int) -> bool:
        """Never to a node that the copy has passed through, or that it was already sent to."""
        barred = self.path[node, slot, other >> 6] | self.sent_to[node, slot, other >> 6]
        return barred >> (other & 63) & 1 == 0

    def priority(self, net: Net, node: int, other: int, slot: int) -> float:
        """The order by threshold, then cost from `other`, then hops, as one number."""
        if self.threshold_free_bytes[node] != net.free_bytes(node):
            self.threshold[node] = self._find_threshold(net, node)
            self.threshold_free_bytes[node] = net.free_bytes(node)
        hops = min(net.hop_count(node, slot), _HOP_COUNTS - 1)
        if hops < self.threshold[node]:
            return float(_HOP_COUNTS - hops)
        row = self.costs_row[other]
        if self.costs_start[node, row] != other:
            self._find_costs(node, other, row)
        if self.only_recipient[slot] >= 0:
            cost = self.costs[node, row, self.only_recipient[slot]]
        else:
            cost = self._least_cost(net, node, row, slot)
        if cost == _UNREACHABLE:
            return -float(cost) * (_HOP_COUNTS + hops)
        return -(float(cost) * _HOP_COUNTS + hops)

    def handed_over(self, net: Net, sender: int, receiver: int, slot: int) -> None:
        """Extend the copy's path. A delivery is acknowledged at both ends, and the sender deletes its copy."""
        self.moved_bytes[sender, receiver] += net.size_bytes(slot)
        self.sent_to[sender, slot, receiver >> 6] |= 1 << (receiver & 63)
        for word in range(self.path.shape[2]):
            self.path[receiver, slot, word] = self.path[sender, slot, word]
        self.path[receiver, slot, receiver >> 6] |= 1 << (receiver & 63)
        self.threshold_free_bytes[receiver] = -1
        if net.is_for(receiver, slot) and not net.is_for_all(slot):
            for node in (sender, receiver):
                self.delivered[node, slot >> 6] |= 1 << (slot & 63)
            net.delete(sender, slot)

    def worth_keeping(self, net: Net, node: int, slot: int) -> float:
        """What would be sent last is dropped first."""
        return self.priority(net, node, node, slot)

    def _count_meeting(self, node: int, met: int) -> None:
        """Add `met` to the node's own latest meetings, and to its acquaintances."""
        self.latest[node, node, self.meetings[node, node] % _MEETINGS] = met
        self.meetings[node, node] += 1
        for place in range(self.acquainted[node, node]):
            if self.acquaintances[node, place] == met:
                return
        self.acquaintances[node, self.acquainted[node, node]] = met
        self.acquainted[node, node] += 1

    def _learn_tables(self, node: int, met: int) -> None:
        """Take over each table that `met` has in a newer state, and forget the costs found so far."""
        for owner in range(len(self.meetings)):
            if self.meetings[met, owner] > self.meetings[node, owner]:
                self.meetings[node, owner] = self.meetings[met, owner]
                self.acquainted[node, owner] = self.acquainted[met, owner]
                for place in range(_MEETINGS):
                    self.latest[node, owner, place] = self.latest[met, owner, place]
        for row in range(self.costs_start.shape[1]):
            self.costs_start[node, row] = -1

    def _find_threshold(self, net: Net, node: int) -> int:
        """Copies with fewer hops than this go first."""
        total = busy = 0
        for place in range(_CONTACTS):
            total += self.contact_bytes[node, place]
            busy += self.contact_bytes[node, place] > 0
        mean = total // max(busy, 1)
        unfilled = min(mean, net.buffer_bytes(node) - mean)
        if unfilled <= 0:
            return 0
        most = -1
        for slot in net.held(node):
            hops = min(net.hop_count(node, slot), _HOP_COUNTS - 1)
            self.bytes_by_hops[hops] += net.size_bytes(slot)
            most = max(most, hops)
        threshold = 0
        for hops in range(most + 1):
            threshold += unfilled > 0
            unfilled -= self.bytes_by_hops[hops]
            self.bytes_by_hops[hops] = 0
        return threshold

    def _find_costs(self, node: int, start: int, row: int) -> None:
        """Dijkstra's search from `start`, over the tables that `node` knows."""
        costs, frontier, gain = self.costs[node, row], self.frontier, self.gain
        for other in range(len(costs)):
            costs[other] = _UNREACHABLE
        self.costs_start[node, row] = frontier[0] = start
        costs[start], waiting = 0, 1
        while waiting:
            nearest, least = 0, _UNREACHABLE
            for place in range(waiting):
                if costs[frontier[place]] < least:
                    nearest, least = place, costs[frontier[place]]
            owner, waiting = frontier[nearest], waiting - 1
            frontier[nearest] = frontier[waiting]
            meetings, weight = self.meetings[node, owner], _CERTAIN
            for meeting in range(meetings - 1, max(meetings - _MEETINGS, 0) - 1, -1):
                weight >>= meeting > 0  # the very first meeting is not halved
                gain[self.latest[node, owner, meeting % _MEETINGS]] += weight
            for place in range(self.acquainted[node, owner]):
                other = self.acquaintances[owner, place]
                if costs[other] == _UNREACHABLE:
                    frontier[waiting] = other
                    waiting += 1
                costs[other], gain[other] = min(costs[other], least + _CERTAIN - gain[other]), 0

    def _least_cost(self, net: Net, node: int, row: int, slot: int) -> int:
        """The cost of the cheapest path to any recipient."""
        least, source = _UNREACHABLE, net.source(slot)
        for recipient in net.recipients(slot):
            if recipient != source:
                least = min(least, self.costs[node, row, recipient])
        return least
