"""Rounds for the UAVs that have no cluster to serve."""

import numpy as np
from uav_env.policies.navigation import fixed_users, navigator_in, steered

from uav_env import Scenario, View
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.config.nodes import NodeTable, node_table

_DWELL_S = 30.0


def cells_and_ferries(table: NodeTable, view: View) -> tuple[Ints, Ints]:
    """Of the UAVs that a plan steers, those that can serve users, and the others."""
    has_cell = (view.uavs_capacity > 0) & table.demand.any()
    return np.flatnonzero(steered(table) & has_cell), np.flatnonzero(steered(table) & ~has_cell)


class Rounds:
    """Each ferry heads for the stop that has waited longest for the time that it takes to get there.

    The stops are the stations and the other UAVs. Where no UAV is over a cluster, every user is a stop.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._table, self._decision_s = node_table(scenario), scenario.decision_s
        self._stations = fixed_users(scenario) | (self._table.demand == 0)
        self._visited_s = np.full(len(self._table.meeting_m), -_DWELL_S)
        self._stop, self._leaves_s = np.full(scenario.uavs.count, -1), np.full(scenario.uavs.count, -1.0)

    def targets(self, view: View, ferries: Ints, busy: Bools) -> Floats:
        """(ferries, 2) where each is to go. `busy` (uavs,) marks those that cannot make a call now."""
        xy, users, table = np.vstack([view.users_xy, view.uavs_xy]), len(view.users_xy), self._table
        free = np.append(self._stations, ~busy) & ~np.isnan(xy[:, 0])
        free[users + ferries] = False
        if not free[users:].any() or free.sum() <= len(ferries):
            free[:users] = ~np.isnan(view.users_xy[:, 0])
        targets_xy, navigator = view.uavs_xy[ferries], navigator_in(view)
        for row, uav in enumerate(ferries.tolist()):
            choices, edges_xy = free, xy
            if navigator:  # a stop in a zone is called on from the edge, if the link reaches that far
                edges_xy = navigator.reachable(xy[users + uav], xy)
                choices = free & (
                    np.hypot(*(edges_xy - xy).T) <= table.meeting_m.clip(0, table.meeting_m[users + uav])
                )
            if busy[uav] or not choices.any():
                continue
            distance_m, stop = np.hypot(*(xy - xy[users + uav]).T), self._stop[uav]
            if view.time_s > self._leaves_s[uav] or not choices[stop]:
                urgency = (view.time_s - self._visited_s) / (distance_m / table.speed_m_s[uav] + _DWELL_S)
                stop = self._stop[uav] = np.where(choices, urgency, -1).argmax()
            link_m = min(table.meeting_m[stop], table.meeting_m[users + uav])
            left_m = navigator.routes(xy[users + uav], xy[stop])[0][0] if navigator else distance_m[stop]
            if distance_m[stop] <= link_m or left_m <= table.speed_m_s[uav] * self._decision_s:
                self._visited_s[stop] = view.time_s
                if view.time_s > self._leaves_s[uav]:
                    self._leaves_s[uav] = view.time_s + _DWELL_S
            free[stop] = False
            # It stops short, so that it does not push another UAV off its place.
            targets_xy[row] += (xy[stop] - targets_xy[row]) * (
                1 - link_m / max(2 * distance_m[stop], link_m, 1e-9)
            )
            if navigator and (navigator.reachable(xy[users + uav], targets_xy[row]) != targets_xy[row]).any():
                targets_xy[row] = edges_xy[stop]
        return targets_xy
