"""Taking turns at the depots, and sending a relief before a station is left."""

from collections.abc import Callable

import numpy as np
from uav_env.policies.cell_questions import CellQuestions
from uav_env.policies.navigation import steered

from uav_env import Scenario, View
from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.nodes import node_table
from uav_env.flight.batteries import LANDS_BELOW, starts_at_depots

_REVIEW_S = 30.0
_FRESHER = 0.25  # of a battery, by which a relief must outlast the holder, unless that has to go anyway
_LEAST_STAY_S = 120.0
_TOPS_UP_BELOW = 0.7  # the charge of a UAV that nobody needs

HandOver = Callable[[int, int], None]


def takes_turns(scenario: Scenario) -> bool:
    """Whether the scenario says where its depots are or what they have."""
    depots = scenario.depots
    described = depots.positions_m or depots.positions_lon_lat or depots.pads or depots.spare_batteries
    return bool(described) or starts_at_depots(scenario)


class Rota:
    """A post is a target without which somebody would lose service. UAVs that hold none relieve those that do.

    `hand_over(a, b)` makes the planner exchange the two UAVs' parts. Without it, UAVs only take turns.
    """

    def __init__(self, scenario: Scenario, hand_over: HandOver | None) -> None:
        self._scenario, self._table, self._hand_over = scenario, node_table(scenario), hand_over
        self._cells, self._review_s = CellQuestions(scenario), 0.0
        self._relieves = np.full(scenario.uavs.count, -1)  # the UAV that each is on its way to relieve
        self._battery_s = np.where(self._table.battery_s > 0, self._table.battery_s, np.inf)

    def plan(
        self, view: View, targets_xy: Floats, homing: Bools, left_s: Floats, slowest: Floats
    ) -> tuple[Floats, Bools]:
        """The targets, and who goes to charge early. `left_s` is the time until each must, and `slowest` is for the wind."""
        assert view.charge is not None
        on_duty, early = view.airborne & ~homing & steered(self._table), np.zeros(len(homing), bool)
        targets_xy, self._relieves[~on_duty] = targets_xy.copy(), -1
        for relief in np.flatnonzero(self._relieves >= 0).tolist():
            holder = int(self._relieves[relief])
            arrived = np.hypot(*(targets_xy[holder] - view.uavs_xy[relief])) <= self._near_m(relief)
            if arrived or not on_duty[holder]:
                self._exchange(relief, holder, targets_xy)
                early[holder] = on_duty[holder]
        if view.time_s >= self._review_s:
            self._review_s = view.time_s + _REVIEW_S
            early |= self._review(view, targets_xy, on_duty & ~early, left_s, slowest)
        return np.where(self._relieves[:, None] >= 0, targets_xy[self._relieves], targets_xy), early & (
            view.charge < LANDS_BELOW
        )

    def _near_m(self, uav: int) -> float:
        """From so near, a relief serves about whom the holder does."""
        return self._table.speed_m_s[uav] * self._scenario.decision_s + 2 * self._scenario.uavs.separation_m

    def _exchange(self, relief: int, holder: int, targets_xy: Floats) -> None:
        assert self._hand_over
        self._hand_over(relief, holder)
        targets_xy[[relief, holder]], self._relieves[relief] = targets_xy[[holder, relief]], -1

    def _review(
        self, view: View, targets_xy: Floats, on_duty: Bools, left_s: Floats, slowest: Floats
    ) -> Bools:
        """Send reliefs, the most urgent first. Returns who should charge now."""
        assert view.charge is not None
        in_service = steered(self._table) & ~view.lost
        has_cell = in_service & (view.uavs_capacity > 0)
        holds = in_service
        if self._hand_over:
            # Of two with one post, it stays with the one that is on duty, no relief, and nearer.
            to_go_m, relieved = (
                np.hypot(*(targets_xy - view.uavs_xy).T),
                np.isin(range(len(on_duty)), self._relieves),
            )
            order = np.lexsort((-to_go_m, relieved, self._relieves < 0, on_duty))
            places_xy = np.where(
                has_cell[:, None],
                targets_xy,
                np.where((~steered(self._table) & view.airborne)[:, None], view.uavs_xy, np.nan),
            )
            holds = self._cells.needed(view, places_xy, order[has_cell[order]]) & has_cell
            self._relieves[holds | ~holds[self._relieves]] = -1
        free = on_duty & has_cell & ~holds & (self._relieves < 0)
        waiting = np.setdiff1d(np.flatnonzero(holds), self._relieves)
        for holder in waiting[
            np.argsort(np.where(on_duty, left_s, -np.inf)[waiting], kind="stable")
        ].tolist():
            if (
                free.any()
                and (
                    relief := self._best_relief(
                        view, targets_xy[holder], holder, free, left_s[holder] * on_duty[holder], slowest
                    )
                )
                >= 0
            ):
                self._relieves[relief], free[relief] = holder, False
        away = int((in_service & ~on_duty).sum())
        if (has_cell & ~holds).any():
            room = (self._scenario.depots.pads or len(free)) * len(view.depots_xy) - away
            tired = np.flatnonzero(free & (view.charge < _TOPS_UP_BELOW))
            return np.isin(
                range(len(free)), tired[np.argsort(view.charge[tired], kind="stable")][: max(room, 0)]
            )
        return self._next_in_turn(view, on_duty, left_s, away)

    def _best_relief(
        self, view: View, post_xy: Floats, holder: int, free: Bools, left_s: float, slowest: Floats
    ) -> int:
        """The free UAV with a cell as good as the holder's that could stay longest, if that is worth the flight; or -1."""
        table, speed_m_s = self._table, self._table.speed_m_s / slowest
        flight_s = np.hypot(*(post_xy - view.uavs_xy).T) / speed_m_s
        home_s = np.hypot(*(post_xy - view.depots_xy).T).min() / speed_m_s
        stay_s = np.minimum(view.charge * self._battery_s - 1.2 * (flight_s + home_s), self._scenario.end_s)
        holder_stays_s, ranges_m = left_s - flight_s, view.uavs_cell_range_m
        fit = (
            free
            & (view.uavs_capacity >= 0.99 * view.uavs_capacity[holder])
            & (ranges_m >= 0.99 * ranges_m[holder])
        )
        fresher = stay_s > holder_stays_s + _FRESHER * table.battery_s[holder]
        fit &= (stay_s > _LEAST_STAY_S) & (fresher | (holder_stays_s < 2 * _REVIEW_S))
        return int(np.where(fit, stay_s, -np.inf).argmax()) if fit.any() else -1

    def _next_in_turn(self, view: View, on_duty: Bools, left_s: Floats, away: int) -> Bools:
        """Where all are needed, the emptiest goes early if too many would otherwise be away at once."""
        depots, uavs = self._scenario.depots, np.flatnonzero(on_duty & np.isfinite(left_s))
        early = np.zeros(len(on_duty), bool)
        if len(uavs):
            flight_s = (
                np.linalg.norm(view.uavs_xy[uavs, None] - view.depots_xy, axis=2).min(axis=1)
                / self._table.speed_m_s[uavs]
            )
            turn_s = 2 * flight_s.mean() + (depots.swap_s if depots.spare_batteries else depots.charge_s)
            at_once = int(
                np.ceil(
                    (len(uavs) + away)
                    * turn_s
                    / (self._battery_s[uavs].mean() + turn_s - 2.4 * flight_s.mean())
                )
            )
            at_once, uavs = min(max(at_once, 1), len(on_duty)), uavs[np.argsort(left_s[uavs], kind="stable")]
            due_s = (np.arange(len(uavs)) + away) // at_once * turn_s
            early[uavs[: max(at_once - away, 0)]] = (left_s[uavs] < due_s).any()
        return early
