"""What the Wi-Fi link keeps beside the network. An instant is a number of ticks, with a fraction."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled.arrays import Bits, Floats, Ints, Records
from uav_env.network.state import NEVER

STRIPS = 62  # along each axis, into which the area is cut to find regions

# The rows of `Radios.air`. An end of a transfer takes four: x, y, height, and twice its `range_key_m`.
SENDER, RECEIVER = 0, 4
COST = 8  # 1 / goodput, as a whole number, so that sums do not depend on their order
LOAD = 9  # the sum of the costs of all that share its air
PACED = 10  # the load for which `DUE` holds
DUE = 11  # the instant at which it arrives
FRESH = 12  # its bytes if it has just begun, and else 0

RADIO = np.dtype(
    [
        ("usable", np.int32),  # its contacts that are set up, which are the oldest ones
        ("receiver", np.int32),  # of the transfer that it has in the air, or -1
        ("place", np.int32),  # of that transfer in `air`
        ("hops", np.int32),  # of the copy that it is sending
        ("region", np.int32),
        ("delivery_turn", np.int32),  # the place among its contacts that is served next
        ("relay_turn", np.int32),
        ("alert", np.int8),  # 0 unless it is among the `alerted`
        ("setting_up", np.int8),  # whether it is among those
        ("started", np.int64),  # transfers so far, which tells its random draws within a tick apart
    ],
    align=True,
)

REGION = np.dtype(
    [
        ("first", np.int64),  # its transfers are at these places in `air`
        ("count", np.int64),
        ("stale", np.int64),  # whether the next two are out of date
        ("next_sender", np.int64),  # whose transfer arrives first
        ("next_due", np.float64),
    ]
)

CLOCK = np.dtype(
    [
        ("tick", np.int64),  # up to which messages have moved
        ("share", np.float64),  # of the step, at which the nodes are taken to be
        ("placed_until", np.int64),  # the tick at which that changes
        ("next_usable", np.int64),  # no contact becomes usable before this tick
        ("whole", np.int64),  # whether all nodes are in region 0
        ("contacts", np.int64),  # the rest are counts
        ("transfers", np.int64),
        ("regions", np.int64),
        ("alerted", np.int64),
        ("setting_up", np.int64),
    ]
)


class Radios(NamedTuple):
    """The arrays change in place."""

    clock: Records  # (1,) CLOCK
    nodes: Records  # (nodes,) RADIO
    usable_from: Ints  # (nodes, width) a tick for each of `Network.neighbours`
    incoming: Bits  # (nodes, slots / 64) being delivered to it; what is being relayed to it is `closed`
    regions: Records  # REGION; parts of the area that do not hear each other in this step
    air: Floats  # (FRESH + 1, nodes) the transfers under way, region by region
    senders: Ints  # (nodes,) of those
    alerted: Ints  # (nodes,) that may have something new to send, or to be sent
    setting_up: Ints  # (nodes,) that may have a contact that is not usable yet


def silent_radios(nodes: int, slots: int) -> Radios:
    """The state at time 0."""
    clock, radios = np.zeros(1, CLOCK), np.zeros(nodes, RADIO)
    clock["next_usable"], radios["receiver"] = NEVER, -1
    return Radios(
        clock,
        radios,
        np.zeros((nodes, 0), np.int64),
        np.zeros((nodes, slots // 64), np.int64),
        np.zeros(min(nodes, STRIPS**2), REGION),
        np.zeros((FRESH + 1, nodes)),
        *np.zeros((3, nodes), np.int64),
    )
