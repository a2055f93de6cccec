"""No-fly zones as shapely's polygons, and as the plain rings that a terrain keeps."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.errors import InputError
from uav_env.geography.terrain import Zones

_BULGE_M = 0.5  # how far the corners of a circle's polygon may stand out
_SIDES = (32, 720)


def polygon_of(rings: Sequence[Floats], about: str) -> Any:
    """The polygon of an outer ring and its holes, each (corners, 2). Errors call it `about`."""
    import shapely

    if not len(rings) or any(len(np.unique(ring, axis=0)) < 3 for ring in rings):
        raise InputError(f"{about} is a broken polygon: a ring needs at least three different corners")
    polygon = shapely.Polygon(rings[0], rings[1:])
    if not polygon.is_valid:
        cause, _, place = shapely.is_valid_reason(polygon).rstrip("]").partition("[")
        raise InputError(
            f"{about} is a broken polygon: {cause.lower()} at {place.replace(' ', ', ')}; "
            "list the corners in order around it, and keep holes inside it"
        )
    return polygon


def around_circle(radius_m: float) -> tuple[Floats, float]:
    """The angles in radians, and the distance from the centre, of the corners of a polygon that contains a circle."""
    sides = 4 * int(np.ceil(np.clip(np.pi * np.sqrt(radius_m / (2 * _BULGE_M)), *_SIDES) / 4))
    return (np.arange(sides) + 0.5) * (2 * np.pi / sides), radius_m / np.cos(np.pi / sides)


def polygons_in(shape: Any) -> list[Any]:
    """The parts of any geometry that have an area."""
    import shapely

    return [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area > 0]


def zones_of(shape: Any, count: int, notes: Sequence[str] = ()) -> Zones:
    """The rings of a geometry. The inside is to the left of each."""
    from shapely.geometry.polygon import orient

    polygons = [orient(polygon) for polygon in polygons_in(shape)]
    rings = [np.array(ring.coords) for one in polygons for ring in (one.exterior, *one.interiors)]
    return Zones(
        np.concatenate([np.zeros((0, 2)), *rings]),
        np.cumsum([0, *map(len, rings)]),
        np.array([ring > 0 for one in polygons for ring in range(1 + len(one.interiors))], bool),
        count,
        tuple(notes),
    )


def shape_of(zones: Zones) -> Any:
    """All of `zones` as one of shapely's multipolygons."""
    import shapely

    rings = np.split(zones.xy, zones.ring_starts[1:-1])
    firsts = [*np.flatnonzero(~zones.is_hole).tolist(), len(rings)]
    return shapely.MultiPolygon([(rings[a], rings[a + 1 : b]) for a, b in pairwise(firsts)])
