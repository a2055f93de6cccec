"""Sending UAVs to a depot before their batteries are too low to get there."""

from typing import Any

import numpy as np
from uav_env.policies.navigation import navigator_in, steered
from uav_env.policies.rota import HandOver, Rota, takes_turns

from uav_env import Scenario, View
from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.nodes import node_table
from uav_env.flight.batteries import HOVER_W, LANDS_BELOW, power_w
from uav_env.flight.wind import slowing

_SAFETY = 1.1
_ZIGZAG = 1.25  # of discrete moves around zones
_SPARE_DECISIONS = 4  # one may lead away before the next check, and one is spent at rest in landing


class Reserve:
    """Watches the charges, and overrides the targets of UAVs that must go home."""

    def __init__(
        self,
        scenario: Scenario,
        shared: bool = True,
        hand_over: HandOver | None = None,
        in_turn: bool = False,
    ) -> None:
        """Unless `shared`, no UAV knows when another needs a depot, so it always keeps the depots clear.

        `hand_over` is for the `Rota`, which `in_turn` asks for even where the scenario does not describe its depots.
        """
        self._shared = shared
        self.homing: Bools = np.zeros(scenario.uavs.count, bool)
        self._scenario, self._charge = scenario, np.ones(scenario.uavs.count)
        self._table = table = node_table(scenario)
        turns = table.battery_s.any() and (in_turn or takes_turns(scenario))
        self._rota = Rota(scenario, hand_over) if turns and shared else None
        # UAVs that cannot agree on turns make their first trip at charges that their numbers give.
        self._first_trip = (
            LANDS_BELOW * np.arange(len(self.homing)) / len(self.homing) * (turns and not shared)
        )
        if table.battery_s.any():
            self._most_w = np.array([max(power_w(speed), HOVER_W) for speed in table.speed_m_s.tolist()])
            self._full_j = HOVER_W * np.where((table.battery_s > 0) & steered(table), table.battery_s, np.inf)

    def redirect(self, view: View, targets_xy: Floats) -> Floats:
        """The targets, with the nearest depot for each UAV that must go there now."""
        if view.charge is None:
            return targets_xy
        scenario, uavs = self._scenario, self._scenario.uavs
        distances = np.linalg.norm(view.uavs_xy[:, None] - view.depots_xy, axis=2)
        flights_m = self._flights_m(view, distances)
        slowest: Any = 1.0  # how many times longer a flight can take than in still air
        if (wind_m_s := getattr(view, "wind_m_s", None)) is not None:
            speeds_m_s = self._table.speed_m_s
            slowest = speeds_m_s / np.maximum(speeds_m_s - np.hypot(*wind_m_s), 1e-9)
            straight = slowing(wind_m_s, speeds_m_s, view.depots_xy - view.uavs_xy[:, None])
            flights_m = flights_m * np.where(flights_m > distances + 1, slowest[:, None], straight)
        depot_xy = view.depots_xy[flights_m.argmin(axis=1)]
        # UAVs that keep apart land one after another.
        spare = _SPARE_DECISIONS + 2 * min(uavs.count, 10) * (uavs.separation_m > 0)
        flight_s = flights_m.min(axis=1) / self._table.speed_m_s + spare * scenario.decision_s * slowest
        needed = _SAFETY * flight_s * self._most_w / self._full_j
        self._first_trip = self._first_trip * (view.charge <= self._charge)
        needed = np.maximum(needed, self._first_trip)
        still_homing = self.homing & (
            view.charge <= self._charge
        )  # a whole stop may fall between two decisions
        self.homing, self._charge = view.airborne & (still_homing | (view.charge < needed)), view.charge
        if self._rota:
            left_s = (view.charge - needed) * self._full_j / HOVER_W
            targets_xy, early = self._rota.plan(view, targets_xy, self.homing, left_s, slowest)
            self.homing |= early
        if uavs.separation_m and (self.homing.any() or not self._shared):  # the others keep the depots clear
            offsets = targets_xy - depot_xy
            clear_m, away = (
                scenario.depots.radius_m + 3 * uavs.separation_m,
                view.uavs_xy - targets_xy + offsets + 1e-3,
            )
            aside_xy = targets_xy - offsets + clear_m * away / np.linalg.norm(away, axis=1, keepdims=True)
            targets_xy = np.where(
                np.linalg.norm(offsets, axis=1, keepdims=True) < clear_m, aside_xy, targets_xy
            )
        landing = distances.min(axis=1, keepdims=True) <= scenario.depots.radius_m
        home_xy = np.where(landing, view.uavs_xy, depot_xy)
        return np.where(self.homing[:, None], home_xy, targets_xy)

    def _flights_m(self, view: View, distances_m: Floats) -> Floats:
        """(uavs, depots) what top speed covers in the time to each depot, where each bend may cost a decision."""
        if not (navigator := navigator_in(view)):
            return distances_m
        uavs, depots = distances_m.shape
        from_xy, to_xy = np.repeat(view.uavs_xy, depots, axis=0), np.tile(view.depots_xy, (uavs, 1))
        length_m, bends = navigator.routes(from_xy, to_xy)
        length_m += bends * np.repeat(self._table.speed_m_s, depots) * self._scenario.decision_s
        length_m[np.hypot(*(navigator.reachable(from_xy, to_xy) - to_xy).T) > 0.01] = np.inf
        return length_m.reshape(uavs, depots) * (_ZIGZAG if self._scenario.action.kind == "discrete" else 1)
