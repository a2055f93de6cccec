"""Where users are thought to be, and how they move."""

import numpy as np
from uav_env.policies.navigation import fixed_users

from uav_env import Scenario, View
from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.nodes import node_table

_TRUSTED_S = 900.0  # a user who has been out of sight for longer could be anywhere
_GUESSED = 0.6  # share of the lost users that stand in for what exploring would find


class Forecast:
    """Under limited sensing, each lost user is replaced by a guess, which draws UAVs until they have looked there."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        count = scenario.users.count
        self._scenario, self._rng = scenario, rng
        self._last_xy, self._last_s = np.full((count, 2), np.nan), np.full(count, -np.inf)
        self._guesses_xy = np.full((count, 2), np.nan)
        self._found_empty = np.zeros(count, bool)
        self._table, self._fixed = node_table(scenario), fixed_users(scenario)
        self._guessed = np.concatenate(
            [np.arange(group.count) < _GUESSED * group.count for group in scenario.user_groups]
        )

    def update(self, view: View) -> tuple[Floats, Floats]:
        """Positions and velocities, in m and m/s."""
        sensed = view.users_seen_s == view.time_s
        elapsed_s = np.where(sensed, np.maximum(view.time_s - self._last_s, 1e-9), np.inf)
        velocities = (view.users_xy - self._last_xy) / elapsed_s[:, None]
        velocities[np.isnan(velocities)] = 0
        self._last_xy, self._last_s = view.users_xy, np.fmax(view.users_seen_s, -np.inf)
        if not self._table.sensing_range_m.any():
            return view.users_xy.copy(), velocities
        self._found_empty = ~sensed & (self._found_empty | self._in_sight(view, view.users_xy))
        lost = self._found_empty | (view.time_s - self._last_s > _TRUSTED_S)
        lost &= ~self._fixed | np.isnan(view.users_xy[:, 0])  # a station stays where it was found
        self._guesses_xy[~lost | self._in_sight(view, self._guesses_xy)] = np.nan
        if (wanted := lost & self._guessed & np.isnan(self._guesses_xy[:, 0])).any():
            self._guesses_xy[wanted] = self._guess(view, int(wanted.sum()))
        return np.where(lost[:, None], self._guesses_xy, view.users_xy), velocities

    def _in_sight(self, view: View, xy: Floats) -> Bools:
        """Which of the points a flying UAV would sense a user at."""
        from scipy.spatial import KDTree

        ranges_m, seen = self._table.sensing_range_m * view.airborne, np.zeros(len(xy), bool)
        for sight_m in np.unique(ranges_m[ranges_m > 0]):
            tree = KDTree(view.uavs_xy[ranges_m == sight_m])
            seen |= np.isfinite(tree.query(np.nan_to_num(xy, nan=-1e9), distance_upper_bound=sight_m)[0])
        return seen

    def _guess(self, view: View, count: int) -> Floats:
        """Half anywhere, and half near where users have been seen."""
        area_m, known_xy = self._scenario.area_m, view.users_xy[~np.isnan(view.users_xy[:, 0])]
        anywhere = area_m * self._rng.random((count, 2))
        if not len(known_xy):
            return anywhere
        nearby = self._rng.choice(known_xy, count) + self._rng.normal(
            0, self._table.cell_range_m.max(), (count, 2)
        )
        return np.where(self._rng.random((count, 1)) < 0.5, anywhere, nearby.clip(0, area_m))
