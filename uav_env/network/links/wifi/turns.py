"""What a node sends next, and what happens when a transfer ends.

A node that has found nothing to send is not asked again until it is alerted.
"""

from typing import Any

from uav_env.compiled import inline, lean
from uav_env.compiled.arrays import unsigned, widen
from uav_env.compiled.bits import (
    clear_bit,
    count_rare,
    has_bit,
    lowest_bit,
    nth_bit,
    nth_common,
    popcount,
    random_below,
    random_bits,
    set_bit,
)
from uav_env.network.buffers import (
    NODE_BITS,
    as_node,
    asks_router,
    count_transfer,
    deliver,
    is_recipient,
    lacks_room,
    make_room,
    message_in,
    size_of,
    slot_of,
    store,
)
from uav_env.network.hooks import (
    CHOOSE,
    OFFERS,
    OFFERS_ALL,
    PRESENT,
    RANKS,
    SLOT_BITS,
    TRANSFERRED,
    call_hook,
    has_hook,
)
from uav_env.network.interface import Net
from uav_env.network.links.wifi.air import join, leave
from uav_env.network.links.wifi.state import FRESH, Radios
from uav_env.network.prefetch import fetch_hops
from uav_env.network.state import STRETCHES
from uav_env.network.tally import lacking_in, take, tally_of

MAY_SEND, MAY_BE_SENT = 1, 2  # reasons for an alert


@inline
def alert(radios: Radios, node: int, reason: int) -> None:
    """Have a node, or also its contacts, look for something to send."""
    me, clock = radios.nodes[node], radios.clock[0]
    if not me.alert:
        radios.alerted[clock.alerted] = node
        clock.alerted += 1
    me.alert |= reason


@inline
def router_is_plain(net: Net) -> bool:
    """Whether the router offers everything or nothing, and has no other hook."""
    return net.router[PRESENT] & ~OFFERS_ALL == 0


@inline
def alert_if_routed(radios: Radios, net: Net, node: int) -> None:
    """After any change at a node, a router may think anew of what the node sends and is sent."""
    if not router_is_plain(net):
        alert(radios, node, MAY_SEND | MAY_BE_SENT)


@inline
def alert_holder(radios: Radios, net: Net, node: int, slot: int) -> None:
    """Alert an idle node that has got a message, if a contact could take it."""
    for place in range(radios.nodes[node].usable if net.nodes[node].message < 0 else 0):
        other = as_node(net.neighbours[node, place])
        if has_bit(net.awaited, other, slot) >= has_bit(net.closed, other, slot):
            alert(radios, node, MAY_SEND)
            return


@inline
def _draw(radios: Radios, net: Net, node: int, tick: int, count: int) -> int:
    return random_below(net.rules.key ^ 2 * radios.nodes[node].started, tick, node, count)


@lean
def _delivery(radios: Radios, net: Net, node: int, other: int, tick: int) -> int:
    """The slot of a random message that `node` may deliver to `other`, or -1."""
    count, due = 0, net.candidates
    for word in range(net.holds.shape[1]):
        due[word] = net.holds[node, word] & net.awaited[other, word] & ~radios.incoming[other, word]
        unasked = due[word] if asks_router(net) else 0
        while unasked:
            slot, unasked = 64 * word + lowest_bit(unasked), unasked & unasked - 1
            passes_on = is_recipient(net, node, message_in(net, slot))
            if passes_on and call_hook(net, OFFERS, tick, node, other, slot) <= 0:
                due[word] ^= 1 << (slot & 63)
        count += popcount(due[word])
    pick = _draw(radios, net, node, tick, count)
    for word in range(net.holds.shape[1] if count else 0):
        if pick < popcount(due[word]):
            return 64 * word + nth_bit(due[word], pick)
        pick -= popcount(due[word])
    return -1


@inline
def _relay(radios: Radios, net: Net, node: int, other: int, tick: int, ranked: bool) -> int:
    """The slot that the router would relay from `node` to `other`, or -1."""
    count = count_rare(net.holds, node, net.closed, other, -1)
    if not count:
        return -1
    if has_hook(net, OFFERS_ALL) and net.holds.shape[1] == STRETCHES:
        _, word, n = take(tally_of(net, node, other, 0)[0], _draw(radios, net, node, tick, count))
        return 64 * word + nth_bit(lacking_in(net, node, other, word), n)
    if has_hook(net, OFFERS_ALL):
        return nth_common(net.holds, node, net.closed, other, -1, _draw(radios, net, node, tick, count))
    choice = call_hook(net, CHOOSE, tick, node, 2 * radios.nodes[node].started + ranked, other)
    slot = choice & (1 << SLOT_BITS) - 1
    return slot if choice >= 0 and has_bit(net.holds, node, slot) else -1


@inline
def _choose(radios: Radios, net: Net, node: int, tick: int) -> tuple[int, int]:
    """The next contact in turn that has a delivery, or else a relay, and the slot; -1 if there is none."""
    me, usable = radios.nodes[node], widen(radios.nodes[node].usable)
    if net.nodes[node].may_deliver:
        place, pending = widen(me.delivery_turn), 0
        for _ in range(usable):
            place = place + 1 if place < usable else 1
            other = as_node(net.neighbours[node, unsigned(place - 1)])
            if count_rare(net.holds, node, net.awaited, other, 0):
                pending, slot = 1, _delivery(radios, net, node, other, tick)
                if slot >= 0:
                    me.delivery_turn = place
                    return other, slot
        net.nodes[node].may_deliver = pending
    place = widen(me.relay_turn)
    for _ in range(usable if has_hook(net, OFFERS_ALL | CHOOSE) else 0):
        place = place + 1 if place < usable else 1
        other = as_node(net.neighbours[node, unsigned(place - 1)])
        slot = _relay(radios, net, node, other, tick, has_hook(net, RANKS))
        if slot >= 0:
            me.relay_turn = place
            return other, slot
    return -1, -1


@inline
def _take_turn(link: Any, net: Net, node: int, tick: int) -> None:
    """Let an idle node start a transfer. One that follows another to the same receiver takes over its air."""
    radios = link._radios
    me = radios.nodes[node]
    receiver, slot = _choose(radios, net, node, tick)
    if receiver != me.receiver:
        if me.receiver >= 0:
            leave(radios, node)
        if receiver >= 0:
            join(link, net, node, receiver)
    if receiver < 0:
        return
    message = net.nodes[node].message = message_in(net, slot)
    set_bit(radios.incoming if has_bit(net.awaited, receiver, slot) else net.closed, receiver, slot)
    me.hops, radios.air[FRESH, me.place] = net.hops[node, slot], size_of(net, message)
    fetch_hops(net, node, receiver, slot)
    me.started += 1
    radios.regions[me.region].stale = 1


@lean
def _alert_contacts(radios: Radios, net: Net, node: int, tick: int) -> None:
    """Alert the idle contacts that have something for `node`."""
    for place in range(radios.nodes[node].usable):
        other = as_node(net.neighbours[node, place])
        if net.nodes[other].message >= 0 or radios.nodes[other].alert:
            continue
        if (
            count_rare(net.holds, other, net.awaited, node, 0)
            or _relay(radios, net, other, node, tick, False) >= 0
        ):
            alert(radios, other, MAY_SEND)


@inline
def take_turns(link: Any, net: Net, tick: int) -> None:
    """Let the alerted nodes that are idle start transfers, in an order that is drawn for each tick."""
    radios = link._radios
    clock, order, idle = radios.clock[0], radios.alerted, 0
    for k in range(clock.alerted):
        if radios.nodes[order[k]].alert & MAY_BE_SENT:
            _alert_contacts(radios, net, order[k], tick)
    for k in range(clock.alerted):
        node = as_node(order[k])
        radios.nodes[node].alert = 0
        if net.nodes[node].message < 0:
            place, lot = (
                idle,
                random_bits(net.rules.key, tick, node) & -1 << NODE_BITS | node
                if clock.alerted > 1
                else node,
            )
            while place and order[place - 1] > lot:
                order[place] = order[place - 1]
                place -= 1
            order[place] = lot
            idle += 1
    clock.alerted = 0
    for k in range(idle):
        _take_turn(link, net, as_node(order[k]), tick)


@inline
def finish(radios: Radios, net: Net, sender: int, tick: int) -> None:
    """Deliver or store a message that has arrived whole. The sender keeps its place in the air until its turn."""
    me, message = radios.nodes[sender], net.nodes[sender].message
    receiver, slot, hops = as_node(me.receiver), slot_of(net, message), me.hops + 1
    net.nodes[sender].message, kept = -1, True
    count_transfer(net, sender, receiver, message, tick)
    alert(radios, sender, MAY_SEND)
    if has_bit(net.awaited, receiver, slot):
        clear_bit(radios.incoming, receiver, slot)
        kept = deliver(net, sender, receiver, message, hops, tick)
    if kept:
        if lacks_room(net, receiver, message):
            make_room(net, receiver, message, tick)
        store(net, receiver, message, hops)
        alert_holder(radios, net, receiver, slot)
    call_hook(net, TRANSFERRED, tick, sender, receiver, slot)
    alert_if_routed(radios, net, sender)
    alert_if_routed(radios, net, receiver)


@lean
def cut_off(radios: Radios, net: Net, sender: int) -> None:
    """Lose a transfer. Its receiver can be sent the message again."""
    receiver, slot = widen(radios.nodes[sender].receiver), slot_of(net, net.nodes[sender].message)
    clear_bit(radios.incoming if has_bit(net.awaited, receiver, slot) else net.closed, receiver, slot)
    net.nodes[sender].message = -1
    leave(radios, sender)
    alert(radios, sender, MAY_SEND)
    alert(radios, receiver, MAY_BE_SENT)
