"""Cutting the area into regions that cannot hear each other in a step. It saves time, and changes no result.

The area is cut at each empty strip from south to north, and each piece again at its empty strips from west to east.
"""

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.bits import lowest_bit, popcount
from uav_env.compiled.grid import cell_along
from uav_env.compiled.scratch import scratch
from uav_env.network.contacts import FIRST, SECOND, Motion, position_at, reach_m
from uav_env.network.interface import Net
from uav_env.network.links.wifi.state import DUE, FRESH, PACED, STRIPS, Radios

FEW_CONTACTS = 100  # up to which one region is faster


@inline
def _strips(motion: Motion, node: int, axis: int) -> int:
    """As bits, those that the node sweeps. Two nodes can hear each other only if they have one in common."""
    start, end = position_at(motion, node, 0.0)[axis], position_at(motion, node, 1.0)[axis]
    margin_m, per_m = 2.000001 * reach_m(motion, node), STRIPS / motion.area_m
    low = cell_along(min(start, end) - margin_m, per_m, STRIPS)
    return (2 << cell_along(max(start, end) + margin_m, per_m, STRIPS)) - (1 << low)


@inline
def _runs_before(taken: int, strip: int) -> int:
    """The unbroken runs of `taken` strips that end before `strip`."""
    return popcount(taken & ~(taken >> 1) & (1 << strip) - 1)


@routine
def _divide(radios: Radios, net: Net) -> int:
    """Give each node that has a contact in this step its region, and each region its places. Returns their number."""
    nodes, taken = radios.nodes, 0
    strip, pieces = scratch((len(nodes), 2), np.int64), scratch((STRIPS, 2), np.int64)
    for node in range(len(nodes)):
        nodes[node].region = 0 if nodes[node].usable or nodes[node].setting_up else -1
    for event in range(net.totals[0].events):
        nodes[net.events[event, FIRST]].region = nodes[net.events[event, SECOND]].region = 0
    for node in range(len(nodes)):
        if nodes[node].region >= 0:
            across = _strips(net.motion, node, 0)
            strip[node, 0], taken = lowest_bit(across), taken | across
    for piece in range(_runs_before(taken, STRIPS)):
        pieces[piece, 0] = 0  # its taken strips; the other column is its first region
    for node in range(len(nodes)):
        if nodes[node].region >= 0:
            along = _strips(net.motion, node, 1)
            strip[node, 0], strip[node, 1] = _runs_before(taken, strip[node, 0]), lowest_bit(along)
            pieces[strip[node, 0], 0] |= along
    count = 0
    for piece in range(_runs_before(taken, STRIPS)):
        pieces[piece, 1] = count
        count += _runs_before(pieces[piece, 0], STRIPS)
    for number in range(count):
        radios.regions[number].count = 0
    for node in range(len(nodes)):
        if nodes[node].region >= 0:
            piece = strip[node, 0]
            nodes[node].region = pieces[piece, 1] + _runs_before(pieces[piece, 0], strip[node, 1])
            radios.regions[nodes[node].region].count += 1
    first = 0
    for number in range(count):
        radios.regions[number].first = first
        first += radios.regions[number].count
    return count


@routine
def find_regions(radios: Radios, net: Net, few_contacts: int) -> None:
    """Make the regions of a step, and move the transfers under way into them. They have to be located next."""
    clock, air = radios.clock[0], radios.air
    whole = clock.contacts + net.totals[0].events <= few_contacts
    if whole and clock.whole:
        return
    senders, times = scratch((clock.transfers,), np.int64), scratch((clock.transfers, 3), np.float64)
    count = 0
    for number in range(clock.regions):
        region = radios.regions[number]
        for place in range(region.first, region.first + region.count):
            senders[count] = radios.senders[place]
            times[count, 0], times[count, 1], times[count, 2] = (
                air[PACED, place],
                air[DUE, place],
                air[FRESH, place],
            )
            count += 1
    if whole:
        clock.regions, radios.regions[0].first = 1, 0
        for node in range(len(radios.nodes)):
            radios.nodes[node].region = 0
    else:
        clock.regions = _divide(radios, net)
    clock.whole = whole
    for number in range(clock.regions):
        radios.regions[number].count, radios.regions[number].stale = 0, 1
    for k in range(count):
        me = radios.nodes[senders[k]]
        region = radios.regions[me.region]
        place = region.first + region.count
        me.place, radios.senders[place] = place, senders[k]
        air[PACED, place], air[DUE, place], air[FRESH, place] = times[k, 0], times[k, 1], times[k, 2]
        region.count += 1
