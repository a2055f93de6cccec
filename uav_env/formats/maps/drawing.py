"""What a reader finds in a map file, gathered line by line."""

from array import array
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from uav_env.errors import InputError
from uav_env.formats.maps.tags import Use
from uav_env.geography.cutting import kept
from uav_env.geography.terrain import Streets

MAX_POINTS = 3_000_000  # of streets and buildings together
OSM_CREDIT = "© OpenStreetMap contributors"
_PLACES = ("city", "town", "suburb", "village", "quarter", "hamlet", "neighbourhood")
_LONGEST_NAME = 80
Point = tuple[float, float]
Points = Sequence[Point]


class Drawing:
    """Streets and buildings in the file's units. Those that lie clear of `box` are not kept."""

    def __init__(self, path: Path, box: tuple[float, ...]) -> None:
        self.path, self.box = path, box
        self.degrees, self.credit, self.expected = True, "", ""
        self.grid: str | None = None  # the coordinate system that the streets were converted from
        self.notes: list[str] = []
        self.warnings: list[str] = []  # that a part of the map is missing
        self.gaps = 0  # streets that lack some of their nodes
        self.example: tuple[float, float] | None = None  # a point of a street, for errors
        self._lines, self._outlines = array("d"), array("d")
        self._line_sizes: list[int] = []
        self._outline_sizes: list[int] = []
        self._uses: list[Use] = []
        self._places: list[tuple[int, str, Point]] = []  # rank, name and point
        self._buildings: set[int] = set()  # hashes of their corners

    def add_street(self, points: Points, use: Use) -> None:
        """Keep a line of two or more points, unless it lies clear of the box."""
        if len(points) > 1:
            self.example = self.example or points[0]
            if self._add(points, self._lines, self._line_sizes):
                self._uses.append(use)

    def add_building(self, points: Points) -> None:
        """Keep an outline, without the point that closes it. One that the file repeats counts once."""
        if points and (key := hash(frozenset(points))) not in self._buildings:
            closed = len(points) > 1 and points[0] == points[-1]
            if self._add(points[:-1] if closed else points, self._outlines, self._outline_sizes):
                self._buildings.add(key)

    def add_place(self, point: Point, kind: object, name: object) -> None:
        """Keep the name of a point whose `place` tag makes it a settlement, or a part of one."""
        if kind in _PLACES and isinstance(name, str) and name.strip():
            self._places.append((_PLACES.index(kind), name.strip()[:_LONGEST_NAME], point))

    def add_way(self, points: Sequence[Point | None], use: Use | None, is_building: bool) -> None:
        """Keep a way of OpenStreetMap. A street breaks where the file lacks a node."""
        if use:
            self.gaps += None in points or not points
            for _, run in groupby(points, bool):
                self.add_street([point for point in run if point], use)
        if is_building:
            self.add_building([point for point in points if point])

    def add_outline(self, ways: Sequence[Sequence[Point | None]]) -> None:
        """Keep a building for each ring that the outer `ways` of a relation form."""
        import shapely

        lines = [line for way in ways if len(line := [point for point in way if point]) > 1]
        for ring in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines))):
            self.add_building(list(ring.coords))

    def streets(self) -> Streets:
        """Lines join where they have a point in common. A segment that the file repeats, in either direction, counts once."""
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
        real = np.flatnonzero((np.diff(line) == 0) & (np.diff(point) != 0))
        pairs = np.sort(segments[real], axis=1) @ (len(xy), 1)
        _, first, same = np.unique(pairs, return_index=True, return_inverse=True)
        for flags in (foot, car, major):
            flags[real[first]] = np.bincount(same, flags[real]) > 0
        keep = np.zeros(len(segments), bool)
        keep[real[first]] = True
        low, high = xy.min(axis=0, initial=np.inf), xy.max(axis=0, initial=-np.inf)
        places = sorted({one for one in self._places if ((low <= one[2]) & (one[2] <= high)).all()})
        names, names_xy = tuple(one[1] for one in places), np.array([one[2] for one in places]).reshape(-1, 2)
        streets = Streets(
            xy, segments, foot, car, major, outlines, starts, self.credit, names=names, names_xy=names_xy
        )
        return kept(streets, keep)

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
