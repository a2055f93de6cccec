"""Shapes with properties, from GeoJSON, ED-269 and the files of a GIS. Streets and zones are both read from these."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from uav_env.errors import InputError
from uav_env.formats import gis
from uav_env.formats.text import read_text, within_memory

_BETWEEN = re.compile(r"[\s\x1e\ufeff]*")
_MEMBERS = ("features", "geometries", "UASZoneList")


class Feature(NamedTuple):
    """One thing on the ground. Its geometry is as GeoJSON has it, and is not checked yet."""

    geometry: Any
    properties: dict[str, Any]  # by names in lower case
    grid: str | None  # the coordinate system, unless that is longitude and latitude


@dataclass
class FeatureFile:
    """All features of a file, and what it says of itself."""

    path: Path
    features: list[Feature] = field(default_factory=list)
    about: dict[str, Any] = field(default_factory=dict)  # the members beside the features
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # that a part of the data is missing


def read_features(path: Path, limit: int) -> FeatureFile:
    """The features of a file, whose format is told by its content. JSON may have `limit` bytes."""
    file = FeatureFile(path)
    with within_memory(path):
        try:
            is_gis = gis.kind_of(path)
            for document in gis.layers(path, file.notes, file.warnings) if is_gis else documents(path, limit):
                if isinstance(document, dict):
                    _check_whole(document, file)
                    file.about |= {key: value for key, value in document.items() if key not in _MEMBERS}
                file.features += _features(document, None, path)
        except RecursionError:
            raise InputError(f"{path} is not valid JSON (it is nested too deeply)") from None
    return file


def documents(path: Path, limit: int) -> Iterator[Any]:
    """The file's one value, or one after another, as in a GeoJSON sequence."""
    text, decoder, at = read_text(path, limit), json.JSONDecoder(), 0
    if text.lstrip().startswith("<"):
        raise InputError(f"{path} is XML, but not KML; save its shapes as GeoJSON, KML or a GeoPackage")
    while (gap := _BETWEEN.match(text, at)) and gap.end() < len(text):
        try:
            value, at = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            raise InputError(f"{path}, line {error.lineno}: it is not valid JSON ({error.msg})") from None
        except (ValueError, RecursionError):
            raise InputError(f"{path} is not valid JSON (a number or its nesting is too long)") from None
        yield value


def value_of(properties: dict[str, Any], *names: str) -> Any:
    """The first of `names` that has a value. A shapefile keeps only ten letters of a name."""
    for name in names:
        value = properties.get(name, properties.get(name[:10]))
        if value is not None and value == value and value not in ("", "nan", "None", "NULL"):
            return value
    return None


def lowered(properties: Any) -> dict[str, Any]:
    """A JSON object with its names in lower case. Anything else counts as an empty one."""
    return {key.lower(): value for key, value in properties.items()} if isinstance(properties, dict) else {}


@lru_cache(16)
def to_degrees(grid: str) -> Any:
    """pyproj's transformer from a coordinate system to longitude and latitude."""
    from pyproj import CRS, Transformer

    return Transformer.from_crs(CRS(grid).to_2d(), "OGC:CRS84", always_xy=True)


def _check_whole(document: dict[str, Any], file: FeatureFile) -> None:
    """Refuse other kinds of JSON, and warn where a server says that it sent only a part."""
    if "geometryType" in document and "spatialReference" in document:
        raise InputError(f"{file.path} is in ArcGIS's own JSON; ask the server for f=geojson")
    if document.get("type") == "Topology":
        raise InputError(f"{file.path} is TopoJSON; save it as GeoJSON")
    if not isinstance(features := document.get("features"), list):
        return
    said = lowered(document.get("properties")) | lowered(document)
    total = value_of(said, "numbermatched", "totalfeatures")
    if said.get("exceededtransferlimit") in (True, "true"):
        sign = "exceededTransferLimit"
    elif isinstance(total, int) and total > len(features):
        sign = f"{len(features):,} of {total:,} features"
    else:
        return
    file.warnings.append(
        f"the file is incomplete, as its server stopped early ({sign}); ask for a smaller area"
    )


def _features(value: Any, grid: str | None, path: Path) -> Iterator[Feature]:
    """Every feature within `value`. Each member of a bare collection of geometries counts as one."""
    if isinstance(value, list):
        for member in value:
            yield from _features(member, grid, path)
        return
    if not isinstance(value, dict):
        yield Feature(value, {}, grid)
        return
    geometry = value.get("geometry")
    if crs := (isinstance(geometry, dict) and geometry.get("crs")) or value.get("crs"):
        grid = _grid(crs, path)
    if key := next((key for key in _MEMBERS if key in value), None):
        yield from _features(value[key] or [], grid, path)
    elif isinstance(geometry, list) or (isinstance(geometry, dict) and "horizontalProjection" in geometry):
        volumes = [_volume(one) for one in (geometry if isinstance(geometry, list) else [geometry])]
        properties = lowered(value) | lowered(value.get("properties"))
        yield Feature({"type": "GeometryCollection", "geometries": volumes}, properties, grid)
    elif "geometry" in value or value.get("type") == "Feature":
        yield Feature(geometry, lowered(value.get("properties")), grid)
    else:
        yield Feature(value, {}, grid)


def _volume(volume: Any) -> Any:
    """A volume of ED-269, as the geometry that ED-318 has for it. Its unit holds for a circle's radius too."""
    if not isinstance(volume, dict) or not isinstance(shape := volume.get("horizontalProjection"), dict):
        return volume
    if str(shape.get("type")).lower() == "circle":
        radius: Any = shape.get("radius")
        if str(volume.get("uomDimensions")).lower() == "ft" and isinstance(radius, int | float):
            radius = min(radius, 1e99) * 0.3048
        shape = {"type": "Point", "coordinates": shape.get("center"), "extent": {"radius": radius}}
    return shape | {"layer": volume}


def _grid(crs: Any, path: Path) -> str | None:
    """The system that a `crs` names, in any of the ways that older GeoJSON has for it."""
    from pyproj.exceptions import ProjError

    said = lowered(lowered(crs).get("properties"))
    code = f"EPSG:{said['code']}" if str(said.get("code")).isdigit() else said.get("code")
    name = str(code or value_of(said, "name", "urn", "href") or crs)
    if name.endswith(("CRS84", ":4326")):
        return None
    first_code = re.findall(r"(?i)EPSG(?:\.xml)?[:/#]+(?:[\d.]+[:/])?(\d+)", name)[:1]
    for grid in (name, *(f"EPSG:{code}" for code in first_code)):
        try:
            to_degrees(grid)
        except ProjError:
            continue
        return grid
    raise InputError(f"{path} has the unknown crs {name[:60]!r}; save it in longitude and latitude (WGS 84)")
