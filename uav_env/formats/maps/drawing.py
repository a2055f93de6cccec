"""What a reader finds in a map file, gathered line by line."""

from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uav_env.config.errors import InputError
from uav_env.geography.cutting import kept
from uav_env.geography.terrain import Streets

MAX_POINTS = 3_000_000  # of streets and buildings together
OSM_CREDIT = "© OpenStreetMap contributors"
Points = Sequence[tuple[float, float]]

_NO_STREET = frozenset({"proposed", "abandoned", "construction", "platform", "razed", "no"})
_MAJOR = frozenset({"motorway", "trunk", "primary", "secondary", "tertiary"})
_NOT_FOR_CARS = frozenset(
    {"footway", "path", "pedestrian", "steps", "cycleway", "bridleway", "corridor", "elevator", "busway"}
    | {"bus_guideway", "via_ferrata", "raceway"}
)


class Use(NamedTuple):
    """Who may use a street, and whether it is a main road."""

    by_foot: bool = True
    by_car: bool = True
    major: bool = False


def street_use(tags: Any) -> Use | None:
    """Who may use a way with OpenStreetMap's `tags`, or None if it is no street."""
    kind = tags.get("highway")
    if not kind or kind in _NO_STREET or tags.get("area") == "yes":
        return None
    kind, access = kind.removesuffix("_link"), tags.get("access")
    foot = tags.get("foot") or ("no" if kind == "motorway" else access)
    car = tags.get("motorcar") or tags.get("motor_vehicle") or tags.get("vehicle") or access
    return Use(foot != "no", car != "no" and kind not in _NOT_FOR_CARS, kind in _MAJOR)


class Drawing:
    """Streets and buildings in the file's units. Those that lie clear of `box` are not kept."""

    def __init__(self, path: Path, box: tuple[float, ...]) -> None:
        self.path, self.box = path, box
        self.degrees, self.credit, self.expected = True, "", ""
        self.notes: list[str] = []
        self.example: tuple[float, float] | None = None  # a point of a street, for errors
        self._lines, self._outlines = array("d"), array("d")
        self._line_sizes: list[int] = []
        self._outline_sizes: list[int] = []
        self._uses: list[Use] = []

    def add_street(self, points: Points, use: Use) -> None:
        """Keep a line of two or more points, unless it lies clear of the box."""
        if len(points) > 1:
            self.example = self.example or points[0]
            if self._add(points, self._lines, self._line_sizes):
                self._uses.append(use)

    def add_building(self, points: Points) -> None:
        """Keep an outline, without the point that closes it."""
        if points:
            closed = len(points) > 1 and points[0] == points[-1]
            self._add(points[:-1] if closed else points, self._outlines, self._outline_sizes)

    def streets(self) -> Streets:
        """Lines join where they have a point in common."""
        points, outlines = (np.array(values).reshape(-1, 2) for values in (self._lines, self._outlines))
        for xy in (points, outlines):
            for x, y in xy[~(np.abs(xy) <= ((360, 90) if self.degrees else 1e9)).all(axis=1)][:1]:
                wanted = "longitude and latitude in degrees (WGS 84)" if self.degrees else "metres"
                raise InputError(f"{self.path} has the point {x:.10g}, {y:.10g}; save it with {wanted}")
        unique, point = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
        line = np.repeat(np.arange(len(self._uses)), self._line_sizes)
        foot, car, major = np.array(self._uses, bool).reshape(-1, 3)[line[1:]].T
        xy, segments = np.column_stack([unique.real, unique.imag]), np.column_stack([point[:-1], point[1:]])
        starts = np.cumsum([0, *self._outline_sizes])
        streets = Streets(xy, segments, foot, car, major, outlines, starts, self.credit)
        return kept(streets, (np.diff(line) == 0) & (np.diff(point) != 0))

    def _add(self, points: Points, values: array, sizes: list[int]) -> bool:
        """Append `points` unless they lie clear of the box, and say whether it did. Too many in all are refused."""
        if self.box:
            (west, south, east, north), (xs, ys) = self.box, zip(*points)
            half_turn = 180 if self.degrees else np.inf  # a line that spans more crosses the date line
            beside = (max(xs) < west) + (min(xs) > east) > (west > east) and max(xs) - min(xs) < half_turn
            if beside or max(ys) < south or min(ys) > north:
                return False
        for point in points:
            values.extend(point)
        sizes.append(len(points))
        if len(self._lines) + len(self._outlines) > 2 * MAX_POINTS:
            raise InputError(
                f"{self.path} has more than the limit of {MAX_POINTS:,} points in streets and buildings; "
                f"pick a {'smaller ' * bool(self.box)}part with map.box"
            )
        return True
