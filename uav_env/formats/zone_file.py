"""Reading no-fly zones from GeoJSON, with the circles and heights that ED-318 adds to it."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.errors import InputError
from uav_env.formats.text import read_text, within_memory
from uav_env.geography.zones import around_circle, polygon_of

MAX_ZONE_FILE_BYTES = 2**26
MAX_FILE_CORNERS = 2_000_000
MAX_RADIUS_M = 1e6
_NOTES = {
    "flat": "geometries left out, as they have no area (a point needs an extent with a radius)",
    "free": "zones left out, as their type is NO_RESTRICTION",
    "open": "rings closed, as they did not end at their first corner",
    "layer": "zones whose heights are ignored, as a zone holds at every height here",
    "radius": "points read as circles, with their property radius in metres",
}


@dataclass(frozen=True, eq=False)
class ZoneFile:
    """The zones of a file, in degrees of longitude and latitude."""

    zones: list[Any]  # one of shapely's geometries for each feature
    notes: tuple[str, ...]

    @property
    def degrees(self) -> Floats:
        """(corners, 2) of all zones."""
        import shapely

        return shapely.get_coordinates(self.zones)

    def areas_m2(self) -> list[float]:
        """Of each zone, on the ellipsoid and without its holes."""
        import shapely
        from pyproj import Geod

        globe = Geod(ellps="WGS84")
        return [abs(globe.geometry_area_perimeter(shapely.normalize(zone))[0]) for zone in self.zones]


def read_zone_file(path: Path) -> ZoneFile:
    """The zones of a GeoJSON or ED-318 file. A feature is one zone, however many parts it has."""
    import shapely

    text = read_text(path, MAX_ZONE_FILE_BYTES)
    try:
        with within_memory(path):
            content = json.loads(text)
        reader, zones = _Reader(path, content), []
        for number, (geometry, properties) in enumerate(_features(content), 1):
            if parts := reader.polygons(geometry, properties, f"{path}: zone {number}{_name(properties)}"):
                zones.append(parts[0] if len(parts) == 1 else shapely.union_all(parts))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}); zones must be GeoJSON or ED-318") from None
    notes = tuple(f"{_NOTES[kind]}: {count}" for kind, count in reader.noted.items())
    if not zones:
        raise InputError("; ".join([f"{path} has no zones, which are GeoJSON polygons or circles", *notes]))
    return ZoneFile(zones, notes)


def _features(content: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each geometry with its properties. That of a bare collection counts as several."""
    if isinstance(content, list):
        for member in content:
            yield from _features(member)
    elif isinstance(content, dict) and ("features" in content or "geometries" in content):
        yield from _features(content.get("features") or content.get("geometries") or [])
    elif isinstance(content, dict) and "geometry" in content:
        properties = content.get("properties")
        yield content["geometry"], properties if isinstance(properties, dict) else {}
    else:
        yield content, {}


def _name(properties: dict[str, Any]) -> str:
    """A feature's name in brackets, for errors; empty if it has none."""
    name = properties.get("name") or properties.get("identifier")
    if isinstance(name, list):  # ED-318 has one for each language
        name = name[0].get("text") if isinstance(name[0], dict) else name[0]
    return f" ({name[:60]!r})" if isinstance(name, str) else ""


class _Reader:
    """Turns one file's geometries into polygons in degrees, and counts what is worth a note."""

    def __init__(self, path: Path, content: Any) -> None:
        self.noted: Counter[str] = Counter()
        self._path, self._corners = path, 0
        self._to_degrees = _transformer(path, content.get("crs") if isinstance(content, dict) else None)

    def polygons(self, geometry: Any, properties: dict[str, Any], about: str) -> list[Any]:
        """The closed areas of one geometry, called `about` in errors. A zone without restriction gives none."""
        if properties.get("type") == "NO_RESTRICTION":
            self.noted["free"] += 1
            return []
        if geometry is not None and not (isinstance(geometry, dict) and "type" in geometry):
            raise InputError(f"{about} is no GeoJSON geometry; zones must be GeoJSON or ED-318")
        kind = str(geometry["type"]).lower() if geometry else "point"
        geometry = geometry or {}
        if geometry.get("layer"):
            self.noted["layer"] += 1
        if kind == "geometrycollection":
            members = _list(geometry.get("geometries"), about)
            return [part for member in members for part in self.polygons(member, properties, about)]
        coordinates = geometry.get("coordinates")
        if kind in ("polygon", "multipolygon"):
            parts = [coordinates] if kind == "polygon" else _list(coordinates, about)
            return [
                polygon_of([self._ring(ring, about) for ring in _list(rings, about)], about)
                for rings in parts
            ]
        if kind == "point" and isinstance(extent := geometry.get("extent"), dict):
            return [self._circle(coordinates, extent.get("radius"), about)]
        if kind == "point" and geometry and properties.get("radius") is not None:
            self.noted["radius"] += 1
            return [self._circle(coordinates, properties["radius"], about)]
        if kind not in ("point", "multipoint", "linestring", "multilinestring"):
            raise InputError(f"{about} has the type {kind[:40]!r}, which is no GeoJSON geometry")
        self.noted["flat"] += 1
        return []

    def _ring(self, corners: Any, about: str) -> Floats:
        """(corners, 2) in degrees. One that crosses the date line is made continuous."""
        ring = self._points(corners, about)
        if (ring[0] != ring[-1]).any():
            self.noted["open"] += 1
        jumps = np.abs(np.diff(ring[:, 0]))
        if ((jumps > 300) & (jumps < 360)).any():  # it crosses the date line
            ring[:, 0] %= 360
        return ring

    def _circle(self, centre: Any, radius_m: Any, about: str) -> Any:
        """A polygon around a circle on the globe."""
        from pyproj import Geod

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
        if self._to_degrees:
            xy = np.column_stack(self._to_degrees.transform(xy[:, 0], xy[:, 1]))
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


def _transformer(path: Path, crs: Any) -> Any:
    """From the reference system that an older GeoJSON file names to degrees, or None if it names none."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if not crs:
        return None
    try:
        name = crs if isinstance(crs, str) else crs["properties"]["name"]
        return Transformer.from_crs(name, "OGC:CRS84", always_xy=True)
    except (ProjError, KeyError, TypeError):
        raise InputError(f"{path} names an unknown crs; save it in longitude and latitude (WGS 84)") from None
