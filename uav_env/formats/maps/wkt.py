"""Lines in well-known text (WKT), as the ONE's maps are. They are in metres."""

import re
from pathlib import Path

from uav_env.errors import InputError
from uav_env.formats.maps.drawing import Drawing
from uav_env.formats.maps.tags import Use
from uav_env.formats.text import read_text

MAX_BYTES = 2**27
_KEYWORD = re.compile(r"(MULTI)?(LINESTRING|POLYGON|POINT)\s*[ZM]{0,2}\s*(?=\()", re.IGNORECASE)
_BRACKET = re.compile(r"[()]")


def read(path: Path, drawing: Drawing) -> None:
    """Lines are streets, polygons are buildings, and points are skipped."""
    drawing.degrees, drawing.expected = False, "it needs LINESTRING or MULTILINESTRING entries"
    text = re.sub(r"(?m)^[ \t]*#.*", "", read_text(path, MAX_BYTES))
    shapes = list(_KEYWORD.finditer(text))
    for shape, end in zip(shapes, [*(shape.start() for shape in shapes[1:]), len(text)]):
        kind = shape[2].upper()
        try:
            for is_first, body in _innermost(text, shape.end(), end):
                points = [_point(words) for words in body.split(",")]
                if kind == "LINESTRING":
                    drawing.add_street(points, Use())
                elif kind == "POLYGON" and is_first:
                    drawing.add_building(points)
        except InputError:
            raise
        except ValueError:
            line = text.count("\n", 0, shape.start()) + 1
            raise InputError(
                f"{path}, line {line}: the {kind} is broken; write it as in LINESTRING (0 0, 10.5 20)"
            ) from None


def _innermost(text: str, start: int, end: int) -> list[tuple[bool, str]]:
    """Each list of points of one shape, and whether it is the first within its brackets."""
    found, depth, previous, opened = [], 0, "((", start
    for bracket in _BRACKET.finditer(text, start, end):
        if bracket[0] == "(":
            depth, opened = depth + 1, bracket.end()
        else:
            depth -= 1
            if previous[1] == "(":
                found.append((previous[0] == "(", text[opened : bracket.start()]))
        if not depth:
            return found
        previous = previous[1] + bracket[0]
    raise ValueError


def _point(words: str) -> tuple[float, float]:
    """x and y. A height and a measure after them are dropped."""
    x, y, *rest = map(float, words.split())
    if len(rest) > 2:
        raise ValueError
    return x, y
