"""What a router's hooks can ask of the network, and do to it."""

import math
from typing import Any

import numpy as np

from uav_env.compiled import inline
from uav_env.compiled.arrays import Ints, widen
from uav_env.compiled.bits import count_common, has_bit, lowest_bit, nth_common, random_below, random_bits
from uav_env.config.scenario import TICKS_PER_S
from uav_env.network.buffers import is_live, is_recipient, message_in, recipient_span, remove, slot_of
from uav_env.network.contacts import Motion, position_at
from uav_env.network.state import Network


class Net(Network):
    """The network, as a router's hooks get it.

    A node is a number: the users come first, and then the UAVs. A slot is the number that a message has while it
    lives. It is given to a new message after that, so per-message state is reset in the hook `created`.

    Example:
        >>> class FewHops(uav_env.Router):
        ...     def offers(self, net, node, other, slot):
        ...         return net.hop_count(node, slot) < 2 and net.free_bytes(other) >= net.size_bytes(slot)
        >>> env = uav_env.parallel_env("tiny", {"dtn.router": FewHops})
        >>> result = uav_env.run_episode(env, uav_env.policies.make("rwp"))
        >>> int(np.nanmax(result.messages["hops"]))  # two relays, and the delivery
        3
    """

    motion: Motion

    @classmethod
    def _of(cls, network: Network, motion: Motion) -> "Net":
        net = cls(*network)
        net.motion = motion
        return net

    def _asdict(self) -> dict[str, Any]:
        """What is packed for compiled code."""
        return super()._asdict() | vars(self)

    def time_s(self) -> float:
        """The time now."""
        return self.totals[0].tick / TICKS_PER_S

    def tick(self) -> int:
        """The time now, in tenths of a second."""
        return self.totals[0].tick

    def chance(self, node: int, slot: int) -> float:
        """A random number from 0 to 1, fixed by the episode's seed, the time, `node` and `slot`."""
        return (self._lot(node, slot, node + 1) >> 10) / 2.0**53

    def is_uav(self, node: int) -> bool:
        """Whether `node` is a UAV."""
        return node >= self.rules.users

    def position_m(self, node: int) -> tuple[float, float, float]:
        """Where `node` is now: east, north and height. East and north are NaN for a user who is absent."""
        start, ticks = step_ticks(self)
        return position_at(self.motion, _node(self, node), (self.tick() - start) / ticks)

    def velocity_m_s(self, node: int) -> tuple[float, float, float]:
        """How `node` moves in this step: east, north and up. It is 0 while its radio is off."""
        if not self.motion.is_on[_node(self, node)]:
            return 0.0, 0.0, 0.0
        start, end = position_at(self.motion, node, 0.0), position_at(self.motion, node, 1.0)
        step_s = step_ticks(self)[1] / TICKS_PER_S
        return (end[0] - start[0]) / step_s, (end[1] - start[1]) / step_s, (end[2] - start[2]) / step_s

    def distance_m(self, a: int, b: int) -> float:
        """How far apart the nodes `a` and `b` are now, in three dimensions. It is NaN if either is absent."""
        here, there = self.position_m(a), self.position_m(b)
        return math.sqrt((here[0] - there[0]) ** 2 + (here[1] - there[1]) ** 2 + (here[2] - there[2]) ** 2)

    def contacts(self, node: int) -> Ints:
        """The nodes that `node` is in contact with, oldest contact first."""
        return self.neighbours[_node(self, node), : self.nodes[node].degree].copy()

    def buffer_bytes(self, node: int) -> int:
        """The size of the buffer of `node`."""
        return self.nodes[_node(self, node)].buffer_bytes

    def free_bytes(self, node: int) -> int:
        """The room that is left in the buffer of `node`."""
        return self.buffer_bytes(node) - self.nodes[node].used_bytes

    def has(self, node: int, slot: int) -> bool:
        """Whether `node` holds a copy of the message in `slot`."""
        return has_bit(self.holds, _node(self, node), _slot(self, slot))

    def held(self, node: int) -> Ints:
        """The slots of the messages that `node` holds, in the order in which it received them."""
        me, wrap, count = self.nodes[_node(self, node)], self.queue.shape[1] - 1, 0
        slots = np.empty(me.queue_tail - me.queue_head, np.int64)
        for place in range(me.queue_head, me.queue_tail):
            slots[count] = slot_of(self, self.queue[node, place & wrap])
            count += is_live(self, self.queue[node, place & wrap])
        return slots[:count]

    def hop_count(self, node: int, slot: int) -> int:
        """The transfers that brought the copy in `slot` to `node`."""
        return widen(self.hops[_node(self, node), _slot(self, slot)])

    def is_sending(self, node: int, slot: int) -> bool:
        """Whether `node` is in the middle of sending the message in `slot`."""
        return self.nodes[_node(self, node)].message == _message(self, slot)

    def source(self, slot: int) -> int:
        """The node that created the message in `slot`."""
        return widen(self.messages[_message(self, slot)].source)

    def recipients(self, slot: int) -> Ints:
        """The nodes that the message in `slot` is for: one, or all members of some groups. Do not change it."""
        first, end = recipient_span(self, _message(self, slot))
        return self.members[first:end]

    def is_for(self, node: int, slot: int) -> bool:
        """Whether `node` is a recipient of the message in `slot`. Its source never is."""
        return is_recipient(self, node, _message(self, slot))

    def is_for_all(self, slot: int) -> bool:
        """Whether the message in `slot` has to reach all its recipients, and not only one."""
        return bool(self.kinds[self.messages[_message(self, slot)].kind].for_all)

    def size_bytes(self, slot: int) -> int:
        """The size of the message in `slot`."""
        return self.messages[_message(self, slot)].bytes

    def weight(self, slot: int) -> float:
        """How much the message in `slot` counts in timeliness."""
        return self.kinds[self.messages[_message(self, slot)].kind].weight

    def created_s(self, slot: int) -> float:
        """When the message in `slot` was created."""
        return self.messages[_message(self, slot)].created / TICKS_PER_S

    def expires_s(self, slot: int) -> float:
        """When the message in `slot` expires."""
        about = self.messages[_message(self, slot)]
        return (about.created + self.kinds[about.kind].ttl_ticks) / TICKS_PER_S

    def delete(self, node: int, slot: int) -> None:
        """Delete the copy in `slot` that `node` holds, if there is one. It does not count as dropped."""
        if self.has(node, slot):
            remove(self, node, message_in(self, slot))

    def _count_asked(self, node: int, asked: int) -> int:
        """The number of contacts that `node` chooses among: `asked` alone, or all if that is the node itself."""
        return self.nodes[node].degree if asked == node else 1

    def _idle_contact(self, node: int, asked: int, place: int) -> int:
        """The one of those at `place`, or -1 if it is busy with a transfer."""
        other = self.neighbours[node, place] if asked == node else asked
        return other if self.nodes[other].peer < 0 else -1

    def _draw_lacking(self, node: int, other: int, attempt: int) -> int:
        """A random slot that `node` could relay to `other`, or -1."""
        count = count_common(self.holds, node, self.closed, other, -1)
        return (
            nth_common(self.holds, node, self.closed, other, -1, self._draw(node, count, attempt))
            if count
            else -1
        )

    def _list_lacking(self, node: int, other: int) -> int:
        """Put in `candidates` what `node` could relay to `other`; return how many."""
        count = 0
        for word in range(self.holds.shape[1]):
            lacking = self.holds[node, word] & ~self.closed[other, word]
            while lacking:
                self.candidates[count] = 64 * word + lowest_bit(lacking)
                lacking &= lacking - 1
                count += 1
        return count

    def _draw(self, node: int, count: int, attempt: int) -> int:
        """A number below `count`, fixed by the seed, the time, `node` and `attempt`."""
        return random_below(self.rules.key ^ attempt, self.tick(), node, count)

    def _lot(self, node: int, slot: int, other: int) -> int:
        """Random bits for one offer at this time, to break ties."""
        return random_bits(random_bits(self.rules.key, self.tick(), node), slot, other)


@inline
def step_ticks(net: Network) -> tuple[int, int]:
    """The tick at which the step under way began, and its length."""
    start = max(net.totals[0].first_tick - 1, 0)
    return start, net.totals[0].last_tick - start


@inline
def _node(net: Network, node: int) -> int:
    """`node`, checked, since a user's hook may pass anything."""
    if not 0 <= node < len(net.nodes):
        raise IndexError("there is no such node")
    return node


@inline
def _slot(net: Network, slot: int) -> int:
    """`slot`, checked in the same way."""
    if not 0 <= slot < net.hops.shape[1]:
        raise IndexError("there is no such slot")
    return slot


@inline
def _message(net: Network, slot: int) -> int:
    """The number of the message in `slot`, checked."""
    message = message_in(net, _slot(net, slot))
    if message < 0:
        raise IndexError("no message has had this slot yet")
    return message
