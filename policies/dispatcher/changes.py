"""The small random changes to a tour that the search tries."""

from typing import NamedTuple

from uav_env.policies.dispatcher.relays import Relays
from uav_env.policies.dispatcher.service import Gaps, wanting
from uav_env.policies.dispatcher.tours import MOST_CALLS, USER, Scene, X, Y, copy_row, drop_call, length

from uav_env.compiled import inline, lean
from uav_env.compiled.arrays import Floats, Ints


class Choices(NamedTuple):
    """What one UAV's search draws on."""

    uav: int
    free: Ints  # the users that it may call on
    promise: Floats  # (users,)
    exchanges: Floats  # (users, 5)
    relays: Relays
    gaps: Gaps
    per_busy_s: float
    luck: Ints  # (1,) the state of its random numbers


@inline
def chance(luck: Ints) -> float:
    """From 0 to 1, by Knuth's linear congruence."""
    luck[0] = luck[0] * 6364136223846793005 + 1442695040888963407
    return (luck[0] >> 32 & 0x7FFFFFFF) / 2.0**31


@inline
def _below(luck: Ints, count: int) -> int:
    return int(chance(luck) * count)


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
    look, way = len(gaps.groups) - 1 - _below(luck, len(gaps.groups) // 2), chance(luck)
    x, y, spread_m = tour[station, X], tour[station, Y], range_m * chance(luck) ** 2
    found, east, north = wanting(gaps, look, chance(luck))
    if way < 0.35 and found:
        x, y = tour[0, X] + range_m * east, tour[0, Y] + range_m * north
    elif way < 0.55:
        x, y, spread_m = tour[calls, X], tour[calls, Y], spread_m * (way < 0.45)
    tour[station, X] = min(max(x + spread_m * (2 * chance(luck) - 1), 0.0), scene.area_m)
    tour[station, Y] = min(max(y + spread_m * (2 * chance(luck) - 1), 0.0), scene.area_m)


@lean
def change(scene: Scene, choices: Choices, range_m: float, tour: Floats, calls: int) -> int:
    """Make one random change to a tour, and return its number of calls."""
    luck = choices.luck
    way, row = chance(luck), 1 + _below(luck, calls)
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
