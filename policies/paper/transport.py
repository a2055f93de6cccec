"""Optimal transport plans between users and centroids, solved by POT."""

from typing import NamedTuple

import numpy as np
from uav_env.policies.paper.simplex import pot

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.coverage.cell_model import CURVE_RANGES

LEAK = 0.01  # the cost of a metre beyond the cell's range
MAX_ITERATIONS = 10**9
_OPTIMAL = 1  # POT's result code
_TOLERANCE = 1e-9
_DOUBTFUL_USERS = 22
NO_CURVE = np.empty(0)


class Plan(NamedTuple):
    """The real users of each centroid, in order of centroid."""

    centroid: Ints
    user: Ints
    weight: Floats


def require_optimal(code: int) -> None:
    """Raise unless POT's result `code` says that it finished."""
    if code != _OPTIMAL:
        raise RuntimeError(f"POT stopped before it reached the optimal plan (result code {code})")


@inline
def leaky_cost(dx: float, dy: float, range_m: float, longest_m: float) -> float:
    """Beyond its range every cell costs as the longest does, or short cells would attract the users they miss."""
    distance = np.sqrt(dx * dx + dy * dy)
    return distance if distance <= range_m else longest_m + LEAK * distance


@inline
def pair_cost(dx: float, dy: float, range_m: float, longest_m: float, curve: Floats) -> float:
    """By the `curve` of the model of cells, with the same leak; or the leaky cost, if that is empty."""
    if not len(curve):
        return leaky_cost(dx, dy, range_m, longest_m)
    distance, last = np.sqrt(dx * dx + dy * dy), len(curve) - 1
    place = min(distance * (last / (CURVE_RANGES * range_m)), last)
    below = min(int(place), last - 1)
    return longest_m * (curve[below] + (place - below) * (curve[below + 1] - curve[below])) + LEAK * distance


@inline
def longest(range_m: Floats) -> float:
    """A kernel that calls `max()` on an array imports `scipy.linalg` whenever it is loaded."""
    longest_m = 0.0
    for one_m in range_m:
        longest_m = one_m if one_m > longest_m else longest_m
    return longest_m


def leaky_costs(distance: Floats, range_m: Floats, longest_m: float, curve: Floats = NO_CURVE) -> Floats:
    """The distance within range. Beyond it, the longest range and a slight slope that still pulls. Or else by `curve`."""
    if len(curve):
        lost = np.interp(distance / range_m, np.linspace(0, CURVE_RANGES, len(curve)), curve)
        return longest_m * lost + LEAK * distance
    return np.where(distance <= range_m, distance, longest_m + LEAK * distance)


class DenseTransport:
    """Exact plans over all pairs. The last plan is kept for as long as it provably stays optimal."""

    def __init__(self, curve: Floats = NO_CURVE) -> None:
        self._curve = curve
        self._plan: Plan | None = None
        self._problem: tuple[bytes, bytes] | None = None

    def solve(
        self, users_xy: Floats, demand: Floats, centroids_xy: Floats, range_m: Floats, capacity: Floats
    ) -> Plan:
        """The last plan if it is still optimal. Otherwise the doubtful users are solved again, or else all."""
        if self._problem != (problem := (demand.tobytes(), capacity.tobytes())):
            self._problem = problem
            self._pose(demand, capacity)
        _fill_costs(users_xy, centroids_xy, range_m, self._curve, self._costs)
        if not self._plan or not _is_optimal(self._costs, self._flows, self._labels):
            # Users move little, so the few nearest to a border are solved again first, and all only if that fails.
            if not self._plan or not self._solve_rows(_DOUBTFUL_USERS):
                self._solve_rows(len(self._costs))
            real = self._flows[: len(users_xy), : len(centroids_xy)].T.ravel()  # without the virtual ones
            used = np.flatnonzero(real > _TOLERANCE)
            self._plan = Plan(*np.divmod(used, len(users_xy)), real[used])
        assert self._plan
        return self._plan

    def _solve_rows(self, count: int) -> bool:
        """Deal the `count` most doubtful rows anew among the capacity that they use; say whether that is optimal."""
        rows, demand, supply, costs = _doubtful_part(self._costs, self._flows, self._labels, count)
        flows, _, _, _, code = pot().emd_c(demand, supply, costs, MAX_ITERATIONS, 1)
        require_optimal(code)
        self._flows[rows] = flows
        return _is_optimal(self._costs, self._flows, self._labels)

    def _pose(self, demand: Floats, capacity: Floats) -> None:
        """A virtual user takes spare capacity, or a virtual UAV the surplus demand, at no cost."""
        supply = np.minimum(capacity, demand.sum())
        spare = supply.sum() - demand.sum()
        demand = np.append(demand, spare) if spare > _TOLERANCE else demand
        supply = np.append(supply, -spare) if spare < -_TOLERANCE else supply
        self._costs, self._labels = np.zeros((len(demand), len(supply))), np.zeros(len(supply))
        self._flows = np.outer(demand, supply / supply.sum())  # any feasible plan
        self._plan = None


@kernel
def _fill_costs(
    users_xy: Floats, centroids_xy: Floats, range_m: Floats, curve: Floats, costs: Floats
) -> None:
    """Write the cost of every pair of a user and a centroid."""
    longest_m = longest(range_m)
    for user in range(len(users_xy)):
        for centroid in range(len(centroids_xy)):
            dx, dy = (
                users_xy[user, 0] - centroids_xy[centroid, 0],
                users_xy[user, 1] - centroids_xy[centroid, 1],
            )
            costs[user, centroid] = pair_cost(dx, dy, range_m[centroid], longest_m, curve)


@kernel
def _is_optimal(costs: Floats, flows: Floats, labels: Floats) -> bool:
    """Whether no cycle of hand-overs saves cost. If so, `labels` become the dual prices that prove it."""
    columns = costs.shape[1]
    hand_over = np.full((columns, columns), np.inf)
    for row in range(len(costs)):
        for giver in range(columns):
            if flows[row, giver] > _TOLERANCE:
                for taker in range(columns):
                    change = costs[row, taker] - costs[row, giver]
                    hand_over[giver, taker] = (
                        change if change < hand_over[giver, taker] else hand_over[giver, taker]
                    )
    label = np.zeros(columns)
    for _ in range(columns + 1):  # Bellman-Ford
        settled = True
        for giver in range(columns):
            for taker in range(columns):
                if label[giver] + hand_over[giver, taker] < label[taker] - _TOLERANCE:
                    label[taker], settled = label[giver] + hand_over[giver, taker], False
        if settled:
            for column in range(columns):
                labels[column] = label[column]
            return True
    return False


@kernel
def _doubtful_part(
    costs: Floats, flows: Floats, labels: Floats, count: int
) -> tuple[Ints, Floats, Floats, Floats]:
    """The rows that lose least by changing column at the last prices, and their transport problem."""
    columns, count = costs.shape[1], min(count, len(costs))
    rows, margins = np.arange(count), np.full(count, np.inf)
    for row in range(len(costs) if count < len(costs) else 0):
        own, other, used = -np.inf, np.inf, 0
        for column in range(columns):
            reduced = costs[row, column] - labels[column]
            if flows[row, column] > _TOLERANCE:
                own, used = reduced, used + 1
            elif reduced < other:
                other = reduced
        margin, place = -np.inf if used > 1 else min(other - own, 1e300), count
        while place > 0 and margin < margins[place - 1]:
            if place < count:
                rows[place], margins[place] = rows[place - 1], margins[place - 1]
            place -= 1
        if place < count:
            rows[place], margins[place] = row, margin
    demand, supply, part = np.zeros(count), np.zeros(columns), np.empty((count, columns))
    for k in range(count):
        for column in range(columns):
            demand[k] += flows[rows[k], column]
            supply[column] += flows[rows[k], column]
            part[k, column] = costs[rows[k], column]
    return rows, demand, supply, part
