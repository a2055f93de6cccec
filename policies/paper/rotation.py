"""The paper's planner: UAVs track clusters, and at each jump all shift along a cyclic order."""

import numpy as np
from uav_env.policies.navigation import left_to_fly_m
from uav_env.policies.paper.tours import binary_jumps, jump_order, shortest_tour
from uav_env.policies.paper.tracking import Hover, TrackingOptions
from uav_env.policies.rota import takes_turns

from uav_env import View
from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import MAX_DURATION_S, setting


class RotationOptions(TrackingOptions):
    """When the UAVs jump."""

    rotation_s: float = setting(600.0, "time between jumps", ge=0.1, le=10 * MAX_DURATION_S)
    wait_for_arrival: bool = setting(False, "start that clock only when every UAV has arrived")


class Rotation(Hover):
    """If every cell has a battery, the first depot is one more stop in the order."""

    Options = RotationOptions

    def _begin(self, view: View) -> None:
        super()._begin(view)
        self._all_charge = bool(self.table.battery_s[self.cells].all()) and not takes_turns(self.scenario)
        self._clock_start_s: float | None = None if self.options.wait_for_arrival else 0.0

    def _deal_clusters(self) -> None:
        """The round under way is given up too."""
        super()._deal_clusters()
        self._jumps: list[tuple[int, slice]] = []  # left in this round, each with the cells that make it

    def _plan_round(self, stops_xy: Floats) -> tuple[Ints, list[tuple[int, slice]]]:
        """The order of the stops, and the jumps along it."""
        raise NotImplementedError

    def _stops(self, centroids_xy: Floats) -> Floats:
        """The centroids, and the depot if all cells need it."""
        return np.vstack([centroids_xy, self._depots_xy[:1]]) if self._all_charge else centroids_xy

    def _targets(self, view: View, stops_xy: Floats) -> Floats:
        """Jump if that is due, and return each cell's stop."""
        interval_s, start_s = self.options.rotation_s, self._clock_start_s
        if (
            start_s is not None
            and view.time_s >= start_s + interval_s - 1e-6
            and self._may_jump(view, stops_xy)
        ):
            self._jump(stops_xy)
            due_s = start_s + interval_s * max(1, (view.time_s - start_s) // interval_s)
            self._clock_start_s = None if self.options.wait_for_arrival else due_s
        if self._clock_start_s is None and self._all_arrived(view, stops_xy, 0):
            self._clock_start_s = view.time_s + self.scenario.decision_s
        return self._places(view, stops_xy)

    def _places(self, view: View, stops_xy: Floats) -> Floats:
        """Where each cell stands at its stop; here, right on it."""
        return stops_xy[self.cluster_of]

    def _may_jump(self, view: View, stops_xy: Floats) -> bool:
        """A further condition for a jump that is due; here there is none."""
        return True

    def _all_arrived(self, view: View, stops_xy: Floats, slack_m: Floats | float) -> bool:
        """Whether every cell on duty is within a decision's flight and `slack_m` of its stop."""
        slack_m = slack_m + (self.reach_m[self.cells] + 2 * self.scenario.uavs.separation_m)
        near = left_to_fly_m(view.uavs_xy[self.cells], self._places(view, stops_xy), view) <= slack_m
        return bool((near | (~view.airborne | self.reserve.homing)[self.cells]).all())

    def _jump(self, stops_xy: Floats) -> None:
        """Shift the UAVs by the round's next jump. A new round is planned when the last has run out."""
        if self.order is None or not self._jumps:
            self.order, self._jumps = self._plan_round(stops_xy)
        if self._jumps:
            jump, who = self._jumps.pop(0)
            places = np.argsort(self.order)[self.cluster_of[who]]
            self.cluster_of[who] = self.order[(places + jump) % len(self.order)]


class Tsp(Rotation):
    """The paper's planner, rotating along the shortest tour of the clusters."""

    def _plan_round(self, stops_xy: Floats) -> tuple[Ints, list[tuple[int, slice]]]:
        """The shortest tour, and jumps of one until each UAV has been everywhere."""
        return shortest_tour(stops_xy), [(1, slice(None))] * (len(stops_xy) - 1)


class Binary(Rotation):
    """The paper's planner, with jumps that halve in length."""

    def _plan_round(self, stops_xy: Floats) -> tuple[Ints, list[tuple[int, slice]]]:
        """The order that makes the halving jumps shortest, and those jumps."""
        return jump_order(stops_xy, self.rng), [(jump, slice(None)) for jump in binary_jumps(len(stops_xy))]


class Alternating(Rotation):
    """Two sets of UAVs share the clusters and jump in turn, so that one always covers."""

    sets = 2

    def _places(self, view: View, stops_xy: Floats) -> Floats:
        """Two radio cells on one spot would drown each other. The second then takes the nearest user a range from all."""
        places_xy, users_xy = stops_xy[self.cluster_of], view.users_xy[self._demand > 0]
        if not self._interferes:
            return places_xy
        half, clusters = len(self.cells) // 2, len(stops_xy) - self._all_charge
        apart_m = np.linalg.norm(users_xy[:, None] - stops_xy[:clusters], axis=2)
        clear_m = apart_m.min(axis=1)
        for cell in half + np.flatnonzero(self.cluster_of[half:] < clusters):
            range_m = self.table.cell_range_m[self.cells[cell]]
            if len(free := np.flatnonzero(clear_m >= range_m)):
                places_xy[cell] = users_xy[free[apart_m[free, self.cluster_of[cell]].argmin()]]
                clear_m = np.minimum(clear_m, np.hypot(*(users_xy - places_xy[cell]).T))
            else:  # everyone is near a cell, so it stands aside
                inward = np.where(places_xy[cell] < self.scenario.area_m / 2, range_m, -range_m)
                places_xy[cell] += inward
        return places_xy

    def _plan_round(self, stops_xy: Floats) -> tuple[Ints, list[tuple[int, slice]]]:
        """Each halving jump is made forward by one set, and then backward by the other."""
        half = len(self.cells) // 2
        # The sets jump opposite ways, so that each brings news that the other did not.
        turns = [
            (sign * jump, who)
            for jump in binary_jumps(len(stops_xy))
            for sign, who in ((1, slice(half)), (-1, slice(half, None)))
        ]
        return jump_order(stops_xy, self.rng), turns

    def _may_jump(self, view: View, stops_xy: Floats) -> bool:
        """Only once the other set covers again."""
        return self._all_arrived(view, stops_xy, self.table.cell_range_m[self.cells] / 2)
