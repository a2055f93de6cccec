"""Flying a tour: when a call is over, and where to aim."""

from typing import NamedTuple

import numpy as np
from uav_env.policies.dispatcher.errands import Network
from uav_env.policies.dispatcher.tours import (
    ARRIVES,
    LEAVES,
    USER,
    Fleet,
    Scene,
    X,
    Y,
    drop_call,
    length,
    user_ahead,
)

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bits, Bools, Floats, Ints, Records
from uav_env.compiled.bits import popcount
from uav_env.flight.airspace import Airspace
from uav_env.flight.routes import reachable

# A user is left alone after a call is broken off, so no contact is made anew in the hope of better luck.
_REST_S = 100.0
_SETUP_S = 2.0  # that a link may need before anything moves
_INSIDE = 0.6  # link ranges from its user at which a UAV stops


class Contacts(NamedTuple):
    """(uavs, ...) what is remembered of the call that each UAV is making."""

    user: Ints  # on whom it was calling at the last decision, or -1
    holds: Bits  # (uavs, 2, words) the messages that the two had then
    silent_s: Floats  # for how long it has been there and nothing has moved
    linked: Bools  # whether the two were in reach of each other then


@inline
def _is_over(
    scene: Scene, fleet: Fleet, network: Network, contacts: Contacts, holds: Bits, waiting: Bits, uav: int
) -> bool:
    """Whether the first call of a UAV has nothing more to give. If it goes on, what it moves is noted in `flows`."""
    me, user = len(scene.demand) + uav, int(fleet.tours[uav, 1, USER])
    apart_m = length(scene.xy[user, 0] - scene.xy[me, 0], scene.xy[user, 1] - scene.xy[me, 1])
    beyond_m = apart_m - min(scene.link_m[user], scene.link_m[me])
    pending, given, taken = False, 0, 0
    for word in range(len(waiting)):
        mine, theirs = contacts.holds[uav, 0, word], contacts.holds[uav, 1, word]
        pending |= (holds[me, word] ^ holds[user, word]) & waiting[word] != 0
        given += popcount(mine & ~theirs & holds[user, word])
        taken += popcount(theirs & ~mine & holds[me, word])
    known = contacts.user[uav] == user
    moved = known and beyond_m <= 0 and given + taken > 0
    there = known and beyond_m < fleet.pace[uav] * fleet.speed_m_s[uav] * scene.decision_s
    listened, contacts.linked[uav] = known and contacts.linked[uav] and beyond_m <= 0, beyond_m <= 0
    contacts.silent_s[uav] = (there and not moved) * (contacts.silent_s[uav] + scene.decision_s)
    if beyond_m <= 0 and not pending:
        return True
    silent_s = contacts.silent_s[uav] - network.transfer_s
    refused = listened and silent_s > _SETUP_S  # by the router, or by a node that has had the messages before
    if refused or silent_s > 4 * scene.decision_s:  # or the user cannot be got at
        network.resting_s[user] = 2 * _REST_S
        return True
    if moved and scene.ideas.listening:
        each, flow = scene.decision_s / network.transfer_s / (given + taken), network.flows[uav]
        flow[0], flow[1], flow[2] = user, given * each, taken * each
    return moved and not scene.ideas.listening


@kernel
def follow(
    scene: Scene,
    fleet: Fleet,
    network: Network,
    contacts: Contacts,
    holds: Bits,
    messages: Records,
    slots: Ints,
) -> None:
    """Bring the tours up to the present, and take out the calls that are over or cannot be made."""
    users, waiting = len(scene.demand), np.zeros(holds.shape[1], np.int64)
    for k in range(len(messages)):
        waiting[slots[k] >> 6] |= (messages[k].reached < messages[k].recipients) << (slots[k] & 63)
    for user in range(users):
        network.resting_s[user] -= scene.decision_s
    for uav in range(len(fleet.calls)):
        tour, calls, network.flows[uav, 0] = fleet.tours[uav], fleet.calls[uav], -1
        tour[0, X], tour[0, Y] = scene.xy[users + uav, 0], scene.xy[users + uav, 1]
        fleet.until_s[uav] -= scene.decision_s
        for row in range(calls + 1, 0, -1):
            tour[row, ARRIVES] = max(tour[row, ARRIVES] - scene.decision_s, 0.0)
            tour[row, LEAVES] = max(tour[row, LEAVES] - scene.decision_s, 0.0)
            user = int(tour[row, USER])
            if row <= calls and (
                np.isnan(scene.xy[user, 0]) or network.resting_s[user] > 0 or not fleet.on_duty[uav]
            ):
                calls = drop_call(tour, calls, row)
        if calls and _is_over(scene, fleet, network, contacts, holds, waiting, uav):
            calls = drop_call(tour, calls, 1)
        fleet.calls[uav] = calls


@inline
def _meeting_place(scene: Scene, fleet: Fleet, uav: int, inside: float) -> tuple[float, float]:
    """The point within the link of its next user that bends the UAV's way least."""
    tour, user = fleet.tours[uav], int(fleet.tours[uav, 1, USER])
    link_m = min(scene.link_m[user], scene.link_m[len(scene.demand) + uav])
    apart_m, speed_m_s = (
        length(scene.xy[user, 0] - tour[0, X], scene.xy[user, 1] - tour[0, Y]),
        fleet.pace[uav] * fleet.speed_m_s[uav],
    )
    x, y = user_ahead(scene, user, max(apart_m / speed_m_s, scene.decision_s))
    dx, dy = 0.0, 0.0
    for row in (0, 2):
        leg_m = max(length(tour[row, X] - x, tour[row, Y] - y), link_m)
        dx, dy = dx + (tour[row, X] - x) / leg_m, dy + (tour[row, Y] - y) / leg_m
    if (
        apart_m < speed_m_s * scene.decision_s - inside * link_m
    ):  # with time to spare, it goes on to the far side
        dx, dy = tour[2, X] - x, tour[2, Y] - y
    shift = inside * link_m / max(length(dx, dy), 1.0)
    return min(max(x + shift * dx, 0.0), scene.area_m), min(max(y + shift * dy, 0.0), scene.area_m)


@kernel
def aim(
    scene: Scene, fleet: Fleet, network: Network, contacts: Contacts, holds: Bits, airspace: Airspace | None
) -> Floats:
    """(uavs, 2) where each flies now. It also notes the buffers, for the next `follow`."""
    targets_xy = np.empty((len(fleet.calls), 2))
    for uav in range(len(fleet.calls)):
        tour, me = fleet.tours[uav], len(scene.demand) + uav
        x, y, user, served = tour[1, X], tour[1, Y], int(tour[1, USER]), int(network.flows[uav, 0])
        if served >= 0 and served != user:
            network.resting_s[served] = _REST_S
        contacts.user[uav] = user
        if fleet.calls[uav]:
            for word in range(holds.shape[1]):
                contacts.holds[uav, 0, word], contacts.holds[uav, 1, word] = (
                    holds[me, word],
                    holds[user, word],
                )
            x, y = _meeting_place(scene, fleet, uav, _INSIDE * scene.exact)
            if airspace is not None:  # noqa: SIM102, as numba drops only a plain test for None
                if reachable(airspace, tour[0, X], tour[0, Y], x, y) != (x, y):
                    x, y = _meeting_place(scene, fleet, uav, 0.0)
        targets_xy[uav, 0], targets_xy[uav, 1] = x, y
    return targets_xy
