"""Transfers under the ONE's rules: one at a time for each node, deliveries first."""

from uav_env.compiled import inline, lean
from uav_env.compiled.arrays import widen
from uav_env.compiled.bits import count_rare, has_bit, lowest_bit, nth_common, random_below
from uav_env.network.buffers import (
    as_node,
    asks_router,
    count_transfer,
    deliver,
    is_recipient,
    make_room,
    message_in,
    row_of,
    size_of,
    slot_of,
    store,
    transfer_ticks,
)
from uav_env.network.hooks import (
    CHOOSE,
    DROP,
    OFFERS,
    OFFERS_ALL,
    PRESENT,
    RANKS,
    SLOT_BITS,
    TRANSFERRED,
    call_hook,
    has_hook,
)
from uav_env.network.links.one.agenda import schedule, wake_around
from uav_env.network.links.one.bulk_transfer import transfer_in_bulk
from uav_env.network.prefetch import fetch_hops
from uav_env.network.state import NEVER, Network


@inline
def note_change(net: Network, a: int, b: int) -> None:
    """Stamp two nodes as changed, later than any change before."""
    net.totals[0].changes += 1
    net.nodes[a].changed = net.nodes[b].changed = net.totals[0].changes


@inline
def start_transfer(net: Network, sender: int, receiver: int, slot: int, tick: int) -> None:
    """Make room at the receiver, mark both ends busy, and give the sender a turn for when it is done."""
    me, message = net.nodes[sender], message_in(net, slot)
    make_room(net, receiver, message, tick)
    me.peer, net.nodes[receiver].peer = receiver, sender
    me.message = message
    fetch_hops(net, row_of(net, sender), row_of(net, receiver), slot)
    schedule(net, sender, tick + transfer_ticks(net, sender, receiver, size_of(net, message)))


@lean
def end_transfer(net: Network, sender: int, tick: int, completed: bool) -> None:
    """Free both ends. If it was `completed`, deliver or store the copy, and tell the router."""
    me = net.nodes[sender]
    receiver, message = as_node(me.peer), me.message
    me.peer = me.message = net.nodes[receiver].peer = -1
    me.due = NEVER
    note_change(net, sender, receiver)
    if not completed:
        return
    count_transfer(net, sender, receiver, message, tick)
    slot = slot_of(net, message)
    hops = net.hops[me.row, slot] + 1  # still there if the sender has dropped its copy
    if not has_bit(net.awaited, row_of(net, receiver), slot) or deliver(
        net, sender, receiver, message, hops, tick
    ):
        make_room(net, receiver, message, tick)  # it may have created a message in the meantime
        store(net, receiver, message, hops)
    call_hook(net, TRANSFERRED, tick, sender, receiver, slot)


@lean
def interrupt(net: Network, node: int, tick: int, deadline: int) -> None:
    """End the transfer that `node` is part of. It still arrives if it is due by `deadline`."""
    sender = node if net.nodes[node].message >= 0 else net.nodes[node].peer
    receiver = net.nodes[sender].peer
    end_transfer(net, sender, tick, net.nodes[sender].due <= deadline)
    for end in (sender, receiver):
        wake_around(net, end, tick)


@lean
def _passed_on(net: Network, sender: int, receiver: int, tick: int, wanted: int) -> int:
    """Among the deliveries that the router allows, the slot of the one numbered `wanted`; for -1, their number."""
    count = 0
    for word in range(net.holds.shape[1]):
        due = net.holds[sender, word] & net.awaited[receiver, word]
        while due:
            slot, due = 64 * word + lowest_bit(due), due & due - 1
            if (
                not is_recipient(net, sender, message_in(net, slot))
                or call_hook(net, OFFERS, tick, sender, receiver, slot) > 0
            ):
                if count == wanted:
                    return slot
                count += 1
    return count if wanted < 0 else -1


@inline
def _count_due(net: Network, sender: int, receiver: int) -> int:
    """The messages that `sender` holds and `receiver` awaits."""
    return count_rare(net.holds, row_of(net, sender), net.awaited, row_of(net, receiver), 0)


@inline
def _allowed(net: Network, sender: int, receiver: int, tick: int, due: int) -> int:
    """How many of those `due` may be delivered."""
    return _passed_on(net, sender, receiver, tick, -1) if due and asks_router(net) else due


@inline
def _nth_due(net: Network, sender: int, receiver: int, tick: int, n: int) -> int:
    """The slot of the n-th of those."""
    if asks_router(net):
        return _passed_on(net, sender, receiver, tick, n)
    return nth_common(net.holds, row_of(net, sender), net.awaited, row_of(net, receiver), 0, n)


@inline
def _delivery(net: Network, node: int, tick: int) -> tuple[int, int, int]:
    """Sender, receiver and slot of a delivery to an idle neighbour, or else from one; -1 if there is none."""
    me = net.nodes[node]
    if me.may_deliver:
        pending = ready = 0
        for k in range(me.degree):
            other = as_node(net.neighbours[node, k])
            count = _count_due(net, node, other)
            pending += count
            ready += _allowed(net, node, other, tick, count * (net.nodes[other].peer < 0))
        me.may_deliver = pending > 0
        pick = random_below(net.rules.key, tick, node, ready)
        for k in range(me.degree if ready else 0):
            other = as_node(net.neighbours[node, k])
            if net.nodes[other].peer < 0:
                count = _allowed(net, node, other, tick, _count_due(net, node, other))
                if pick < count:
                    return node, other, _nth_due(net, node, other, tick, pick)
                pick -= count
    for k in range(me.degree):
        other = as_node(net.neighbours[node, k])
        if (net.nodes[other].may_deliver != 0) & (net.nodes[other].peer < 0):
            count = _allowed(net, other, node, tick, _count_due(net, other, node))
            if count:
                pick = random_below(net.rules.key, tick, node, count)
                return other, node, _nth_due(net, other, node, tick, pick)
    return -1, -1, -1


@inline
def _offer(net: Network, node: int, tick: int) -> tuple[int, int]:
    """The idle neighbour and the slot of the router's choice; the slot is -1 if there is none."""
    if not has_hook(net, OFFERS_ALL):
        choice = call_hook(net, CHOOSE, tick, node, widen(has_hook(net, RANKS)), node)
        other, slot = choice >> SLOT_BITS, choice & (1 << SLOT_BITS) - 1
        return other, slot if choice >= 0 and has_bit(net.holds, row_of(net, node), slot) else -1
    me = net.nodes[node]
    for k in range(me.degree):
        other = as_node(net.neighbours[node, k])
        # In a crowd, most neighbours are as they were when this node last looked.
        if (net.nodes[other].peer < 0) & (max(me.changed, net.nodes[other].changed) > me.searched):
            count = count_rare(net.holds, row_of(net, node), net.closed, row_of(net, other), -1)
            if count:
                pick = random_below(net.rules.key, tick, node, count)
                return other, nth_common(
                    net.holds, row_of(net, node), net.closed, row_of(net, other), -1, pick
                )
    me.searched = net.totals[0].changes
    return -1, -1


@inline
def take_turn(net: Network, node: int, tick: int, end_tick: int) -> None:
    """Finish the node's transfer, if it was sending, and start the next in the same tick.

    Nothing comes from outside the group's own turns before `end_tick`.
    """
    me = net.nodes[node]
    freed = me.peer if me.message >= 0 else -1
    if freed >= 0:
        end_transfer(net, node, tick, me.due <= tick)
    elif me.peer == node:  # the contact that it was sending over has ended
        me.peer, freed = -1, node
        note_change(net, node, node)
    if me.peer < 0:
        sender, receiver, slot = _delivery(net, node, tick)
        if slot < 0:
            sender = node
            receiver, slot = _offer(net, node, tick)
        if slot >= 0:
            start_transfer(net, as_node(sender), as_node(receiver), slot, tick)
    if freed >= 0 and me.peer != freed:
        for end in (node, freed):
            if net.nodes[end].peer < 0:
                wake_around(net, end, tick)
    if me.message < 0:
        schedule(net, node, NEVER)
    elif net.router[PRESENT] & (OFFERS_ALL | TRANSFERRED | DROP) == OFFERS_ALL and not has_bit(
        net.awaited, row_of(net, me.peer), slot_of(net, me.message)
    ):
        transfer_in_bulk(net, node, me.due - tick, end_tick)
