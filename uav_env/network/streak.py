"""A sender's run of transfers to one neighbour under a router that offers everything, as one tight loop.

Most transfers are of this kind. Until another node of the group may change its ways, the sender's next
turns can only repeat its choice of neighbour, so the loop does just what `take_turn` would.

The slots are cut into 32 stretches, and a tally counts what the receiver lacks before each. It stays in
registers, so the n-th lacking message is found with no branch to mispredict.
"""

import numpy as np

from uav_env.compiled import inline, lean
from uav_env.compiled.arrays import widen
from uav_env.compiled.bits import clear_bit, has_bit, lowest_bit, nth_bit, popcount, random_below
from uav_env.compiled.lanes import at_most, if_above, load, prefetch, store
from uav_env.network.agenda import horizon_of_others, schedule, set_horizon
from uav_env.network.buffers import (
    MAX_HOPS,
    log_transfer,
    rank_of,
    row_of,
    size_of,
    slot_of,
    squeeze_out_expired,
    transfer_ticks,
)
from uav_env.network.fetching import fetch_queue
from uav_env.network.state import STRETCHES, Network

_MOST_TALLIED = 2**15 - 1
_MOST_FETCHED = 128  # places of a queue
_STRETCH = np.arange(STRETCHES, dtype=np.int16)


@inline
def _lacking_in(net: Network, from_row: int, to_row: int, word: int) -> int:
    """One word of the slots that could be relayed from one row to the other."""
    return net.holds[from_row, word] & ~net.closed[to_row, word]


@inline
def _count_hops(net: Network, sender: int, receiver: int, first: int, end: int) -> None:
    """Of the copies at these places in the receiver's queue. Done apart, the reads wait for memory side by side."""
    from_row, to_row = row_of(net, sender), row_of(net, receiver)
    for place in range(first, end):
        slot = slot_of(net, net.queue[receiver, place & (net.queue.shape[1] - 1)])
        net.hops[to_row, slot] = min(net.hops[from_row, slot] + 1, MAX_HOPS)


@lean
def run_streak(net: Network, sender: int, end_tick: int) -> None:
    """Go on from a relay that has just started, until `end_tick`, another's horizon or the last message."""
    me = net.nodes[sender]
    receiver, tick, words = me.peer, me.due, net.holds.shape[1]
    if tick >= end_tick or net.queue.shape[1] > _MOST_TALLIED:
        return
    if me.degree > 1:  # both ends are busy, so others matter only as the sender's neighbours
        end_tick = min(end_tick, horizon_of_others(net, sender))
    spread, lacking = max(lowest_bit(words) - 5, 0), 0  # a stretch is 2 ** spread words
    from_row, to_row = row_of(net, sender), row_of(net, receiver)
    for word in range(words - 1, -1, -1):
        lacking += popcount(_lacking_in(net, from_row, to_row, word))
        net.tally[word >> spread] = lacking
    if lacking == 1:
        return
    fetch_queue(net, receiver, min(lacking, end_tick - tick, _MOST_FETCHED))
    if (
        spread == 0 and net.rules.alike_bytes and not len(net.log)
    ):  # a copy of the loop in which these fold away
        tick, lacking = _send(net, sender, end_tick, lacking, 0, True)
    else:
        tick, lacking = _send(net, sender, end_tick, lacking, spread, False)
    if tick > me.due:
        schedule(net, sender, tick)
    set_horizon(net, sender, tick + lacking - 1)  # each transfer takes a tick or more


@inline
def _send(
    net: Network, sender: int, end_tick: int, lacking: int, spread: int, plain: bool
) -> tuple[int, int]:
    """Returns when the transfer that is then under way ends, and what the receiver still lacks."""
    me, totals = net.nodes[sender], net.totals[0]
    receiver, message, tick = me.peer, me.message, me.due
    you, wrap, stretches = net.nodes[receiver], net.queue.shape[1] - 1, load(_STRETCH, 0, STRETCHES)
    tally = lacking - if_above(net.holds.shape[1] >> spread, stretches, load(net.tally, 0, STRETCHES), 0)
    # Kept in registers, as the compiler cannot tell that the stores below leave them alone.
    head, tail, free = you.queue_head, you.queue_tail, you.buffer_bytes - you.used_bytes
    expired, newest, relayed, dropped = totals.expired, totals.created - 1, 0, 0
    from_row, to_row, size = me.row, you.row, size_of(net, message)
    ticks, slot = transfer_ticks(net, sender, receiver, size), slot_of(net, message)
    word, bit = slot >> 6, 1 << (slot & 63)
    tally = tally + if_above(stretches, word >> spread, -1, 0)  # it leaves out the message under way
    while tick < end_tick and lacking > 1:
        if tail - head > wrap:
            _count_hops(net, sender, receiver, max(head, you.queue_tail), tail)
            you.queue_head, you.queue_tail = head, tail
            squeeze_out_expired(net, receiver)
            tail = you.queue_tail
        net.queue[receiver, tail & wrap] = message
        net.holds[to_row, word] |= bit
        net.closed[to_row, word] |= bit
        tail, free, lacking, relayed = tail + 1, free - size, lacking - 1, relayed + 1
        if not plain:
            log_transfer(net, sender, receiver, message, tick)

        pick = random_below(net.rules.key, tick, sender, lacking)
        store(net.tally, 0, tally)
        stretch = popcount(at_most(tally, pick)) - 1
        tally = tally + if_above(tally, pick, -1, 0)  # so the next pick need not wait for this one's slot
        word, pick = stretch << spread, pick - net.tally[stretch]
        while not plain and pick >= popcount(_lacking_in(net, from_row, to_row, word)):
            word, pick = word + 1, pick - popcount(_lacking_in(net, from_row, to_row, word))
        place = nth_bit(_lacking_in(net, from_row, to_row, word), pick)
        slot, bit = 64 * word + place, 1 << place
        message = newest - slot_of(net, newest - slot)
        prefetch(net.hops, from_row * net.hops.shape[1] + slot)  # for `_count_hops`
        prefetch(net.hops, to_row * net.hops.shape[1] + slot)
        if not plain and size_of(net, message) != size:
            size = size_of(net, message)
            ticks = transfer_ticks(net, sender, receiver, size)
        tick += ticks

        while size > free:
            oldest, head = widen(net.queue[receiver, head & wrap]), head + 1
            if (oldest if plain else rank_of(net, oldest)) >= expired:
                slot = slot_of(net, oldest)
                clear_bit(net.holds, to_row, slot)
                clear_bit(net.closed, to_row, slot)
                wanted_again = widen(has_bit(net.holds, from_row, slot))
                tally = tally + if_above(stretches, slot >> 6 >> spread, wanted_again, 0)
                free += size if plain else size_of(net, oldest)
                lacking, dropped = lacking + wanted_again, dropped + 1
    if relayed:
        _count_hops(net, sender, receiver, max(head, you.queue_tail), tail)
        you.queue_head, you.queue_tail, you.used_bytes = head, tail, you.buffer_bytes - free
        you.may_deliver |= you.degree > 1
        totals.relayed += relayed
        totals.dropped += dropped
        me.message, me.hops = message, net.hops[from_row, slot_of(net, message)] + 1
    return tick, lacking
