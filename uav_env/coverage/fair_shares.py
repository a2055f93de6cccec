"""Each user's share of service, where full cells are shared as evenly as their reach allows.

Many associations serve the most demand. Among them, the max-min fair shares are unique, so they depend on no order.
"""

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Floats, Ints, unsigned
from uav_env.compiled.scratch import scratch
from uav_env.coverage.flow import FULL, Cells, augment
from uav_env.coverage.graph import FLOW, NEXT, UAV, USER, Graph, edges_of


@routine
def share_fairly(graph: Graph, cells: Cells, shares: Floats) -> None:
    """Even out `shares` (users,) among those who compete for full cells. It spends the maximum flow in `graph`.

    A set of such cells is tried with one share for all who depend on it. If that fails, the cells that were too
    full and the others are two sets, and each is tried in turn.
    """
    count = len(graph.spare)
    work, users = scratch((4, count + 1), np.int64), scratch((len(shares),), np.int64)
    order, place, ends, queue, seen = work[0], work[1], work[2], work[3], graph.seen
    full = 0
    for cell in range(count):
        order[full], place[cell] = cell, full if seen[cell] == FULL else count
        full += seen[cell] == FULL
    first, sets, search, ends[0] = 0, int(full > 0), 0, full
    while sets:
        end, capacity, demand = ends[sets - 1], 0.0, 0.0
        found = _dependents(graph, order[first:end], place, users)
        for cell in order[first:end]:
            capacity += cells.capacity[cell]
        for user in users[:found]:
            demand += cells.demand[user]
        share, split = min(capacity / max(demand, 1.0), 1.0), first
        if end - first > 1:
            for cell in order[first:end]:
                seen[cell], graph.spare[cell] = 0, cells.capacity[cell]
                for edge in edges_of(graph, cell):
                    graph.edges[edge, FLOW] = 0
            for user in users[:found]:
                need = amount = int(share * cells.demand[user])
                while need > 0 and amount > 0:
                    search += 1
                    amount = augment(graph, user, need, search, seen, queue)
                    need -= amount
            for k in range(first, end):
                cell = order[k]
                if seen[cell] == FULL:
                    order[k], order[split] = order[split], cell
                    place[order[k]], place[cell] = k, split
                    split += 1
                seen[cell] = FULL  # so that no other set's search enters it
        if first < split < end:
            ends[sets], sets = split, sets + 1
            continue
        for user in users[:found]:
            if cells.demand[user]:
                shares[user] = share
        first, sets = end, sets - 1


@inline
def _dependents(graph: Graph, cells: Ints, place: Ints, users: Ints) -> int:
    """List the users who have one of `cells` as the last in order of all within their reach. Returns how many."""
    found = 0
    for cell in cells:
        for edge in edges_of(graph, cell):
            user, last = unsigned(graph.edges[edge, USER]), 0
            other = graph.user_first[user]
            while other >= 0:
                last, other = max(last, place[unsigned(graph.edges[other, UAV])]), graph.edges[other, NEXT]
            if last == place[cell]:
                users[found] = user
                found += 1
    return found
