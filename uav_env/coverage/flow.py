"""Coverage: a maximum flow from users to UAVs, in whole units so that it is exact."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel, lean, routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.grid import build_grid
from uav_env.coverage.graph import FLOW, NEXT, UAV, USER, Graph, build_graph, push

FULL = np.iinfo(np.int64).max  # marks a UAV from which no spare capacity can be reached


class Association(NamedTuple):
    server: Ints  # (users,) the UAV that serves most of a user's demand, or -1; also the warm start
    served: Floats  # (users,) share of the demand that is served
    sole: Floats  # (users,) share that its server carries and no UAV with room could take
    load: Floats  # (uavs,) users served


def capacity_units(capacity_ratio: float, users: int, uavs: int) -> tuple[int, int]:
    """One user's demand and one UAV's capacity, scaled so that nine decimals of the ratio are exact."""
    return uavs * 10**9, round(min(capacity_ratio, uavs) * users * 10**9)


@routine
def empty_association(users: int, uavs: int) -> Association:
    return Association(np.full(users, -1, np.int64), np.zeros(users), np.zeros(users), np.zeros(uavs))


@inline
def _reach(graph: Graph, user: int, via: int, search: int, seen: Ints, queue: Ints, length: int) -> int:
    """Queue the UAVs in range of `user` that this search has not met."""
    edge = graph.user_first[user]
    while edge >= 0:
        uav = graph.edges[edge, UAV]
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
        for edge in range(graph.uav_start[uav], graph.uav_start[uav + 1]):
            if graph.edges[edge, FLOW] > 0:
                length = _reach(graph, graph.edges[edge, USER], edge, search, seen, queue, length)
    for k in range(length):
        seen[queue[k]] = FULL
    queue[length] = -1
    return 0


@routine
def associate(graph: Graph, unit: int, capacity: int, result: Association) -> float:
    """Serve the most demand, starting from `result.server`. Returns the number of users served."""
    users, uavs = len(result.server), len(result.load)
    need = np.full(users, unit, np.int64)
    for edge in range(graph.uav_start[uavs]):
        user, uav = graph.edges[edge, USER], graph.edges[edge, UAV]
        if result.server[user] == uav:
            amount = min(unit, graph.spare[uav])
            graph.edges[edge, FLOW] = amount
            graph.spare[uav] -= amount
            need[user] -= amount
    seen, queue = np.zeros(uavs, np.int64), np.empty(uavs + 1, np.int64)
    search = 0
    for user in range(users):
        while need[user] > 0 and graph.user_first[user] >= 0:
            search += 1
            amount = augment(graph, user, need[user], search, seen, queue)
            if amount == 0:
                break
            need[user] -= amount
    whole = rest = 0
    for user in range(users):
        server, largest, alternatives = -1, 0, 0
        edge = graph.user_first[user]
        while edge >= 0:
            alternatives += graph.spare[graph.edges[edge, UAV]] > 0
            if graph.edges[edge, FLOW] > largest:
                server, largest = graph.edges[edge, UAV], graph.edges[edge, FLOW]
            edge = graph.edges[edge, NEXT]
        if server >= 0 and graph.spare[server] > 0:
            alternatives -= 1
        result.server[user] = server
        result.served[user] = 1.0 - need[user] / unit
        result.sole[user] = largest / unit if alternatives == 0 else 0.0
        rest += unit - need[user]
        if rest >= unit:  # summed in two parts, which neither overflow nor depend on the association
            whole, rest = whole + 1, rest - unit
    for uav in range(uavs):
        result.load[uav] = (capacity - graph.spare[uav]) / unit
    return whole + rest / unit


@kernel
def most_served(users_xy: Floats, uavs_xy: Floats, range_m: float, unit: int, capacity: int) -> float:
    graph = build_graph(build_grid(users_xy, users_xy, range_m), users_xy, uavs_xy, range_m, capacity)
    return associate(graph, unit, capacity, empty_association(len(users_xy), len(uavs_xy)))
