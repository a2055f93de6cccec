"""What one UAV's calls add to those of the others, who may bring it messages and take its own further."""

from typing import Any, NamedTuple

import numpy as np
from uav_env.policies.dispatcher.mail import LANES, SAVED, Mail, Network
from uav_env.policies.dispatcher.tours import ARRIVES, MOST_CALLS, USER, Fleet, Scene, fading, length

from uav_env.compiled import inline, lean, routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.bits import popcount
from uav_env.compiled.simd import if_above, load, store

_ZERO, _ONE = np.float32(0), np.float32(1)
_EXCHANGE_S = 10.0  # the longest that a tour counts on; `follow` lets a call go on while it pays
_STOPPING = 0.8  # decisions that a call takes besides


class Exchanges(NamedTuple):
    """(users,) what a call by one UAV on each would be like."""

    stay_s: Floats
    given: Floats  # of the messages that the UAV has and the user lacks, the share that passes in that time
    taken: Floats  # the same the other way
    kept: Floats  # the share of the UAV's own that is not pushed out
    harm: Floats  # by what is pushed out on both sides


class Relays(NamedTuple):
    """The calls of the other UAVs, in the order of time."""

    time_s: Floats  # (calls,)
    first: Ints  # (users,) the first call on each, or -1
    following: Ints  # (calls,) the next call on the same user, or -1
    after: Floats  # (calls, errands) the chance that the user has a copy after it
    onward: Floats  # (calls + 1, errands) the gain that follows if the user has a copy before it; the last row is 0
    assured: Floats  # (2 * errands,) the gains of these calls alone: in time, and then in safety
    carried: Floats  # (errands,) room to work in
    gained: Floats  # (2 * errands,) likewise


@inline
def exchange(
    scene: Scene, network: Network, mail: Mail, node: int, user: int
) -> tuple[float, float, float, float, float]:
    """A row of `Exchanges`, from the buffers as they are now."""
    gives, takes = 0, 0
    for word in range(mail.holds.shape[1]):
        gives += popcount(mail.holds[node, word] & ~mail.holds[user, word])
        takes += popcount(mail.holds[user, word] & ~mail.holds[node, word])
    needed_s, flow = (gives + takes) * network.transfer_s, network.flows[node - len(scene.demand)]
    given = taken = min(_EXCHANGE_S / max(needed_s, 1e-9), 1.0)
    stay_s = _STOPPING * scene.decision_s + given * needed_s
    if flow[0] == user:
        given, taken = min(flow[1] / max(gives, 1), 1.0), min(flow[2] / max(takes, 1), 1.0)
        stay_s = scene.decision_s
    harm = given * gives * mail.wear[user] + taken * takes * mail.wear[node]
    return stay_s, given, taken, max(1 - taken * takes * mail.turnover[node], 0.0), harm


@routine
def find_exchanges(scene: Scene, network: Network, mail: Mail, uav: int, near: Ints) -> Exchanges:
    """Those of `uav` with the users `near`."""
    users = len(scene.demand)
    found = Exchanges(np.zeros(users), np.zeros(users), np.zeros(users), np.zeros(users), np.zeros(users))
    for user in near:
        found.stay_s[user], found.given[user], found.taken[user], found.kept[user], found.harm[user] = (
            exchange(scene, network, mail, users + uav, user)
        )
    return found


@inline
def _call(
    mail: Mail,
    user: int,
    there: Floats,
    onward: Floats,
    carried: Floats,
    gained: Floats,
    faded: float,
    gives: float,
    takes: float,
    kept: float,
) -> None:
    """Bring `carried` and `gained` past a call. Deliveries go first, so a short call does not lose them."""
    faded32, gives32, takes32, kept32 = (
        np.float32(faded),
        np.float32(gives),
        np.float32(takes),
        np.float32(kept),
    )
    errands = len(carried)
    for at in range(0, errands, LANES):
        gain, mine, theirs = (
            load(mail.gain, user * errands + at, LANES),
            load(carried, at, LANES),
            load(there, at, LANES),
        )
        stake, sooner, safer = (
            load(mail.stake, at, LANES),
            load(gained, at, LANES),
            load(gained, errands + at, LANES),
        )
        given, taken = (
            if_above(stake, gain, gives32, _ONE) * mine * (1 - theirs),
            takes32 * theirs * (1 - mine),
        )
        better = _most(_most(faded32 * gain, load(onward, at, LANES)) - sooner, 0)
        store(gained, at, sooner + (given + taken) * better)
        unsafe = _most(faded32 * load(mail.risk, at, LANES) - safer, 0)
        store(gained, errands + at, safer + (given + taken) * if_above(stake, gain, SAVED, _ONE) * unsafe)
        store(carried, at, mine * kept32 + taken)


@inline
def _most(a: Any, b: Any) -> Any:
    return if_above(a, b, a, b)


@routine
def find_relays(
    scene: Scene, fleet: Fleet, network: Network, mail: Mail, uav: int, within_m: float
) -> Relays:
    """Follow the copies forward through the calls of the UAVs `within_m` of `uav`, and then their gains backward."""
    users, uavs, errands = len(scene.demand), len(fleet.calls), len(mail.stake)
    time_s, who, count = np.empty(uavs * MOST_CALLS), np.empty((uavs * MOST_CALLS, 3), np.int64), 0
    others = 0
    for other in range(uavs if scene.ideas.relays else 0):
        dx, dy = (
            scene.xy[users + other, 0] - scene.xy[users + uav, 0],
            scene.xy[users + other, 1] - scene.xy[users + uav, 1],
        )
        if other == uav or length(dx, dy) > within_m or fleet.calls[other] == 0 or not fleet.on_duty[other]:
            continue
        for row in range(1, fleet.calls[other] + 1):
            at, arrives_s = count, fleet.tours[other, row, ARRIVES]
            while at and time_s[at - 1] > arrives_s:
                time_s[at], who[at, 0], who[at, 1], who[at, 2] = (
                    time_s[at - 1],
                    who[at - 1, 0],
                    who[at - 1, 1],
                    who[at - 1, 2],
                )
                at -= 1
            time_s[at], who[at, 0], who[at, 1], who[at, 2] = (
                arrives_s,
                other,
                others,
                int(fleet.tours[other, row, USER]),
            )
            count += 1
        others += 1
    relays = Relays(
        time_s,
        np.full(users, -1, np.int64),
        np.full(count, -1, np.int64),
        np.empty((count, errands), np.float32),
        np.zeros((count + 1, errands), np.float32),
        np.zeros(2 * errands, np.float32),
        np.empty(errands, np.float32),
        np.empty(2 * errands, np.float32),
    )
    carried, latest = np.empty((others, errands), np.float32), np.full(users, -1, np.int64)
    begun, terms = np.zeros(others, np.bool_), np.empty((count, 4), np.float32)
    for call in range(count):
        node, cargo, user = users + who[call, 0], carried[who[call, 1]], who[call, 2]
        for errand in range(0 if begun[who[call, 1]] else errands):
            cargo[errand] = mail.held[node, errand]
        begun[who[call, 1]] = True
        _, gives, takes, kept, _ = exchange(scene, network, mail, node, user)
        faded = fading(scene, time_s[call])
        terms[call, 0], terms[call, 1], terms[call, 2], terms[call, 3] = faded, gives, kept, takes
        there, after = mail.held[user] if latest[user] < 0 else relays.after[latest[user]], relays.after[call]
        for errand in range(errands):
            after[errand] = there[errand] + terms[call, 1] * cargo[errand] * (_ONE - there[errand])
        _call(mail, user, there, relays.onward[count], cargo, relays.assured, faded, gives, takes, kept)
        if latest[user] < 0:
            relays.first[user] = call
        else:
            relays.following[latest[user]] = call
        latest[user] = call
    ahead = np.zeros((others, errands), np.float32)  # the gain that follows if that UAV has a copy
    for call in range(count - 1, -1, -1):
        later, mine, gain = (
            relays.onward[relays.following[call]],
            ahead[who[call, 1]],
            mail.gain[who[call, 2]],
        )
        faded32, share32, kept32, onward = terms[call, 0], terms[call, 1], terms[call, 2], relays.onward[call]
        takes32 = terms[call, 3]
        for errand in range(errands):
            onward[errand] = max(later[errand], takes32 * mine[errand])
            passes = _ONE if gain[errand] >= mail.stake[errand] else share32
            mine[errand] = max(kept32 * mine[errand], passes * max(faded32 * gain[errand], later[errand]))
    return relays


@lean
def mail_worth(
    scene: Scene, mail: Mail, relays: Relays, exchanges: Exchanges, uav: int, tour: Floats, calls: int
) -> float:
    """What the calls of a tour add."""
    if calls == 0:
        return 0.0
    carried, gained, held = relays.carried, relays.gained, mail.held[len(scene.demand) + uav]
    for errand in range(len(held)):
        carried[errand] = held[errand]
    for errand in range(len(gained)):
        gained[errand] = relays.assured[errand]
    harm = 0.0
    for row in range(1, calls + 1):
        user, time_s = int(tour[row, USER]), tour[row, ARRIVES]
        before, after = -1, relays.first[user]
        while after >= 0 and relays.time_s[after] <= time_s:
            before, after = after, relays.following[after]
        there, faded = mail.held[user] if before < 0 else relays.after[before], fading(scene, time_s)
        _call(
            mail,
            user,
            there,
            relays.onward[after],
            carried,
            gained,
            faded,
            exchanges.given[user],
            exchanges.taken[user],
            exchanges.kept[user],
        )
        harm += faded * exchanges.harm[user]
    total = 0
    for errand in range(len(gained)):
        total += int(np.int32(gained[errand] - relays.assured[errand]))
    return total * mail.unit - harm


@routine
def promise_of(
    scene: Scene, mail: Mail, relays: Relays, exchanges: Exchanges, uav: int, near: Ints
) -> Floats:
    """(users,) a rough worth of a call on each of those `near`, by which the search picks whom to try."""
    promise, held = np.zeros(len(scene.demand)), mail.held[len(scene.demand) + uav]
    for user in near:
        there, gain, onward, total = mail.held[user], mail.gain[user], relays.onward[relays.first[user]], 0
        for errand in range(len(held)):
            giving = max(max(gain[errand], onward[errand]) - relays.assured[errand], _ZERO) * (
                _ONE - there[errand]
            )
            taking = there[errand] * (_ONE - held[errand]) * (mail.stake[errand] - relays.assured[errand])
            saving = abs(there[errand] - held[errand]) * mail.risk[errand]
            total += int(
                np.int32(giving * (np.float32(0.2) + held[errand]) + np.float32(0.5) * (taking + saving))
            )
        promise[user] = max(total, 0) * (exchanges.given[user] + exchanges.taken[user])
    return promise
