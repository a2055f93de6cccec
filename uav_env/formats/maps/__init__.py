"""Street maps in files: telling the format, and what all formats share."""

import re
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uav_env.errors import InputError
from uav_env.formats import gis
from uav_env.formats.maps.drawing import Drawing
from uav_env.formats.text import open_text, within_memory
from uav_env.geography import projection
from uav_env.geography.cutting import cut, kept, moved
from uav_env.geography.terrain import Streets

MAX_SIDE_M = 250_000  # the projection is true to 0.01% across this
_WELL_JOINED = 0.9  # every extract has a few loose streets at its edge


class StreetMap(NamedTuple):
    """A file's streets in metres: east and north of `centre`, or else as the file has them."""

    streets: Streets
    centre: tuple[float, float] | None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # that a part of the map is missing
    grid: str | None = None  # the file's coordinate system, unless it is degrees or plain metres


class NoStreetsError(InputError):
    """A file that could be read, and holds no street."""


def read_map(path: Path, box: tuple[float, ...] = ()) -> StreetMap:
    """The map at `path`, or its part within west, south, east and north."""
    name, drawing = map_format(path), Drawing(path, box)
    with within_memory(path):
        if name in ("shapes", "wkt"):
            import_module(f"uav_env.formats.maps.{name}").read(path, drawing)
        else:
            import_module("uav_env.formats.maps.osm").read(path, drawing, name)
        streets = drawing.streets()
    if box and not drawing.degrees and box[0] > box[2]:
        raise InputError("map.box has its west beyond its east; give west,south,east,north")
    if box and drawing.degrees:  # longitudes count on from the west, also across the date line
        west, width = box[0], (box[2] - box[0]) % 360 or 360
        middle = west + width / 2
        streets = moved(streets, lambda xy: xy - np.outer(np.round((xy[:, 0] - middle) / 360), (360, 0)))
        box = (west, box[1], west + width, box[3])
    streets = cut(streets, box) if box else streets
    if not len(streets.segments):
        if box and drawing.example:
            raise InputError(
                f"{path} has no streets within map.box; give west,south,east,north around a place such as "
                + "{:.8g},{:.8g}".format(*drawing.example)
            )
        raise NoStreetsError("; ".join([f"{path} has no streets", *(drawing.warnings or [drawing.expected])]))
    centre = projection.centre_of(streets.xy) if drawing.degrees else None
    if centre:
        streets = moved(streets, lambda degrees: projection.project(degrees, centre))
    low, high = streets.corners
    if not centre and (high - low).max() < 2 and (np.abs(high) <= (180, 90)).all():
        raise InputError(f"{path} seems to be in degrees, but WKT is read as metres; save it as GeoJSON")
    if not (side_m := (high - low).max()) <= MAX_SIDE_M:
        raise InputError(
            f"{path} is {side_m / 1000:,.0f} km across, and the limit is {MAX_SIDE_M / 1000:g} km; "
            "pick a part with map.box"
        )
    if closed_km := kept(streets, ~(streets.by_foot | streets.by_car)).length_m / 1000:
        drawing.notes.append(
            f"streets that their tags open neither to walkers nor to cars: {closed_km:,.3f} km"
        )
    return StreetMap(streets, centre, tuple(drawing.notes), tuple(drawing.warnings), drawing.grid)


def map_format(path: Path) -> str:
    """By content: shapes (GeoJSON, or a GIS's file), wkt, or else one of OpenStreetMap's forms."""
    if not path.is_file():
        raise InputError(f"cannot read {path}: {'it is not a file' if path.exists() else 'no such file'}")
    try:
        with path.open("rb") as file:
            magic = file.read(32)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    packed = magic.startswith(b"\x1f\x8b")
    if b"OSMHeader" in magic:
        return "pbf"
    if magic.startswith(b"BZh"):
        return "osm.bz2"
    if packed and path.name.lower().endswith(".osm.gz"):
        return "osm.gz"
    if gis.kind_of(path):
        return "shapes"
    with open_text(path, 2**33) as text:
        head = text.read(2**16).lstrip("\ufeff\x1e \t\n")
    if head.startswith("<"):
        return "osm.gz" if packed else "osm"
    if head.startswith(("{", "[")):
        return "json" if re.search(r'"elements"\s*:\s*\[', head.partition('"features"')[0]) else "shapes"
    if not head:
        raise InputError(f"{path} is empty, so it has no streets; export it again")
    if re.search(r"(?i)(LINESTRING|POINT|POLYGON)\s*[ZM]*\s*(\(|EMPTY)", head):
        return "wkt"
    raise InputError(
        f"{path} is not a street map; give OpenStreetMap (.osm, .osm.pbf, .json), GeoJSON, KML, a shapefile, "
        "a GeoPackage or WKT lines"
    )


def loose_streets(streets: Streets, mode: str) -> list[str]:
    """A warning, if those who go by `mode` can reach clearly less than all the streets that are open to them."""
    usable = streets.by_foot if mode == "foot" else streets.by_car
    open_km = kept(streets, usable).length_m / 1000
    if not open_km or (reached_km := streets.network(mode).length_m / 1000) >= _WELL_JOINED * open_km:
        return []
    return [
        f"people {'on foot' if mode == 'foot' else 'in cars'} get only {reached_km:,.3f} of the {open_km:,.3f} km of "
        "streets that are open to them, as the rest is not joined to that part; lines join only at a shared point"
    ]
