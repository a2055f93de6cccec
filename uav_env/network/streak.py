"""A sender's run of transfers to one neighbour under a router that offers everything, as one tight loop.

Most transfers are of this kind. Until another node of the group may change its ways, the sender's next
turns can only repeat its choice of neighbour, so the loop does just what `take_turn` would.
"""

import numpy as np

from uav_env.compiled import inline, lean
from uav_env.compiled.arrays import widen
from uav_env.compiled.bits import clear_bit, has_bit, nth_bit, popcount, random_below, set_bit
from uav_env.network.agenda import horizon_of_others, schedule, set_horizon
from uav_env.network.buffers import MAX_HOPS, log_transfer, slot_of, squeeze_out_expired, transfer_ticks
from uav_env.network.state import Network
from uav_env.network.tally import MOST_TOTAL, add_after, count_up_to


@inline
def _size(net: Network, message: int) -> int:
    """Alike messages spare the loop its only reads from the table of messages, which is seldom in the cache."""
    return net.rules.alike_bytes if net.rules.alike_bytes else net.messages[np.uint64(message)].bytes


@inline
def _rank(net: Network, message: int) -> int:
    return message if net.rules.alike_bytes else net.messages[np.uint64(message)].rank


@inline
def _lacking_in(net: Network, sender: int, receiver: int, word: int) -> int:
    return net.holds[np.uint64(sender), np.uint64(word)] & ~net.closed[np.uint64(receiver), np.uint64(word)]


@lean
def run_streak(net: Network, sender: int, end_tick: int) -> None:
    """Go on from a relay that has just started, until `end_tick`, another's horizon or the last message."""
    me, totals, tally = net.nodes[sender], net.totals[0], net.tally
    receiver, message, hops, tick = me.peer, me.message, me.hops, me.due
    if tick >= end_tick or net.queue.shape[1] > MOST_TOTAL or len(tally) > MOST_TOTAL:
        return
    if me.degree > 1:  # both ends are busy, so others matter only as the sender's neighbours
        end_tick = min(end_tick, horizon_of_others(net, sender))
    lacking, words = 0, net.holds.shape[1]
    for word in range(len(tally)):  # tally[word] counts what is lacking before that word
        tally[word] = lacking
        lacking += popcount(_lacking_in(net, sender, receiver, word)) if word < words else 0
    you, wrap, row = net.nodes[receiver], net.queue.shape[1] - 1, np.uint64(receiver)
    # Kept in registers, as the compiler cannot tell that the stores below leave them alone.
    head, tail, free = you.queue_head, you.queue_tail, you.buffer_bytes - you.used_bytes
    expired, newest, relayed, dropped = totals.expired, totals.created - 1, 0, 0
    size = _size(net, message)
    ticks = transfer_ticks(net, sender, receiver, size)
    while tick < end_tick and lacking > 1:
        if tail - head > wrap:
            you.queue_head, you.queue_tail = head, tail
            squeeze_out_expired(net, receiver)
            tail = you.queue_tail
        slot = slot_of(net, message)
        net.queue[row, np.uint64(tail & wrap)], net.hops[row, np.uint64(slot)] = message, min(hops, MAX_HOPS)
        set_bit(net.holds, receiver, slot)
        set_bit(net.closed, receiver, slot)
        add_after(tally, slot >> 6, -1)
        tail, free, lacking, relayed = tail + 1, free - size, lacking - 1, relayed + 1
        if len(net.log):
            log_transfer(net, sender, receiver, message, tick)

        pick = random_below(net.rules.key, tick, sender, lacking)
        word = count_up_to(tally, pick) - 1
        slot = 64 * word + nth_bit(_lacking_in(net, sender, receiver, word), pick - tally[np.uint64(word)])
        message, hops = newest - slot_of(net, newest - slot), net.hops[np.uint64(sender), np.uint64(slot)] + 1
        if _size(net, message) != size:
            size = _size(net, message)
            ticks = transfer_ticks(net, sender, receiver, size)
        tick += ticks

        while size > free:
            oldest = widen(net.queue[row, np.uint64(head & wrap)])
            head += 1
            if _rank(net, oldest) >= expired:
                slot = slot_of(net, oldest)
                clear_bit(net.holds, receiver, slot)
                clear_bit(net.closed, receiver, slot)
                wanted_again = widen(has_bit(net.holds, sender, slot))
                add_after(tally, slot >> 6, wanted_again)
                free, lacking, dropped = free + _size(net, oldest), lacking + wanted_again, dropped + 1
    if relayed:
        you.queue_head, you.queue_tail, you.used_bytes = head, tail, you.buffer_bytes - free
        you.may_deliver |= you.degree > 1
        totals.relayed += relayed
        totals.dropped += dropped
        me.message, me.hops = message, hops
        schedule(net, sender, tick)
    set_horizon(net, sender, tick + lacking - 1)  # each transfer takes a tick or more
