"""Where UAVs may fly: the walls around the no-fly zones, and a graph of the shortest ways past them."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.compiled.grid import enlarged
from uav_env.compiled.packed import Packed
from uav_env.errors import InputError
from uav_env.flight.edges import Edges, edges_of, first_hit
from uav_env.geography.terrain import Zones
from uav_env.geography.zones import polygons_in, shape_of, zones_of

WALL_M = 0.1  # no UAV comes nearer to a zone, so rounding cannot put one inside
LANE_M = 0.3  # routes keep this far off, so rounding cannot block one
MAX_TURNS = 4000
_FEW_TURNS = 1000  # with more, routes go around smoothed outlines
_SMOOTHING_M = (0.0, 0.1, 0.5, 2.0, 5.0)
_LEAST_SHARE = 0.1  # of the largest region, for one in which UAVs start


class Airspace(NamedTuple):
    """A region is a connected piece of the air outside the zones. All arrays are empty without zones."""

    area_m: float
    walls: Edges  # that no move may cross
    lanes: Edges  # the outlines of the regions, with the area's border
    open_regions: int  # the first regions, in which UAVs may start; the others are shut in or small
    turns: Floats  # (turns, 6) x and y of a corner that routes bend at, and unit vectors to its neighbours
    first_leg: Ints  # (turns + 1,) where each turn's legs begin
    legs: Ints  # (legs,) the turn at the other end of a clear line that grazes both
    zones_xy: Floats  # these four are the fields of `Zones`
    ring_starts: Ints
    is_hole: Bools
    zone_count: int


_NO_XY, _NO_INTS = np.zeros((0, 2)), np.zeros(0, np.int64)
_NO_EDGES = edges_of(_NO_XY, _NO_XY, _NO_INTS, np.zeros((0, 2), bool))
OPEN_AIR = Airspace(
    0.0, _NO_EDGES, _NO_EDGES, 0, np.zeros((0, 6)), _NO_INTS, _NO_INTS, _NO_XY, _NO_INTS, np.zeros(0, bool), 0
)


def airspace_of(zones: Zones | None, area_m: float) -> Airspace:
    """It is worked out once, and shared by all worlds with the same `zones` and side `area_m`."""
    if zones is None:
        return OPEN_AIR
    return _built(
        zones.xy.tobytes(), zones.ring_starts.tobytes(), zones.is_hole.tobytes(), zones.count, area_m
    )


@lru_cache(maxsize=16)
def _built(xy: bytes, ring_starts: bytes, is_hole: bytes, count: int, area_m: float) -> Airspace:
    """The airspace of zones given as bytes, so that it can be cached. Outlines are smoothed until they have few turns."""
    import shapely

    rings = (
        np.frombuffer(xy).reshape(-1, 2).copy(),
        np.frombuffer(ring_starts, np.int64).copy(),
        np.frombuffer(is_hole, bool).copy(),
    )
    shape, area = shape_of(Zones(*rings, count)), shapely.box(0, 0, area_m, area_m)
    walled = _widened(shape, WALL_M).intersection(_widened(area, 1.0))
    walls = _outline([walled], air_inside=False)[0]
    for smoothing_m in _SMOOTHING_M:
        avoided = _widened(shape.simplify(smoothing_m), LANE_M + smoothing_m).union(walled)
        regions, open_regions = _regions(area.difference(avoided), area)
        lanes, turns = _outline(regions, air_inside=True)
        if len(turns) <= _FEW_TURNS:
            break
    if len(turns) > MAX_TURNS:
        raise InputError(
            f"the zones have {len(turns):,} corners to fly around, past the limit of {MAX_TURNS:,}; "
            "simplify them, or leave some out"
        )
    pairs = _clear_pairs(Packed(walls), turns)  # type: ignore[arg-type]
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    first_leg = np.searchsorted(pairs[:, 0], np.arange(len(turns) + 1))
    return Airspace(
        float(area_m), walls, lanes, open_regions, turns, first_leg, pairs[:, 1].copy(), *rings, count
    )


def _widened(shape: Any, by_m: float) -> Any:
    """`shape` grown by `by_m`, with sharp corners, which add fewer turns than round ones."""
    return shape.buffer(by_m, join_style="mitre", mitre_limit=2.0)


def _regions(air: Any, area: Any) -> tuple[list[Any], int]:
    """The pieces of `air`, the open ones first, and how many those are."""
    pieces = sorted(polygons_in(air), key=lambda piece: -piece.area)
    if not pieces:
        raise InputError("the no-fly zones cover the whole area, so no UAV can fly; leave some out")
    large = [piece for piece in pieces if piece.area >= _LEAST_SHARE * pieces[0].area]
    chosen = [piece for piece in large if piece.intersects(area.exterior)] or large
    return sorted(pieces, key=lambda piece: not any(piece is one for one in chosen)), len(chosen)


def _outline(shapes: list[Any], air_inside: bool) -> tuple[Edges, Floats]:
    """The edges of `shapes`, each shape being a region, and the turns among their corners."""
    found = [(_NO_XY, _NO_XY, _NO_INTS, np.zeros((0, 2), bool), np.zeros((0, 6)))]
    for number, shape in enumerate(shapes):
        rings = zones_of(shape, 0)
        for ring in np.split(rings.xy, rings.ring_starts[1:-1]):
            ring = ring[:-1][(ring[:-1] != ring[1:]).any(axis=1)][:: -1 if air_inside else 1]
            ends = np.roll(ring, -1, axis=0)
            on = (ends - ring) / np.linalg.norm(ends - ring, axis=1, keepdims=True)
            back = -np.roll(on, 1, axis=0)
            juts = back[:, 0] * on[:, 1] - back[:, 1] * on[:, 0] < 0
            both = np.column_stack([juts, np.roll(juts, -1)])
            found.append((ring, ends, np.full(len(ring), number), both, np.hstack([ring, back, on])[juts]))
    starts, ends, region, juts, turns = map(np.concatenate, zip(*found))
    return edges_of(starts, ends, region, juts), turns


@inline
def grazes(turns: Floats, turn: int, x: float, y: float) -> bool:
    """Whether the line from a point only touches the zone at `turn`. No other line is part of a shortest route."""
    dx, dy = x - turns[turn, 0], y - turns[turn, 1]
    back, on = dx * turns[turn, 3] - dy * turns[turn, 2], dx * turns[turn, 5] - dy * turns[turn, 4]
    return back * on >= 0 or min(abs(back), abs(on)) < 1e-3


@kernel
def _clear_pairs(walls: Edges, turns: Floats) -> Ints:
    """(pairs, 2) the turns that a shortest route could join: the line grazes both, and hits no wall."""
    pairs, count = np.empty((16, 2), np.int64), 0
    for a in range(len(turns)):
        for b in range(a):
            x, y, to_x, to_y = turns[a, 0], turns[a, 1], turns[b, 0], turns[b, 1]
            if (
                grazes(turns, a, to_x, to_y)
                and grazes(turns, b, x, y)
                and first_hit(walls, x, y, to_x, to_y)[0] < 0
            ):
                if count == len(pairs):
                    pairs = enlarged(pairs)
                pairs[count, 0], pairs[count, 1] = a, b
                count += 1
    return pairs[:count]
