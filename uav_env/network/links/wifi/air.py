"""How transfers share the air, and so when each arrives."""

from typing import Any

import numpy as np

from uav_env.compiled import inline, lean
from uav_env.compiled.arrays import widen
from uav_env.compiled.simd import choose
from uav_env.config.scenario import TICKS_PER_S
from uav_env.network.contacts import link_range_m, position_at, range_key_m
from uav_env.network.interface import Net
from uav_env.network.links.wifi.state import COST, DUE, FRESH, LOAD, PACED, RECEIVER, SENDER, Radios

COST_UNIT = 2.0**-40  # ticks for a byte
SHORTEST_TICKS = 1e-5  # of a transfer, so that time passes however fast the link is
_MOST_COST = 2.0**50

End = tuple[float, float, float, float]


@inline
def _end(radios: Radios, row: int, place: int) -> End:
    air = radios.air
    return air[row, place], air[row + 1, place], air[row + 2, place], air[row + 3, place]


@inline
def _squared_m2(a: End, b: End) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@inline
def _hears(a: End, b: End) -> bool:
    return _squared_m2(a, b) <= choose(a[3] < b[3], a[3], b[3]) ** 2


@inline
def _locate(link: Any, net: Net, place: int) -> None:
    """Write where the ends of a transfer are, and its cost there."""
    radios, motion = link._radios, net.motion
    air, sender = radios.air, radios.senders[place]
    receiver = widen(radios.nodes[sender].receiver)
    for row, node in ((SENDER, sender), (RECEIVER, receiver)):
        air[row, place], air[row + 1, place], air[row + 2, place] = position_at(
            motion, node, radios.clock[0].share
        )
        air[row + 3, place] = 2 * range_key_m(motion, node)
    distance_m = np.sqrt(_squared_m2(_end(radios, SENDER, place), _end(radios, RECEIVER, place)))
    with_uav = max(sender, receiver) >= motion.users
    share = link.goodput(distance_m, link_range_m(motion, sender, receiver), with_uav)
    if not 0 < share <= 1:
        raise ValueError
    goodput = share * min(net.nodes[sender].bytes_per_s, net.nodes[receiver].bytes_per_s)
    air[COST, place] = min(max(np.rint(TICKS_PER_S / COST_UNIT / goodput), 1.0), _MOST_COST)


@lean
def _weigh_on(radios: Radios, place: int, first: int, end: int, sign: float) -> None:
    """Add a transfer's cost to the loads of those from `first` to `end` that hear it, and theirs to its own."""
    air, a, b = radios.air, _end(radios, SENDER, place), _end(radios, RECEIVER, place)
    cost, load = sign * air[COST, place], np.int64(0)
    for other in range(np.uint64(first), np.uint64(end)):  # unsigned, or the loop is not vectorised
        c, d = _end(radios, SENDER, other), _end(radios, RECEIVER, other)
        shared = _hears(a, c) | _hears(a, d) | _hears(b, c) | _hears(b, d)
        air[LOAD, other] += choose(shared, cost, 0.0)
        load += np.int64(choose(shared, air[COST, other], 0.0))
    air[LOAD, place] = air[COST, place] + load


@lean
def join(link: Any, net: Net, sender: int, receiver: int) -> None:
    """Put a transfer into the air."""
    radios = link._radios
    me = radios.nodes[sender]
    region = radios.regions[me.region]
    place = region.first + region.count
    me.receiver, me.place, radios.senders[place] = receiver, place, sender
    region.count += 1
    radios.clock[0].transfers += 1
    _locate(link, net, place)
    _weigh_on(radios, place, region.first, place, 1.0)


@lean
def leave(radios: Radios, sender: int) -> None:
    """Take a transfer out of the air. The region's last one takes its place."""
    me, air = radios.nodes[sender], radios.air
    region = radios.regions[me.region]
    place, last = widen(me.place), region.first + region.count - 1
    if region.count > 1:
        _weigh_on(radios, place, region.first, last + 1, -1.0)
        for row in range(len(air)):
            air[row, place] = air[row, last]
        radios.senders[place] = radios.senders[last]
        radios.nodes[radios.senders[place]].place = place
    me.receiver, region.stale = -1, 1
    region.count -= 1
    radios.clock[0].transfers -= 1


@lean
def relocate(link: Any, net: Net) -> None:
    """Work out all costs and loads anew, since the nodes have moved."""
    radios = link._radios
    for number in range(radios.clock[0].regions):
        region = radios.regions[number]
        for place in range(region.first, region.first + region.count):
            _locate(link, net, place)
            _weigh_on(radios, place, region.first, place, 1.0)
            region.stale = 1


@inline
def pace(radios: Radios, number: int, now: float) -> None:
    """Stretch what is left of each of a region's transfers to its present load, and find the first to arrive."""
    air, region = radios.air, radios.regions[number]
    soonest, sender = np.inf, -1
    for place in range(np.uint64(region.first), np.uint64(region.first + region.count)):
        load, due = air[LOAD, place], air[DUE, place]
        if air[FRESH, place]:
            due = now + max(air[FRESH, place] * load * COST_UNIT, SHORTEST_TICKS)
        elif load != air[PACED, place]:
            due = now + (due - now) * load / air[PACED, place]
        air[DUE, place], air[PACED, place], air[FRESH, place] = due, load, 0.0
        if due <= soonest and (due < soonest or radios.senders[place] < sender):
            soonest, sender = due, radios.senders[place]
    region.next_due, region.next_sender, region.stale = soonest, sender, 0
