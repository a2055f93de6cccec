"""A sender's run of transfers to one neighbour under a router that offers everything, as one tight loop.

Most transfers are of this kind. While nobody else in the group has a turn, the sender's next turns
can only repeat its choice of neighbour, so the loop does just what `take_turn` would.
"""

from uav_env.compiled import inline
from uav_env.compiled.bits import has_bit, nth_bit, popcount, random_below
from uav_env.network.agenda import next_turn_of_others, schedule
from uav_env.network.buffers import (
    count_transfer,
    drop_oldest,
    lacks_room,
    message_in,
    slot_of,
    store,
    transfer_ticks,
)
from uav_env.network.state import Network


@inline
def run_streak(net: Network, sender: int, end_tick: int) -> None:
    """Go on from a relay that has just started, until `end_tick`, another's turn or the last message."""
    me, tally = net.nodes[sender], net.tally
    receiver, message, hops, tick = me.peer, me.message, me.hops, me.due
    end_tick = min(end_tick, next_turn_of_others(net, sender))
    if tick >= end_tick:
        return
    lacking = size = ticks = 0
    for word in range(len(tally)):
        tally[word] = popcount(net.holds[sender, word] & ~net.closed[receiver, word])
        lacking += tally[word]
    while tick < end_tick and lacking > 1:
        store(net, receiver, message, hops)
        tally[slot_of(net, message) >> 6] -= 1
        lacking -= 1
        count_transfer(net, sender, receiver, message, tick)
        pick = random_below(net.rules.key, tick, sender, lacking)
        word = 0
        for word in range(len(tally)):
            if pick < tally[word]:
                break
            pick -= tally[word]
        slot = 64 * word + nth_bit(net.holds[sender, word] & ~net.closed[receiver, word], pick)
        message, hops = message_in(net, slot), net.hops[sender, slot] + 1
        while lacks_room(net, receiver, message):
            dropped = slot_of(net, drop_oldest(net, receiver))
            wanted_again = has_bit(net.holds, sender, dropped)
            tally[dropped >> 6] += wanted_again
            lacking += wanted_again
        if net.messages[message].bytes != size:
            size = net.messages[message].bytes
            ticks = transfer_ticks(net, sender, receiver, size)
        tick += ticks
    me.message, me.hops = message, hops
    schedule(net, sender, tick)
