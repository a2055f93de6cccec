"""What nodes hold: storing, dropping, delivering and expiring."""

import numpy as np

from uav_env.compiled import inline, lean
from uav_env.compiled.arrays import unsigned, widen
from uav_env.compiled.bits import clear_bit, has_bit, set_bit
from uav_env.config.scenario import TICKS_PER_S
from uav_env.network.hooks import DROP, OFFERS_ALL, call_hook, has_hook
from uav_env.network.state import EVERY_MESSAGE, Network

MAX_HOPS = 2**16 - 1
NODE_BITS = 18


@inline
def as_node(number: int) -> int:
    """The node in a number's low bits. Any node or row stays as it is, and is a quicker index once known not to be negative."""
    return number & (1 << NODE_BITS) - 1


@inline
def slot_of(net: Network, message: int) -> int:
    """Messages take the slots in turn, round and round."""
    return message & (net.hops.shape[1] - 1)


@inline
def row_of(net: Network, node: int) -> int:
    """Where a node's bit sets are. Only in a paged network does it differ from the node's number."""
    return as_node(net.nodes[unsigned(node)].row)


@inline
def message_in(net: Network, slot: int) -> int:
    """The latest message that has had `slot`; negative if none has."""
    newest = net.totals[0].created - 1
    return newest - slot_of(net, newest - slot)


@inline
def size_of(net: Network, message: int) -> int:
    """If messages are alike, this and `rank_of` spare a read from their table, which is seldom in the cache."""
    return net.rules.alike_bytes if net.rules.alike_bytes else net.messages[message].bytes


@inline
def rank_of(net: Network, message: int) -> int:
    """A message's place in the order of expiry."""
    return widen(message) if net.rules.alike_bytes else widen(net.messages[message].rank)


@inline
def is_live(net: Network, message: int) -> bool:
    """Whether the message has not expired yet."""
    return rank_of(net, message) >= net.totals[0].expired


@inline
def transfer_ticks(net: Network, sender: int, receiver: int, size: int) -> int:
    """Whole ticks, at the slower node's speed."""
    time_s = size / min(net.nodes[sender].bytes_per_s, net.nodes[receiver].bytes_per_s)
    return max(1, int(np.ceil(min(time_s * TICKS_PER_S, 2.0**31 - 1) - 1e-6)))


@inline
def recipient_span(net: Network, message: int) -> tuple[int, int]:
    """Where its recipients are in `net.members`. The source may be among those, and is no recipient."""
    about = net.messages[message]
    if about.destination >= 0:
        return widen(about.destination), widen(about.destination + 1)
    return net.kinds[about.kind].first_member, net.kinds[about.kind].end_member


@inline
def is_recipient(net: Network, node: int, message: int) -> bool:
    """Whether the message is for `node`. Recipients are in ascending order."""
    low, high = recipient_span(net, message)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if net.members[middle] <= node else (low, middle)
    return low < high and net.members[low] == node and node != net.messages[message].source


@inline
def asks_router(net: Network) -> bool:
    """Whether a recipient of a message for all needs the router's consent to deliver it to another."""
    return net.rules.members_ask_router and not has_hook(net, OFFERS_ALL)


@inline
def announce(net: Network, message: int) -> None:
    """Prepare the slot of a message that is about to be created. Not for a paged network, which has inboxes."""
    about, slot = net.messages[message], slot_of(net, message)
    first, end = recipient_span(net, message)
    for place in range(first, end):
        if net.members[place] != about.source:
            set_bit(net.awaited, net.members[place], slot)
            set_bit(net.closed, net.members[place], slot)
    if about.bytes > net.rules.smallest_buffer_bytes:
        for node in range(len(net.nodes)):
            if about.bytes > net.nodes[node].buffer_bytes:
                set_bit(net.closed, node, slot)
                clear_bit(net.awaited, node, slot)


@inline
def _release(net: Network, node: int, message: int) -> None:
    """Clear a copy's bits and free its bytes. The queue is left to the caller."""
    row, slot = row_of(net, node), slot_of(net, message)
    clear_bit(net.holds, row, slot)
    clear_bit(net.closed, row, slot)
    net.nodes[node].used_bytes -= size_of(net, message)


@inline
def drop_oldest(net: Network, node: int) -> int:
    """Drop the message received longest ago, sparing one that is being sent if another can go."""
    me, wrap = net.nodes[node], net.queue.shape[1] - 1
    while True:
        message = net.queue[node, unsigned(me.queue_head & wrap)]
        me.queue_head += 1
        if message == me.message and me.queue_head < me.queue_tail:
            message, net.queue[node, unsigned(me.queue_head & wrap)] = (
                net.queue[node, unsigned(me.queue_head & wrap)],
                message,
            )
        if is_live(net, message):
            break
    _release(net, node, message)
    net.totals[0].dropped += 1
    return message


@lean
def remove(net: Network, node: int, message: int) -> None:
    """Take a message that the node holds out of its buffer."""
    me, wrap = net.nodes[node], net.queue.shape[1] - 1
    place, carried = me.queue_tail, message
    while True:  # from the back, where a router's deletions mostly are; the later ones move up
        place -= 1
        carried, net.queue[node, place & wrap] = net.queue[node, place & wrap], carried
        if carried == message:
            break
    me.queue_tail -= 1
    _release(net, node, message)


@inline
def lacks_room(net: Network, node: int, message: int) -> bool:
    """Whether the message is larger than what is free in the node's buffer."""
    return size_of(net, message) > net.nodes[node].buffer_bytes - net.nodes[node].used_bytes


@lean
def make_room(net: Network, node: int, message: int, tick: int) -> None:
    """Drop copies until the message fits: the oldest, unless the router chooses."""
    while lacks_room(net, node, message):
        if not has_hook(net, DROP):
            slot = slot_of(net, drop_oldest(net, node))
        else:
            slot = call_hook(net, DROP, tick, node, node, node)
            if slot < 0 or not has_bit(net.holds, row_of(net, node), slot):  # the hook may have deleted it
                continue
            remove(net, node, message_in(net, slot))
            net.totals[0].dropped += 1
        if net.rules.remembers:
            set_bit(net.closed, node, slot)


@inline
def hold(net: Network, node: int, message: int, hops: int) -> None:
    """Set a copy's bits and hop count, and take its bytes. The queue is left to the caller."""
    row, slot = row_of(net, node), slot_of(net, message)
    set_bit(net.holds, row, slot)
    set_bit(net.closed, row, slot)
    net.hops[row, unsigned(slot)] = min(hops, MAX_HOPS)
    net.nodes[node].used_bytes += size_of(net, message)


@lean
def squeeze_out_expired(net: Network, node: int) -> None:
    """Close up the node's queue over the messages that have expired."""
    me, wrap = net.nodes[node], net.queue.shape[1] - 1
    end, me.queue_tail = me.queue_tail, me.queue_head
    for place in range(me.queue_head, end):
        queued = net.queue[node, unsigned(place & wrap)]
        net.queue[node, unsigned(me.queue_tail & wrap)] = queued
        me.queue_tail += is_live(net, queued)


@inline
def store(net: Network, node: int, message: int, hops: int) -> None:
    """Put a message at the back of a buffer that has room for it."""
    me, wrap = net.nodes[node], net.queue.shape[1] - 1
    if me.queue_tail - me.queue_head > wrap:
        squeeze_out_expired(net, node)
    net.queue[node, unsigned(me.queue_tail & wrap)] = message
    me.queue_tail += 1
    hold(net, node, message, hops)
    for k in range(me.degree):
        me.may_deliver |= has_bit(net.awaited, row_of(net, net.neighbours[node, k]), slot_of(net, message))


@inline
def count_transfer(net: Network, sender: int, receiver: int, message: int, tick: int) -> None:
    """Add a completed transfer to the totals and to the log."""
    net.totals[0].relayed += 1
    log_transfer(net, sender, receiver, message, tick)


@inline
def log_transfer(net: Network, sender: int, receiver: int, message: int, tick: int) -> None:
    """Note a transfer, if its message is watched and the log has room."""
    totals = net.totals[0]
    if totals.logged < len(net.log) and (net.rules.watched == message or net.rules.watched == EVERY_MESSAGE):
        row, totals.logged = totals.logged, totals.logged + 1
        net.log[row, 0], net.log[row, 1], net.log[row, 2], net.log[row, 3] = tick, sender, receiver, message


@lean
def deliver(net: Network, sender: int, receiver: int, message: int, hops: int, tick: int) -> bool:
    """Count an arrival at a recipient. Returns whether the recipient keeps a copy."""
    about, totals = net.messages[message], net.totals[0]
    kind, arrivals, delay = net.kinds[about.kind], 1, tick - about.created
    clear_bit(net.awaited, row_of(net, receiver), slot_of(net, message))
    if about.reached == about.recipients:
        # Another member has it. Groups of nodes are run one by one, so this arrival may still be the first.
        if tick >= about.delivered:
            return False
        arrivals, delay, hops = 0, tick - about.delivered, hops - about.hops
    about.delivered = min(about.delivered, tick) if about.reached else tick
    about.reached += arrivals
    about.delay_ticks += delay
    about.hops += hops
    share, delay_share = arrivals / about.recipients, delay / about.recipients
    totals.deliveries += arrivals
    totals.delivered += share
    totals.delay_ticks += delay_share
    kind.delivered += share
    kind.delay_ticks += delay_share
    earned = kind.weight * (share * kind.ttl_ticks - delay_share)
    net.nodes[sender].timely_ticks += earned * (net.rules.ttl_ticks / kind.ttl_ticks)
    return bool(kind.for_all)


@inline
def forget(net: Network, node: int, message: int) -> None:
    """Clear the slot of an expired message. Its place in the queue is reclaimed later."""
    row, slot = row_of(net, node), slot_of(net, message)
    held = has_bit(net.holds, row, slot)  # as likely as not, so nothing branches on it
    if has_bit(net.closed, row, slot) > held:
        clear_bit(net.awaited, row, slot)
    net.nodes[node].used_bytes -= held * size_of(net, message)
    net.totals[0].dropped += held
    clear_bit(net.holds, row, slot)
    clear_bit(net.closed, row, slot)
