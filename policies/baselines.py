"""Flights that ignore the users."""

import numpy as np
from uav_env.policies.navigation import Scripted, navigator_in

from uav_env import Scenario, View
from uav_env.compiled.arrays import Floats
from uav_env.flight.navigator import Navigator
from uav_env.task.observations import layout_of
from uav_env.task.observations.form import Form
from uav_env.task.observations.own import POSITION


class Idle(Scripted):
    """Stay at the starting points."""

    centralised = False

    def act(self, observations: Floats, view: View) -> Floats:
        return np.zeros((self.scenario.uavs.count, 2))


class Grounded(Idle):
    """No UAVs: only users carry messages."""

    grounded = True


class _OwnCourse(Scripted):
    """Each UAV needs nothing but its own position, which its observation begins with."""

    centralised = False

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._observes_position = (layout := layout_of(scenario))[0] == POSITION and Form(layout).is_vector

    def _positions(self, observations: Floats, view: View) -> Floats:
        """(uavs, 2) m, from the observations. With zones or another kind of observation, from the view."""
        if not self._observes_position or navigator_in(view):  # rounding could put a UAV behind a wall
            return view.uavs_xy
        return (observations[:, :2].astype(np.float64) + 1) * (self.scenario.area_m / 2)


class RandomWaypoint(_OwnCourse):
    """Fly to a uniformly random point, again and again."""

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._targets_xy = self._draw(scenario.uavs.count)

    def act(self, observations: Floats, view: View) -> Floats:
        """A UAV that will arrive in this decision, or that a zone has stopped, draws its next point."""
        uavs_xy = self._positions(observations, view)
        velocities = self.toward(uavs_xy, self._targets_xy, view)
        arriving = self.can_arrive(uavs_xy, self._targets_xy, view)
        if navigator_in(view):  # discrete moves may be too long for a narrow way
            arriving |= ~velocities.any(axis=1)
        if arriving.any():
            self._targets_xy[arriving] = self._draw(int(arriving.sum()))
        return velocities

    def _draw(self, count: int) -> Floats:
        """(count, 2) points, evenly over the area."""
        return self.scenario.area_m * self.rng.random((count, 2))


class Circular(_OwnCourse):
    """UAV i of N circles the centre at i/N of half the area's side. It skips the arcs that lie in zones."""

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._rejoins_xy = np.full((scenario.uavs.count, 2), np.nan)  # of those on their way around a zone

    def act(self, observations: Floats, view: View) -> Floats:
        """Head for the point of the circle that lies one decision's flight ahead."""
        half_m, count = self.scenario.area_m / 2, self.scenario.uavs.count
        offset = self._positions(observations, view) - half_m
        radius, now = half_m * np.arange(1, count + 1) / count, np.hypot(*offset.T)
        # The point of the circle one decision ahead, by the law of cosines, or else its nearest point.
        cosine = (now**2 + radius**2 - self.reach_m**2) / np.maximum(2 * now * radius, 1e-9)
        angle = np.arctan2(offset[:, 1], offset[:, 0]) + np.arccos(cosine.clip(0, 1))
        ahead = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        if not (navigator := navigator_in(view)):
            return self.toward(offset, ahead)
        uavs_xy, targets_xy, rejoins_xy = offset + half_m, ahead + half_m, self._rejoins_xy
        blocked = np.hypot(*(navigator.reachable(uavs_xy, targets_xy) - targets_xy).T) > 1e-6
        blocked |= navigator.routes(uavs_xy, targets_xy)[1] > 0
        for uav in np.flatnonzero(blocked & np.isnan(rejoins_xy[:, 0])):
            rejoins_xy[uav] = self._rejoin(navigator, uavs_xy[uav], radius[uav], angle[uav])
        targets_xy = np.where(np.isnan(rejoins_xy), targets_xy, rejoins_xy)
        velocities = self.toward(uavs_xy, targets_xy, view)
        rejoins_xy[self.can_arrive(uavs_xy, targets_xy, view) | ~velocities.any(axis=1)] = np.nan
        return velocities

    def _rejoin(self, navigator: Navigator, uav_xy: Floats, radius_m: float, angle: float) -> Floats:
        """The first point of the circle from `angle` on that can be reached, or else the one a quarter turn on."""
        angles = angle + np.radians(np.arange(0, 360, 2))
        circle_xy = self.scenario.area_m / 2 + radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
        free = np.hypot(*(navigator.reachable(uav_xy, circle_xy) - circle_xy).T) <= 1e-6
        return circle_xy[free.argmax() if free.any() else len(angles) // 4]
