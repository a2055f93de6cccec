"""What happens to a network from outside: messages expire, contacts change, and messages are created."""

from uav_env.compiled import inline
from uav_env.compiled.arrays import Ints, widen
from uav_env.network.buffers import hold, make_room, slot_of, store
from uav_env.network.contacts import FIRST, KIND, SECOND, UP
from uav_env.network.hooks import CREATED, call_hook
from uav_env.network.state import Network


@inline
def expiry_tick(net: Network, rank: int) -> int:
    """When the message of this `rank` expires."""
    about = net.messages[net.by_expiry[rank]]
    return about.created + net.kinds[about.kind].ttl_ticks


@inline
def counts_after_step(net: Network) -> tuple[int, int]:
    """How many messages will have been created, and will have expired."""
    totals = net.totals[0]
    created, expired = totals.created, totals.expired
    while created < len(net.messages) and net.messages[created].created <= totals.last_tick:
        created += 1
    while expired < created and expiry_tick(net, expired) <= totals.last_tick:
        expired += 1
    return created, expired


@inline
def lacks_width(net: Network, events: Ints) -> bool:
    """Note the most neighbours that a node can have during these events, and say whether there is no room for them."""
    gained, most = net.scratch, 0
    for event in range(len(events)):
        gained[events[event, FIRST]] = gained[events[event, SECOND]] = 0
    for event in range(len(events)):
        for column in range(FIRST, SECOND + 1):
            node = events[event, column]
            gained[node] += 1 if events[event, KIND] == UP else -1
            most = max(most, net.nodes[node].degree + gained[node])
    net.totals[0].width_needed = most
    return most > net.neighbours.shape[1]


@inline
def change_contact(net: Network, a: int, b: int, up: bool) -> None:
    """Add or remove a contact at both its ends."""
    for node, other in ((a, b), (b, a)):
        me, kept = net.nodes[node], 0
        if up:
            net.neighbours[node, me.degree] = other
            me.degree, me.may_deliver = me.degree + 1, 1
            continue
        for k in range(me.degree):
            net.neighbours[node, kept] = net.neighbours[node, k]
            kept += net.neighbours[node, k] != other
        me.degree = kept
    net.totals[0].contacts += up


@inline
def create(net: Network, message: int, tick: int) -> int:
    """Put a new message into its source's buffer, and tell the router. Returns the source."""
    source = widen(net.messages[message].source)
    if net.rules.limited:
        make_room(net, source, message, tick)
        store(net, source, message, 0)
        call_hook(net, CREATED, tick, source, slot_of(net, message), source)
    else:
        hold(net, source, message, 0)
    return source
