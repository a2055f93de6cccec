"""What one UAV's calls add to those of the others, who may bring it messages and take its own further."""

from typing import NamedTuple

import numpy as np
from uav_env.policies.dispatcher.errands import Network
from uav_env.policies.dispatcher.exchanges import GIVES, HARM, KEPT, TAKES, foresee, make_call
from uav_env.policies.dispatcher.mail import Mail
from uav_env.policies.dispatcher.tours import ARRIVES, MOST_CALLS, USER, Fleet, Scene, X, Y, fading, length

from uav_env.compiled import lean, routine
from uav_env.compiled.arrays import Floats, Ints

_ZERO, _ONE = np.float32(0), np.float32(1)


class Relays(NamedTuple):
    """The calls of the other UAVs, in the order of time."""

    time_s: Floats  # (calls,)
    first: Ints  # (users,) the first call on each, or -1
    following: Ints  # (calls,) the next call on the same user, or -1
    after: Floats  # (calls, errands) the chance that the user has a copy after it
    onward: Floats  # (calls + 1, errands) what is gained later if the user has a copy before it; the last row is 0
    assured: Floats  # (2, errands) the gains of these calls alone, in time and in safety
    cargo: Floats  # (errands,) room to work in
    gained: Floats  # (2, errands) likewise


@routine
def _calls_of_others(scene: Scene, fleet: Fleet, uav: int, within_m: float) -> tuple[Floats, Ints, Ints]:
    """Their times in order, who makes each and on whom (calls, 2), and those who make any."""
    uavs, here = len(fleet.calls), fleet.tours[uav, 0]
    time_s, who = np.empty(uavs * MOST_CALLS), np.empty((uavs * MOST_CALLS, 2), np.int64)
    callers, others, count = np.empty(uavs, np.int64), 0, 0
    for other in range(uavs if scene.ideas.relays else 0):
        tour = fleet.tours[other]
        near = length(tour[0, X] - here[X], tour[0, Y] - here[Y]) <= within_m
        if other == uav or not near or fleet.calls[other] == 0 or not fleet.on_duty[other]:
            continue
        for row in range(1, fleet.calls[other] + 1):
            at, count = count, count + 1
            while at and time_s[at - 1] > tour[row, ARRIVES]:
                time_s[at], who[at, 0], who[at, 1] = time_s[at - 1], who[at - 1, 0], who[at - 1, 1]
                at -= 1
            time_s[at], who[at, 0], who[at, 1] = tour[row, ARRIVES], others, int(tour[row, USER])
        callers[others], others = other, others + 1
    return time_s[:count], who, callers[:others]


@routine
def find_relays(
    scene: Scene, fleet: Fleet, network: Network, mail: Mail, uav: int, within_m: float
) -> Relays:
    """Follow the copies forward through the calls of the UAVs `within_m` of `uav`, and then their gains backward."""
    time_s, who, callers = _calls_of_others(scene, fleet, uav, within_m)
    users, errands, count = len(scene.demand), len(mail.stake), len(time_s)
    first, latest, following = (
        np.full(users, -1, np.int64),
        np.full(users, -1, np.int64),
        np.full(count, -1, np.int64),
    )
    after, onward = np.empty((count, errands), np.float32), np.zeros((count + 1, errands), np.float32)
    assured, exchanges = np.zeros((2, errands), np.float32), np.empty((count, 5))
    cargo, ahead = (
        np.empty((len(callers) + 1, errands), np.float32),
        np.zeros((len(callers), errands), np.float32),
    )
    for caller in range(len(callers)):
        for errand in range(errands):
            cargo[caller, errand] = mail.held[users + callers[caller], errand]
    for call in range(count):
        other, mine, user, exchange = (
            callers[who[call, 0]],
            cargo[who[call, 0]],
            who[call, 1],
            exchanges[call],
        )
        foresee(scene, network, mail, other, user, exchange)
        there = mail.held[user] if latest[user] < 0 else after[latest[user]]
        gives, then = np.float32(exchange[GIVES]), after[call]
        for errand in range(errands):
            then[errand] = there[errand] + gives * mine[errand] * (_ONE - there[errand])
        make_call(mail, user, exchange, fading(scene, time_s[call]), there, onward[count], mine, assured)
        if latest[user] < 0:
            first[user] = call
        else:
            following[latest[user]] = call
        latest[user] = call
    for call in range(count - 1, -1, -1):
        now, later, gain, exchange = (
            onward[call],
            onward[following[call]],
            mail.gain[who[call, 1]],
            exchanges[call],
        )
        mine, faded = (
            ahead[who[call, 0]],
            np.float32(fading(scene, time_s[call])),
        )  # what follows if it has a copy
        gives, takes, kept = (
            np.float32(exchange[GIVES]),
            np.float32(exchange[TAKES]),
            np.float32(exchange[KEPT]),
        )
        for errand in range(errands):
            now[errand] = max(later[errand], takes * mine[errand])
            passes = _ONE if gain[errand] >= mail.stake[errand] else gives
            mine[errand] = max(kept * mine[errand], passes * max(faded * gain[errand], later[errand]))
    return Relays(time_s, first, following, after, onward, assured, cargo[len(callers)], assured.copy())


@lean
def mail_worth(
    scene: Scene, mail: Mail, relays: Relays, exchanges: Floats, uav: int, tour: Floats, calls: int
) -> float:
    """What the calls of a tour add, in user-seconds. `exchanges` has a row for each user."""
    if calls == 0:
        return 0.0
    cargo, gained, assured, held = (
        relays.cargo,
        relays.gained,
        relays.assured,
        mail.held[len(scene.demand) + uav],
    )
    for errand in range(len(held)):
        cargo[errand], gained[0, errand], gained[1, errand] = (
            held[errand],
            assured[0, errand],
            assured[1, errand],
        )
    harm = 0.0
    for row in range(1, calls + 1):
        user, time_s = int(tour[row, USER]), tour[row, ARRIVES]
        before, after = -1, relays.first[user]
        while after >= 0 and relays.time_s[after] <= time_s:
            before, after = after, relays.following[after]
        there, faded = mail.held[user] if before < 0 else relays.after[before], fading(scene, time_s)
        make_call(mail, user, exchanges[user], faded, there, relays.onward[after], cargo, gained)
        harm += faded * exchanges[user, HARM]
    total = 0  # whole numbers can be summed in any order, and so many at once
    for errand in range(len(held)):
        total += int(
            np.int32((gained[0, errand] - assured[0, errand]) + (gained[1, errand] - assured[1, errand]))
        )
    return total * mail.unit - harm


@lean
def promise_of(scene: Scene, mail: Mail, relays: Relays, exchange: Floats, uav: int, user: int) -> float:
    """A rough worth of a call, by which the search picks whom to try. It counts messages that may be fetched first."""
    held, there, assured = mail.held[len(scene.demand) + uav], mail.held[user], relays.assured[0]
    gain, onward, total = mail.gain[user], relays.onward[relays.first[user]], 0
    for errand in range(len(held)):
        giving = max(max(gain[errand], onward[errand]) - assured[errand], _ZERO) * (_ONE - there[errand])
        taking = there[errand] * (_ONE - held[errand]) * (mail.stake[errand] - assured[errand])
        saving = abs(there[errand] - held[errand]) * mail.risk[errand]
        total += int(
            np.int32(giving * (np.float32(0.2) + held[errand]) + np.float32(0.5) * (taking + saving))
        )
    return max(total, 0) * (exchange[GIVES] + exchange[TAKES])
