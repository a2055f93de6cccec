"""No-fly zones from a file's features, with the circles and heights that ED-318 adds to GeoJSON."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.errors import InputError
from uav_env.formats.features import Feature, FeatureFile, lowered, read_features, to_degrees, value_of
from uav_env.formats.zone_rules import CEILING_M, UNRESTRICTED, Rules
from uav_env.geography.zones import around_circle, polygon_of

MAX_ZONE_FILE_BYTES = 2**26
MAX_FILE_CORNERS = 2_000_000
MAX_RADIUS_M = 1e6
_FORMATS = "GeoJSON, ED-269, ED-318, KML, a shapefile or a GeoPackage"
_EMPTY: tuple[Any, ...] = (None, [], [[]], [[[]]])
_FLAT = "geometries left out, as they are empty or have no area (a point needs an extent with a radius)"
_UNKNOWN_RADIUS_DEGREES = 1.0  # how far a circle with a broken radius is taken to reach


@dataclass(frozen=True, eq=False)
class ZoneFile:
    """The zones of a file, in degrees of longitude and latitude."""

    zones: list[Any]  # one of shapely's geometries for each feature
    lifted: list[Any]  # a box around each feature that does not hold, by its type, height or dates
    broken: list[tuple[Any, str]]  # a box around each that cannot be read, and why
    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # that a part of the data is missing

    @property
    def degrees(self) -> Floats:
        """(corners, 2) of all zones, or of the lifted ones if none holds."""
        import shapely

        return shapely.get_coordinates(self.zones or self.lifted)

    def areas_m2(self) -> list[float]:
        """Of each zone, on the ellipsoid and without its holes."""
        import shapely
        from pyproj import Geod

        globe = Geod(ellps="WGS84")
        return [abs(globe.geometry_area_perimeter(shapely.normalize(zone))[0]) for zone in self.zones]


def read_zone_file(path: Path, ceiling_m: float = CEILING_M, day: date | None = None) -> ZoneFile:
    """The zones that hold on `day` for UAVs that fly no higher than `ceiling_m`."""
    return zones_in(read_features(path, MAX_ZONE_FILE_BYTES), ceiling_m, day)


def zones_in(file: FeatureFile, ceiling_m: float = CEILING_M, day: date | None = None) -> ZoneFile:
    """A feature is one zone, however many parts it has."""
    import shapely

    rules = Rules(file.about, ceiling_m, day)
    reader, zones, lifted, broken = _Reader(file.path, rules), [], [], []
    for number, feature in enumerate(file.features, 1):
        reader.begin(feature, number)
        try:
            holds = rules.restricts(feature.properties, reader.name)
            parts = reader.polygons(feature.geometry, feature.properties) if holds else []
        except InputError as error:
            if (box := reader.box()) is None:
                raise
            broken.append((box, str(error)))
            continue
        except RecursionError:
            raise InputError(f"{reader.about} is nested too deeply") from None
        if parts:
            zones.append(parts[0] if len(parts) == 1 else shapely.union_all(parts))
        elif (not holds or reader.too_high) and (box := reader.box()) is not None:
            lifted.append(box)
    if not zones and broken:
        raise InputError(broken[0][1])
    notes = (*file.notes, *rules.notes())
    if not zones and len(lifted) <= len(rules.noted.get(UNRESTRICTED, ())):
        problem = f"{file.path} has no zones, which are polygons or circles"
        raise InputError("; ".join([problem, *file.warnings, *notes]))
    return ZoneFile(zones, lifted, broken, notes, tuple(file.warnings))


def _name(properties: dict[str, Any]) -> str:
    """A feature's name in quotes, after a space; empty if it has none."""
    name = value_of(properties, "name") or value_of(properties, "identifier")
    if name and isinstance(name, list):  # ED-318 has one for each language
        name = name[0].get("text") if isinstance(name[0], dict) else name[0]
    return f" {name[:60]!r}" if isinstance(name, str) else ""


def _positions(value: Any) -> Iterator[list[Any]]:
    """Every pair of numbers within a geometry, however it is nested."""
    if isinstance(value, dict):
        yield from _positions([value.get("coordinates"), value.get("geometries")])
    elif isinstance(value, list) and len(value) > 1 and all(type(one) in (int, float) for one in value[:2]):
        yield value
    elif isinstance(value, list):
        for member in value:
            yield from _positions(member)


class _Reader:
    """Turns one feature after another into polygons in degrees."""

    def __init__(self, path: Path, rules: Rules) -> None:
        self._path, self._rules, self._corners = path, rules, 0

    def begin(self, feature: Feature, number: int) -> None:
        """Turn to the feature with this `number`."""
        self._feature, self.too_high, self._has_circle = feature, False, False
        self.name = f"zone {number}{_name(feature.properties)}"
        self.about = f"{self._path}: {self.name}"

    def box(self) -> Any:
        """Roughly where the feature lies, or None if that cannot be told."""
        import shapely

        self._count(0)
        try:
            xy = self._points(list(_positions(self._feature.geometry)), self.about)
        except (InputError, RecursionError):
            return None
        reach = _UNKNOWN_RADIUS_DEGREES if self._has_circle and not self.too_high else 1e-6
        return shapely.box(*(xy.min(axis=0) - reach), *(xy.max(axis=0) + reach))

    def polygons(self, geometry: Any, heights: dict[str, Any]) -> list[Any]:
        """The closed areas of one geometry. `heights` hold unless it has a layer of its own."""
        about, properties = self.about, self._feature.properties
        if geometry is not None and not (isinstance(geometry, dict) and "type" in geometry):
            raise InputError(f"{about} is no GeoJSON geometry; zones must be {_FORMATS}")
        kind = str(geometry["type"]).lower() if geometry else "point"
        geometry = geometry or {}
        if layer := lowered(geometry.get("layer")):
            heights = {"uom": "m"} | layer
        if kind == "geometrycollection":
            members = _list(geometry.get("geometries") or [None], about)
            return [part for member in members for part in self.polygons(member, heights)]
        coordinates = geometry.get("coordinates")
        if kind not in ("polygon", "multipolygon", "point", "multipoint", "linestring", "multilinestring"):
            raise InputError(f"{about} has the type {kind[:40]!r}, which is no GeoJSON geometry")
        extent, radius_m = geometry.get("extent"), value_of(properties, "radius")
        is_circle = kind == "point" and geometry and (isinstance(extent, dict) or radius_m is not None)
        if not (is_circle or "polygon" in kind) or coordinates in _EMPTY:
            self._rules.note(_FLAT, self.name)
            return []
        if not self._rules.reaches_down(heights, self.name):
            self.too_high = True
            return []
        if is_circle:
            self._has_circle = True
            if not isinstance(extent, dict):
                self._rules.note("points read as circles, with their property radius in metres", self.name)
            return [
                self._circle(
                    coordinates, extent.get("radius") if isinstance(extent, dict) else radius_m, about
                )
            ]
        parts = [coordinates] if kind == "polygon" else _list(coordinates, about)
        return [
            polygon_of([self._ring(ring, about) for ring in _list(rings, about)], about)
            for rings in parts
            if rings not in _EMPTY
        ]

    def _ring(self, corners: Any, about: str) -> Floats:
        """(corners, 2) in degrees. One that crosses the date line is made continuous."""
        ring = self._points(corners, about)
        if (ring[0] != ring[-1]).any():
            self._rules.note("rings closed, as they did not end at their first corner", self.name)
        jumps = np.abs(np.diff(ring[:, 0]))
        if ((jumps > 300) & (jumps < 360)).any():  # it crosses the date line
            ring[:, 0] %= 360
        return ring

    def _circle(self, centre: Any, radius_m: Any, about: str) -> Any:
        """A polygon around a circle on the globe."""
        from pyproj import Geod

        if (
            isinstance(radius_m, str) and radius_m.replace(".", "", 1).isdecimal()
        ):  # KML's properties are text
            radius_m = float(radius_m)
        if type(radius_m) not in (int, float) or not 0.001 <= radius_m <= MAX_RADIUS_M:
            raise InputError(
                f"{about} has the radius {str(radius_m)[:40]!r}, but needs a number of metres from 0.001 to {MAX_RADIUS_M:,.0f}"
            )
        longitude, latitude = self._points([centre], about)[0]
        angles, reach_m = around_circle(radius_m)
        self._count(len(angles))
        same = np.ones(len(angles))
        x, y, _ = Geod(ellps="WGS84").fwd(
            longitude * same, latitude * same, np.degrees(angles), reach_m * same
        )
        return polygon_of([np.column_stack([longitude + (x - longitude + 180) % 360 - 180, y])], about)

    def _points(self, points: Any, about: str) -> Floats:
        """(points, 2) checked longitudes and latitudes, converted from the file's own system."""
        self._count(len(_list(points, about)))
        try:
            xy = np.array([point[:2] if isinstance(point, list) else None for point in points], float)
        except (TypeError, ValueError, OverflowError):
            xy = np.zeros(0)
        if xy.shape != (len(points), 2) or not np.isfinite(xy).all():
            raise InputError(
                f"{about} is broken: each of its points must be two numbers, [longitude, latitude]"
            )
        if self._feature.grid:
            xy = np.column_stack(to_degrees(self._feature.grid).transform(xy[:, 0], xy[:, 1]))
        for x, y in xy[~(np.abs(xy) <= (360, 90)).all(axis=1)][:1]:
            raise InputError(
                f"{about} has the point [{x:g}, {y:g}], which is not on the globe; give longitude and then "
                "latitude in degrees, or metres in zones.polygons_m"
            )
        return xy

    def _count(self, corners: int) -> None:
        """Count `corners` against the limit for a file."""
        self._corners += corners
        if self._corners > MAX_FILE_CORNERS:
            raise InputError(f"{self._path} is past the limit of {MAX_FILE_CORNERS:,} corners; cut it down")


def _list(value: Any, about: str) -> list[Any]:
    """`value`, if it is a list with something in it."""
    if not isinstance(value, list) or not value:
        raise InputError(f"{about} is a broken polygon: its coordinates must be rings, each a list of points")
    return value
