"""A sender's run of transfers to one neighbour under a router that offers everything, in tight loops.

Most transfers are of this kind. Until another node of the group may change its ways, the sender's next
turns can only repeat its choice of neighbour, so the loops do just what `take_turn` would.
"""

from typing import Any

from uav_env.compiled import inline, lean
from uav_env.compiled.arrays import unsigned, widen
from uav_env.compiled.bits import clear_bit, has_bit, lowest_bit, nth_bit, popcount, random_below
from uav_env.network.buffers import (
    MAX_HOPS,
    as_node,
    count_transfer,
    drop_oldest,
    lacks_room,
    message_in,
    row_of,
    size_of,
    slot_of,
    squeeze_out_expired,
    store,
    transfer_ticks,
)
from uav_env.network.links.one.agenda import horizon_of_others, schedule, set_horizon
from uav_env.network.prefetch import fetch_hops, fetch_queue
from uav_env.network.state import Network
from uav_env.network.tally import MOST_TALLIED, changed, lacking_in, take, tally_of

_MOST_FETCHED = 128  # places of a queue


@lean
def transfer_in_bulk(net: Network, sender: int, ticks: int, end_tick: int) -> None:
    """Go on from a relay of `ticks` that has just started, until `end_tick`, another's horizon or the last message."""
    me = net.nodes[sender]
    receiver, tick = as_node(me.peer), me.due
    if tick >= end_tick or net.queue.shape[1] > MOST_TALLIED:
        return
    if me.degree > 1:  # both ends are busy, so others matter only as the sender's neighbours
        end_tick = min(end_tick, horizon_of_others(net, sender))
    spread = max(lowest_bit(net.holds.shape[1]) - 5, 0)
    tally, lacking = tally_of(net, row_of(net, sender), row_of(net, receiver), spread)
    if lacking == 1:
        return
    if tick < end_tick:
        fetch_queue(net, receiver, min(lacking, end_tick - tick, _MOST_FETCHED))
        tally = changed(tally, slot_of(net, me.message) >> 6 >> spread, -1)
        if spread == 0 and net.rules.alike_bytes and not len(net.log):
            tick, lacking = _send_alike(net, sender, ticks, end_tick, lacking, tally)
        else:
            tick, lacking = _send_any(net, sender, end_tick, lacking, tally, spread)
    if tick > me.due:
        schedule(net, sender, tick)
    set_horizon(net, sender, tick + lacking - 1)  # each transfer takes a tick or more


@inline
def _send_any(
    net: Network, sender: int, end_tick: int, lacking: int, tally: Any, spread: int
) -> tuple[int, int]:
    """Returns when the transfer that is then under way ends, and what the receiver still lacks.

    `lacking` counts the message under way, and the `tally` does not.
    """
    me = net.nodes[sender]
    receiver, tick = as_node(me.peer), me.due
    from_row, to_row = me.row, row_of(net, receiver)
    while tick < end_tick and lacking > 1:
        store(net, receiver, me.message, net.hops[from_row, slot_of(net, me.message)] + 1)
        count_transfer(net, sender, receiver, me.message, tick)
        lacking -= 1
        tally, word, number = take(tally, random_below(net.rules.key, tick, sender, lacking))
        word <<= spread
        while number >= popcount(lacking_in(net, from_row, to_row, word)):
            word, number = word + 1, number - popcount(lacking_in(net, from_row, to_row, word))
        me.message = message_in(net, 64 * word + nth_bit(lacking_in(net, from_row, to_row, word), number))
        tick += transfer_ticks(net, sender, receiver, size_of(net, me.message))
        while lacks_room(net, receiver, me.message):
            slot = slot_of(net, drop_oldest(net, receiver))
            wanted_again = widen(has_bit(net.holds, from_row, slot))
            tally, lacking = changed(tally, slot >> 6 >> spread, wanted_again), lacking + wanted_again
    return tick, lacking


@inline
def _send_alike(
    net: Network, sender: int, ticks: int, end_tick: int, lacking: int, tally: Any
) -> tuple[int, int]:
    """The same if a stretch is one word and all messages are alike, with what changes kept in registers."""
    me, totals, size = net.nodes[sender], net.totals[0], net.rules.alike_bytes
    receiver, tick, wrap = as_node(me.peer), me.due, net.queue.shape[1] - 1
    you, slot, queue = net.nodes[receiver], slot_of(net, me.message), net.queue[receiver]
    head, tail, free = you.queue_head, you.queue_tail, you.buffer_bytes - you.used_bytes
    from_row, to_row, expired, newest = as_node(me.row), as_node(you.row), totals.expired, totals.created - 1
    word, bit = slot >> 6, 1 << (slot & 63)
    while tick < end_tick and lacking > 1:
        if tail - head > wrap:
            _count_hops(net, sender, receiver, max(head, you.queue_tail), tail)
            you.queue_head, you.queue_tail = head, tail
            squeeze_out_expired(net, receiver)
            tail = you.queue_tail
        queue[unsigned(tail & wrap)] = newest - slot_of(net, newest - slot)  # `message_in`, less a read
        net.holds[to_row, unsigned(word)] |= bit
        net.closed[to_row, unsigned(word)] |= bit
        tail, lacking = tail + 1, lacking - 1

        tally, word, number = take(tally, random_below(net.rules.key, tick, sender, lacking))
        place = nth_bit(lacking_in(net, from_row, to_row, word), number)
        slot, bit, tick = 64 * word + place, 1 << place, tick + ticks
        fetch_hops(net, from_row, to_row, slot)

        if free >= 2 * size:
            free -= size
            continue
        while queue[unsigned(head & wrap)] < expired:
            head += 1
        oldest, head = slot_of(net, queue[unsigned(head & wrap)]), head + 1
        clear_bit(net.holds, to_row, oldest)
        clear_bit(net.closed, to_row, oldest)
        wanted_again = widen(has_bit(net.holds, from_row, oldest))
        tally, lacking = changed(tally, oldest >> 6, wanted_again), lacking + wanted_again
        totals.dropped += 1
    _count_hops(net, sender, receiver, max(head, you.queue_tail), tail)
    you.queue_head, you.queue_tail, you.used_bytes = head, tail, you.buffer_bytes - free
    you.may_deliver |= you.degree > 1
    totals.relayed += (tick - me.due) // ticks
    me.message = message_in(net, slot)
    return tick, lacking


@inline
def _count_hops(net: Network, sender: int, receiver: int, first: int, end: int) -> None:
    """Of the copies at these places in the receiver's queue. Done apart, the reads wait for memory side by side."""
    from_row, to_row = unsigned(row_of(net, sender)), unsigned(row_of(net, receiver))
    for place in range(first, end):
        slot = unsigned(slot_of(net, net.queue[receiver, unsigned(place & (net.queue.shape[1] - 1))]))
        net.hops[to_row, slot] = min(net.hops[from_row, slot] + 1, MAX_HOPS)
