"""Taking turns at the depots, and sending a relief before a station is left."""

from collections.abc import Callable

import numpy as np
from uav_env.policies.cell_questions import CellQuestions
from uav_env.policies.navigation import steered

from uav_env import Scenario, View
from uav_env.compiled.arrays import Bools, Floats, Ints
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
        self._steered = steered(self._table)
        self._battery_s = np.where(self._table.battery_s > 0, self._table.battery_s, np.inf)

    def plan(
        self, view: View, targets_xy: Floats, homing: Bools, left_s: Floats, slowest: Floats
    ) -> tuple[Floats, Bools]:
        """The targets, and who goes to charge early. `left_s` is the time until each must, and `slowest` is for the wind."""
        assert view.charge is not None
        on_duty, early = view.airborne & ~homing & self._steered, np.zeros(len(homing), bool)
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
        in_service = self._steered & ~view.lost
        has_cell = in_service & (view.uavs_capacity > 0)
        holds = in_service
        if self._hand_over:
            # Of two with one post, it stays with the one that is on duty, no relief, and nearer.
            to_go_m = np.hypot(*(targets_xy - view.uavs_xy).T)
            order = np.lexsort((-to_go_m, self._marked(self._relieves), self._relieves < 0, on_duty))
            places_xy = np.where(
                has_cell[:, None],
                targets_xy,
                np.where((~self._steered & view.airborne)[:, None], view.uavs_xy, np.nan),
            )
            holds = self._cells.needed(view, places_xy, order[has_cell[order]]) & has_cell
            self._relieves[holds | ~holds[self._relieves]] = -1
        free = on_duty & has_cell & ~holds & (self._relieves < 0)
        waiting = np.flatnonzero(holds & ~self._marked(self._relieves))
        if free.any() and len(waiting):
            waiting = waiting[np.argsort(np.where(on_duty, left_s, -np.inf)[waiting], kind="stable")]
            stays_s = self._stays_s(
                view, targets_xy[waiting], waiting, left_s[waiting] * on_duty[waiting], slowest
            )
            for holder, stay_s in zip(waiting.tolist(), stays_s):
                relief = (stay_s * free).argmax()
                if free[relief] and stay_s[relief]:
                    self._relieves[relief], free[relief] = holder, False
        away = int((in_service & ~on_duty).sum())
        if (has_cell & ~holds).any():
            room = (self._scenario.depots.pads or len(free)) * len(view.depots_xy) - away
            tired = np.flatnonzero(free & (view.charge < _TOPS_UP_BELOW))
            return self._marked(tired[np.argsort(view.charge[tired], kind="stable")][: max(room, 0)])
        return self._next_in_turn(view, on_duty, left_s, away)

    def _marked(self, uavs: Ints) -> Bools:
        """(uavs,) those that are listed. An entry of -1 names nobody."""
        marked = np.zeros(len(self._relieves) + 1, bool)
        marked[uavs] = True
        return marked[:-1]

    def _stays_s(
        self, view: View, posts_xy: Floats, holders: Ints, left_s: Floats, slowest: Floats
    ) -> Floats:
        """(holders, uavs) how long each could stay at each post. It is 0 if its cell is worse, or the flight not worth it."""
        table, speed_m_s = self._table, self._table.speed_m_s / slowest
        flight_s = np.hypot(*(posts_xy - view.uavs_xy[:, None]).T) / speed_m_s
        home_s = np.hypot(*(posts_xy - view.depots_xy[:, None]).T).min(axis=1, keepdims=True) / speed_m_s
        stay_s = np.minimum(view.charge * self._battery_s - 1.2 * (flight_s + home_s), self._scenario.end_s)
        holder_stays_s, holder = left_s[:, None] - flight_s, holders[:, None]
        capacity, ranges_m = view.uavs_capacity, view.uavs_cell_range_m
        fit = (capacity >= 0.99 * capacity[holder]) & (ranges_m >= 0.99 * ranges_m[holder])
        fresher = stay_s > holder_stays_s + _FRESHER * table.battery_s[holder]
        return stay_s * (fit & (stay_s > _LEAST_STAY_S) & (fresher | (holder_stays_s < 2 * _REVIEW_S)))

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
