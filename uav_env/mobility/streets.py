"""People on the streets of a map, on foot or by car."""

from collections.abc import Callable
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.bounds import MAX_DURATION_S
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.geography.routes import Places, Routes, StreetNetwork
from uav_env.geography.terrain import Terrain
from uav_env.mobility.trace import Trace, append_waypoint
from uav_env.mobility.walks import WARM_UP_S, check_waypoints
from uav_env.parts.part import Part
from uav_env.parts.settings import Settings, setting

SPEEDS_M_S = {"foot": (0.8, 1.8), "car": (5.0, 14.0)}
_SEARCH_POINTS = 100_000_000  # that the searches for one group's routes may visit
_FEWEST_SHARED = 50
_TRIAL_S = 500_000  # of all users together, travelled to estimate the size of a long trace
_WAYPOINTS_PER_TRIP = 4  # at least


class OnStreets(Part):
    """Users take the shortest route to one random place after another, or to the nearest member of a group."""

    class Options(Settings):
        """How users travel, and where to."""

        mode: Literal["foot", "car"] = setting("foot", "which streets are used, and how fast")
        min_speed_m_s: float | None = setting(None, "slowest trip; 0.8 on foot, 5 by car", ge=0.01, le=1000)
        max_speed_m_s: float | None = setting(None, "fastest trip; 1.8 on foot, 14 by car", ge=0.01, le=1000)
        max_pause_s: float = setting(1800.0, "longest pause", ge=0, le=MAX_DURATION_S)
        to: str | None = setting(None, "a group: go to its nearest member, and stay")

        @model_validator(mode="after")
        def _check(self) -> Self:
            if self.min_speed_m_s:
                self._in_order("users.streets", "min_speed_m_s", "max_speed_m_s")
            return self

        @property
        def speeds_m_s(self) -> tuple[float, float]:
            """A limit that is left out gives way to one that is set."""
            low, high = SPEEDS_M_S[self.mode]
            low = self.min_speed_m_s or min(low, self.max_speed_m_s or low)
            return low, self.max_speed_m_s or max(low, high)

    def generate(
        self,
        scenario: Scenario,
        rng: np.random.Generator,
        terrain: Terrain,
        positions_of: Callable[[str], Floats],
        places_xy: Floats | None = None,
    ) -> Trace:
        """Plan all routes, and then turn them into waypoints. `positions_of` says where another group stands."""
        if not terrain.streets:
            raise InputError("the model streets needs a map; set map.file, or map.generate to town")
        network = terrain.streets.network(self.options.mode)
        users, duration_s = scenario.users.count, scenario.end_s
        if self.options.to:
            targets = network.nearest(positions_of(self.options.to))
            routes = network.routes_to_nearest(network.homes(users, rng, places_xy), targets)
            first, start_s, paces = np.arange(users + 1), 0.0, self._paces(users, rng)
        else:
            self._check_size(network, users, duration_s, places_xy)
            first, routes, paces = self._trips(network, users, WARM_UP_S + duration_s, rng, places_xy)
            start_s = -WARM_UP_S
        starts = np.zeros(users + 1, np.int64)
        plan = (first, *routes, paces, not self.options.to, start_s, duration_s, starts)
        _travel(*plan, np.empty((0, 3)))
        check_waypoints(starts[-1])
        rows = np.empty((starts[-1], 3))
        _travel(*plan, rows)
        return Trace(starts, rows, area_m=scenario.area_m, duration_s=duration_s)

    def _check_size(
        self, network: StreetNetwork, users: int, duration_s: float, near_xy: Floats | None
    ) -> None:
        """Refuse too long a trace before its routes are planned, from a short trial with a stream of its own."""
        span_s = WARM_UP_S + duration_s
        if users * span_s < 20 * _TRIAL_S:
            return
        trial_s = min(span_s, _TRIAL_S / 10)
        few = min(users, int(_TRIAL_S / trial_s))
        first, routes, paces = self._trips(network, few, trial_s, np.random.default_rng(0), near_xy)
        starts = np.zeros(few + 1, np.int64)
        _travel(first, *routes, paces, True, -WARM_UP_S, trial_s - WARM_UP_S, starts, np.empty((0, 3)))
        check_waypoints(starts[-1] * users / few * span_s / trial_s)

    def _paces(self, trips: int, rng: np.random.Generator) -> Floats:
        """(trips, 2): the pause before each, and its speed."""
        low, high = self.options.speeds_m_s
        return rng.uniform((0, low), (self.options.max_pause_s, high), (trips, 2))

    def _trips(
        self,
        network: StreetNetwork,
        users: int,
        span_s: float,
        rng: np.random.Generator,
        near_xy: Floats | None,
    ) -> tuple[Ints, Routes, Floats]:
        """Where each user's trips begin, their routes and their paces. Every second route runs backwards.

        One search from a place serves the trip there and the trip onward. If a map is too large even for
        that, the searches start from a random sample of places, which the users share.
        """
        most = max(_FEWEST_SHARED, _SEARCH_POINTS // (2 * len(network.xy)))
        user, stops, others, paces = self._itineraries(network, users, span_s, rng, near_xy, None)
        if len(network.xy) ** 2 > _SEARCH_POINTS and len(np.unique(stops.segment)) > most:
            shared = network.homes(most, rng, near_xy)
            user, stops, others, paces = self._itineraries(network, users, span_s, rng, near_xy, shared)
        return np.searchsorted(user, np.arange(users + 1)), network.routes(stops, others), paces

    def _itineraries(
        self,
        network: StreetNetwork,
        users: int,
        span_s: float,
        rng: np.random.Generator,
        near_xy: Floats | None,
        shared: Places | None,
    ) -> tuple[Ints, Places, Places, Floats]:
        """The user, both ends and pace of enough trips to fill `span_s` even as the crow flies."""
        user, spent_s = np.arange(users), np.zeros(users)
        here, total = network.homes(users, rng, near_xy), 0
        rounds: list[tuple[np.ndarray, ...]] = []
        while len(user):
            outward = len(rounds) % 2 == 0
            there = _next_places(network, here, shared if outward else None, rng)
            paces = self._paces(len(user), rng)
            trip_s = paces[:, 0] + np.sqrt(((there.xy - here.xy) ** 2).sum(axis=1)) / paces[:, 1]
            paces[:, 0] += np.maximum(0, 1 - trip_s)  # so that time passes on a map with one place
            spent_s += np.maximum(1, trip_s)
            rounds.append((user, *((*there, *here) if outward else (*here, *there)), paces))
            total += len(user)
            expected = total * span_s / spent_s.mean() if len(rounds) == 100 else total
            check_waypoints(_WAYPOINTS_PER_TRIP * expected)
            going = spent_s < span_s
            user, spent_s, here = user[going], spent_s[going], there.take(going)
        columns = [np.concatenate(column) for column in zip(*rounds)]
        order = np.argsort(columns[0], kind="stable")
        user, *ends, paces = (column[order] for column in columns)
        return user, Places(*ends[:3]), Places(*ends[3:]), paces


def _next_places(
    network: StreetNetwork, here: Places, shared: Places | None, rng: np.random.Generator
) -> Places:
    """A place on the part of each one `here`. It is among `shared`, if that part has two or more of them."""
    if not shared:
        return network.random_places(len(here.xy), rng, here)
    if network.parts == 1:
        return shared.take(rng.integers(len(shared.xy), size=len(here.xy)))
    shared = shared.take(np.argsort(network.part[shared.segment], kind="stable"))
    low, high = np.searchsorted(network.part[shared.segment], network.part[here.segment] + [[0], [1]])
    there, enough = network.random_places(len(here.xy), rng, here), high - low > 1
    for column, drawn in zip(there, shared.take(rng.integers(low[enough], high[enough]))):
        column[enough] = drawn
    return there


@kernel
def _travel(
    first: Ints,
    route_starts: Ints,
    xy: Floats,
    paces: Floats,
    alternate: bool,
    start_s: float,
    duration_s: float,
    starts: Ints,
    rows: Floats,
) -> None:
    """Each user's waypoints, from the last one up to time 0 to the first one past the episode's end."""
    count = 0
    for user in range(len(first) - 1):
        time_s, x, y = start_s, 0.0, 0.0
        for trip in range(first[user], first[user + 1]):
            low, high = route_starts[trip], route_starts[trip + 1]
            backwards = alternate and (trip - first[user]) % 2 == 0
            for index in range(high - low):
                if time_s >= duration_s:
                    break
                point = high - 1 - index if backwards else low + index
                if index == 0:
                    x, y, leg_s = xy[point, 0], xy[point, 1], paces[trip, 0]
                else:
                    leg_s = np.sqrt((xy[point, 0] - x) ** 2 + (xy[point, 1] - y) ** 2) / paces[trip, 1]
                if time_s + leg_s > 0:
                    if count == starts[user]:
                        count = append_waypoint(rows, count, time_s, x, y)
                    if leg_s > 0:
                        count = append_waypoint(rows, count, time_s + leg_s, xy[point, 0], xy[point, 1])
                time_s, x, y = time_s + leg_s, xy[point, 0], xy[point, 1]
        if count == starts[user]:
            count = append_waypoint(rows, count, time_s, x, y)
        starts[user + 1] = count
