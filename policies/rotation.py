"""The paper's planner: UAVs track clusters, and at each jump all shift along a cyclic order."""

import numpy as np

from policies.tours import binary_jumps, jump_order, shortest_tour
from policies.tracking import Hover, TrackingOptions
from uav_env import Scenario, View
from uav_env.arrays import Floats, Ints
from uav_env.scenario import MAX_DURATION_S, setting


class RotationOptions(TrackingOptions):
    rotation_s: float = setting(600.0, "time between jumps", ge=0.1, le=10 * MAX_DURATION_S)
    wait_for_arrival: bool = setting(False, "start that clock only when every UAV has arrived")


class Rotation(Hover):
    Options = RotationOptions

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._jumps: list[int] = []  # left in this round
        self._clock_start_s: float | None = None if self.options.wait_for_arrival else 0.0

    def _plan_round(self, centroids_xy: Floats) -> tuple[Ints, list[int]]:
        """The order of the clusters, and the jumps along it."""
        raise NotImplementedError

    def _targets(self, view: View, centroids_xy: Floats) -> Floats:
        interval_s = self.options.rotation_s
        if self._clock_start_s is not None and view.time_s >= self._clock_start_s + interval_s - 1e-6:
            self._jump(centroids_xy)
            due_s = self._clock_start_s + interval_s * max(
                1, (view.time_s - self._clock_start_s) // interval_s
            )
            self._clock_start_s = None if self.options.wait_for_arrival else due_s
        targets_xy = centroids_xy[self.cluster_of]
        if self._clock_start_s is None and self.can_arrive(view.uavs_xy, targets_xy).all():
            self._clock_start_s = view.time_s + self.scenario.step_s
        return targets_xy

    def _jump(self, centroids_xy: Floats) -> None:
        if self.order is None or not self._jumps:
            self.order, self._jumps = self._plan_round(centroids_xy)
        if self._jumps:
            places = np.argsort(self.order)[self.cluster_of]
            self.cluster_of = self.order[(places + self._jumps.pop(0)) % len(self.order)]


class Tsp(Rotation):
    """The paper's planner, rotating along the shortest tour of the clusters."""

    def _plan_round(self, centroids_xy: Floats) -> tuple[Ints, list[int]]:
        return shortest_tour(centroids_xy), [1] * (len(centroids_xy) - 1)


class Binary(Rotation):
    """The paper's planner, with jumps that halve in length."""

    def _plan_round(self, centroids_xy: Floats) -> tuple[Ints, list[int]]:
        return jump_order(centroids_xy, self.rng), binary_jumps(len(centroids_xy))
