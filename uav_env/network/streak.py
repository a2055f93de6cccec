"""A sender's run of transfers to one neighbour under a router that offers everything, as one tight loop.

Most transfers are of this kind. Until another node of the group may change its ways, the sender's next
turns can only repeat its choice of neighbour, so the loop does just what `take_turn` would.
"""

from uav_env.compiled import inline, lean
from uav_env.compiled.arrays import widen
from uav_env.compiled.bits import clear_bit, has_bit, nth_bit, popcount, random_below, set_bit
from uav_env.network.agenda import horizon_of_others, schedule, set_horizon
from uav_env.network.buffers import (
    MAX_HOPS,
    log_transfer,
    rank_of,
    size_of,
    slot_of,
    squeeze_out_expired,
    transfer_ticks,
)
from uav_env.network.state import Network
from uav_env.network.tally import MOST_TOTAL, add_after, count_up_to


@inline
def _count_hops(net: Network, sender: int, receiver: int, first: int, end: int) -> None:
    """Of the copies at these places in the receiver's queue. Done apart, the reads wait for memory side by side."""
    for place in range(first, end):
        slot = slot_of(net, net.queue[receiver, place & (net.queue.shape[1] - 1)])
        net.hops[receiver, slot] = min(net.hops[sender, slot] + 1, MAX_HOPS)


@inline
def _lacking_in(net: Network, sender: int, receiver: int, word: int) -> int:
    return net.holds[sender, word] & ~net.closed[receiver, word]


@lean
def run_streak(net: Network, sender: int, end_tick: int) -> None:
    """Go on from a relay that has just started, until `end_tick`, another's horizon or the last message."""
    me, totals, tally = net.nodes[sender], net.totals[0], net.tally
    receiver, message, tick = me.peer, me.message, me.due
    if tick >= end_tick or net.queue.shape[1] > MOST_TOTAL or len(tally) > MOST_TOTAL:
        return
    if me.degree > 1:  # both ends are busy, so others matter only as the sender's neighbours
        end_tick = min(end_tick, horizon_of_others(net, sender))
    lacking, words = 0, net.holds.shape[1]
    for word in range(len(tally)):  # tally[word] counts what is lacking before that word
        tally[word] = lacking
        lacking += popcount(_lacking_in(net, sender, receiver, word)) if word < words else 0
    you, wrap = net.nodes[receiver], net.queue.shape[1] - 1
    # Kept in registers, as the compiler cannot tell that the stores below leave them alone.
    head, tail, free = you.queue_head, you.queue_tail, you.buffer_bytes - you.used_bytes
    expired, newest, relayed, dropped = totals.expired, totals.created - 1, 0, 0
    size = size_of(net, message)
    ticks = transfer_ticks(net, sender, receiver, size)
    while tick < end_tick and lacking > 1:
        if tail - head > wrap:
            _count_hops(net, sender, receiver, max(head, you.queue_tail), tail)
            you.queue_head, you.queue_tail = head, tail
            squeeze_out_expired(net, receiver)
            tail = you.queue_tail
        slot = slot_of(net, message)
        net.queue[receiver, tail & wrap] = message
        set_bit(net.holds, receiver, slot)
        set_bit(net.closed, receiver, slot)
        add_after(tally, slot >> 6, -1)
        tail, free, lacking, relayed = tail + 1, free - size, lacking - 1, relayed + 1
        if len(net.log):
            log_transfer(net, sender, receiver, message, tick)

        pick = random_below(net.rules.key, tick, sender, lacking)
        word = count_up_to(tally, pick) - 1
        slot = 64 * word + nth_bit(_lacking_in(net, sender, receiver, word), pick - tally[word])
        message = newest - slot_of(net, newest - slot)
        if size_of(net, message) != size:
            size = size_of(net, message)
            ticks = transfer_ticks(net, sender, receiver, size)
        tick += ticks

        while size > free:
            oldest = widen(net.queue[receiver, head & wrap])
            head += 1
            if rank_of(net, oldest) >= expired:
                slot = slot_of(net, oldest)
                clear_bit(net.holds, receiver, slot)
                clear_bit(net.closed, receiver, slot)
                wanted_again = widen(has_bit(net.holds, sender, slot))
                add_after(tally, slot >> 6, wanted_again)
                free, lacking, dropped = free + size_of(net, oldest), lacking + wanted_again, dropped + 1
    if relayed:
        _count_hops(net, sender, receiver, max(head, you.queue_tail), tail)
        you.queue_head, you.queue_tail, you.used_bytes = head, tail, you.buffer_bytes - free
        you.may_deliver |= you.degree > 1
        totals.relayed += relayed
        totals.dropped += dropped
        me.message, me.hops = message, net.hops[sender, slot_of(net, message)] + 1
        schedule(net, sender, tick)
    set_horizon(net, sender, tick + lacking - 1)  # each transfer takes a tick or more
