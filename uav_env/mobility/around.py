"""Settlements: people who wander on foot around a few places."""

from typing import Any

import numpy as np

from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.config.bounds import MAX_AREA_M, MAX_DURATION_S
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.geography.flooding import SHORE_M
from uav_env.geography.terrain import Terrain, Zones
from uav_env.geography.zones import polygons_in, shape_of
from uav_env.mobility.fixed import dry_points
from uav_env.mobility.streets import SPEEDS_M_S
from uav_env.mobility.trace import Trace
from uav_env.mobility.walks import WARM_UP_S, check_waypoints
from uav_env.parts.part import Part
from uav_env.parts.settings import Settings, setting

_APART = 0.7  # times the side of a place's share of the ground; at 0.83, random places would jam
_CANDIDATES = 2000
_START_DRAWS = 50


class Around(Part):
    """Users are dealt evenly to settlements, and wander on foot within their own."""

    class Options(Settings):
        """The settlements' number and size."""

        places: int = setting(5, "random settlements, far apart, where no positions are given", ge=1, le=1000)
        radius_m: float = setting(200.0, "how far people go from their place", ge=1, le=MAX_AREA_M)
        max_pause_s: float = setting(600.0, "longest pause", ge=60, le=MAX_DURATION_S)

    def generate(
        self, scenario: Scenario, rng: np.random.Generator, terrain: Terrain, places_xy: Floats | None
    ) -> Trace:
        """Each pauses, and walks straight to a random point of its settlement, unless water is in the way."""
        users, options = scenario.users.count, self.options
        check_waypoints(users * 4 * (WARM_UP_S + scenario.end_s) / options.max_pause_s)
        if places_xy is None:
            places_xy = _far_apart(self.candidates(options, scenario.area_m, terrain, rng), options.places)
        ground = _Ground(places_xy, np.arange(users) % len(places_xy), options.radius_m, scenario, terrain)
        xy, time_s = ground.starts(rng), np.full(users, -WARM_UP_S)
        rows = [np.column_stack([time_s, xy])]
        while time_s.min() < scenario.end_s:
            time_s = time_s + rng.uniform(1, options.max_pause_s, users)
            rows.append(np.column_stack([time_s, xy]))
            to_xy = ground.draw(rng)
            to_xy = np.where(ground.allows(xy, to_xy)[:, None], to_xy, xy)
            walk_s = np.hypot(*(to_xy - xy).T) / rng.uniform(*SPEEDS_M_S["foot"], users)
            xy, time_s = to_xy, time_s + np.maximum(walk_s, 1)
            rows.append(np.column_stack([time_s, xy]))
        waypoints = np.stack(rows, axis=1).reshape(-1, 3)
        starts = len(rows) * np.arange(users + 1)
        return Trace(starts, waypoints, area_m=scenario.area_m, duration_s=scenario.end_s)

    @staticmethod
    def candidates(options: Options, area_m: float, terrain: Terrain, rng: np.random.Generator) -> Floats:
        """Many random points at which a settlement may lie: on a map's streets, or else clear of the border."""
        count = _CANDIDATES + 20 * options.places
        if terrain.streets:
            return terrain.streets.network(terrain.streets.any_mode).random_places(count, rng).xy
        margin_m = min(options.radius_m, area_m / 4)
        return dry_points(count, margin_m, area_m - margin_m, terrain.flood, rng)


def _far_apart(candidates: Floats, count: int) -> Floats:
    """Again and again, the first candidate that is far enough from those before, or else the farthest."""
    enough_m = _APART * np.ptp(candidates, axis=0).max() / np.sqrt(count)
    away_m, chosen = np.full(len(candidates), enough_m), []
    for _ in range(count):
        chosen.append(candidates[away_m.argmax()])
        away_m = np.minimum(away_m, np.hypot(*(candidates - chosen[-1]).T))
    return np.array(chosen)


def dry_ground(places_xy: Floats, radius_m: float, area_m: float, flood: Zones) -> dict[int, Any]:
    """For each place with water within `radius_m`, the piece of dry ground there that is nearest to it."""
    import shapely

    water, points, pieces = shape_of(flood), shapely.points(places_xy), {}
    shapely.prepare(water)
    for place in np.flatnonzero(shapely.dwithin(water, points, radius_m + SHORE_M)).tolist():
        wet = water.intersection(points[place].buffer(2 * radius_m)).buffer(SHORE_M)
        disc = points[place].buffer(radius_m).intersection(shapely.box(0, 0, area_m, area_m))
        if not (dry := polygons_in(disc.difference(wet))):
            raise InputError(
                "the settlement at x = {:.0f} m, y = {:.0f} m is wholly flooded; ".format(*places_xy[place])
                + "move it, or raise users.around.radius_m"
            )
        pieces[place] = min(dry, key=points[place].distance)
        shapely.prepare(pieces[place])
    return pieces


class _Ground:
    """Where each user may go: the disc around its place, within the area, and on its own side of any water."""

    def __init__(
        self, places_xy: Floats, place: Ints, radius_m: float, scenario: Scenario, terrain: Terrain
    ) -> None:
        area_m, flood = scenario.area_m, terrain.flood
        pieces = dry_ground(places_xy, radius_m, area_m, flood) if flood else {}
        boxes = np.clip(np.hstack([places_xy - radius_m, places_xy + radius_m]), 0, area_m)
        safe_xy = np.clip(places_xy, 0, area_m)
        for number, piece in pieces.items():
            boxes[number], safe_xy[number] = piece.bounds, piece.representative_point().coords[0]
        self._middle_xy, self._safe_xy, self._radius_m = places_xy[place], safe_xy[place], radius_m
        self._low, self._size = boxes[place, :2], boxes[place, 2:] - boxes[place, :2]
        self._by_water = np.flatnonzero(np.isin(place, [*pieces]))
        self._pieces = np.array([pieces[number] for number in place[self._by_water]], object)

    def draw(self, rng: np.random.Generator) -> Floats:
        """(users, 2) a random point in the box around each one's ground."""
        return self._low + self._size * rng.random(self._low.shape)

    def starts(self, rng: np.random.Generator) -> Floats:
        """(users, 2) a random point of each one's ground."""
        xy, missing = self._safe_xy.copy(), np.ones(len(self._low), bool)
        for _ in range(_START_DRAWS):
            drawn = self.draw(rng)
            found = missing & self.allows(drawn, drawn)
            xy[found], missing = drawn[found], missing & ~found
            if not missing.any():
                break
        return xy

    def allows(self, from_xy: Floats, to_xy: Floats) -> Bools:
        """Whether each straight walk stays on its user's ground."""
        allowed = np.hypot(*(to_xy - self._middle_xy).T) <= self._radius_m
        if len(near := self._by_water):
            import shapely

            walks = shapely.linestrings(np.stack([from_xy[near], to_xy[near]], axis=1))
            allowed[near] &= shapely.contains_properly(self._pieces, walks)
        return allowed
