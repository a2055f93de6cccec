"""Transport plans for large swarms, over each user's nearest centroids alone.

POT can only start from nothing, so this solver is our own. Each centroid has a price, and each user takes what is
cheapest with the price added. Such a plan is optimal once no centroid is overfull, and each that has room is free.
Shortest paths of hand-overs get there from any prices, and from those of the last plan the paths are short.
"""

from typing import NamedTuple

import numpy as np
from uav_env.policies.paper.nearest import nearest
from uav_env.policies.paper.transport import LEAK, NO_CURVE, Plan, leaky_costs

from uav_env.compiled import inline, kernel, lean
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.bits import lowest_bit

NEAR_CENTROIDS = 8
NEAR_USERS = 24  # candidates for a medoid, besides members of its cluster
_UNIT = 2.0**16  # in a demand of 1: whole numbers sum exactly


class SparseTransport:
    """A user whom none of its near centroids can take is left out, for a little more than the farthest costs."""

    def __init__(self, curve: Floats = NO_CURVE) -> None:
        self._prices, self._curve = np.empty(0), curve

    def solve(
        self, users_xy: Floats, demand: Floats, centroids_xy: Floats, range_m: Floats, capacity: Floats
    ) -> Plan:
        """The cheapest plan over the near pairs, starting from the last prices."""
        users, centroids, longest_m = len(users_xy), len(centroids_xy), range_m.max()
        near, distance = nearest(centroids_xy, users_xy, NEAR_CENTROIDS)
        left_out = longest_m + 2 * LEAK * max(distance.max(), longest_m)
        # One more centroid, which always has room, takes those left out.
        choices = np.column_stack([near, np.full(users, centroids)])
        costs = np.column_stack(
            [leaky_costs(distance, range_m[near], longest_m, self._curve), np.full(users, left_out)]
        )
        needs = np.ceil(demand * _UNIT)
        room = np.append(np.rint(np.minimum(capacity, demand.sum()) * _UNIT), needs.sum() + 1)
        if len(self._prices) != len(room):
            self._prices = np.zeros(len(room))
        centroid, user, flow = _cheapest(
            choices.ravel(), costs.ravel(), needs.astype(np.int64), room.astype(np.int64), self._prices
        )
        return Plan(centroid, user, flow / _UNIT)


class _Market(NamedTuple):
    """An edge is one choice of one user. A user's edges lie side by side, `width` of them."""

    width: int
    centroid: Ints  # (edges,)
    cost: Floats  # (edges,)
    flow: Ints  # (edges,)
    used: Ints  # (users,) a bit for each of its edges that has flow
    start: Ints  # (centroids + 1,) where each centroid's rows of `offers` begin
    offers: Ints  # (edges, 2) a user, and which of its choices this is
    room: Ints  # (centroids,) negative if overfull
    price: Floats  # (centroids,)
    # The state of a search.
    label: Floats  # (centroids,) the length of the shortest path so far
    met: Ints  # (centroids,) those with a label
    reached_by: (
        Ints  # (centroids, 3) the user handed over, its choice at the centroid before, and its choice here
    )


@kernel
def _cheapest(
    centroid: Ints, cost: Floats, needs: Ints, room: Ints, price: Floats
) -> tuple[Ints, Ints, Ints]:
    """The optimal plan's centroids, users and flows. `price` is the warm start, and is brought up to date."""
    users, count, edges = len(needs), len(room), len(cost)
    width, flow, used = edges // users, np.zeros(edges, np.int64), np.zeros(users, np.int64)
    start, offers = np.zeros(count + 1, np.int64), np.empty((edges, 2), np.int64)
    for edge in range(edges):
        start[centroid[edge]] += 1
    for at in range(count):
        start[at + 1] += start[at]
    label, met, reached_by = np.full(count, np.inf), np.empty(count, np.int64), np.empty((count, 3), np.int64)
    market = _Market(width, centroid, cost, flow, used, start, offers, room, price, label, met, reached_by)
    for user in range(users - 1, -1, -1):
        best, least = 0, np.inf
        for choice in range(width):
            at, charge = centroid[user * width + choice], _charge(market, user, choice)
            start[at] -= 1
            offers[start[at], 0], offers[start[at], 1] = user, choice
            if charge < least:
                best, least = choice, charge
        _add_flow(market, user, best, needs[user])
    for at in range(count):
        while room[at] < 0:
            _balance(market, at)
    for at in range(count):
        while room[at] > 0 and price[at] > 0:
            _balance(market, at)
    plan, size = np.empty((3, edges), np.int64), 0
    for at in range(count - 1):
        for row in range(start[at], start[at + 1]):
            user, choice = offers[row, 0], offers[row, 1]
            if used[user] >> choice & 1:
                plan[0, size], plan[1, size], plan[2, size] = at, user, flow[user * width + choice]
                size += 1
    return plan[0][:size], plan[1][:size], plan[2][:size]


@inline
def _charge(market: _Market, user: int, choice: int) -> float:
    """What a choice costs its user, with the centroid's price."""
    edge = user * market.width + choice
    return market.cost[edge] + market.price[market.centroid[edge]]


@inline
def _add_flow(market: _Market, user: int, choice: int, amount: int) -> None:
    """Move `amount` onto one of a user's choices, and keep the room and the choices in use up to date."""
    edge = user * market.width + choice
    market.flow[edge] += amount
    market.room[market.centroid[edge]] -= amount
    market.used[user] = market.used[user] & ~(1 << choice) | np.int64(market.flow[edge] > 0) << choice


@lean
def _balance(market: _Market, source: int) -> None:
    """Dijkstra's search for the cheapest chain of hand-overs, which is then made.

    An overfull `source` sheds demand to a centroid with room, and prices on the way rise. One with room
    draws demand, and prices on the way fall until one of them is 0.
    """
    label, met, price, shedding = market.label, market.met, market.price, market.room[source] < 0
    label[source], met[0] = 0.0, source
    settled, count, length, end = 0, 1, np.inf, source  # met[:settled] are final, met[settled:count] are open
    while settled < count:
        first, base = settled, np.inf
        for k in range(settled, count):
            if label[met[k]] < base:
                first, base = k, label[met[k]]
        at = met[first]
        if (market.room[at] > 0) if shedding else (base + price[at] < length):
            length, end = base if shedding else base + price[at], at
        if base >= length:
            break
        met[first], met[settled] = met[settled], at
        settled += 1
        for row in range(market.start[at], market.start[at + 1]):
            user, own = market.offers[row, 0], market.offers[row, 1]
            others = market.used[user]
            if shedding:
                others = (others >> own & 1) * ((1 << market.width) - 1)
            others &= ~(1 << own)
            while others:
                other, others = lowest_bit(others), others & others - 1
                rise = _charge(market, user, other) - _charge(market, user, own)
                through = base + max(rise if shedding else -rise, 0.0)  # below 0 only by rounding
                to = market.centroid[user * market.width + other]
                if through < label[to]:
                    if label[to] == np.inf:
                        met[count] = to
                        count += 1
                    label[to], market.reached_by[to, 0] = through, user
                    market.reached_by[to, 1], market.reached_by[to, 2] = own, other
    for k in range(count):
        at = met[k]
        if k < settled:
            change = length - label[at]
            price[at] = price[at] + change if shedding else max(price[at] - change, 0.0)
        label[at] = np.inf
    if not shedding:
        price[end] = 0.0
    _hand_over(market, source, end, shedding)


@inline
def _hand_over(market: _Market, source: int, end: int, shedding: bool) -> None:
    """Move as much as the path that the search found from `source` to `end` allows."""
    amount = min(-market.room[source], market.room[end]) if shedding else market.room[source]
    for moving in range(2):  # first to measure
        at = end
        while at != source:
            user, before, here = market.reached_by[at, 0], market.reached_by[at, 1], market.reached_by[at, 2]
            giver, taker = (before, here) if shedding else (here, before)
            if moving:
                _add_flow(market, user, giver, -amount)
                _add_flow(market, user, taker, amount)
            else:
                amount = min(amount, market.flow[user * market.width + giver])
            at = market.centroid[user * market.width + before]
