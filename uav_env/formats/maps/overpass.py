"""OpenStreetMap as XML or JSON, in the forms that its website, its editors and the Overpass service write.

osmium reads only the plainest of them: it drops positions within ways, and keeps what an editor has deleted.
"""

import bz2
from array import array
from pathlib import Path
from typing import Any

import numpy as np

from uav_env.formats import xml_stream
from uav_env.formats.features import documents
from uav_env.formats.maps.drawing import Drawing, Point
from uav_env.formats.maps.tags import KEYS, Use, is_building, street_use
from uav_env.formats.text import open_text

MAX_JSON_BYTES = 2**27
OUTER_ROLES = ("outer", "")
_PER_DEGREE = 1e7  # OpenStreetMap's precision, so that every form of a map gives the same points
_UNNAMED = -(2**62)  # numbers for nodes and ways that have none count up from here


def read(path: Path, drawing: Drawing, kind: str) -> None:
    """`kind` is json, osm, osm.gz or osm.bz2."""
    extract = _Extract(drawing)
    if kind == "json":
        for document in documents(path, MAX_JSON_BYTES):
            extract.add_remark(document.get("remark") or "")
            for element in document["elements"]:
                extract.add(element["type"], element)
    else:
        reader = _XmlReader(extract)
        text = bz2.open(path, "rt", errors="replace", encoding="utf-8-sig") if kind == "osm.bz2" else None  # noqa: SIM115
        handlers = {"EndElementHandler": reader.end, "CharacterDataHandler": reader.characters}
        xml_stream.parse(path, reader.start, text or open_text(path, 2**33), **handlers)
    extract.draw()


class _Extract:
    """Nodes, ways and relations, which may come in any order."""

    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self._nodes, self._degrees = array("q"), array("d")
        self._refs, self._starts = array("q"), array("q", [0])  # the nodes of each way
        self._ways: dict[int, int] = {}  # the index of each, by its number
        self._wanted: list[tuple[int, Use | None, bool]] = []
        self._outlines: list[list[int]] = []  # the outer ways of each building that is a relation

    def add(self, kind: str, element: dict[str, Any]) -> None:
        """Take an element as Overpass's JSON has it."""
        if element.get("action") == "delete" or element.get("visible") in (False, "false"):
            return
        tags = element.get("tags") or {}
        if kind == "node" and "lat" in element:
            self._add_node(int(element["id"]), element)
            if "place" in tags:
                point = float(element["lon"]), float(element["lat"])
                self._drawing.add_place(point, tags["place"], tags.get("name"))
        elif kind == "way":
            self._add_way(element.get("id"), element, street_use(tags), is_building(tags))
        elif kind == "relation" and is_building(tags) and tags.get("type") == "multipolygon":
            members = (one for one in element.get("members", ()) if one.get("type") == "way")
            outer = [one for one in members if one.get("role", "") in OUTER_ROLES]
            self._outlines.append(
                [self._add_way(None, one) if one.get("geometry") else int(one["ref"]) for one in outer]
            )

    def add_remark(self, remark: str) -> None:
        """Overpass answers with what it has so far if it runs out of time or memory."""
        if "error" in remark.lower():
            self._drawing.warnings.append(
                f"the file is incomplete, as Overpass stopped early ({' '.join(remark.split())[:120]!r}); "
                "ask for a smaller area, or a longer timeout"
            )

    def _add_node(self, number: int, place: dict[str, Any]) -> None:
        self._nodes.append(number)
        self._degrees.extend((float(place["lon"]), float(place["lat"])))

    def _add_way(
        self, number: Any, way: dict[str, Any], use: Use | None = None, building: bool = False
    ) -> int:
        """Keep a way, which names its nodes, or gives their positions, or both. Returns its number."""
        index, refs = len(self._starts) - 1, way.get("nodes") or []
        number = _UNNAMED + index if number is None else int(number)
        places = way.get("geometry") or []
        if places and len(places) != len(refs):
            refs = [None] * len(places)
        refs = [_UNNAMED + at if ref is None else int(ref) for at, ref in enumerate(refs, len(self._refs))]
        for ref, place in zip(refs, places):
            if place:
                self._add_node(ref, place)
        self._refs.extend(refs)
        self._starts.append(len(self._refs))
        if refs:
            self._ways[number] = index
        if use or building:
            self._wanted.append((index, use, building))
        return number

    def draw(self) -> None:
        """Hand the streets and buildings over."""
        nodes, refs = np.frombuffer(self._nodes, np.int64), np.frombuffer(self._refs, np.int64)
        if not len(nodes):
            return
        order = np.argsort(nodes, kind="stable")
        found = order[np.searchsorted(nodes, refs, "right", sorter=order) - 1]
        known = nodes[found] == refs
        degrees = np.round(np.frombuffer(self._degrees).reshape(-1, 2)[found] * _PER_DEGREE) / _PER_DEGREE

        def points(way: int) -> list[Point | None]:
            part = slice(self._starts[way], self._starts[way + 1])
            return [
                (x, y) if ok else None for (x, y), ok in zip(degrees[part].tolist(), known[part].tolist())
            ]

        for way, use, building in self._wanted:
            self._drawing.add_way(points(way), use, building)
        for outer in self._outlines:
            self._drawing.add_outline([points(self._ways[way]) for way in outer if way in self._ways])


class _XmlReader:
    """Gathers each element of the XML into the form that the JSON has."""

    def __init__(self, extract: _Extract) -> None:
        self._extract, self._has_root, self._deleting = extract, False, False
        self._element: dict[str, Any] = {}
        self._line: dict[str, Any] = {}  # the way, or the member of a relation, whose nodes come next
        self._remark: str | None = None

    def start(self, tag: str, attributes: dict[str, Any], line: int) -> None:
        """An element begins."""
        if not self._has_root:
            if tag not in ("osm", "osmChange"):
                raise ValueError(f"it begins with <{tag}>")
            self._has_root = True
        elif tag == "nd":
            self._line.setdefault("nodes", []).append(attributes.get("ref"))
            self._line.setdefault("geometry", []).append(attributes if "lat" in attributes else None)
        elif tag == "tag":
            if (key := attributes.get("k")) in KEYS or key in ("type", "place", "name"):
                self._element.setdefault("tags", {})[key] = attributes.get("v", "")
        elif tag in ("node", "way", "relation"):
            self._element = self._line = attributes
        elif tag == "member":
            self._line = attributes
            self._element.setdefault("members", []).append(attributes)
        elif tag == "remark":
            self._remark = ""
        elif tag == "delete":
            self._deleting = True

    def characters(self, text: str) -> None:
        """Only a remark has text that matters."""
        if self._remark is not None:
            self._remark += text[:1000]

    def end(self, tag: str) -> None:
        """An element is complete."""
        if tag in ("node", "way", "relation"):
            if not self._deleting:
                self._extract.add(tag, self._element)
        elif tag == "remark":
            self._extract.add_remark(self._remark or "")
            self._remark = None
        elif tag == "delete":
            self._deleting = False
