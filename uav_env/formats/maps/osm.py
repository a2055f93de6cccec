"""OpenStreetMap files: their limits, and the binary form, which osmium reads."""

import bz2
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import osmium

from uav_env.errors import InputError
from uav_env.formats.maps import overpass
from uav_env.formats.maps.drawing import OSM_CREDIT, Drawing, Point
from uav_env.formats.maps.tags import is_building, street_use

MAX_MIB = {"pbf": 32, "osm.bz2": 48, "osm.gz": 64, "osm": 640}  # about the same content in each
WITH_BOX = 8  # times as much
_SAMPLE_BYTES = 2**23


def read(path: Path, drawing: Drawing, kind: str) -> None:
    """`kind` is json, or one of `MAX_MIB`."""
    if kind != "json":
        _check_size(path, kind, bool(drawing.box))
    drawing.credit = OSM_CREDIT
    drawing.expected = "it needs ways with a highway tag, and their nodes (from Overpass, ask for `out geom`)"
    try:
        if kind == "pbf":  # an absolute path, as osmium would download a name that looks like an address
            _read(osmium.io.File(str(path.absolute()), kind), drawing)
        else:
            overpass.read(path, drawing, kind)
    except (
        *(RuntimeError, ValueError, LookupError, TypeError, AttributeError, OverflowError, OSError, EOFError),
        osmium.InvalidLocationError,
    ) as error:
        if isinstance(error, InputError) and "broken XML" not in str(error):
            raise
        reason = " ".join(str(error).removeprefix(f"{path}, ").split())[:200]
        reason = f"an element lacks {reason}" if isinstance(error, KeyError) else reason
        raise InputError(f"{path} is not a sound OpenStreetMap file ({reason}); export it again") from None
    if drawing.gaps:
        drawing.notes.append(
            f"streets that are cut short, as the file lacks some of their nodes: {drawing.gaps}"
        )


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
    with path.open("rb") as file, suppress(OSError, zlib.error):  # the reader reports the damage
        while unpacked < _SAMPLE_BYTES and not unpacker.eof and (piece := file.read(64)):
            unpacked += len(unpacker.decompress(piece))
        return unpacked / max(1, file.tell())
    return 1.0


def _read(file: Any, drawing: Drawing) -> None:
    """Add the streets, buildings and places. Nodes are read first, so that their order in the file does not matter."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        features = [reader.header().get(f"pbf_optional_feature_{index}") for index in range(4)]
        located = "LocationsOnWays" in features
        osmium.apply(reader, locations)
    drawn: dict[int, Point] | None = None

    def points_of(way: Any) -> list[Point | None]:
        nonlocal drawn
        points: list[Point | None] = []
        for node in way.nodes:
            location = node.location
            if location.valid():
                points.append((location.lon, location.lat))
            else:
                if node.ref < 0 and drawn is None:
                    drawn = _drawn_nodes(file)
                points.append(drawn.get(node.ref) if drawn else None)
        return points

    def ways(chosen: Any) -> Any:
        found: Any = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(chosen)
        return (way for way in (found if located else found.with_filter(locations)) if not way.deleted)

    for way in ways(osmium.filter.KeyFilter("highway", "building")):
        drawing.add_way(points_of(way), street_use(way.tags), is_building(way.tags))
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(osmium.filter.KeyFilter("place"))
    for node in nodes:
        if node.location.valid() and not node.deleted:
            drawing.add_place((node.lon, node.lat), node.tags["place"], node.tags.get("name"))
    if outlines := _outer_ways(file):
        wanted = {number for outer in outlines for number in outer}
        # The filter takes no negative numbers, and its memory grows with the largest.
        plain = 0 < min(wanted) <= max(wanted) < 2**36
        chosen = osmium.filter.IdFilter(wanted) if plain else osmium.filter.EntityFilter(osmium.osm.WAY)
        lines = {way.id: points_of(way) for way in ways(chosen) if way.id in wanted}
        for outer in outlines:
            drawing.add_outline([lines[number] for number in outer if number in lines])


def _outer_ways(file: Any) -> list[list[int]]:
    """Their numbers, for each building that is a relation."""
    relations: Any = osmium.FileProcessor(file, osmium.osm.RELATION)
    outlines = (
        [one.ref for one in relation.members if one.type == "w" and one.role in overpass.OUTER_ROLES]
        for relation in relations.with_filter(osmium.filter.TagFilter(("type", "multipolygon")))
        if is_building(relation.tags) and not relation.deleted
    )
    return list(filter(None, outlines))


def _drawn_nodes(file: Any) -> dict[int, Point]:
    """Editors give new nodes negative numbers, which osmium's index leaves out."""
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
    return {node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()}
