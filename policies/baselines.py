"""Flights that ignore the users."""

import numpy as np
from uav_env.policies.navigation import Scripted

from uav_env import Scenario, View
from uav_env.compiled.arrays import Floats
from uav_env.task.observations import layout_of
from uav_env.task.observations.own import POSITION


class Idle(Scripted):
    """Stay at the starting points."""

    centralised = False

    def act(self, observations: Floats, view: View) -> Floats:
        return np.zeros((len(observations), 2))


class Grounded(Idle):
    """No UAVs: only users carry messages."""

    grounded = True


class _OwnCourse(Scripted):
    """Each UAV needs nothing but its own position, which its observation begins with."""

    centralised = False

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._observes_position = layout_of(scenario)[0] == POSITION

    def _positions(self, observations: Floats, view: View) -> Floats:
        if not self._observes_position:
            return view.uavs_xy
        return (observations[:, :2].astype(np.float64) + 1) * (self.scenario.area_m / 2)


class RandomWaypoint(_OwnCourse):
    """Fly to a uniformly random point, again and again."""

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._targets_xy = self._draw(scenario.uavs.count)

    def act(self, observations: Floats, view: View) -> Floats:
        uavs_xy = self._positions(observations, view)
        velocities = self.toward(uavs_xy, self._targets_xy)
        if (arriving := self.can_arrive(uavs_xy, self._targets_xy)).any():
            self._targets_xy[arriving] = self._draw(int(arriving.sum()))
        return velocities

    def _draw(self, count: int) -> Floats:
        return self.scenario.area_m * self.rng.random((count, 2))


class Circular(_OwnCourse):
    """UAV i of N circles the centre at i/N of half the area's side."""

    def act(self, observations: Floats, view: View) -> Floats:
        half_m, count = self.scenario.area_m / 2, len(observations)
        offset = self._positions(observations, view) - half_m
        radius, now = half_m * np.arange(1, count + 1) / count, np.hypot(*offset.T)
        # The point of the circle one decision ahead, by the law of cosines, or else its nearest point.
        cosine = (now**2 + radius**2 - self.reach_m**2) / np.maximum(2 * now * radius, 1e-9)
        angle = np.arctan2(offset[:, 1], offset[:, 0]) + np.arccos(cosine.clip(0, 1))
        return self.toward(offset, radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))
