"""Improving one UAV's tour by small random changes, while the other tours stay as they are."""

import numpy as np
from uav_env.policies.dispatcher.changes import Choices, chance, change
from uav_env.policies.dispatcher.errands import Network
from uav_env.policies.dispatcher.exchanges import STAY_S, foresee
from uav_env.policies.dispatcher.mail import Mail
from uav_env.policies.dispatcher.relays import Relays, find_relays, mail_worth, promise_of
from uav_env.policies.dispatcher.service import find_gaps, service_worth
from uav_env.policies.dispatcher.tours import (
    ARRIVES,
    GAP_M,
    LEAVES,
    PATIENCE_S,
    USER,
    Fleet,
    Scene,
    X,
    Y,
    add_detours,
    copy_tour,
    drop_call,
    extra_energy_j,
    fading,
    home_s,
    length,
    schedule,
)

from uav_env.compiled import inline, lean, routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.flight.airspace import Airspace
from uav_env.flight.routes import reachable

_NEIGHBOURS = 10  # a UAV looks as far as this many others, and at least across the widest gap
_BUSY = 0.3  # users: the price of not being at the station, without which a UAV would fly for nothing
_AGAIN = 0.3  # the chance that a change comes with another
_DARING = 0.5  # users: how much worse a tour may be, over the patience, and still be built on
_SLOWEST = 0.3  # pace
_RESERVE = 1.2  # times the flight to a depot


@inline
def _until_s(scene: Scene, fleet: Fleet, uav: int, tour: Floats, calls: int) -> float:
    """When the UAV must turn for a depot. It is negative if that is before the last call."""
    until_s = np.inf
    for row in range(1, calls + 2 if fleet.endurance_s[uav] < np.inf else 0):
        until_s = fleet.endurance_s[uav] - _RESERVE * home_s(
            scene, fleet.speed_m_s[uav], tour[row, X], tour[row, Y]
        )
        if row <= calls and until_s < tour[row, LEAVES]:
            return -1.0
    return max(until_s, 0.0)


@lean
def _scheduled_worth(
    scene: Scene, fleet: Fleet, mail: Mail, choices: Choices, tour: Floats, calls: int
) -> float:
    uav = choices.uav
    until_s = _until_s(scene, fleet, uav, tour, calls)
    if until_s < 0:
        return -np.inf
    settled_s = tour[calls + 1, ARRIVES]
    busy_s = scene.outlook[PATIENCE_S] * (1 - fading(scene, settled_s)) + 1e-3 * settled_s
    return (
        service_worth(scene, fleet, uav, choices.gaps, tour, calls, until_s)
        + mail_worth(scene, mail, choices.relays, choices.exchanges, uav, tour, calls)
        - (scene.per_j * extra_energy_j(scene, tour, calls) if scene.per_j > 0 else 0.0)
        - choices.per_busy_s * busy_s
    )


@lean
def worth_of(
    scene: Scene,
    fleet: Fleet,
    mail: Mail,
    choices: Choices,
    tour: Floats,
    calls: int,
    bar: float,
    airspace: Airspace | None,
) -> float:
    """Schedule a tour, and return its worth in user-seconds. Ways around zones are found only if it could pass `bar`."""
    uav, station = choices.uav, tour[calls + 1]
    speed_m_s, pace = fleet.speed_m_s[uav], fleet.pace[uav]
    if airspace is not None:
        station[X], station[Y] = reachable(airspace, tour[0, X], tour[0, Y], station[X], station[Y])
    schedule(scene, tour, calls, speed_m_s, pace, choices.exchanges[:, STAY_S])
    worth = _scheduled_worth(scene, fleet, mail, choices, tour, calls)
    if airspace is not None:  # noqa: SIM102, as numba drops only a plain test for None
        if worth > bar:
            possible = add_detours(
                scene, airspace, tour, calls, pace * speed_m_s, scene.link_m[len(scene.demand) + uav]
            )
            worth = _scheduled_worth(scene, fleet, mail, choices, tour, calls) if possible else -np.inf
    return worth


@routine
def _sight_m(scene: Scene, fleet: Fleet, uav: int) -> float:
    nearest_m, here = np.full(_NEIGHBOURS + 1, np.inf), fleet.tours[uav, 0]
    for other in range(len(fleet.calls)):
        apart_m, at = (
            length(fleet.tours[other, 0, X] - here[X], fleet.tours[other, 0, Y] - here[Y]),
            _NEIGHBOURS,
        )
        if fleet.on_duty[other] and apart_m < nearest_m[at]:
            while at and nearest_m[at - 1] > apart_m:
                nearest_m[at], at = nearest_m[at - 1], at - 1
            nearest_m[at] = apart_m
    return max(nearest_m[_NEIGHBOURS], scene.outlook[GAP_M] + 1.5 * fleet.range_m[uav])


@lean
def _size_up(
    scene: Scene,
    network: Network,
    mail: Mail,
    relays: Relays,
    uav: int,
    near: Ints,
    exchanges: Floats,
    promise: Floats,
) -> None:
    for user in near:
        foresee(scene, network, mail, uav, user, exchanges[user])
        promise[user] = promise_of(scene, mail, relays, exchanges[user], uav, user)


@routine
def choices_of(scene: Scene, fleet: Fleet, network: Network, mail: Mail, uav: int, luck: Ints) -> Choices:
    """Given the other tours. What is far away is left out, so a large swarm costs little more for each UAV."""
    users, tour = len(scene.demand), fleet.tours[uav]
    within_m = _sight_m(scene, fleet, uav)
    near, free, count, open_count = np.empty(users, np.int64), np.empty(users, np.int64), 0, 0
    planned = np.zeros(users, np.bool_)
    for row in range(1, fleet.calls[uav] + 1):
        planned[int(tour[row, USER])] = True
    for user in range(users):
        if planned[user] or length(scene.xy[user, 0] - tour[0, X], scene.xy[user, 1] - tour[0, Y]) < within_m:
            near[count], free[open_count] = user, user
            count, open_count = count + 1, open_count + (network.resting_s[user] <= 0)
    relays = find_relays(scene, fleet, network, mail, uav, within_m)
    exchanges, promise = np.empty((users, 5)), np.empty(users)
    _size_up(scene, network, mail, relays, uav, near[:count], exchanges, promise)
    gaps = find_gaps(scene, fleet, uav, near[:count], within_m)
    # A UAV with a small cell, or none, has little to gain, so the price must be small too.
    per_busy_s = _BUSY * min(fleet.capacity[uav] / 10, 1.0) + 1e-3
    return Choices(uav, free[:open_count], promise, exchanges, relays, gaps, per_busy_s, luck)


@routine
def improve(
    scene: Scene, fleet: Fleet, mail: Mail, choices: Choices, tries: int, airspace: Airspace | None
) -> float:
    """Replace a UAV's tour by the best that is found from it, and return its worth."""
    tour = fleet.tours[choices.uav]
    return _climb(scene, fleet, mail, choices, tour.copy(), tour.copy(), tries, airspace)


@lean
def _climb(
    scene: Scene,
    fleet: Fleet,
    mail: Mail,
    choices: Choices,
    current: Floats,
    trial: Floats,
    tries: int,
    airspace: Airspace | None,
) -> float:
    """The loop of `improve`. It is lean, since counting the references to so many arrays would take a fifth of the time."""
    uav, luck, best = choices.uav, choices.luck, fleet.tours[choices.uav]
    current_calls, current_worth, best_worth = fleet.calls[uav], -np.inf, -np.inf
    current_pace = best_pace = fleet.pace[uav]
    for attempt in range(-1, tries):
        calls, fleet.pace[uav] = current_calls, current_pace
        copy_tour(current, calls, trial)
        if attempt == 0:  # the tour without its calls is always possible
            while calls:
                calls = drop_call(trial, calls, 1)
        elif attempt > 0 and scene.per_j > 0 and scene.exact and attempt % 8 == 1:
            fleet.pace[uav] = min(_SLOWEST + chance(luck), 1.0)
        elif attempt > 0:
            calls = change(scene, choices, fleet.range_m[uav], trial, calls)
            while chance(luck) < _AGAIN:
                calls = change(scene, choices, fleet.range_m[uav], trial, calls)
        # Early on, a somewhat worse tour is taken too, since a long trip pays only with several calls.
        bar = current_worth - _DARING * scene.outlook[PATIENCE_S] * (1 - attempt / tries) * chance(luck) ** 2
        worth = worth_of(scene, fleet, mail, choices, trial, calls, bar, airspace)
        if worth > bar:
            current, trial = trial, current
            current_calls, current_pace, current_worth = calls, fleet.pace[uav], worth
            if worth > best_worth:
                fleet.calls[uav], best_pace, best_worth = calls, current_pace, worth
                copy_tour(current, calls, best)
    fleet.pace[uav], fleet.until_s[uav] = best_pace, _until_s(scene, fleet, uav, best, fleet.calls[uav])
    return best_worth
