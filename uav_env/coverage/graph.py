"""The pairs of a user and a UAV that are within cell range, and the demand that flows along them."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Floats, Ints, unsigned
from uav_env.compiled.grid import enlarged
from uav_env.compiled.points import Points, points_within

USER, UAV, NEXT, FLOW = range(4)  # columns of an edge; NEXT is the same user's next edge, or -1


class Graph(NamedTuple):
    """Edges from users to UAVs, listed by UAV and linked by user."""

    edges: Ints  # (edges, 4), grouped by UAV
    uav_start: Ints  # (uavs + 1,) where each UAV's edges begin
    user_first: Ints  # (users,) a user's first edge, or -1
    spare: Ints  # (uavs,) unused capacity
    seen: Ints  # (uavs,) the last search that met each; `FULL` once unserved demand has found no way past it
    # A path that frees capacity: each UAV on it takes over demand from the one before.
    gains_by: Ints  # (uavs,) the edge that gains flow
    takes_from: Ints  # (uavs,) the edge that loses it, or -1 at the path's start


@routine
def build_graph(grid: Points, users_xy: Floats, uavs_xy: Floats, ranges_m: Floats, capacity: Ints) -> Graph:
    """Join each UAV to the users in `grid` that are within its range. All capacity starts spare."""
    users, uavs = len(users_xy), len(uavs_xy)
    edges = np.empty((2 * users + 16, 4), np.int64)
    by_user, by_uav = np.empty((2, users + 1), np.int64), np.empty((5, uavs + 1), np.int64)
    user_first, near, uav_start, spare = by_user[0, :users], by_user[1], by_uav[0], by_uav[1, :uavs]
    for user in range(users):
        user_first[user] = -1
    count = uav_start[0] = 0
    for uav in range(uavs):
        spare[uav] = capacity[uav]
        if not np.isnan(uavs_xy[uav, 0]):
            found = points_within(grid, uavs_xy[uav, 0], uavs_xy[uav, 1], ranges_m[uav], near)
            if count + found > len(edges):
                edges = enlarged(edges)
            for k in range(found):
                user, edge = unsigned(near[k]), unsigned(count)
                edges[edge, USER], edges[edge, UAV] = user, uav
                edges[edge, NEXT], edges[edge, FLOW] = user_first[user], 0
                user_first[user] = count
                count += 1
        uav_start[uav + 1] = count
    return Graph(edges, uav_start, user_first, spare, by_uav[2, :uavs], by_uav[3, :uavs], by_uav[4, :uavs])


@inline
def edges_of(graph: Graph, uav: int) -> range:
    """The numbers of a UAV's edges."""
    return range(unsigned(graph.uav_start[uav]), unsigned(graph.uav_start[uav + 1]))


@inline
def push(graph: Graph, last: int, limit: int) -> int:
    """Move as much as possible, up to `limit`, along the path that ends at UAV `last`."""
    uav, amount = last, limit
    while graph.takes_from[uav] >= 0:
        amount = min(amount, graph.edges[graph.takes_from[uav], FLOW])
        uav = graph.edges[graph.takes_from[uav], UAV]
    uav = last
    while True:
        graph.edges[graph.gains_by[uav], FLOW] += amount
        if graph.takes_from[uav] < 0:
            return amount
        graph.edges[graph.takes_from[uav], FLOW] -= amount
        uav = graph.edges[graph.takes_from[uav], UAV]
