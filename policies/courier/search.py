"""One UAV's best plan, given the plans of the others.

A plan is a call on a node, if any, and then a station. Its worth is in user-seconds, a user being one of usual demand: the demand
that it serves and that nobody else could, plus the worth of the call, less a price for distance.
"""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel, lean, routine
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.coverage.flow import Cells, associate, empty_association, graph_of
from uav_env.flight.airspace import Airspace
from uav_env.flight.routes import reachable
from uav_env.flight.routes import route as shortest_route

# Coverage is looked at after these times, in units of the time to fly one cell range.
LOOKS = np.array([0.2, 0.6, 1.2, 2.2, 4.0, 7.0, 12.0])
SPANS = np.diff(np.r_[0, (LOOKS[1:] + LOOKS[:-1]) / 2, 16])
NEARBY = (
    7.0  # longest cell ranges: nodes further off are left out, so a large swarm costs no more for each UAV
)
DRAWS = 40  # stations that are tried
_UNIT = 10**6
_MOST_DETOUR = 2.0  # cell ranges that count against a station; more would put it beyond the last look


class Terms(NamedTuple):
    """Those of the UAV that plans."""

    range_m: float
    nearby_m: float
    speed_m_s: float
    area_m: float
    capacity: float
    persistence_s: float  # over which users are expected to keep their course
    patience_s: float  # over which the future fades
    dwell_s: float  # of a call
    per_m: float  # the price of distance
    per_value: float  # the worth of a unit of meeting value


class Abilities(NamedTuple):
    """What can differ between nodes, as the search needs it."""

    demand: Floats  # (users,)
    capacity: Floats  # (uavs,)
    range_m: Floats  # (uavs,) of the cell
    speed_m_s: Floats  # (uavs,)
    link_m: Floats  # (nodes,)


class Plans(NamedTuple):
    """Where each UAV will hover, and whom it calls on first."""

    station: Floats  # (uavs, 2) m
    call: Ints  # (uavs,) a node, or -1
    call_xy: Floats  # (uavs, 2) where it is met


@inline
def point_along(x: float, y: float, to_x: float, to_y: float, flown_m: float) -> tuple[float, float]:
    """Where a straight flight is after `flown_m`. It stops at its end."""
    share = min(max(flown_m, 0.0) / max(np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), 1e-9), 1.0)
    return x + share * (to_x - x), y + share * (to_y - y)


@inline
def _place(
    terms: Terms, speed_m_s: float, route: tuple[float, ...], calls: bool, time_s: float
) -> tuple[float, float]:
    """Where a UAV is on a route of start, call and station."""
    x, y, call_x, call_y, to_x, to_y = route
    flown_m = speed_m_s * time_s
    if calls:
        first_m = np.sqrt((call_x - x) ** 2 + (call_y - y) ** 2)
        if flown_m < first_m:
            return point_along(x, y, call_x, call_y, flown_m)
        x, y, flown_m = call_x, call_y, flown_m - first_m - speed_m_s * terms.dwell_s
    return point_along(x, y, to_x, to_y, flown_m)


@inline
def place_ahead(terms: Terms, xy: Floats, velocity: Floats, node: int, time_s: float) -> tuple[float, float]:
    """Where a node is expected after `time_s`, as its velocity fades."""
    drift_s = time_s * terms.persistence_s / (time_s + terms.persistence_s)
    x, y = xy[node, 0] + velocity[node, 0] * drift_s, xy[node, 1] + velocity[node, 1] * drift_s
    return min(max(x, 0.0), terms.area_m), min(max(y, 0.0), terms.area_m)


@routine
def _left_over(
    terms: Terms, able: Abilities, plans: Plans, xy: Floats, velocity: Floats, on_duty: Bools, uav: int
) -> tuple[Floats, Ints]:
    """At each look: x, y and unserved demand of the users whom the other UAVs' plans leave out, and their number."""
    users = len(xy) - len(on_duty)
    near, people, count = np.empty(len(xy), np.int64), 0, 0
    for node in range(len(xy) if terms.capacity > 0 else 0):
        close = (xy[node, 0] - xy[users + uav, 0]) ** 2 + (
            xy[node, 1] - xy[users + uav, 1]
        ) ** 2 < terms.nearby_m**2
        if node < users:
            matters = able.demand[node] > 0
        else:
            matters = on_duty[node - users] and able.capacity[node - users] > 0 and node != users + uav
        if close and matters:
            near[count] = node
            people, count = people + (node < users), count + 1
    demand, lengths = np.empty((len(LOOKS), 3, people)), np.zeros(len(LOOKS), np.int64)
    places, association = np.empty((count, 2)), empty_association(people, count - people)
    needs, capacity, ranges_m = (
        np.empty(people, np.int64),
        np.empty(count - people, np.int64),
        np.empty(count - people),
    )
    longest_m = terms.range_m
    for k in range(people):
        needs[k] = int(able.demand[near[k]] * _UNIT)
    for k in range(count - people):
        other = near[people + k] - users
        capacity[k], ranges_m[k] = int(able.capacity[other] * _UNIT), able.range_m[other]
        longest_m = max(longest_m, ranges_m[k])
    cells = Cells(float(_UNIT), needs, capacity, ranges_m, longest_m)
    for look in range(len(LOOKS) if people else 0):
        time_s = LOOKS[look] * terms.range_m / terms.speed_m_s
        for k in range(count):
            if k < people:
                places[k, 0], places[k, 1] = place_ahead(terms, xy, velocity, near[k], time_s)
            else:
                other = near[k] - users
                route = (
                    xy[near[k], 0],
                    xy[near[k], 1],
                    plans.call_xy[other, 0],
                    plans.call_xy[other, 1],
                    plans.station[other, 0],
                    plans.station[other, 1],
                )
                places[k, 0], places[k, 1] = _place(
                    terms, able.speed_m_s[other], route, plans.call[other] >= 0, time_s
                )
        associate(graph_of(places[:people], places[people:], cells), cells, association)
        for k in range(people):
            if association.served[k] < 1:
                at = lengths[look]
                demand[look, 0, at], demand[look, 1, at], demand[look, 2, at] = (
                    places[k, 0],
                    places[k, 1],
                    (1 - association.served[k]) * able.demand[near[k]],
                )
                lengths[look] += 1
    return demand, lengths


@lean
def _worth(
    terms: Terms,
    demand: Floats,
    lengths: Ints,
    weights: Floats,
    route: tuple[float, ...],
    calls: bool,
    detour_m: float,
) -> float:
    """A detour is paid for, and flown before the straight route."""
    x, y, call_x, call_y, to_x, to_y = route
    if not calls:
        call_x, call_y = x, y
    total = -terms.per_m * (
        np.sqrt((call_x - x) ** 2 + (call_y - y) ** 2)
        + np.sqrt((to_x - call_x) ** 2 + (to_y - call_y) ** 2)
        + detour_m
    )
    for look in range(len(LOOKS)):
        time_s = max(LOOKS[look] * terms.range_m - detour_m, 0.0) / terms.speed_m_s
        x, y = _place(terms, terms.speed_m_s, route, calls, time_s)
        # The further ahead, the less sure a user's place, and the softer the cell's rim.
        served, slope = 0.0, 1 / ((0.03 + 0.04 * LOOKS[look]) * terms.range_m**2)
        for k in range(lengths[look]):
            inside = (
                0.5
                + (terms.range_m**2 - (demand[look, 0, k] - x) ** 2 - (demand[look, 1, k] - y) ** 2) * slope
            )
            served += demand[look, 2, k] * min(max(inside, 0.0), 1.0)
        total += weights[look] * min(served, terms.capacity)
    return total


@routine
def way_round_m(airspace: Airspace, x: float, y: float, to_x: float, to_y: float) -> float:
    """What the no-fly zones add to a straight flight."""
    return max(
        shortest_route(airspace, x, y, to_x, to_y)[0] - np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), 0.0
    )


@kernel
def replan(
    terms: Terms,
    able: Abilities,
    plans: Plans,
    xy: Floats,
    velocity: Floats,
    on_duty: Bools,
    uav: int,
    values: Floats,
    draws: Floats,
    airspace: Airspace | None,
) -> None:
    """`xy` and `velocity` are of all nodes, `values` is the worth of meeting each, and `draws` (DRAWS, 3) is uniform."""
    users, r = len(xy) - len(on_duty), terms.range_m
    demand, lengths = _left_over(terms, able, plans, xy, velocity, on_duty, uav)
    weights = np.empty(len(LOOKS))
    for look in range(len(LOOKS)):
        weights[look] = (
            SPANS[look] * r / terms.speed_m_s * np.exp(-LOOKS[look] * r / terms.speed_m_s / terms.patience_s)
        )
    x, y, to_x, to_y = xy[users + uav, 0], xy[users + uav, 1], plans.station[uav, 0], plans.station[uav, 1]
    best, late = -np.inf, len(LOOKS) - 2
    for k in range(
        -2, len(draws)
    ):  # the last station, this spot, places among those left out, and then nudges
        try_x, try_y = (x, y) if k == -1 else (to_x, to_y)
        if k >= 0:
            reach_m = r * draws[k, 0] ** 2 * 0.6
            if k < len(draws) // 2 and lengths[late]:
                pick = int(draws[k, 2] * lengths[late])
                try_x, try_y, reach_m = demand[late, 0, pick], demand[late, 1, pick], r * draws[k, 0]
            try_x = min(max(try_x + reach_m * np.cos(2 * np.pi * draws[k, 1]), 0.0), terms.area_m)
            try_y = min(max(try_y + reach_m * np.sin(2 * np.pi * draws[k, 1]), 0.0), terms.area_m)
        if airspace is not None:
            try_x, try_y = reachable(airspace, x, y, try_x, try_y)
        worth = _worth(terms, demand, lengths, weights, (x, y, x, y, try_x, try_y), k < -2, 0.0)
        if airspace is not None:  # noqa: SIM102, as numba drops only a plain test for None
            if worth > best:
                detour_m = min(way_round_m(airspace, x, y, try_x, try_y), _MOST_DETOUR * r)
                worth = _worth(terms, demand, lengths, weights, (x, y, x, y, try_x, try_y), k < -2, detour_m)
                if (
                    k == -2 and detour_m > 0
                ):  # the way round may lead out of sight of the users that it is for
                    worth = max(worth, 0.0)
        if worth > best:
            best, to_x, to_y = worth, try_x, try_y
    plans.call[uav], plans.station[uav, 0], plans.station[uav, 1] = -1, to_x, to_y
    best_rate = 0.0
    for node in range(len(xy)):
        flight_s = np.sqrt((xy[node, 0] - x) ** 2 + (xy[node, 1] - y) ** 2) / terms.speed_m_s
        # A call rarely improves on the best station, so its own worth bounds its rate.
        if not (
            flight_s * terms.speed_m_s < terms.nearby_m / 2
            and terms.per_value * values[node] > best_rate * (flight_s + terms.dwell_s)
        ):
            continue
        node_x, node_y = place_ahead(terms, xy, velocity, node, flight_s)
        link_m = min(able.link_m[node], able.link_m[users + uav])
        in_reach, call_x, call_y, detour_m = call_point(airspace, x, y, node_x, node_y, link_m)
        if not in_reach:
            continue
        flight_s += detour_m / terms.speed_m_s
        for stays in range(2):  # it may as well stay where the call ends
            end_x, end_y = (call_x, call_y) if stays else (to_x, to_y)
            worth = _worth(
                terms, demand, lengths, weights, (x, y, call_x, call_y, end_x, end_y), node >= 0, detour_m
            )
            rate = (worth - best + terms.per_value * values[node]) / (flight_s + terms.dwell_s)
            if rate > best_rate:
                best_rate, plans.call[uav] = rate, node
                plans.call_xy[uav, 0], plans.call_xy[uav, 1], plans.station[uav, 0], plans.station[uav, 1] = (
                    call_x,
                    call_y,
                    end_x,
                    end_y,
                )


@routine
def call_point(
    airspace: Airspace | None, x: float, y: float, node_x: float, node_y: float, link_m: float
) -> tuple[bool, float, float, float]:
    """Whether a UAV at `x`, `y` can call on a node, where it stops for that, and the metres that zones add."""
    call_x, call_y = point_along(node_x, node_y, x, y, 0.7 * link_m)
    detour_m = 0.0
    if airspace is not None:  # a node in a zone is called on from the edge, if the link reaches that far
        if reachable(airspace, x, y, call_x, call_y) != (call_x, call_y):
            call_x, call_y = reachable(airspace, x, y, node_x, node_y)
        if np.hypot(call_x - node_x, call_y - node_y) > link_m:
            return False, call_x, call_y, 0.0
        detour_m = way_round_m(airspace, x, y, call_x, call_y)
    return True, call_x, call_y, detour_m
