"""Optimal transport plans between users and centroids, solved by POT."""

import os
import sys
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from uav_env.arrays import Floats, Ints
from uav_env.jit import inline, kernel

LEAK = 0.01  # the cost of a metre beyond the cell's range
MAX_ITERATIONS = 10**9
_OPTIMAL = 1  # POT's result code
_TOLERANCE = 1e-9


class Plan(NamedTuple):
    """The real users of each centroid, in order of centroid."""

    centroid: Ints
    user: Ints
    weight: Floats


@cache
def pot() -> Any:
    """POT's network simplex. `ot.emd` wraps it in checks that take longer than our problems do."""
    # Without these POT imports every learning framework that is installed, which takes seconds.
    frameworks = {"torch": "PYTORCH", "jax": "JAX", "cupy": "CUPY", "tensorflow": "TENSORFLOW"}
    switches = {
        f"POT_BACKEND_DISABLE_{name}" for module, name in frameworks.items() if module not in sys.modules
    }
    switches -= os.environ.keys()
    os.environ.update(dict.fromkeys(switches, "1"))
    try:
        from ot.lp import emd_wrap
    finally:
        for switch in switches:
            del os.environ[switch]
    return emd_wrap


def require_optimal(code: int) -> None:
    if code != _OPTIMAL:
        raise RuntimeError(f"POT stopped before it reached the optimal plan (result code {code})")


@inline
def leaky_cost(dx: float, dy: float, range_m: float) -> float:
    distance = np.sqrt(dx * dx + dy * dy)
    return distance if distance <= range_m else range_m + LEAK * distance


class DenseTransport:
    """Exact plans over all pairs. The last plan is kept for as long as it provably stays optimal."""

    def __init__(self, range_m: float) -> None:
        self._range_m = range_m
        self._flows: Floats = np.zeros((0, 0))
        self._problem: tuple[int, int, float] | None = None

    def solve(self, users_xy: Floats, centroids_xy: Floats, capacity: float) -> Plan:
        if self._problem != (problem := (len(users_xy), len(centroids_xy), capacity)):
            self._pose(*problem)
        if not _price_and_check(users_xy, centroids_xy, self._range_m, self._costs, self._flows):
            self._flows, _, _, _, code = pot().emd_c(
                self._demand, self._supply, self._costs, MAX_ITERATIONS, 1
            )
            require_optimal(code)
            centroid, user = np.nonzero(self._flows[: len(users_xy), : len(centroids_xy)].T > _TOLERANCE)
            self._plan = Plan(centroid.copy(), user.copy(), self._flows[user, centroid])
        return self._plan

    def _pose(self, users: int, centroids: int, capacity: float) -> None:
        """A virtual user takes spare capacity, or a virtual UAV the surplus demand, at no cost."""
        self._problem = (users, centroids, capacity)
        demand, supply = np.ones(users), np.full(centroids, min(capacity, float(users)))
        spare = supply.sum() - users
        self._demand = np.append(demand, spare) if spare > _TOLERANCE else demand
        supply = np.append(supply, -spare) if spare < -_TOLERANCE else supply
        self._supply = supply * (self._demand.sum() / supply.sum())
        self._costs = np.zeros((len(self._demand), len(supply)))
        self._flows = np.zeros((0, 0))


@kernel
def _price_and_check(
    users_xy: Floats, centroids_xy: Floats, range_m: float, costs: Floats, flows: Floats
) -> bool:
    """Fill in the costs, and say whether `flows` is optimal: whether no cycle of hand-overs saves cost."""
    for user in range(len(users_xy)):
        for centroid in range(len(centroids_xy)):
            dx, dy = (
                users_xy[user, 0] - centroids_xy[centroid, 0],
                users_xy[user, 1] - centroids_xy[centroid, 1],
            )
            costs[user, centroid] = leaky_cost(dx, dy, range_m)
    if len(flows) == 0:
        return False
    columns = costs.shape[1]
    hand_over = np.full((columns, columns), np.inf)
    for row in range(len(costs)):
        for giver in range(columns):
            if flows[row, giver] > _TOLERANCE:
                for taker in range(columns):
                    hand_over[giver, taker] = min(
                        hand_over[giver, taker], costs[row, taker] - costs[row, giver]
                    )
    label = np.zeros(columns)
    for _ in range(columns + 1):  # Bellman-Ford
        settled = True
        for giver in range(columns):
            for taker in range(columns):
                if label[giver] + hand_over[giver, taker] < label[taker] - _TOLERANCE:
                    label[taker], settled = label[giver] + hand_over[giver, taker], False
        if settled:
            return True
    return False
