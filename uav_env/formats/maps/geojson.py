"""Streets as GeoJSON lines, with OpenStreetMap's tags if the features have them."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from uav_env.config.errors import InputError
from uav_env.formats.maps.drawing import OSM_CREDIT, Drawing, Points, Use, street_use
from uav_env.formats.text import read_text

MAX_BYTES = 2**27
_TAGS = ("highway", "building", "area", "access", "foot", "motorcar", "motor_vehicle", "vehicle")
_BETWEEN = re.compile(r"[\s\x1e\ufeff]*")


def read(path: Path, drawing: Drawing) -> None:
    """Lines are streets; if any has a `highway` property, only those are. Polygons with `building` are buildings."""
    drawing.expected = "it needs LineString or MultiLineString features"
    text = read_text(path, MAX_BYTES)
    try:
        documents = list(_documents(text))
        shapes = list(_shapes(documents, {}))
        to_degrees = _to_degrees(path, documents)
        tagged = any("highway" in tags and "LineString" in shape["type"] for shape, tags in shapes)
        if tagged or "openstreetmap" in text[:2000].lower():
            drawing.credit = OSM_CREDIT
        for shape, tags in shapes:
            kind, parts = shape["type"].removeprefix("Multi"), shape.get("coordinates") or []
            use, is_building = street_use(tags) if tagged else Use(), tags.get("building", "no") != "no"
            for part in filter(None, parts if shape["type"].startswith("Multi") else [parts]):
                if is_building and kind in ("LineString", "Polygon"):
                    drawing.add_building(to_degrees(part[0] if kind == "Polygon" else part))
                elif use and kind == "LineString":
                    drawing.add_street(to_degrees(part), use)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: it is not valid JSON ({error.msg})") from None
    except (TypeError, ValueError, LookupError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"{path} has a broken feature; each needs a type, and positions as [longitude, latitude]"
        ) from None


def _documents(text: str) -> Iterator[Any]:
    """One value, or one after another, as in a GeoJSON sequence."""
    decoder, at = json.JSONDecoder(), 0
    while (gap := _BETWEEN.match(text, at)) and gap.end() < len(text):
        value, at = decoder.raw_decode(text, gap.end())
        yield value


def _shapes(value: Any, tags: dict[str, str]) -> Iterator[tuple[dict[str, Any], dict[str, str]]]:
    """Every geometry within `value`, however nested, with the tags of its feature."""
    if isinstance(value, list):
        for item in value:
            yield from _shapes(item, tags)
    elif value and "coordinates" in value:
        yield value, tags
    elif value:
        inner = value.get("features") or value.get("geometries") or value.get("geometry")
        yield from _shapes(inner, _tags(value.get("properties") or {}) or tags)


def _tags(properties: dict[str, Any]) -> dict[str, str]:
    """The OpenStreetMap tags that matter here, as text. Some exporters nest them, or give lists."""
    nested = properties.get("tags")
    values = properties | nested if isinstance(nested, dict) else properties
    found = {key: values[key] for key in _TAGS if values.get(key)}
    return {key: str(value[0] if isinstance(value, list) else value) for key, value in found.items()}


def _to_degrees(path: Path, documents: list[Any]) -> Callable[[Any], Points]:
    """A GIS may write projected coordinates, and name their system in `crs`."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    def plain(positions: Any) -> Points:
        return [(float(x), float(y)) for x, y, *_ in positions]

    crs = documents[0].get("crs") if documents and isinstance(documents[0], dict) else None
    name = str(crs["properties"]["name"]) if crs else "CRS84"
    if name.endswith(("CRS84", ":4326")):
        return plain
    code = re.search(r"EPSG\D.*?(\d+)$", name, re.IGNORECASE)
    try:
        transformer = Transformer.from_crs(int(code[1]) if code else 0, 4326, always_xy=True)
    except ProjError:
        raise InputError(f"{path} has the unknown crs {name[:60]!r}; save it in WGS 84") from None
    return lambda positions: plain(transformer.itransform(plain(positions)))
