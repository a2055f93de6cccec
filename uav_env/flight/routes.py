"""Shortest routes around the no-fly zones, for compiled callers. All need an airspace that has zones."""

import numpy as np

from uav_env.compiled import inline, lean, routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.flight.airspace import Airspace, grazes
from uav_env.flight.edges import first_hit, nearest_point

_ALL = 2**62
_RUN_ONS = 3  # lengths that are tried for flying on past a corner


@inline
def _length(dx: float, dy: float) -> float:
    return np.sqrt(dx * dx + dy * dy)


@inline
def is_clear(airspace: Airspace, x: float, y: float, to_x: float, to_y: float) -> bool:
    """Whether a UAV can fly straight from one point to another."""
    return first_hit(airspace.walls, x, y, to_x, to_y)[0] < 0


@lean
def nearest_within(airspace: Airspace, x: float, y: float, first: int, end: int) -> tuple[int, float, float]:
    """The nearest point of the regions from `first` to before `end`, after its region."""
    lanes = airspace.lanes
    x, y = min(max(x, 0.0), airspace.area_m), min(max(y, 0.0), airspace.area_m)
    edge, at_x, at_y = nearest_point(lanes, x, y, first, end)
    inside = _is_inside(airspace, edge, x, y, at_x, at_y)
    return lanes.region[edge], x if inside else at_x, y if inside else at_y


@inline
def _is_inside(airspace: Airspace, edge: int, x: float, y: float, at_x: float, at_y: float) -> bool:
    """Whether a point is on the open side of the outline, whose nearest point to it is on `edge`."""
    lines = airspace.lanes.lines
    aside_m = (x - at_x) * lines[edge, 2] + (y - at_y) * lines[edge, 3]
    if abs(aside_m) > 1e-6:  # the nearest point is a corner, and for open air that is one that juts out
        return airspace.lanes.juts[edge, 0 if aside_m < 0 else 1]
    return (x - at_x) * lines[edge, 3] - (y - at_y) * lines[edge, 2] > 0


@inline
def region_at(airspace: Airspace, x: float, y: float) -> int:
    """The region of a UAV at this point."""
    return airspace.lanes.region[nearest_point(airspace.lanes, x, y, 0, _ALL)[0]]


@lean
def reachable(airspace: Airspace, x: float, y: float, to_x: float, to_y: float) -> tuple[float, float]:
    """The target itself if a UAV at x, y can fly there, or else the nearest point to it that it can fly to."""
    to_x, to_y = min(max(to_x, 0.0), airspace.area_m), min(max(to_y, 0.0), airspace.area_m)
    if is_clear(airspace, x, y, to_x, to_y):
        return to_x, to_y
    region = region_at(airspace, x, y)
    return nearest_within(airspace, to_x, to_y, region, region + 1)[1:]


@routine
def _search(
    airspace: Airspace,
    x: float,
    y: float,
    lane_x: float,
    lane_y: float,
    to_x: float,
    to_y: float,
    limit_m: float,
    bound: Floats,
    came_from: Ints,
) -> int:
    """The last turn of a shortest route within `limit_m`, or -1. `bound` gets the least length by way of each turn."""
    turns = airspace.turns
    flown, waiting, count = np.empty(len(turns)), np.empty(len(turns), np.int64), 0
    for turn in range(len(turns)):
        at_x, at_y, flown[turn] = turns[turn, 0], turns[turn, 1], np.inf
        first_m = _length(at_x - x, at_y - y)
        bound[turn] = first_m + _length(to_x - at_x, to_y - at_y)
        if (
            bound[turn] <= limit_m
            and grazes(turns, turn, lane_x, lane_y)
            and is_clear(airspace, lane_x, lane_y, at_x, at_y)
        ):
            flown[turn], came_from[turn], waiting[count] = first_m, -1, turn
            count += 1
    while count:
        best = 0
        for k in range(1, count):
            best = k if bound[waiting[k]] < bound[waiting[best]] else best
        turn, count = waiting[best], count - 1
        waiting[best] = waiting[count]
        if is_clear(airspace, turns[turn, 0], turns[turn, 1], to_x, to_y):
            return turn
        for leg in range(airspace.first_leg[turn], airspace.first_leg[turn + 1]):
            other = airspace.legs[leg]
            at_x, at_y = turns[other, 0], turns[other, 1]
            further = flown[turn] + _length(at_x - turns[turn, 0], at_y - turns[turn, 1])
            if further < flown[other] and further + _length(to_x - at_x, to_y - at_y) <= limit_m:
                if flown[other] == np.inf:
                    waiting[count] = other
                    count += 1
                flown[other], came_from[other] = further, turn
                bound[other] = further + _length(to_x - at_x, to_y - at_y)
    return -1


@routine
def route(
    airspace: Airspace, x: float, y: float, to_x: float, to_y: float
) -> tuple[float, float, float, float]:
    """A shortest route to a `reachable` point, by A*: its length in m, x and y to head for, and its bends.

    A corner of 45 degrees or more is one bend, and a gentler one a part of one. Without a route the length is infinite.
    """
    if is_clear(airspace, x, y, to_x, to_y):
        return _length(to_x - x, to_y - y), to_x, to_y, 0.0
    turns = airspace.turns
    _, lane_x, lane_y = nearest_within(airspace, x, y, 0, _ALL)  # a UAV at a wall is beside the lanes
    if is_clear(airspace, lane_x, lane_y, to_x, to_y):
        return _length(lane_x - x, lane_y - y) + _length(to_x - lane_x, to_y - lane_y), lane_x, lane_y, 1.0
    bound, came_from = np.empty(len(turns)), np.empty(len(turns), np.int64)
    last, straight_m = -1, _length(to_x - x, to_y - y)
    for spare in (0.02, 0.2, np.inf):  # most detours are slight, and a limit on them rules out most turns
        last = _search(airspace, x, y, lane_x, lane_y, to_x, to_y, (1 + spare) * straight_m, bound, came_from)
        if last >= 0:
            break
    if last < 0:
        return np.inf, lane_x, lane_y, 0.0
    turn, bends, head_x, head_y, seen = last, 0.0, lane_x, lane_y, False
    while turn >= 0:  # backward, so that the UAV heads for the last turn that it can see
        at_x, at_y, earlier = turns[turn, 0], turns[turn, 1], came_from[turn]
        if not seen and is_clear(airspace, x, y, at_x, at_y):
            head_x, head_y, seen = at_x, at_y, True
        in_x, in_y = (
            (at_x - x, at_y - y) if earlier < 0 else (at_x - turns[earlier, 0], at_y - turns[earlier, 1])
        )
        out_x, out_y = to_x - at_x, to_y - at_y
        bends += min(
            abs(np.arctan2(in_x * out_y - in_y * out_x, in_x * out_x + in_y * out_y)) * 4 / np.pi, 1.0
        )
        turn, to_x, to_y = earlier, at_x, at_y
    return bound[last], head_x, head_y, bends


@routine
def velocity_toward(
    airspace: Airspace, x: float, y: float, to_x: float, to_y: float, reach_m: float
) -> tuple[float, float]:
    """The velocity, as a share of top speed, to hold for the time in which top speed covers `reach_m`.

    It follows a shortest route, and stops on the target or on the nearest point to it that can be reached.
    A held velocity cannot turn at a corner, so the UAV stops there, or flies on if that leaves less to fly.
    """
    to_x, to_y = reachable(airspace, x, y, to_x, to_y)
    left_m, head_x, head_y, _ = route(airspace, x, y, to_x, to_y)
    dx, dy = head_x - x, head_y - y
    corner_m = move_m = _length(dx, dy)
    if corner_m >= reach_m or corner_m == 0 or (head_x == to_x and head_y == to_y):
        return dx / max(corner_m, reach_m), dy / max(corner_m, reach_m)
    dx, dy, left_m = dx / corner_m, dy / corner_m, left_m - corner_m
    for k in range(_RUN_ONS):
        try_m = corner_m + (reach_m - corner_m) / 2**k
        end_x, end_y = x + try_m * dx, y + try_m * dy
        if (
            min(end_x, end_y) >= 0
            and max(end_x, end_y) <= airspace.area_m
            and is_clear(airspace, x, y, end_x, end_y)
        ):
            after_m = route(airspace, end_x, end_y, to_x, to_y)[0]
            if after_m >= left_m and move_m > corner_m:
                break
            if after_m < left_m:
                left_m, move_m = after_m, try_m
    return dx * move_m / reach_m, dy * move_m / reach_m
