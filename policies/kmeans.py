"""The `kmeans` policy."""

import numpy as np
from uav_env.policies.cell_questions import CellQuestions
from uav_env.policies.charging import Reserve
from uav_env.policies.courier.forecast import Forecast
from uav_env.policies.navigation import Scripted
from uav_env.policies.paper.ferries import Rounds, cells_and_ferries

from uav_env import Scenario, View
from uav_env.compiled.arrays import Floats

_REFIT_S = 30.0
_FIRST_ROUNDS = 20


class KMeans(Scripted):
    """Hover over the k-means centres of the users.

    It only covers, and knows nothing of a cell's range or capacity. It has no options.

    Example:
        >>> import uav_env
        >>> uav_env.run_episode(uav_env.parallel_env("tiny"), uav_env.policies.make("kmeans")).coverage > 0.5
        True
    """

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._forecast = Forecast(scenario, self.rng)
        self._reserve, self._rounds = Reserve(scenario, hand_over=self._hand_over), Rounds(scenario)
        self._questions = CellQuestions(scenario)
        self._centres_xy: Floats | None = None  # one for each of `_cells`
        self._refit_s = 0.0

    def act(self, observations: Floats, view: View) -> Floats:
        """Cells fly to their centres, which are refitted now and then. UAVs without a cell make rounds."""
        if not self._refit_s:
            self._cells, self._ferries = cells_and_ferries(self.table, view)
        if view.time_s >= self._refit_s:
            self._refit_s = view.time_s + _REFIT_S
            self._refit(view)
        targets_xy = view.uavs_xy.copy()
        if self._centres_xy is not None:
            targets_xy[self._cells] = self._centres_xy
        if len(self._ferries):
            busy = ~view.airborne | self._reserve.homing
            targets_xy[self._ferries] = self._rounds.targets(view, self._ferries, busy)
        return self.toward(view.uavs_xy, self._reserve.redirect(view, targets_xy), view)

    def drawn_plan(self) -> tuple[Floats | None, bool]:
        """The centres, for the viewer. They form no tour."""
        return self._centres_xy, False

    def _hand_over(self, a: int, b: int) -> None:
        """Let two UAVs exchange their centres."""
        if self._centres_xy is not None:
            pair = np.flatnonzero(np.isin(self._cells, (a, b)))
            self._centres_xy[pair] = self._centres_xy[pair[::-1]]

    def _refit(self, view: View) -> None:
        """One round of Lloyd's method. At first and after a failure, seed the centres and match the UAVs to them."""
        from scipy.optimize import linear_sum_assignment
        from scipy.spatial.distance import cdist

        if view.failed[self._cells].any():
            self._cells, self._centres_xy = self._cells[~view.failed[self._cells]], None
        users_xy = self._forecast.update(view)[0]
        left = self.table.demand * self._questions.left_by_masts(view, users_xy)
        wanting = ~np.isnan(users_xy[:, 0]) & (left > 0)
        if not (wanting.any() and len(self._cells)):
            return
        users_xy, demand = users_xy[wanting], left[wanting]
        if self._centres_xy is not None:
            self._centres_xy = lloyd_round(users_xy, demand, self._centres_xy)
            return
        centres_xy = _spread_seeds(users_xy, demand, len(self._cells), self.rng)
        for _ in range(_FIRST_ROUNDS):
            centres_xy = lloyd_round(users_xy, demand, centres_xy)
        self._centres_xy = centres_xy[linear_sum_assignment(cdist(view.uavs_xy[self._cells], centres_xy))[1]]


def lloyd_round(points_xy: Floats, weights: Floats, centres_xy: Floats) -> Floats:
    """Move each centre to the weighted mean of the points nearest to it. One with none takes a far point."""
    from scipy.spatial import KDTree

    distances_m, nearest = KDTree(centres_xy).query(points_xy)
    total, x, y = (np.bincount(nearest, weights * part, len(centres_xy)) for part in (1, *points_xy.T))
    moved_xy, empty = np.column_stack([x, y]) / np.where(total, total, 1)[:, None], np.flatnonzero(total == 0)
    moved_xy[empty] = points_xy[np.resize(np.argsort(-distances_m, kind="stable"), len(empty))]
    return moved_xy


def _spread_seeds(points_xy: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    """k-means++: a point is drawn in proportion to its squared distance from the seeds so far."""
    seeds, squares = [], np.full(len(points_xy), np.inf)
    for _ in range(count):
        odds = weights * squares if 0 < squares.max() < np.inf else weights
        seeds.append(rng.choice(len(points_xy), p=odds / odds.sum()))
        squares = np.minimum(squares, np.square(points_xy - points_xy[seeds[-1]]).sum(axis=1))
    return points_xy[seeds]
