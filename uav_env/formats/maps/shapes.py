"""Streets as the lines of GeoJSON or a GIS, with OpenStreetMap's tags if the features have them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from uav_env.errors import InputError
from uav_env.formats.features import read_features, to_degrees
from uav_env.formats.maps.drawing import OSM_CREDIT, Drawing, Points
from uav_env.formats.maps.tags import Use, is_building, merged_use, tags_of

MAX_BYTES = 2**27


def read(path: Path, drawing: Drawing) -> None:
    """Lines are streets; if any has a `highway` property, only those are. Polygons with `building` are buildings."""
    drawing.expected = "it needs LineString or MultiLineString features"
    file, left_out = read_features(path, MAX_BYTES), Counter[str]()
    try:
        shapes = [
            (kind, part, ways, feature.grid)
            for feature in file.features
            for ways in [tags_of(feature.properties)]
            for kind, part in _parts(feature.geometry)
        ]
        tagged = any("highway" in ways[0] and kind == "LineString" for kind, _, ways, _ in shapes)
        if tagged or "openstreetmap" in str([file.about, file.features[:1]])[:2000].lower():
            drawing.credit = OSM_CREDIT
        for kind, part, ways, grid in shapes:
            if is_building(ways[0]) and kind in ("LineString", "Polygon"):
                drawing.add_building(_degrees(part[0] if kind == "Polygon" else part, grid))
            elif kind == "LineString" and (use := merged_use(ways) if tagged else Use()):
                drawing.add_street(_degrees(part, grid), use)
                drawing.grid = drawing.grid or grid
            elif kind == "LineString" and "highway" not in ways[0]:
                left_out[
                    "lines that are no streets, as others have a highway property and they have none"
                ] += 1
            elif kind == "Polygon":
                left_out["polygons that are no buildings, as they have no building property"] += 1
        for geometry, properties, grid in file.features:
            for kind, part in _parts(geometry) if "place" in properties else ():
                if kind == "Point":
                    drawing.add_place(_degrees([part], grid)[0], properties["place"], properties.get("name"))
    except InputError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"{path} has a broken feature; each needs a type, and positions as [longitude, latitude]"
        ) from None
    drawing.notes += [*file.notes, *(f"{what}: {count}" for what, count in left_out.items())]
    drawing.warnings += file.warnings


def _parts(geometry: Any) -> Iterator[tuple[str, Any]]:
    """The type and the coordinates of each single shape within a geometry."""
    if geometry and "coordinates" in geometry:
        kind, parts = geometry["type"], geometry["coordinates"] or []
        for part in filter(None, parts if kind.startswith("Multi") else [parts]):
            yield kind.removeprefix("Multi"), part
    elif geometry:
        for member in geometry.get("geometries") or []:
            yield from _parts(member)


def _degrees(positions: Any, grid: str | None) -> Points:
    """Longitudes and latitudes, without heights."""
    points = [(float(x), float(y)) for x, y, *_ in positions]
    return list(to_degrees(grid).itransform(points)) if grid and points else points
