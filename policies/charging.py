"""Sending UAVs to a depot before their batteries are too low to get there."""

import numpy as np
from uav_env.policies.navigation import steered

from uav_env import Scenario, View
from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.nodes import node_table
from uav_env.flight.battery import HOVER_W, depots_xy, power_w

_SAFETY = 1.1
_SPARE_DECISIONS = 4  # one may lead away before the next check, and one is spent at rest in landing


class Reserve:
    def __init__(self, scenario: Scenario) -> None:
        self.depots_xy = depots_xy(scenario)
        self.homing: Bools = np.zeros(scenario.uavs.count, bool)
        self._scenario, self._charge = scenario, np.ones(scenario.uavs.count)
        self._table = table = node_table(scenario)
        if table.battery_s.any():
            self._most_w = np.array([max(power_w(speed), HOVER_W) for speed in table.speed_m_s.tolist()])
            self._full_j = HOVER_W * np.where((table.battery_s > 0) & steered(table), table.battery_s, np.inf)

    def redirect(self, view: View, targets_xy: Floats) -> Floats:
        """The targets, with the nearest depot for each UAV that must go there now."""
        if view.charge is None:
            return targets_xy
        scenario, uavs = self._scenario, self._scenario.uavs
        distances = np.linalg.norm(view.uavs_xy[:, None] - self.depots_xy, axis=2)
        # UAVs that keep apart land one after another.
        spare = _SPARE_DECISIONS + 2 * min(uavs.count, 10) * (uavs.separation_m > 0)
        flight_s = distances.min(axis=1) / self._table.speed_m_s + spare * scenario.decision_s
        needed = _SAFETY * flight_s * self._most_w / self._full_j
        still_homing = self.homing & (
            view.charge <= self._charge
        )  # a whole stop may fall between two decisions
        self.homing, self._charge = view.airborne & (still_homing | (view.charge < needed)), view.charge
        if uavs.separation_m and self.homing.any():  # the others keep the depots clear
            offsets = targets_xy - self.depots_xy[distances.argmin(axis=1)]
            clear_m, away = (
                scenario.depots.radius_m + 3 * uavs.separation_m,
                view.uavs_xy - targets_xy + offsets + 1e-3,
            )
            aside_xy = targets_xy - offsets + clear_m * away / np.linalg.norm(away, axis=1, keepdims=True)
            targets_xy = np.where(
                np.linalg.norm(offsets, axis=1, keepdims=True) < clear_m, aside_xy, targets_xy
            )
        landing = distances.min(axis=1, keepdims=True) <= scenario.depots.radius_m
        home_xy = np.where(landing, view.uavs_xy, self.depots_xy[distances.argmin(axis=1)])
        return np.where(self.homing[:, None], home_xy, targets_xy)
