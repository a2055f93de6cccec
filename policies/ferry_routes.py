"""The `ferry-routes` policy: message ferries that share one route, after Zhao, Ammar and Zegura (INFOCOM 2005)."""

import numpy as np
from uav_env.policies.calls import can_be_called, has_arrived
from uav_env.policies.charging import Reserve
from uav_env.policies.courier.forecast import Forecast
from uav_env.policies.navigation import Scripted, steered
from uav_env.policies.paper.tours import curve_order

from uav_env import Scenario, View
from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.config.scenario import Settings, setting

_LOOK_S = 60.0  # between updates of the guesses, under limited sensing
_LONGEST_REVERSAL = 200  # stops, so that time grows only linearly with the users
_DETOUR = 3.0  # a ferry gives up a stop after this many times the straight flight, and a look


class FerryOptions(Settings):
    """The timing of the tour."""

    stop_s: float = setting(10.0, "time that a ferry stays with each user", ge=0, le=1e6)
    route_s: float = setting(1800.0, "time for which the order of the stops is fixed", ge=1, le=1e9)


class FerryRoutes(Scripted):
    """Fly one fixed tour through all users, evenly spaced along it.

    It only ferries, and never looks at the messages.

    Args:
        **options: `stop_s` (default 10) is the time with each user, and `route_s` (1800) the time after which
            the tour is laid again.

    Example:
        >>> import uav_env
        >>> uav_env.run_episode(uav_env.parallel_env("tiny"), uav_env.policies.make("ferry-routes")).p_deliver > 0.5
        True
    """

    Options = FerryOptions

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        uavs = scenario.uavs.count
        self._reserve, self._forecast = Reserve(scenario), Forecast(scenario, self.rng)
        self._steered, self._searches = steered(self.table), self.table.sensing_range_m.any()
        self._route: Ints = np.empty(0, np.int64)  # of users
        self._place, self._leaves_s = np.zeros(uavs, np.int64), np.zeros(uavs)  # of each ferry's stop
        self._ferries = np.zeros(uavs, bool)
        self._route_s = self._start_s = self._look_s = 0.0

    def act(self, observations: Floats, view: View) -> Floats:
        """Lay the tour anew if it is due or a ferry has failed, and fly each ferry to its next stop."""
        users_xy, ferries = self._places(view), self._steered & ~view.failed
        stale = view.time_s >= self._route_s or (ferries != self._ferries).any() or not len(self._route)
        if stale and ferries.any():
            self._lay_route(view, users_xy, ferries)
        targets_xy = view.uavs_xy
        if len(self._route):
            self._stops_xy = users_xy[self._route]
            self._move_on(view)
            targets_xy = np.where(
                np.isnan(self._stops_xy[self._place]), targets_xy, self._stops_xy[self._place]
            )
        return self.toward(view.uavs_xy, self._reserve.redirect(view, targets_xy), view)

    def drawn_plan(self) -> tuple[Floats | None, bool]:
        """The stops, for the viewer, as a tour."""
        return (self._stops_xy[~np.isnan(self._stops_xy[:, 0])] if len(self._route) else None), True

    def _places(self, view: View) -> Floats:
        """(users, 2) where each is, or is guessed to be."""
        if not self._searches:
            return view.users_xy
        if view.time_s >= self._look_s:
            self._look_s, self._guessed_xy = view.time_s + _LOOK_S, self._forecast.update(view)[0]
        return np.where((view.users_seen_s > view.time_s - _LOOK_S)[:, None], view.users_xy, self._guessed_xy)

    def _lay_route(self, view: View, users_xy: Floats, ferries: Bools) -> None:
        """Order the users who can be reached into a short tour, and space the ferries evenly along it."""
        from scipy.optimize import linear_sum_assignment
        from scipy.spatial.distance import cdist

        self._ferries, self._route_s = ferries, view.time_s + self.options.route_s
        self._route = stops = np.flatnonzero(can_be_called(view, int(ferries.argmax()), users_xy))
        if not len(stops):
            return
        order = stops[untangled(users_xy[stops], curve_order(users_xy[stops]), _LONGEST_REVERSAL)]
        uavs_xy, count = view.uavs_xy[ferries], int(ferries.sum())
        self._route = np.roll(order, -cdist(uavs_xy[:1], users_xy[order]).argmin())
        self._stops_xy = stops_xy = users_xy[self._route]
        legs_m = np.hypot(*(np.roll(stops_xy, -1, axis=0) - stops_xy).T)
        legs_s = legs_m / self.table.speed_m_s[ferries].mean() + self.options.stop_s
        halfway_s = np.cumsum(legs_s) - legs_s / 2
        places = np.searchsorted(halfway_s, legs_s.sum() * np.arange(count) / count) % len(stops)
        self._place[:] = 0
        self._place[ferries] = places[linear_sum_assignment(cdist(uavs_xy, stops_xy[places]))[1]]
        # All set off together, once the last has reached its place.
        self._start_s = view.time_s + np.nanmax(self._set_out(view, ferries & view.airborne), initial=0)

    def _move_on(self, view: View) -> None:
        """Start the stay of the ferries that have arrived, and send on those whose time is up."""
        stops_xy, ranges_m = self._stops_xy[self._place], self.table.meeting_m
        link_m = np.minimum(ranges_m[self._route[self._place]], ranges_m[len(view.users_xy) :])
        arrived = has_arrived(view, stops_xy, link_m, self.reach_m)
        self._leaves_s[arrived] = np.minimum(self._leaves_s[arrived], view.time_s + self.options.stop_s)
        done = (view.time_s >= self._leaves_s) | np.isnan(stops_xy[:, 0])
        if done.any() and view.time_s >= self._start_s:
            self._place[done] = (self._place[done] + 1) % len(self._route)
            self._set_out(view, done)

    def _set_out(self, view: View, uavs: Bools) -> Floats:
        """Give these ferries their time for the next stop, and return that of a straight flight."""
        flight_s = np.hypot(*(self._stops_xy[self._place] - view.uavs_xy).T) / self.table.speed_m_s
        self._leaves_s[uavs] = (view.time_s + _DETOUR * flight_s + _LOOK_S + self.options.stop_s)[uavs]
        return flight_s[uavs]


@inline
def _apart(xy: Floats, a: int, b: int) -> float:
    return np.sqrt((xy[a, 0] - xy[b, 0]) ** 2 + (xy[a, 1] - xy[b, 1]) ** 2)


@kernel
def untangled(xy: Floats, order: Ints, longest: int) -> Ints:
    """2-opt: reverse stretches of up to `longest` stops in the cycle `order`, while that shortens it.

    A route is laid many times in an episode, and OR-Tools would take longer than the simulation.
    """
    count, improved = len(order), True
    while improved:
        improved = False
        for first in range(1, count):
            for last in range(first + 1, min(first + longest, count)):
                before, a, b, after = order[first - 1], order[first], order[last], order[(last + 1) % count]
                now = _apart(xy, before, a) + _apart(xy, b, after)
                if _apart(xy, before, b) + _apart(xy, a, after) < now - 1e-6:
                    improved = True
                    for k in range((last - first + 1) // 2):
                        order[first + k], order[last - k] = order[last - k], order[first + k]
    return order
