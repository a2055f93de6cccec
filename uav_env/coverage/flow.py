"""Coverage: a maximum flow from users to UAVs, in whole units so that it is exact."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel, lean, routine
from uav_env.compiled.arrays import Floats, Ints, unsigned
from uav_env.compiled.points import sort_points
from uav_env.compiled.scratch import scratch
from uav_env.compiled.simd import choose
from uav_env.coverage.graph import FLOW, NEXT, UAV, USER, Graph, build_graph, edges_of, push

FULL = np.iinfo(np.int64).max  # marks a UAV from which no spare capacity can be reached


class Association(NamedTuple):
    """Who serves whom, and how much."""

    server: Ints  # (users,) the UAV that serves most of a user's demand, or -1; also the warm start
    served: Floats  # (users,) share of the demand that is served
    sole: Floats  # (users,) demand that its server carries and no UAV with room could take
    load: Floats  # (uavs,) demand served


class Cells(NamedTuple):
    """What users need and UAVs offer, in whole units."""

    unit: float  # in a demand of 1
    demand: Ints  # (users,)
    capacity: Ints  # (uavs,)
    range_m: Floats  # (uavs,)
    longest_m: float


def create_cells(
    demand: Floats,
    most_demand: float,
    ratio: float,
    share: Floats,
    range_m: Floats,
    given: Floats | None = None,
) -> Cells:
    """A cell has the capacity that is `given`. Where that is NaN, `ratio` times `most_demand` is split by `share`."""
    uavs, given = len(share), np.full(len(share), np.nan) if given is None else given * (share > 0)
    share = np.where(np.isnan(given), share, 0)
    if (demand == 1).all() and (share == share[0]).all() and share[0] > 0:
        # Nine decimals of the ratio are exact.
        unit, capacity = float(uavs * 10**9), np.full(uavs, round(min(ratio, uavs) * most_demand * 10**9))
    else:
        unit = 2.0 ** np.floor(61 - np.log2(demand.sum() or 1))
        capacity = np.rint(np.minimum(ratio * share / (share.sum() or 1), 1) * most_demand * unit)
        capacity = np.where(np.isnan(given), capacity, np.rint(np.fmin(given, demand.sum()) * unit))
    demand_units, capacity = np.rint(demand * unit).astype(np.int64), capacity.astype(np.int64)
    return Cells(float(unit), demand_units, capacity, np.array(range_m, float), float(range_m.max()))


def usual_capacity(capacity: Floats) -> float:
    """That of a typical UAV with a cell."""
    cells = sorted(filter(None, capacity.tolist()))
    return cells[len(cells) // 2] if cells else 0.0


def no_association(users: int, cells: int) -> Association:
    """`empty_association`, for callers in Python."""
    return Association(np.full(users, -1), np.zeros(users), np.zeros(users), np.zeros(cells))


@routine
def empty_association(users: int, uavs: int) -> Association:
    """One in which nobody is served."""
    return Association(np.full(users, -1, np.int64), np.zeros(users), np.zeros(users), np.zeros(uavs))


@inline
def _reach(graph: Graph, user: int, via: int, search: int, seen: Ints, queue: Ints, length: int) -> int:
    """Queue the UAVs in range of `user` that this search has not met."""
    edge = graph.user_first[user]
    while edge >= 0:
        uav = unsigned(graph.edges[edge, UAV])
        if seen[uav] < search:
            seen[uav] = search
            graph.gains_by[uav], graph.takes_from[uav] = edge, via
            queue[length] = uav
            length += 1
        edge = graph.edges[edge, NEXT]
    return length


@lean
def augment(graph: Graph, user: int, need: int, search: int, seen: Ints, queue: Ints) -> int:
    """Serve more of `user` along a shortest path to spare capacity; return how much.

    The UAVs that it looked at are left in `queue`, ended by -1.
    """
    length = _reach(graph, user, -1, search, seen, queue, 0)
    head = 0
    while head < length:
        uav = queue[head]
        head += 1
        if graph.spare[uav] > 0:
            amount = push(graph, uav, min(need, graph.spare[uav]))
            graph.spare[uav] -= amount
            queue[length] = -1
            return amount
        for edge in edges_of(graph, uav):
            if graph.edges[edge, FLOW] > 0:
                length = _reach(graph, graph.edges[edge, USER], edge, search, seen, queue, length)
    for k in range(length):
        seen[queue[k]] = FULL
    queue[length] = -1
    return 0


@routine
def associate(graph: Graph, cells: Cells, result: Association) -> float:
    """Serve the most demand, starting from `result.server`. Returns the demand served."""
    users, uavs = len(result.server), len(result.load)
    by_user, queue = scratch((4, users), np.int64), scratch((uavs + 1,), np.int64)
    need, wanting, seen = by_user[0], by_user[1], graph.seen
    demand, unit, edges = cells.demand, cells.unit, graph.edges
    for user in range(users):
        need[user] = demand[user]
    for uav in range(uavs):
        seen[uav], spare = 0, graph.spare[uav]
        for edge in edges_of(graph, uav):
            user = unsigned(edges[edge, USER])
            amount = choose(result.server[user] == uav, min(demand[user], spare), 0)
            edges[edge, FLOW], spare = amount, spare - amount
            need[user] -= amount
        graph.spare[uav] = spare
    count = search = 0
    for user in range(users):  # listed first, as a branch on it would often be mispredicted
        wanting[unsigned(count)] = user
        count += (need[user] > 0) & (graph.user_first[user] >= 0)
    for user in wanting[:count]:
        amount = 1
        while need[user] > 0 and amount > 0:
            search += 1
            amount = augment(graph, user, need[user], search, seen, queue)
            need[user] -= amount
    largest, alternatives, total = by_user[2], by_user[3], 0
    _find_servers(graph, result.server, largest, alternatives)
    for user in range(users):
        result.served[user] = 1.0 - need[user] / max(demand[user], 1)
        result.sole[user] = choose(alternatives[user] == 0, largest[user], 0) / unit
        total += demand[user] - need[user]
    for uav in range(uavs):
        result.load[uav] = (cells.capacity[uav] - graph.spare[uav]) / unit
    return as_demand(total, unit)


@inline
def _find_servers(graph: Graph, server: Ints, largest: Ints, alternatives: Ints) -> None:
    """For each user: the last UAV with its `largest` flow, and how many other UAVs in its range have room."""
    for user in range(len(server)):
        server[user], largest[user], alternatives[user] = -1, 0, 0
    for uav in range(len(graph.spare)):
        for edge in edges_of(graph, uav):
            user, flow = unsigned(graph.edges[edge, USER]), graph.edges[edge, FLOW]
            server[user] = choose(flow >= max(largest[user], 1), uav, server[user])
            largest[user] = max(largest[user], flow)
            alternatives[user] += graph.spare[uav] > 0
    for user in range(len(server) if len(graph.spare) else 0):
        alternatives[user] -= (server[user] >= 0) & (graph.spare[max(server[user], 0)] > 0)


@inline
def as_demand(units: int, unit: float) -> float:
    """In two parts, so that a whole demand is exact however many units it has."""
    if unit < 1 or unit > 2.0**62:
        return units / unit
    return units // int(unit) + units % int(unit) / unit


@routine
def graph_of(users_xy: Floats, uavs_xy: Floats, cells: Cells) -> Graph:
    """The pairs within cell range, with no flow yet. A node at NaN is in none."""
    grid = sort_points(users_xy, cells.longest_m)
    return build_graph(grid, users_xy, uavs_xy, cells.range_m, cells.capacity)


@kernel
def most_served(users_xy: Floats, uavs_xy: Floats, cells: Cells) -> float:
    """The demand that the best association serves, found from nothing."""
    return associate(
        graph_of(users_xy, uavs_xy, cells), cells, empty_association(len(users_xy), len(uavs_xy))
    )
