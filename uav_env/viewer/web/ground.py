"""A terrain, as a page draws it."""

from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.geography.terrain import Terrain
from uav_env.render.names import map_names
from uav_env.render.tiles import street_lines
from uav_env.viewer.web.packing import Numbers

MOST_POINTS = 600_000  # of streets and buildings
_PER_M = 10


def ground(terrain: Terrain) -> tuple[dict[str, Any], list[str]]:
    """Its shapes, and a note if some are left out: buildings go first, and then the smaller streets."""
    streets, lines, left_out = terrain.streets, street_lines(terrain), []
    buildings = streets and _rings(streets.outlines_xy, streets.outline_starts)
    if streets and len(streets.outlines_xy) + 2 * len(streets.segments) > MOST_POINTS:
        buildings, left_out = None, ["buildings"] * bool(streets.buildings)
    for kind in ("paths", "smaller streets", "main roads"):
        if 2 * sum(len(ends) for _, ends in lines) > MOST_POINTS:
            left_out += [kind] * bool(len(lines.pop(0)[1]))
    shapes = {
        "streets": [pen._asdict() | {"xy": _points(ends.reshape(-1, 2))} for pen, ends in lines],
        "buildings": buildings,
        "zones": terrain.zones and _rings(terrain.zones.xy, terrain.zones.ring_starts),
        "flood": terrain.flood and _rings(terrain.flood.xy, terrain.flood.ring_starts),
        "names": [{"text": name.text, "x": name.xy[0], "y": name.xy[1]} for name in map_names(terrain)],
        "credit": streets.credit if streets else "",
    }
    note = f"To keep the page small, it leaves out the map's {' and '.join(left_out)}. For less ground, set map.box."
    return shapes, [note] * bool(left_out)


def _rings(xy: Floats, starts: Ints) -> dict[str, Any]:
    return {"xy": _points(xy), "lengths": np.diff(starts)}


def _points(xy: Floats) -> Numbers:
    """All x, and then all y."""
    return Numbers(xy.T, _PER_M)
