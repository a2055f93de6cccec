"""One UAV's best plan, given the plans of the others: the search of both couriers and of `scout`.

A plan is a call on a node, if any, and then a station. Its worth is in user-seconds, a user being one of usual demand: the demand
that it serves and that nobody else could, plus the worth of the call, less a price for distance.
"""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel, lean, routine
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.coverage.flow import Cells, associate, empty_association, graph_of
from uav_env.coverage.graph import FLOW, NEXT, UAV, USER, Graph
from uav_env.flight.airspace import Airspace
from uav_env.flight.routes import reachable
from uav_env.flight.routes import route as shortest_route

# Coverage is looked at after these times, in units of the time to fly one cell range.
LOOKS = np.array([0.2, 0.6, 1.2, 2.2, 4.0, 7.0, 12.0])
SPANS = np.diff(np.r_[0, (LOOKS[1:] + LOOKS[:-1]) / 2, 16])
# In longest cell ranges. Nodes further off are left out, so a large swarm costs no more for each UAV.
NEARBY = 7.0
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
    dwell_s: (
        float  # added to every call's time, so that a tiny gain nearby does not beat a large one further off
    )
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
    """What each UAV means to do: make its call, if it has one, and then fly to its station."""

    station: Floats  # (uavs, 2) m
    call: Ints  # (uavs,) a node, or -1
    call_xy: Floats  # (uavs, 2) where it is met
    stay_s: Floats  # (uavs,) for how long


class Looks(NamedTuple):
    """When coverage is looked at, in units of the time to fly one cell range."""

    times: Floats
    spans: Floats  # that each stands for
    blur: Floats  # of the cell's rim, which softens as the users' places grow less sure
    relieves: bool = True  # whether taking users off a full cell counts


class Swarm(NamedTuple):
    """The present. Nodes are the users, then the UAVs."""

    xy: Floats  # (nodes, 2)
    velocity: Floats  # (nodes, 2)
    on_duty: Bools  # (uavs,)


class Gaps(NamedTuple):
    """At each look, the users by whom one more cell would add to coverage.

    Those are the users whom the other cells leave out. With `Looks.relieves`, so are those on a full cell that could
    take one of them instead. They come in groups, and serving a group adds no more than its shortfall.
    """

    users: Floats  # (looks, 3, users) x, y and demand, group by group
    ends: Ints  # (looks, groups) where each group ends
    shortfall: Floats  # (looks, groups)
    groups: Ints  # (looks,)
    weight_s: Floats  # (looks,) the time that each counts for


@inline
def point_along(x: float, y: float, to_x: float, to_y: float, flown_m: float) -> tuple[float, float]:
    """Where a straight flight is after `flown_m`. It stops at its end."""
    share = min(max(flown_m, 0.0) / max(np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), 1e-9), 1.0)
    return x + share * (to_x - x), y + share * (to_y - y)


@inline
def _place(speed_m_s: float, route: tuple[float, ...], stay_s: float, time_s: float) -> tuple[float, float]:
    """Where a UAV is on a route of start, call and station."""
    x, y, call_x, call_y, to_x, to_y = route
    flown_m, first_m = speed_m_s * time_s, np.sqrt((call_x - x) ** 2 + (call_y - y) ** 2)
    if flown_m < first_m:
        return point_along(x, y, call_x, call_y, flown_m)
    return point_along(call_x, call_y, to_x, to_y, flown_m - first_m - speed_m_s * stay_s)


@inline
def place_ahead(terms: Terms, xy: Floats, velocity: Floats, node: int, time_s: float) -> tuple[float, float]:
    """Where a node is expected after `time_s`, as its velocity fades."""
    drift_s = time_s * terms.persistence_s / (time_s + terms.persistence_s)
    x, y = xy[node, 0] + velocity[node, 0] * drift_s, xy[node, 1] + velocity[node, 1] * drift_s
    return min(max(x, 0.0), terms.area_m), min(max(y, 0.0), terms.area_m)


@routine
def group_gaps(graph: Graph, served: Floats, uavs: int, relieves: bool) -> tuple[Ints, Ints]:
    """Each user's group, or -1, and a list of those that have one, group by group.

    Group 0 is out of every cell's range. Without `relieves` it is the only one, and has all who are not fully served.
    """
    users = len(served)
    group, listed, count, groups = np.full(users, -1, np.int64), np.empty(users, np.int64), 0, 1
    for user in range(users):
        if (graph.user_first[user] < 0) if relieves else (served[user] < 1):
            group[user], listed[count], count = 0, user, count + 1
    opened = np.zeros(uavs, np.bool_)
    for first in range(users):
        if served[first] >= 1 or group[first] >= 0:
            continue
        head, group[first], listed[count], count = count, groups, first, count + 1
        while head < count:
            edge, head = graph.user_first[listed[head]], head + 1
            while edge >= 0:
                uav = graph.edges[edge, UAV]
                for other in range(graph.uav_start[uav], 0 if opened[uav] else graph.uav_start[uav + 1]):
                    user = graph.edges[other, USER]
                    if group[user] < 0 and (graph.edges[other, FLOW] > 0 or served[user] < 1):
                        group[user], listed[count], count = groups, user, count + 1
                opened[uav], edge = True, graph.edges[edge, NEXT]
        groups += 1
    return group, listed[:count]


@routine
def _gaps(terms: Terms, able: Abilities, plans: Plans, swarm: Swarm, looks: Looks, uav: int) -> Gaps:
    xy, users = swarm.xy, len(able.demand)
    near, people, count = np.empty(len(xy), np.int64), 0, 0
    for node in range(len(xy) if terms.capacity > 0 else 0):
        if (xy[node, 0] - xy[users + uav, 0]) ** 2 + (
            xy[node, 1] - xy[users + uav, 1]
        ) ** 2 < terms.nearby_m**2:
            if node < users:
                matters = able.demand[node] > 0
            else:
                matters = (
                    swarm.on_duty[node - users] and able.capacity[node - users] > 0 and node != users + uav
                )
            near[count] = node
            people, count = people + (matters and node < users), count + matters
    others, times = count - people, len(looks.times)
    gaps = Gaps(
        np.empty((times, 3, people)),
        np.zeros((times, people + 1), np.int64),
        np.zeros((times, people + 1)),
        np.zeros(times, np.int64),
        np.zeros(times),
    )
    places, association = np.empty((count, 2)), empty_association(people, others)
    needs, capacity, ranges_m = np.empty(people, np.int64), np.empty(others, np.int64), np.empty(others)
    longest_m = terms.range_m
    for k in range(people):
        needs[k] = int(able.demand[near[k]] * _UNIT)
    for k in range(others):
        other = near[people + k] - users
        capacity[k], ranges_m[k] = int(able.capacity[other] * _UNIT), able.range_m[other]
        longest_m = max(longest_m, ranges_m[k])
    cells = Cells(float(_UNIT), needs, capacity, ranges_m, longest_m)
    for look in range(times if people else 0):
        time_s = looks.times[look] * terms.range_m / terms.speed_m_s
        fading = np.exp(-time_s / terms.patience_s)
        gaps.weight_s[look] = looks.spans[look] * terms.range_m / terms.speed_m_s * fading
        for k in range(people):
            places[k, 0], places[k, 1] = place_ahead(terms, xy, swarm.velocity, near[k], time_s)
        for k in range(people, count):
            other, x, y = near[k] - users, xy[near[k], 0], xy[near[k], 1]
            calls = plans.call[other] >= 0
            call_x, call_y = (plans.call_xy[other, 0], plans.call_xy[other, 1]) if calls else (x, y)
            route = (x, y, call_x, call_y, plans.station[other, 0], plans.station[other, 1])
            places[k, 0], places[k, 1] = _place(
                able.speed_m_s[other], route, calls * plans.stay_s[other], time_s
            )
        graph = graph_of(places[:people], places[people:], cells)
        associate(graph, cells, association)
        group, listed = group_gaps(graph, association.served, others, looks.relieves)
        for at in range(len(listed)):
            k = listed[at]
            unserved = (1 - association.served[k]) * able.demand[near[k]]
            gaps.users[look, 0, at], gaps.users[look, 1, at] = places[k, 0], places[k, 1]
            gaps.users[look, 2, at] = able.demand[near[k]] if looks.relieves else unserved
            gaps.shortfall[look, group[k]] += unserved if looks.relieves else np.inf
            gaps.ends[look, group[k]], gaps.groups[look] = at + 1, group[k] + 1
    return gaps


@lean
def _worth(
    terms: Terms, gaps: Gaps, looks: Looks, route: tuple[float, ...], stay_s: float, detour_m: float
) -> float:
    """A detour is paid for, and flown before the straight route."""
    x, y, call_x, call_y, to_x, to_y = route
    r = terms.range_m
    total = -terms.per_m * (
        np.sqrt((call_x - x) ** 2 + (call_y - y) ** 2)
        + np.sqrt((to_x - call_x) ** 2 + (to_y - call_y) ** 2)
        + detour_m
    )
    for look in range(len(looks.times)):
        x, y = _place(
            terms.speed_m_s, route, stay_s, max(looks.times[look] * r - detour_m, 0.0) / terms.speed_m_s
        )
        served, slope, start = 0.0, 1 / (looks.blur[look] * r**2), 0
        for group in range(gaps.groups[look]):
            reached = 0.0
            for k in range(start, gaps.ends[look, group]):
                inside = (
                    0.5
                    + (r**2 - (gaps.users[look, 0, k] - x) ** 2 - (gaps.users[look, 1, k] - y) ** 2) * slope
                )
                reached += gaps.users[look, 2, k] * min(max(inside, 0.0), 1.0)
            served, start = served + min(reached, gaps.shortfall[look, group]), gaps.ends[look, group]
        total += gaps.weight_s[look] * min(served, terms.capacity)
    return total


@routine
def way_round_m(airspace: Airspace, x: float, y: float, to_x: float, to_y: float) -> float:
    """What the no-fly zones add to a straight flight."""
    return max(
        shortest_route(airspace, x, y, to_x, to_y)[0] - np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), 0.0
    )


@routine
def _best_station(
    terms: Terms, gaps: Gaps, looks: Looks, route: tuple[float, ...], draws: Floats, airspace: Airspace | None
) -> tuple[float, float, float]:
    """Its worth and place. The last station is tried, then this spot, then places among the gaps, and then nudges."""
    x, y, to_x, to_y = route
    best, r, late = -np.inf, terms.range_m, max(len(looks.times) - 2, 0)
    wanting = gaps.ends[late, max(gaps.groups[late] - 1, 0)]
    for k in range(-2, len(draws)):
        try_x, try_y = (x, y) if k == -1 else (to_x, to_y)
        if k >= 0:
            reach_m = r * draws[k, 0] ** 2 * 0.6
            if k < len(draws) // 2 and wanting:
                pick = int(draws[k, 2] * wanting)
                try_x, try_y, reach_m = gaps.users[late, 0, pick], gaps.users[late, 1, pick], r * draws[k, 0]
            try_x = min(max(try_x + reach_m * np.cos(2 * np.pi * draws[k, 1]), 0.0), terms.area_m)
            try_y = min(max(try_y + reach_m * np.sin(2 * np.pi * draws[k, 1]), 0.0), terms.area_m)
        if airspace is not None:
            try_x, try_y = reachable(airspace, x, y, try_x, try_y)
        worth = _worth(terms, gaps, looks, (x, y, x, y, try_x, try_y), 0.0, 0.0)
        if airspace is not None:  # noqa: SIM102, as numba drops only a plain test for None
            if worth > best:
                detour_m = min(way_round_m(airspace, x, y, try_x, try_y), _MOST_DETOUR * r)
                worth = _worth(terms, gaps, looks, (x, y, x, y, try_x, try_y), 0.0, detour_m)
                # The way round may lead out of sight of the users that it is for.
                if k == -2 and detour_m > 0:
                    worth = max(worth, 0.0)
        if worth > best:
            best, to_x, to_y = worth, try_x, try_y
    return best, to_x, to_y


@kernel
def replan(
    terms: Terms,
    able: Abilities,
    plans: Plans,
    swarm: Swarm,
    looks: Looks,
    uav: int,
    values: Floats,
    draws: Floats,
    airspace: Airspace | None,
) -> None:
    """`values` has the gain and the length of a call, (2, users) or (2, nodes), and `draws` (tries, 3) is uniform."""
    xy, me = swarm.xy, len(able.demand) + uav
    gaps, x, y = _gaps(terms, able, plans, swarm, looks, uav), xy[me, 0], xy[me, 1]
    best, to_x, to_y = _best_station(
        terms, gaps, looks, (x, y, plans.station[uav, 0], plans.station[uav, 1]), draws, airspace
    )
    plans.call[uav], plans.station[uav, 0], plans.station[uav, 1] = -1, to_x, to_y
    best_rate = 0.0
    for node in range(values.shape[1]):
        flight_s = np.sqrt((xy[node, 0] - x) ** 2 + (xy[node, 1] - y) ** 2) / terms.speed_m_s
        gain, stay_s = terms.per_value * values[0, node], values[1, node]
        # A call rarely improves on the best station, so its own gain bounds its rate.
        promising = gain > best_rate * (flight_s + stay_s + terms.dwell_s)
        if not (promising and flight_s * terms.speed_m_s < terms.nearby_m / 2):
            continue
        node_x, node_y = place_ahead(terms, xy, swarm.velocity, node, flight_s)
        link_m = min(able.link_m[node], able.link_m[me])
        in_reach, call_x, call_y, detour_m = call_point(airspace, x, y, node_x, node_y, link_m)
        if not in_reach:
            continue
        flight_s += detour_m / terms.speed_m_s
        for stays in range(2):  # it may as well stay where the call ends
            end_x, end_y = (call_x, call_y) if stays else (to_x, to_y)
            worth = _worth(terms, gaps, looks, (x, y, call_x, call_y, end_x, end_y), stay_s, detour_m)
            rate = (worth - best + gain) / (flight_s + stay_s + terms.dwell_s)
            if rate > best_rate:
                best_rate, plans.call[uav], plans.stay_s[uav] = rate, node, stay_s
                plans.call_xy[uav, 0], plans.call_xy[uav, 1] = call_x, call_y
                plans.station[uav, 0], plans.station[uav, 1] = end_x, end_y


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
