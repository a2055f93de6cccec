"""What nodes hold: storing, dropping the oldest, delivering and expiring."""

from uav_env.compiled import inline
from uav_env.compiled.bits import clear_bit, has_bit, set_bit
from uav_env.network.state import Network

_MAX_HOPS = 2**16 - 1


@inline
def slot_of(net: Network, message: int) -> int:
    return message & (net.hops.shape[1] - 1)


@inline
def message_in(net: Network, slot: int) -> int:
    oldest = net.totals[0].expired
    return oldest + slot_of(net, slot - oldest)


@inline
def announce(net: Network, message: int) -> None:
    """Prepare the slot of a message that is about to be created."""
    about, slot = net.messages[message], slot_of(net, message)
    set_bit(net.awaited, about.destination, slot)
    set_bit(net.closed, about.destination, slot)
    if about.bytes > min(net.nodes[0].buffer_bytes, net.nodes[-1].buffer_bytes):
        for node in range(len(net.nodes)):
            if about.bytes > net.nodes[node].buffer_bytes:
                set_bit(net.closed, node, slot)
                clear_bit(net.awaited, node, slot)


@inline
def drop_oldest(net: Network, node: int) -> int:
    """Drop the message received longest ago, sparing one that is being sent if another can go."""
    me, wrap = net.nodes[node], net.queue.shape[1] - 1
    while True:
        message = net.queue[node, me.queue_head & wrap]
        me.queue_head += 1
        if message == me.message and me.queue_head < me.queue_tail:
            message, net.queue[node, me.queue_head & wrap] = net.queue[node, me.queue_head & wrap], message
        if message >= net.totals[0].expired:
            break
    clear_bit(net.holds, node, slot_of(net, message))
    clear_bit(net.closed, node, slot_of(net, message))
    me.used_bytes -= net.messages[message].bytes
    net.totals[0].dropped += 1
    return message


@inline
def lacks_room(net: Network, node: int, message: int) -> bool:
    return net.messages[message].bytes > net.nodes[node].buffer_bytes - net.nodes[node].used_bytes


@inline
def make_room(net: Network, node: int, message: int) -> None:
    while lacks_room(net, node, message):
        drop_oldest(net, node)


@inline
def hold(net: Network, node: int, message: int, hops: int) -> None:
    slot = slot_of(net, message)
    set_bit(net.holds, node, slot)
    set_bit(net.closed, node, slot)
    net.hops[node, slot] = min(hops, _MAX_HOPS)
    net.nodes[node].used_bytes += net.messages[message].bytes


@inline
def store(net: Network, node: int, message: int, hops: int) -> None:
    """Put a message at the back of a buffer that has room for it."""
    me, wrap = net.nodes[node], net.queue.shape[1] - 1
    if me.queue_tail - me.queue_head > wrap:  # squeeze out the expired
        end, me.queue_tail = me.queue_tail, me.queue_head
        for place in range(me.queue_head, end):
            queued = net.queue[node, place & wrap]
            net.queue[node, me.queue_tail & wrap] = queued
            me.queue_tail += queued >= net.totals[0].expired
    net.queue[node, me.queue_tail & wrap] = message
    me.queue_tail += 1
    hold(net, node, message, hops)
    for k in range(me.degree):
        me.may_deliver |= net.neighbours[node, k] == net.messages[message].destination


@inline
def count_transfer(net: Network, sender: int, receiver: int, message: int, tick: int) -> None:
    totals = net.totals[0]
    totals.relayed += 1
    if message == net.rules.watched and totals.logged < len(net.log):
        net.log[totals.logged, 0], net.log[totals.logged, 1], net.log[totals.logged, 2] = (
            tick,
            sender,
            receiver,
        )
        totals.logged += 1


@inline
def deliver(net: Network, sender: int, message: int, hops: int, tick: int) -> None:
    about, totals = net.messages[message], net.totals[0]
    clear_bit(net.awaited, about.destination, slot_of(net, message))
    about.delivered, about.hops = tick, hops
    totals.delivered += 1
    totals.delay_ticks += tick - about.created
    net.nodes[sender].timely_ticks += net.rules.ttl_ticks - (tick - about.created)


@inline
def forget(net: Network, node: int, message: int) -> None:
    """Clear the slot of an expired message. Its place in the queue is reclaimed later."""
    slot = slot_of(net, message)
    held = has_bit(net.holds, node, slot)
    net.nodes[node].used_bytes -= held * net.messages[message].bytes
    net.totals[0].dropped += held
    clear_bit(net.holds, node, slot)
    clear_bit(net.closed, node, slot)
    if node == net.messages[message].destination:
        clear_bit(net.awaited, node, slot)
