"""When links come up and go down, solved within a step in which nodes move in straight lines."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, lean, routine
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.compiled.bits import lowest_bit
from uav_env.compiled.grid import build_grid, cell_along, cell_span
from uav_env.compiled.scratch import scratch
from uav_env.compiled.simd import at_most, choose, load

TICK, INSTANT, KIND, FIRST, SECOND = range(5)  # columns of an event, in the order in which they sort
UP, DOWN = range(2)
FEW_NODES = 400  # up to which testing every pair is faster than a grid
_INSTANTS_PER_STEP = 2.0**40
_LANES = 64
_SIDE = 2**15 - 1


class Motion(NamedTuple):
    """Where each node is at the two ends of a step, and whose radio works."""

    before: Floats  # (nodes, 2) m
    after: Floats
    was_on: Bools  # (nodes,) whose radio worked in the last step
    is_on: Bools
    ranges_m: Floats  # (nodes,)
    area_m: float
    heights_before: Floats  # (nodes,) m
    heights_after: Floats
    users: int
    air_range_m: float  # of a link with a UAV at either end; 0 if it is as any other


@inline
def link_range_m(motion: Motion, a: int, b: int) -> float:
    """Within which two nodes are in contact."""
    in_air = (motion.air_range_m > 0) & (max(a, b) >= motion.users)
    return motion.air_range_m if in_air else min(motion.ranges_m[a], motion.ranges_m[b])


@inline
def range_key_m(motion: Motion, node: int) -> float:
    """One number for a node, such that `link_range_m` is the size of the lesser of two."""
    return -motion.air_range_m if motion.air_range_m > 0 and node >= motion.users else motion.ranges_m[node]


@inline
def position_at(motion: Motion, node: int, share: float) -> tuple[float, float, float]:
    """x, y and height, a `share` of the way through the step. A node whose radio is off stays at its start."""
    x, y, z = motion.before[node, 0], motion.before[node, 1], motion.heights_before[node]
    if not motion.is_on[node]:
        return x, y, z
    return (
        x + (motion.after[node, 0] - x) * share,
        y + (motion.after[node, 1] - y) * share,
        z + (motion.heights_after[node] - z) * share,
    )


@inline
def _span(motion: Motion, moves: bool, a: int, b: int) -> tuple[float, float]:
    """The shares of the step at which a pair enters and leaves range; -1 if within it at that end.

    The first is 2 if the pair is never in range. The ends are tested on the positions themselves,
    so that two successive steps cannot disagree about the instant that they share.
    """
    before, after, range_m = (
        motion.before,
        motion.after if moves else motion.before,
        link_range_m(motion, a, b),
    )
    x0, y0 = before[b, 0] - before[a, 0], before[b, 1] - before[a, 1]
    x1, y1 = after[b, 0] - after[a, 0], after[b, 1] - after[a, 1]
    z0 = motion.heights_before[b] - motion.heights_before[a]
    z1 = motion.heights_after[b] - motion.heights_after[a] if moves else z0
    outside = x0 * x0 + y0 * y0 + z0 * z0 - range_m * range_m
    starts_in, ends_in = outside <= 0, x1 * x1 + y1 * y1 + z1 * z1 - range_m * range_m <= 0
    if starts_in and ends_in:
        return -1.0, -1.0
    speed = (x1 - x0) ** 2 + (y1 - y0) ** 2 + (z1 - z0) ** 2
    closing = -(x0 * (x1 - x0) + y0 * (y1 - y0) + z0 * (z1 - z0))
    discriminant = closing * closing - speed * outside
    if not (starts_in or ends_in or (0 < closing < speed and discriminant >= 0)):
        return 2.0, 2.0
    root = np.sqrt(max(discriminant, 0.0))
    enters, leaves = (
        min(max((closing - root) / speed, 0.0), 1.0),
        min(max((closing + root) / speed, 0.0), 1.0),
    )
    return -1.0 if starts_in else enters, -1.0 if ends_in else leaves


@inline
def _record(events: Ints, row: int, step: int, ticks: int, share: float, kind: int, a: int, b: int) -> None:
    """Write an event that happens a `share` of the way through the step. Its tick is rounded up."""
    events[row, TICK] = step * ticks + max(int(np.ceil(share * ticks - 1e-9)), min(step, 1))
    events[row, INSTANT] = int(share * _INSTANTS_PER_STEP)
    events[row, KIND], events[row, FIRST], events[row, SECOND] = kind, a, b


@lean
def _sort_rows(rows: Ints) -> None:
    """Shell sort, which compiles in a fraction of the time of numba's own sorts."""
    gap = 1
    while 3 * gap < len(rows):
        gap = 2 * gap + gap // 4 + 1
    while gap > 0:
        for start in range(gap, len(rows)):
            for row in range(start, gap - 1, -gap):
                column = 0
                while column < SECOND and rows[row, column] == rows[row - gap, column]:
                    column += 1
                if rows[row, column] >= rows[row - gap, column]:
                    break
                for column in range(rows.shape[1]):
                    rows[row, column], rows[row - gap, column] = rows[row - gap, column], rows[row, column]
        gap = 0 if gap == 1 else max(1, 4 * gap // 9)


@inline
def reach_m(motion: Motion, node: int) -> float:
    """The reaches of two nodes add up to their range or more."""
    return choose(
        (motion.air_range_m > 0) & (node >= motion.users), motion.air_range_m, 0.5 * motion.ranges_m[node]
    )


@inline
def _box(motion: Motion, node: int, axis: int) -> tuple[float, float]:
    """Along one axis, what the node sweeps with its reach. Two nodes can meet only if their boxes overlap.

    It is NaN if the radio neither is nor was on. For a node that vanishes in the step, it lies around its start.
    """
    start = choose(motion.is_on[node] | motion.was_on[node], motion.before[node, axis], np.nan)
    end, reach = motion.after[node, axis], 1.0000002 * reach_m(motion, node)
    return choose(end < start, end, start) - reach, choose(end > start, end, start) + reach


@inline
def _examine(motion: Motion, a: int, b: int, step: int, ticks: int, events: Ints, found: int) -> int:
    """Add the pair's events, as far as there is room; return the new count in any case."""
    on = motion.is_on[a] and motion.is_on[b]
    enters, leaves = _span(motion, on, a, b)
    linked = enters < 0 and motion.was_on[a] and motion.was_on[b]
    if on and enters <= 1 and not linked:
        _record(events, min(found, len(events) - 1), step, ticks, max(enters, 0.0), UP, a, b)
        found += 1
    if (0 <= leaves <= 1) if on else linked:
        _record(events, min(found, len(events) - 1), step, ticks, max(leaves, 0.0), DOWN, a, b)
        found += 1
    return found


@routine
def contacts_among_few(motion: Motion, step: int, ticks: int, events: Ints) -> int:
    """Write the step's events in time order, and return their number. It tests every pair, 64 at a time."""
    count, found = len(motion.before), 0
    words, per_m = (count + _LANES - 1) // _LANES, _SIDE / motion.area_m
    width = words * _LANES
    boxes = scratch((4, width), np.int16)  # left, bottom, right and top; a lattice keeps every overlap
    for node in range(count):
        for axis in range(2):
            low, high = _box(motion, node, axis)
            boxes[axis, node] = choose(np.isnan(low), _SIDE, cell_along(low, per_m, _SIDE))
            boxes[2 + axis, node] = cell_along(high, per_m, _SIDE)
    for node in range(count, width):
        boxes[0, node], boxes[1, node], boxes[2, node], boxes[3, node] = _SIDE, 0, 0, 0
    for first in range(0, width, _LANES):
        lefts, bottoms = load(boxes, first, _LANES), load(boxes, width + first, _LANES)
        rights, tops = load(boxes, 2 * width + first, _LANES), load(boxes, 3 * width + first, _LANES)
        for a in range(min(count, first + _LANES - 1)):
            signs = (
                (boxes[2, a] - lefts)
                | (rights - boxes[0, a])
                | (boxes[3, a] - bottoms)
                | (tops - boxes[1, a])
            )
            overlapping = at_most(0, signs) & -1 << max(a + 1 - first, 0)
            while overlapping:
                found = _examine(motion, a, first + lowest_bit(overlapping), step, ticks, events, found)
                overlapping &= overlapping - 1
    _sort_rows(events[:found])
    return found


@routine
def contacts_among_many(motion: Motion, step: int, ticks: int, events: Ints) -> int:
    """The same, testing only pairs that share a cell of a grid."""
    count, found, longest_m = len(motion.before), 0, 0.0
    low, high = np.empty((count, 2)), np.empty((count, 2))
    for node in range(count):
        longest_m = max(longest_m, 2 * reach_m(motion, node))
        for axis in range(2):
            low[node, axis], high[node, axis] = _box(motion, node, axis)
    grid = build_grid(low, high, 2 * longest_m)
    for cell in range(grid.side * grid.side):
        for i in range(grid.start[cell], grid.start[cell + 1] - 1):
            for j in range(i + 1, grid.start[cell + 1]):
                a, b = grid.items[i], grid.items[j]
                left, bottom = max(low[a, 0], low[b, 0]), max(low[a, 1], low[b, 1])
                if (left > min(high[a, 0], high[b, 0])) | (bottom > min(high[a, 1], high[b, 1])):
                    continue
                column, row, _, _ = cell_span(grid, left, bottom, left, bottom)
                if row * grid.side + column == cell:  # a pair belongs to the cell of its overlap's corner
                    found = _examine(motion, a, b, step, ticks, events, found)
    _sort_rows(events[:found])
    return found
