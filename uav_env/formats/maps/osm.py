"""OpenStreetMap files, through osmium."""

import bz2
import zlib
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import osmium

from uav_env.config.errors import InputError
from uav_env.formats.maps.drawing import OSM_CREDIT, Drawing, Use, street_use

MAX_MIB = {"pbf": 32, "osm.bz2": 48, "osm.gz": 64, "osm": 640}  # about the same content in each
WITH_BOX = 8  # times as much
_SAMPLE_BYTES = 2**23
Point = tuple[float, float]


def read(path: Path, drawing: Drawing, kind: str) -> None:
    """`kind` is osmium's name for the format."""
    _check_size(path, kind, bool(drawing.box))
    drawing.credit, drawing.expected = OSM_CREDIT, "it needs ways with a highway tag, and their nodes"
    try:
        # An absolute path, as osmium would download a name that looks like an address.
        _read(osmium.io.File(str(path.absolute()), kind), drawing)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"{path} is not a sound OpenStreetMap file ({reason}); export it again") from None


def _check_size(path: Path, kind: str, has_box: bool) -> None:
    """Refuse a file that is too large, packed or unpacked. With a box, less is kept, so the limit is higher."""
    size, limit = path.stat().st_size / 2**20, MAX_MIB[kind]
    if size > limit * (WITH_BOX if has_box else 1):
        fix = "cut it with `osmium extract`" if size > limit * WITH_BOX else "pick a part with map.box"
        raise InputError(
            f"{path} has {size:,.0f} MiB, and the limit for its format is {limit} MiB, "
            f"or {limit * WITH_BOX:,} MiB with map.box; {fix}"
        )
    if kind in ("osm.bz2", "osm.gz") and (unpacked := size * _packing_ratio(path, kind)) > MAX_MIB["osm"] * (
        WITH_BOX if has_box else 1
    ):
        raise InputError(
            f"{path} unpacks to about {unpacked:,.0f} MiB, and the limit is {MAX_MIB['osm']} MiB, "
            f"or {MAX_MIB['osm'] * WITH_BOX:,} MiB with map.box; cut it with `osmium extract`"
        )


def _packing_ratio(path: Path, kind: str) -> float:
    """Estimated from the file's beginning."""
    unpacker: Any = bz2.BZ2Decompressor() if kind == "osm.bz2" else zlib.decompressobj(31)
    unpacked = 0
    with path.open("rb") as file, suppress(OSError, zlib.error):  # osmium reports the damage
        while unpacked < _SAMPLE_BYTES and not unpacker.eof and (piece := file.read(64)):
            unpacked += len(unpacker.decompress(piece))
        return unpacked / max(1, file.tell())
    return 1.0


def _read(file: Any, drawing: Drawing) -> None:
    """Add the streets and buildings. Nodes are read first, so that their order in the file does not matter."""
    # Nodes get a pass of their own, as some tools write them after the ways.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, locations)
    ways = osmium.FileProcessor(file, osmium.osm.WAY)
    drawn: dict[int, Point] | None = None
    for way in ways.with_filter(osmium.filter.KeyFilter("highway", "building")).with_filter(locations):
        if not isinstance(way, osmium.osm.Way) or way.deleted:
            continue
        points: list[Point | None] = []
        for node in way.nodes:
            location = node.location
            if location.valid():
                points.append((location.lon, location.lat))
            else:
                if node.ref < 0 and drawn is None:
                    drawn = _drawn_nodes(file)
                points.append(drawn.get(node.ref) if drawn else None)
        _add(drawing, points, street_use(way.tags), way.tags.get("building", "no") != "no")


def _add(drawing: Drawing, points: list[Point | None], use: Use | None, is_building: bool) -> None:
    """Add a way. A street is broken where its nodes are missing from the file."""
    if use:  # a street breaks where the extract lacks a node
        for _, run in groupby(points, bool):
            drawing.add_street([point for point in run if point], use)
    if is_building:
        drawing.add_building([point for point in points if point])


def _drawn_nodes(file: Any) -> dict[int, Point]:
    """Editors give new nodes negative numbers, which osmium's index leaves out."""
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
    return {node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()}
