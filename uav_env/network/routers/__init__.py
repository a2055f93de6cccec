"""Routers decide what to relay. Deliveries, links, buffers and expiry are shared.

A router's `offer(net, node, tick)` returns an idle neighbour and a slot from
`net.holds[node] & ~net.closed[neighbour]`, or (-1, -1). A node that offers nothing is not asked
again until a contact, a message or a transfer changes its neighbourhood.
"""

from uav_env.compiled import inline
from uav_env.network.routers import epidemic, prophet, spray_and_wait
from uav_env.network.state import EPIDEMIC, PROPHET, SPRAY_AND_WAIT, Network


@inline
def offer(net: Network, node: int, tick: int) -> tuple[int, int]:
    if net.rules.router == EPIDEMIC:
        return epidemic.offer(net, node, tick)
    if net.rules.router == PROPHET:
        return prophet.offer(net, node, tick)
    if net.rules.router == SPRAY_AND_WAIT:
        return spray_and_wait.offer(net, node, tick)
    return -1, -1  # direct: deliveries alone


@inline
def on_contact(net: Network, a: int, b: int, tick: int) -> None:
    if net.rules.router == PROPHET:
        prophet.meet(net, a, b, tick)
