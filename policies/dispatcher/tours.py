"""What each UAV means to do, and when it will be where."""

from typing import NamedTuple

import numpy as np
from uav_env.policies.courier.search import call_point, way_round_m

from uav_env.compiled import inline, lean, routine
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.flight.airspace import Airspace
from uav_env.flight.batteries import flight_w
from uav_env.flight.wind import ground_speed_m_s

MOST_CALLS = 8
# The columns of a tour. Its first row is the present, its last the station, and those between are calls.
X, Y, ARRIVES, LEAVES, USER = range(5)


# The time over which the future fades, the widest gap between people, and the mean distance between two of them.
PATIENCE_S, GAP_M, ACROSS_M = range(3)
_PERSISTENCE_S = 150.0  # over which users are expected to keep their course


class Ideas(NamedTuple):
    """The parts of the method. They are switched off only to measure what each adds."""

    tours: bool = True  # of several calls
    relays: bool = True  # the other UAVs' calls count
    trades: bool = True  # of stations
    ageing: bool = True  # messages count more where they have waited long
    buffers: bool = True  # messages can die out in full ones
    listening: bool = True  # a call goes on by what it is seen to move
    turns: bool = True  # at the depots
    diving: bool = True


class Fleet(NamedTuple):
    """The UAVs, and their tours. Times count from the present."""

    tours: Floats  # (uavs, MOST_CALLS + 2, 5)
    calls: Ints  # (uavs,) in each tour
    pace: Floats  # (uavs,) the share of its top speed at which each flies its tour
    on_duty: Bools  # (uavs,)
    endurance_s: Floats  # (uavs,) until the battery is empty
    until_s: Floats  # (uavs,) when each must leave its station for a depot
    speed_m_s: Floats  # (uavs,)
    range_m: Floats  # (uavs,) of the cell
    capacity: Floats  # (uavs,) in usual users


class Scene(NamedTuple):
    """The ground and the air, as the swarm knows them. Nodes are the users, then the UAVs."""

    xy: Floats  # (nodes, 2)
    velocity: Floats  # (users, 2)
    demand: Floats  # (users,) that no mast serves, in usual users
    link_m: Floats  # (nodes,)
    depots_xy: Floats
    wind_m_s: Floats  # (2,)
    area_m: float
    decision_s: float
    exact: bool  # whether actions can name any velocity
    outlook: Floats  # (3,) at `PATIENCE_S`, `GAP_M` and `ACROSS_M`
    per_j: float  # the price of energy, in user-seconds
    ideas: Ideas


@inline
def fading(scene: Scene, time_s: float) -> float:
    """What a gain after `time_s` counts for now."""
    return np.exp(-time_s / scene.outlook[PATIENCE_S])


@inline
def length(dx: float, dy: float) -> float:
    """Quicker than `hypot`, and the same on every machine."""
    return np.sqrt(dx * dx + dy * dy)


@inline
def user_ahead(scene: Scene, user: int, time_s: float) -> tuple[float, float]:
    """Where a user is expected after `time_s`, as its velocity fades."""
    drift_s = time_s * _PERSISTENCE_S / (time_s + _PERSISTENCE_S)
    x = scene.xy[user, 0] + scene.velocity[user, 0] * drift_s
    y = scene.xy[user, 1] + scene.velocity[user, 1] * drift_s
    return min(max(x, 0.0), scene.area_m), min(max(y, 0.0), scene.area_m)


@inline
def flight_s(scene: Scene, speed_m_s: float, pace: float, dx: float, dy: float) -> float:
    """The time of a straight flight at a share `pace` of the top speed, or as fast as the wind allows."""
    ground_m_s = pace * speed_m_s
    if scene.wind_m_s[0] != 0 or scene.wind_m_s[1] != 0:
        ground_m_s = min(ground_m_s, ground_speed_m_s(scene.wind_m_s, speed_m_s, dx, dy))
    return length(dx, dy) / max(ground_m_s, 1e-9)


@inline
def home_s(scene: Scene, speed_m_s: float, x: float, y: float) -> float:
    """The time to the nearest depot, or 0 if there is none."""
    least_s = np.inf if len(scene.depots_xy) else 0.0
    for depot in range(len(scene.depots_xy)):
        dx, dy = scene.depots_xy[depot, 0] - x, scene.depots_xy[depot, 1] - y
        least_s = min(least_s, flight_s(scene, speed_m_s, 1.0, dx, dy))
    return least_s


@lean
def schedule(scene: Scene, tour: Floats, calls: int, speed_m_s: float, pace: float, stay_s: Floats) -> None:
    """Fill in the places of the calls, and all times, for straight flights. `stay_s` (users,) is the length of a call."""
    for row in range(1, calls + 2):
        x, y, now_s, stays_s = tour[row - 1, X], tour[row - 1, Y], tour[row - 1, LEAVES], np.inf
        if row <= calls:
            user = int(tour[row, USER])
            about_s = now_s + length(scene.xy[user, 0] - x, scene.xy[user, 1] - y) / (pace * speed_m_s)
            tour[row, X], tour[row, Y] = user_ahead(scene, user, about_s)
            stays_s = stay_s[user]
        tour[row, ARRIVES] = now_s + flight_s(scene, speed_m_s, pace, tour[row, X] - x, tour[row, Y] - y)
        tour[row, LEAVES] = tour[row, ARRIVES] + stays_s


@routine
def add_detours(
    scene: Scene, airspace: Airspace, tour: Floats, calls: int, speed_m_s: float, link_m: float
) -> bool:
    """Delay a scheduled tour by the ways around no-fly zones. Returns whether every call can be made."""
    late_s = 0.0
    for row in range(1, calls + 2):
        x, y, to_x, to_y = tour[row - 1, X], tour[row - 1, Y], tour[row, X], tour[row, Y]
        if row <= calls:
            reach_m = min(link_m, scene.link_m[int(tour[row, USER])])
            can, tour[row, X], tour[row, Y], detour_m = call_point(airspace, x, y, to_x, to_y, reach_m)
            if not can:
                return False
        else:
            detour_m = way_round_m(airspace, x, y, to_x, to_y)
        late_s += detour_m / speed_m_s
        tour[row, ARRIVES] += late_s
        tour[row, LEAVES] += late_s
    return late_s < np.inf


@lean
def extra_energy_j(scene: Scene, tour: Floats, calls: int) -> float:
    """What the flights of a tour take beyond hovering, faded. It is negative at a slow pace, which needs less power."""
    east_m_s, north_m_s, total = scene.wind_m_s[0], scene.wind_m_s[1], 0.0
    for row in range(1, calls + 2):
        start_s, end_s = tour[row - 1, LEAVES], tour[row, ARRIVES]
        vx = (tour[row, X] - tour[row - 1, X]) / max(end_s - start_s, 1e-9)
        vy = (tour[row, Y] - tour[row - 1, Y]) / max(end_s - start_s, 1e-9)
        extra_w = flight_w(length(vx - east_m_s, vy - north_m_s), 0.0) - flight_w(
            length(east_m_s, north_m_s), 0.0
        )
        total += extra_w * (fading(scene, start_s) - fading(scene, end_s))
    return total * scene.outlook[PATIENCE_S]


@inline
def place_on(tour: Floats, calls: int, time_s: float) -> tuple[float, float]:
    """Where a UAV is after `time_s`."""
    row = 1
    while row <= calls and time_s > tour[row, LEAVES]:
        row += 1
    return place_on_leg(tour, row, time_s)


@inline
def place_on_leg(tour: Floats, row: int, time_s: float) -> tuple[float, float]:
    """The same, if it has left the stop before `row`, and not the one in `row`."""
    start_s = tour[row - 1, LEAVES]
    share = min(max(time_s - start_s, 0.0) / max(tour[row, ARRIVES] - start_s, 1e-9), 1.0)
    x, y = tour[row - 1, X], tour[row - 1, Y]
    return x + share * (tour[row, X] - x), y + share * (tour[row, Y] - y)


@inline
def copy_row(source: Floats, row: int, target: Floats, to_row: int) -> None:
    """Copy a stop from one tour to another."""
    for column in range(5):
        target[to_row, column] = source[row, column]


@inline
def copy_tour(source: Floats, calls: int, target: Floats) -> None:
    """Copy a whole tour."""
    for row in range(calls + 2):
        copy_row(source, row, target, row)


@inline
def drop_call(tour: Floats, calls: int, row: int) -> int:
    """Take a call out of a tour, and return how many are left."""
    for later in range(row, calls + 1):
        copy_row(tour, later + 1, tour, later)
    return calls - 1
