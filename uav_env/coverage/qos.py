"""QoS: a least-cost flow, built one user at a time along shortest paths.

An edge costs the quality that it loses, and leaving a user unserved costs 1. A full UAV has a
price, which keeps every step of the search non-negative.
"""

import numpy as np

from uav_env.compiled import kernel, lean, routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.coverage.flow import Cells, graph_of
from uav_env.coverage.graph import FLOW, NEXT, UAV, USER, Graph, push


@lean
def _place(graph: Graph, user: int, need: int, loss: Floats, price: Floats, label: Floats, met: Ints) -> int:
    """Serve or give up part of `need` in the cheapest way; return how much was settled."""
    edges = graph.edges
    best, evicted, last = 1.0, -1, -1
    settled = count = 0  # met[:settled] are final, met[settled:count] are open
    source, via, base = user, -1, 0.0
    next_edge = end_edge = 0
    while True:
        edge = graph.user_first[source]
        while edge >= 0:
            uav = edges[edge, UAV]
            through = base + loss[edge] + price[uav]
            if through < label[uav] - 1e-12:
                if label[uav] == np.inf:
                    met[count] = uav
                    count += 1
                label[uav], graph.gains_by[uav], graph.takes_from[uav] = through, edge, via
            edge = edges[edge, NEXT]
        via = -1
        while via < 0:  # the next served user of a settled UAV
            if next_edge < end_edge:
                via = next_edge if edges[next_edge, FLOW] > 0 else -1
                next_edge += 1
                continue
            if settled == count:
                break
            for k in range(settled + 1, count):
                if label[met[k]] < label[met[settled]]:
                    met[k], met[settled] = met[settled], met[k]
            uav = met[settled]
            if label[uav] >= best:
                break
            if graph.spare[uav] > 0:
                best, evicted, last = label[uav], -1, uav
                break
            settled += 1
            next_edge, end_edge = graph.uav_start[uav], graph.uav_start[uav + 1]
        if via < 0:
            break
        source, uav = edges[via, USER], edges[via, UAV]
        base = label[uav] - loss[via] - price[uav]
        if base + 1.0 < best:
            best, evicted, last = base + 1.0, via, uav
    for k in range(count):
        if k < settled:
            price[met[k]] += best - label[met[k]]
        label[met[k]] = np.inf
    if last < 0:
        return need
    amount = push(graph, last, min(need, edges[evicted, FLOW] if evicted >= 0 else graph.spare[last]))
    if evicted >= 0:
        edges[evicted, FLOW] -= amount
    else:
        graph.spare[last] -= amount
    return amount


@kernel
def best_quality(users_xy: Floats, uavs_xy: Floats, cells: Cells, curve: Floats) -> float:
    """`most_quality`, for callers in Python."""
    return most_quality(users_xy, uavs_xy, cells, curve)


@routine
def most_quality(users_xy: Floats, uavs_xy: Floats, cells: Cells, curve: Floats) -> float:
    """The greatest sum of demand times quality over all associations.

    `curve` gives the quality across the longest range, or is empty if it is linear across each UAV's own.
    """
    uavs, graph = len(uavs_xy), graph_of(users_xy, uavs_xy, cells)
    loss = np.empty(graph.uav_start[uavs])
    for edge in range(len(loss)):
        user, uav = graph.edges[edge, USER], graph.edges[edge, UAV]
        dx, dy = users_xy[user, 0] - uavs_xy[uav, 0], users_xy[user, 1] - uavs_xy[uav, 1]
        loss[edge] = np.sqrt(dx * dx + dy * dy) / (cells.longest_m if len(curve) else cells.range_m[uav])
        if len(curve):
            place = loss[edge] * (len(curve) - 1)
            below = min(int(place), len(curve) - 2)
            loss[edge] = 1 - curve[below] - (place - below) * (curve[below + 1] - curve[below])
    price, label, met = np.zeros(uavs), np.full(uavs, np.inf), np.empty(uavs, np.int64)
    for user in range(len(users_xy)):
        need = cells.demand[user] if graph.user_first[user] >= 0 else 0
        while need > 0:
            need -= _place(graph, user, need, loss, price, label, met)
    total = 0.0
    for edge in range(len(loss)):
        total += (1.0 - loss[edge]) * (graph.edges[edge, FLOW] / cells.unit)
    return total
