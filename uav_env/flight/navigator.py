"""Routes around the no-fly zones, for callers in Python."""

from typing import Any

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.packed import Packed
from uav_env.flight.airspace import Airspace
from uav_env.flight.routes import nearest_within, reachable, route, velocity_toward
from uav_env.flight.sliding import slide

_LOOK_AHEAD = 3  # discrete moves
_KEPT: dict[int, "Navigator"] = {}


class Navigator:
    """Its methods take points (count, 2) m, or one point for all. A start lies outside the zones."""

    def __init__(self, airspace: Airspace) -> None:
        self.airspace = airspace
        self.packed: Any = Packed(airspace)

    def reachable(self, from_xy: Floats, to_xy: Floats) -> Floats:
        """The targets, each moved to the nearest point that can be flown to. NaN stays NaN."""
        return _reachable(self.packed, _rows(from_xy, to_xy))

    def routes(self, from_xy: Floats, to_xy: Floats) -> tuple[Floats, Floats]:
        """The lengths in m of the shortest routes to those points, and their bends; see `route`."""
        found = _routes(self.packed, _rows(from_xy, to_xy))
        return found[:, 0], found[:, 1]

    def velocities(self, from_xy: Floats, to_xy: Floats, reach_m: Floats) -> Floats:
        """See `velocity_toward`. `reach_m` is (count,)."""
        return _velocities(self.packed, _rows(from_xy, to_xy), reach_m)

    def move(self, from_xy: Floats, to_xy: Floats, moves_m: Floats, steps: int) -> int:
        """For one UAV: the best of `moves_m` (moves, 2), each flown `steps` times. The first is to stay.

        Rounding a corner may take a move that leads away, so it looks ahead until it finds a real gain.
        """
        to_xy, ends = self.reachable(from_xy, to_xy), from_xy[None]
        now_m = best_m = self.routes(from_xy, to_xy)[0][0]
        best, enough_m = 0, np.hypot(*moves_m[1]) * steps / 2
        for _ in range(_LOOK_AHEAD if now_m > enough_m else 1):
            each_m, ends = np.tile(moves_m[1:], (len(ends), 1)), np.repeat(ends, len(moves_m) - 1, axis=0)
            ends = _slid(self.packed, _rows(ends, each_m), steps)
            left_m = self.routes(ends, to_xy)[0].reshape(len(moves_m) - 1, -1).min(axis=1)
            if left_m.min() < best_m - enough_m / 10:
                best, best_m = 1 + int(left_m.argmin()), left_m.min()
            if best_m <= max(now_m - enough_m / 2, enough_m):
                break
        return best

    def placed(self, xy: Floats, first: int, end: int) -> tuple[Floats, Ints]:
        """The nearest points of the regions from `first` to before `end`, and the region of each."""
        found = _placed(self.packed, np.array(xy, float), first, end)
        return found[:, 1:].copy(), found[:, 0].astype(np.int64)


def navigator_of(airspace: Airspace) -> Navigator | None:
    """The navigator of `airspace`, or None if it has no zones."""
    if not airspace.zone_count:
        return None
    found = _KEPT.get(id(airspace))  # a navigator keeps its airspace alive, so the id is no other's
    if found is None:
        if len(_KEPT) >= 16:
            _KEPT.clear()
        found = _KEPT[id(airspace)] = Navigator(airspace)
    return found


def _rows(from_xy: Floats, to_xy: Floats) -> Floats:
    """(count, 4) pairs of points side by side. A single point is repeated."""
    rows = np.empty((np.broadcast(from_xy, to_xy).size // 2, 4))
    rows[:, :2], rows[:, 2:] = from_xy, to_xy
    return rows


@kernel
def _reachable(airspace: Airspace, rows: Floats) -> Floats:
    """For each start and target, the nearest point to the target that can be flown to. NaN stays NaN."""
    out = np.empty((len(rows), 2))
    for k in range(len(rows)):
        x, y = rows[k, 2], rows[k, 3]
        out[k, 0], out[k, 1] = (
            (x, y) if np.isnan(x + y) else reachable(airspace, rows[k, 0], rows[k, 1], x, y)
        )
    return out


@kernel
def _routes(airspace: Airspace, rows: Floats) -> Floats:
    """For each start and target, the length and the bends of a shortest route to the nearest point that can be reached."""
    out = np.empty((len(rows), 2))
    for k in range(len(rows)):
        x, y = reachable(airspace, rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3])
        out[k, 0], _, _, out[k, 1] = route(airspace, rows[k, 0], rows[k, 1], x, y)
    return out


@kernel
def _velocities(airspace: Airspace, rows: Floats, reach_m: Floats) -> Floats:
    """For each start and target, the velocity along the shortest route, as a share of `reach_m`."""
    out = np.empty((len(rows), 2))
    for k in range(len(rows)):
        out[k, 0], out[k, 1] = velocity_toward(
            airspace, rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3], reach_m[k]
        )
    return out


@kernel
def _slid(airspace: Airspace, rows: Floats, steps: int) -> Floats:
    """For each start and move, where a UAV is after making that move `steps` times, sliding along walls."""
    out, side_m = np.empty((len(rows), 2)), airspace.area_m
    for k in range(len(rows)):
        x, y = rows[k, 0], rows[k, 1]
        for _ in range(steps):
            x, y = slide(
                airspace, x, y, min(max(x + rows[k, 2], 0.0), side_m), min(max(y + rows[k, 3], 0.0), side_m)
            )
        out[k, 0], out[k, 1] = x, y
    return out


@kernel
def _placed(airspace: Airspace, xy: Floats, first: int, end: int) -> Floats:
    """`nearest_within` for each point, among the regions from `first` to `end`."""
    out = np.empty((len(xy), 3))
    for k in range(len(xy)):
        out[k, 0], out[k, 1], out[k, 2] = nearest_within(airspace, xy[k, 0], xy[k, 1], first, end)
    return out
