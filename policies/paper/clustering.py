"""Capacity-limited clusters of users, by alternating optimal transport and a choice of medoids."""

import numpy as np
from uav_env.policies.paper.nearest import nearest
from uav_env.policies.paper.sparse_transport import NEAR_USERS, SparseTransport
from uav_env.policies.paper.transport import NO_CURVE, DenseTransport, Plan, leaky_costs, longest, pair_cost

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats, Ints

_SEEDING_ITERATIONS = 10
_EVERYONE = np.empty((0, 0), np.int64)
_MEMBER_CANDIDATES = 64


class Clustering:
    """Centroids that follow the users from step to step. Range and capacity are one for all, or one for each."""

    def __init__(
        self,
        centroids_xy: Floats,
        range_m: Floats | float,
        capacity: Floats | float,
        sparse: bool = False,
        curve: Floats = NO_CURVE,
    ) -> None:
        self.centroids_xy = np.array(centroids_xy, dtype=np.float64)
        self.range_m, self.capacity = (
            np.full(len(centroids_xy), each, float) for each in (range_m, capacity)
        )
        self.sparse, self.curve = sparse, curve
        self._transport = SparseTransport(curve) if sparse else DenseTransport(curve)

    def plan(self, users_xy: Floats, demand: Floats | None = None) -> Plan:
        """The cheapest plan at the present centroids. Each user's `demand` is above 0, and 1 unless given."""
        demand = np.ones(len(users_xy)) if demand is None else demand
        return self._transport.solve(users_xy, demand, self.centroids_xy, self.range_m, self.capacity)

    def update(self, users_xy: Floats, iterations: int, demand: Floats | None = None) -> None:
        """Move the centroids, given the users who are present."""
        plan = None
        for _ in range(iterations if len(users_xy) else 0):
            last, plan = plan, self.plan(users_xy, demand)
            if plan is last:  # the same plan has the same medoids
                break
            near = nearest(users_xy, self.centroids_xy, NEAR_USERS)[0] if self.sparse else _EVERYONE
            if not _move_to_medoids(users_xy, *plan, near, self.range_m, self.curve, self.centroids_xy):
                break

    def cost(self, users_xy: Floats, demand: Floats | None = None) -> float:
        """The leaky transport cost at the present centroids."""
        plan = self.plan(users_xy, demand)
        distance = np.hypot(*(users_xy[plan.user] - self.centroids_xy[plan.centroid]).T)
        return float(
            plan.weight @ leaky_costs(distance, self.range_m[plan.centroid], self.range_m.max(), self.curve)
        )


def best_seeding(
    users_xy: Floats,
    demand: Floats,
    range_m: Floats,
    capacity: Floats,
    sparse: bool,
    restarts: int,
    rng: np.random.Generator,
    curve: Floats = NO_CURVE,
) -> Clustering:
    """The cheapest of several clusterings that start from k-means++."""
    tries = [
        Clustering(
            spread_over(users_xy, np.empty((0, 2)), len(capacity), rng), range_m, capacity, sparse, curve
        )
        for _ in range(restarts)
    ]
    for clustering in tries:
        clustering.update(users_xy, _SEEDING_ITERATIONS, demand)
    return min(tries, key=lambda clustering: clustering.cost(users_xy, demand))


def spread_over(users_xy: Floats, fixed_xy: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Complete `fixed_xy` to `count` centroids by k-means++."""
    centroids = list(fixed_xy) or [users_xy[rng.integers(len(users_xy))]]
    squares, measured = np.full(len(users_xy), np.inf), 0
    while len(centroids) < count:
        for centroid in centroids[measured:]:
            squares = np.minimum(squares, ((users_xy - centroid) ** 2).sum(axis=1))
        measured = len(centroids)
        centroids.append(
            users_xy[rng.choice(len(users_xy), p=squares / squares.sum() if squares.any() else None)]
        )
    return np.array(centroids)


@kernel
def _move_to_medoids(
    users_xy: Floats,
    centroid: Ints,
    user: Ints,
    weight: Floats,
    near: Ints,
    range_m: Floats,
    curve: Floats,
    centroids_xy: Floats,
) -> bool:
    """Put each centroid on the user with the least plan-weighted cost; say whether any moved.

    The candidates are a centroid's row of `near` and some of its members, or all users if `near` is empty.
    """
    count = near.shape[1] + _MEMBER_CANDIDATES if len(near) else len(users_xy)
    xs, ys, costs = np.empty(count), np.empty(count), np.empty(count)
    for k in range(0 if len(near) else count):
        xs[k], ys[k] = users_xy[k, 0], users_xy[k, 1]
    moved, end, longest_m = False, 0, longest(range_m)
    while end < len(centroid):
        first, cluster = end, centroid[end]
        while end < len(centroid) and centroid[end] == cluster:
            end += 1
        if len(near):
            members = min(end - first, _MEMBER_CANDIDATES)
            count = members + near.shape[1]
            for k in range(count):
                pick = (
                    user[first + k * (end - first) // members] if k < members else near[cluster, k - members]
                )
                xs[k], ys[k] = users_xy[pick, 0], users_xy[pick, 1]
        own_m = range_m[cluster]
        for k in range(count):
            costs[k] = 0
        for entry in range(first, end):
            x, y, share = users_xy[user[entry], 0], users_xy[user[entry], 1], weight[entry]
            for k in range(count):
                costs[k] += share * pair_cost(xs[k] - x, ys[k] - y, own_m, longest_m, curve)
        best = 0
        for k in range(count):
            if costs[k] < costs[best]:
                best = k
        moved |= centroids_xy[cluster, 0] != xs[best] or centroids_xy[cluster, 1] != ys[best]
        centroids_xy[cluster, 0], centroids_xy[cluster, 1] = xs[best], ys[best]
    return moved
