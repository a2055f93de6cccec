"""What a call is worth, and how a UAV behaves once it is there.

The node that sends first keeps the link, and with full buffers it overwrites the other's. Who is first is largely
chance. So a UAV watches which way messages move, and if that is the wrong way, it breaks the contact and makes it anew.
"""

from typing import NamedTuple

import numpy as np
from uav_env.policies.courier.search import Plans, Swarm
from uav_env.policies.courier2.message_value import Ledger, offer

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bits, Bools, Floats, Ints
from uav_env.compiled.bits import popcount

_INSIDE, _OUTSIDE = 0.94, 2.0  # link ranges from its user at which a UAV holds a contact, and breaks it
_REST_S = 200.0  # before an exchange is tried again where nothing was handed over


class Calls(NamedTuple):
    """How calls are made, and what is remembered of them."""

    decision_s: float
    transfer_s: float  # of a usual message
    least: float  # the gain of a transfer that is worth waiting for
    exchange_s: float  # the longest that a plan counts on, in each direction
    turning_s: float  # that it takes to get the right direction
    trust: float  # the share of an exchange's gain that a plan counts on
    link_m: Floats  # (nodes,)
    silent_s: Floats  # (uavs,) for how long nothing has moved in its contact
    resting_s: Floats  # (users,) until when no exchange is tried


@kernel
def call_values(
    ledger: Ledger,
    calls: Calls,
    holds: Bits,
    awaited: Bits,
    xy: Floats,
    me: int,
    within_m: float,
    now_s: float,
) -> Floats:
    """(2, users) the gain of a call by the node `me` on each user within `within_m`, and how long it would stay."""
    values = np.zeros((2, len(calls.resting_s)))
    for user in range(len(calls.resting_s)):
        if (xy[user, 0] - xy[me, 0]) ** 2 + (xy[user, 1] - xy[me, 1]) ** 2 < within_m**2:
            deliveries, giving, given = offer(ledger, holds, awaited, me, user)
            _, taking, taken = offer(ledger, holds, awaited, user, me)
            most = max(calls.exchange_s / calls.transfer_s, 1.0) * (now_s >= calls.resting_s[user])
            gives, takes = (
                min(given, most) * (giving > calls.least),
                min(taken, most) * (taking > calls.least),
            )
            values[0, user] = deliveries + calls.trust * (giving * gives + taking * takes)
            values[1, user] = calls.turning_s + (gives + takes) * calls.transfer_s
    return values


@inline
def _moved(ledger: Ledger, holds: Bits, sender: int, receiver: int) -> int:
    """The copies that `receiver` has got since the last look, and that `sender` had before."""
    count = 0
    for word in range(holds.shape[1]):
        count += popcount(ledger.fresh[receiver, word] & holds[sender, word] & ~ledger.fresh[sender, word])
    return count


@kernel
def attend(
    ledger: Ledger, calls: Calls, called: Ints, holds: Bits, awaited: Bits, xy: Floats, now_s: float
) -> tuple[Bools, Ints]:
    """(uavs,) those whose call is over, and the user whom each should back away from, or -1."""
    over, shunned = np.zeros(len(called), np.bool_), np.full(len(called), -1, np.int64)
    for uav in range(len(called)):
        me, user = len(calls.resting_s) + uav, called[uav]
        silent_s, calls.silent_s[uav] = calls.silent_s[uav], 0
        if user < 0:
            continue
        deliveries, giving, _ = offer(ledger, holds, awaited, me, user)
        _, taking, _ = offer(ledger, holds, awaited, user, me)
        least = calls.least if now_s >= calls.resting_s[user] else np.inf
        apart_m = np.hypot(xy[user, 0] - xy[me, 0], xy[user, 1] - xy[me, 1])
        over[uav] = np.isnan(apart_m) or not (max(giving, taking) > least or deliveries > 0)
        if apart_m <= min(calls.link_m[me], calls.link_m[user]):
            given, taken = _moved(ledger, holds, me, user), _moved(ledger, holds, user, me)
            if given != taken:
                receiver, gain = (user, giving) if given > taken else (me, taking)
                if gain <= least and ledger.wear[receiver] > 0:
                    shunned[uav] = user
            elif silent_s >= calls.transfer_s:  # the router offers nothing, or the user is busy
                over[uav], calls.resting_s[user] = True, now_s + _REST_S
            else:
                calls.silent_s[uav] = silent_s + calls.decision_s
    return over, shunned


@kernel
def aim(calls: Calls, plans: Plans, swarm: Swarm, reach_m: Floats, shunned: Ints) -> Floats:
    """(uavs, 2) where each flies now. One that is near its user keeps to the link's rim, from where it can leave at once."""
    xy, targets_xy = swarm.xy, np.empty((len(reach_m), 2))
    for uav in range(len(reach_m)):
        me, user = len(calls.resting_s) + uav, plans.call[uav]
        if user < 0:
            targets_xy[uav, 0], targets_xy[uav, 1] = plans.station[uav, 0], plans.station[uav, 1]
            continue
        x = xy[user, 0] + swarm.velocity[user, 0] * calls.decision_s
        y = xy[user, 1] + swarm.velocity[user, 1] * calls.decision_s
        link_m, apart_m = min(calls.link_m[me], calls.link_m[user]), np.hypot(xy[me, 0] - x, xy[me, 1] - y)
        if 0 < apart_m < link_m + 2 * reach_m[uav]:
            share = link_m * (_OUTSIDE if shunned[uav] == user else _INSIDE) / apart_m
            plans.call_xy[uav, 0], plans.call_xy[uav, 1] = (
                x + share * (xy[me, 0] - x),
                y + share * (xy[me, 1] - y),
            )
        targets_xy[uav, 0], targets_xy[uav, 1] = plans.call_xy[uav, 0], plans.call_xy[uav, 1]
    return targets_xy
