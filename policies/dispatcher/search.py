"""Improving one UAV's tour by small random changes, while the other tours stay as they are."""

from typing import NamedTuple

import numpy as np
from uav_env.policies.dispatcher.mail import Mail, Network
from uav_env.policies.dispatcher.relays import (
    Exchanges,
    Relays,
    find_exchanges,
    find_relays,
    mail_worth,
    promise_of,
)
from uav_env.policies.dispatcher.service import Gaps, find_gaps, service_worth, wanting
from uav_env.policies.dispatcher.tours import (
    ARRIVES,
    LEAVES,
    MOST_CALLS,
    PATIENCE_S,
    USER,
    Fleet,
    Scene,
    X,
    Y,
    add_detours,
    copy_row,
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

_FEW_USERS = (
    150  # are all looked at. Of more, only those that can be reached in `_NEAR` times the patience are.
)
_NEAR = 1.5
_BUSY = 0.3  # users: the price of not being at the station, without which a UAV would fly for nothing
_AGAIN = 0.3  # the chance that a change comes with another
_DARING = 0.5  # users: how much worse a tour may be, over the patience, and still be built on
_SLOWEST = 0.3  # pace
_RESERVE = 1.2  # times the flight to a depot


class Choices(NamedTuple):
    """What one UAV's search draws on."""

    uav: int
    free: Ints  # the users that it may call on
    promise: Floats  # (users,)
    exchanges: Exchanges
    relays: Relays
    gaps: Gaps
    per_busy_s: float
    luck: Ints  # (1,) the state of its random numbers


@inline
def _random(luck: Ints) -> float:
    """From 0 to 1, by Knuth's linear congruence."""
    luck[0] = luck[0] * 6364136223846793005 + 1442695040888963407
    return (luck[0] >> 32 & 0x7FFFFFFF) / 2.0**31


@inline
def _below(luck: Ints, count: int) -> int:
    return int(_random(luck) * count)


@inline
def _add_call(scene: Scene, choices: Choices, tour: Floats, calls: int, row: int) -> int:
    """Put a call before `row`. Of a few users at random, it is on the one who promises most for the detour."""
    x, y, to_x, to_y = tour[row - 1, X], tour[row - 1, Y], tour[row, X], tour[row, Y]
    most = MOST_CALLS if scene.ideas.tours else 1
    best, chosen, direct_m = 0.0, -1, length(to_x - x, to_y - y)
    for _ in range(1 << _below(choices.luck, 5) if len(choices.free) and calls < most else 0):
        user = choices.free[_below(choices.luck, len(choices.free))]
        at_x, at_y = scene.xy[user, 0], scene.xy[user, 1]
        detour_m = length(at_x - x, at_y - y) + length(to_x - at_x, to_y - at_y) - direct_m
        rate = choices.promise[user] / (detour_m + 3 * scene.link_m[user])
        if rate > best and user != tour[row - 1, USER] and user != tour[row, USER]:
            best, chosen = rate, user
    if chosen < 0:
        return calls
    for later in range(calls + 1, row - 1, -1):
        copy_row(tour, later, tour, later + 1)
    tour[row, X], tour[row, Y], tour[row, USER] = scene.xy[chosen, 0], scene.xy[chosen, 1], chosen
    return calls + 1


@inline
def _move_station(scene: Scene, choices: Choices, range_m: float, tour: Floats, calls: int) -> None:
    """To near a user who lacks service, or the last call, or where it was."""
    luck, gaps, station = choices.luck, choices.gaps, calls + 1
    look, way = len(gaps.groups) - 1 - _below(luck, len(gaps.groups) // 2), _random(luck)
    x, y, spread_m = tour[station, X], tour[station, Y], range_m * _random(luck) ** 2
    found, east, north = wanting(gaps, look, _random(luck))
    if way < 0.35 and found:
        x, y = tour[0, X] + range_m * east, tour[0, Y] + range_m * north
    elif way < 0.55:
        x, y, spread_m = tour[calls, X], tour[calls, Y], spread_m * (way < 0.45)
    tour[station, X] = min(max(x + spread_m * (2 * _random(luck) - 1), 0.0), scene.area_m)
    tour[station, Y] = min(max(y + spread_m * (2 * _random(luck) - 1), 0.0), scene.area_m)


@lean
def _change(scene: Scene, choices: Choices, range_m: float, tour: Floats, calls: int) -> int:
    """Make one random change to a tour, and return its number of calls."""
    luck = choices.luck
    way, row = _random(luck), 1 + _below(luck, calls)
    if way < 0.25:
        _move_station(scene, choices, range_m, tour, calls)
    elif way < 0.55 or calls == 0:
        calls = _add_call(scene, choices, tour, calls, 1 + _below(luck, calls + 1))
    elif way < 0.7:
        calls = drop_call(tour, calls, row)
    elif way < 0.87:
        calls = _add_call(scene, choices, tour, drop_call(tour, calls, row), row)
    elif way < 0.9:
        while calls >= row:
            calls = drop_call(tour, calls, row)
    else:  # fly a part of it the other way round
        other = 1 + _below(luck, calls)
        row, other = min(row, other), max(row, other)
        while row < other:
            for column in (X, Y, USER):
                tour[row, column], tour[other, column] = tour[other, column], tour[row, column]
            row, other = row + 1, other - 1
    return calls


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


@routine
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
    schedule(scene, tour, calls, speed_m_s, pace, choices.exchanges.stay_s)
    worth = _scheduled_worth(scene, fleet, mail, choices, tour, calls)
    if airspace is not None:  # noqa: SIM102, as numba drops only a plain test for None
        if worth > bar:
            possible = add_detours(
                scene, airspace, tour, calls, pace * speed_m_s, scene.link_m[len(scene.demand) + uav]
            )
            worth = _scheduled_worth(scene, fleet, mail, choices, tour, calls) if possible else -np.inf
    return worth


@routine
def choices_of(scene: Scene, fleet: Fleet, network: Network, mail: Mail, uav: int, luck: Ints) -> Choices:
    """Given the other tours. What is far away is left out, so a large swarm costs little more for each UAV."""
    users, tour = len(scene.demand), fleet.tours[uav]
    within_m = _NEAR * fleet.speed_m_s[uav] * scene.outlook[PATIENCE_S] if users > _FEW_USERS else np.inf
    near, free, count, open_count = np.empty(users, np.int64), np.empty(users, np.int64), 0, 0
    planned = np.zeros(users, np.bool_)
    for row in range(1, fleet.calls[uav] + 1):
        planned[int(tour[row, USER])] = True
    for user in range(users):
        if planned[user] or length(scene.xy[user, 0] - tour[0, X], scene.xy[user, 1] - tour[0, Y]) < within_m:
            near[count], free[open_count] = user, user
            count, open_count = count + 1, open_count + (network.resting_s[user] <= 0)
    exchanges = find_exchanges(scene, network, mail, uav, near[:count])
    relays = find_relays(scene, fleet, network, mail, uav, within_m)
    promise = promise_of(scene, mail, relays, exchanges, uav, free[:open_count])
    gaps = find_gaps(scene, fleet, uav, near[:count], within_m)
    # Where few users share a cell, or messages are rare, all gains are small, and so must the price be.
    per_busy_s = _BUSY * min(fleet.capacity[uav] / 10, 1.0) + 1e-3
    return Choices(uav, free[:open_count], promise, exchanges, relays, gaps, per_busy_s, luck)


@routine
def improve(
    scene: Scene, fleet: Fleet, mail: Mail, choices: Choices, tries: int, airspace: Airspace | None
) -> float:
    """Replace a UAV's tour by the best that is found from it, and return its worth."""
    uav, luck = choices.uav, choices.luck
    best = fleet.tours[uav]
    current, trial = best.copy(), best.copy()
    current_calls, current_worth, best_worth = fleet.calls[uav], -np.inf, -np.inf
    current_pace = best_pace = fleet.pace[uav]
    for attempt in range(-1, tries):
        calls, fleet.pace[uav] = current_calls, current_pace
        copy_tour(current, calls, trial)
        if attempt == 0:  # the tour without its calls is always possible
            while calls:
                calls = drop_call(trial, calls, 1)
        elif attempt > 0 and scene.per_j > 0 and attempt % 8 == 1:
            fleet.pace[uav] = min(_SLOWEST + _random(luck), 1.0)
        elif attempt > 0:
            calls = _change(scene, choices, fleet.range_m[uav], trial, calls)
            while _random(luck) < _AGAIN:
                calls = _change(scene, choices, fleet.range_m[uav], trial, calls)
        # Early on, a somewhat worse tour is taken too, since a long trip pays only with several calls.
        bar = current_worth - _DARING * scene.outlook[PATIENCE_S] * (1 - attempt / tries) * _random(luck) ** 2
        worth = worth_of(scene, fleet, mail, choices, trial, calls, bar, airspace)
        if worth > bar:
            current, trial = trial, current
            current_calls, current_pace, current_worth = calls, fleet.pace[uav], worth
            if worth > best_worth:
                fleet.calls[uav], best_pace, best_worth = calls, current_pace, worth
                copy_tour(current, calls, best)
    fleet.pace[uav], fleet.until_s[uav] = best_pace, _until_s(scene, fleet, uav, best, fleet.calls[uav])
    return best_worth
