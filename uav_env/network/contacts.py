"""When links come up and go down, solved within a step in which nodes move in straight lines."""

import numpy as np

from uav_env.compiled import inline, lean, routine
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.compiled.grid import build_grid, cell_span, enlarged

TICK, INSTANT, KIND, FIRST, SECOND = range(5)  # columns of an event, in the order in which they sort
UP, DOWN = range(2)
_INSTANTS_PER_STEP = 2.0**40


@inline
def _span(before: Floats, after: Floats, a: int, b: int, range_m: float) -> tuple[float, float]:
    """The shares of the step at which a pair enters and leaves range; -1 if within it at that end.

    The first is 2 if the pair is never in range. The ends are tested on the positions themselves,
    so that two successive steps cannot disagree about the instant that they share.
    """
    x0, y0 = before[b, 0] - before[a, 0], before[b, 1] - before[a, 1]
    x1, y1 = after[b, 0] - after[a, 0], after[b, 1] - after[a, 1]
    outside = x0 * x0 + y0 * y0 - range_m * range_m
    starts_in, ends_in = outside <= 0, x1 * x1 + y1 * y1 - range_m * range_m <= 0
    if starts_in and ends_in:
        return -1.0, -1.0
    speed = (x1 - x0) ** 2 + (y1 - y0) ** 2
    closing = -(x0 * (x1 - x0) + y0 * (y1 - y0))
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


@routine
def find_contacts(
    before: Floats, after: Floats, was_on: Bools, is_on: Bools, ranges_m: Floats, step: int, ticks: int
) -> Ints:
    """The step's events in time order. `was_on` and `is_on` say whose radio works in the last step and this."""
    count = len(before)
    low, high = np.empty((count, 2)), np.empty((count, 2))
    longest_m = 0.0
    for node in range(count):
        reach, longest_m = 0.5000001 * ranges_m[node], max(longest_m, ranges_m[node])
        for axis in range(2):
            start = before[node, axis] if is_on[node] or was_on[node] else np.nan
            end = after[node, axis] if is_on[node] else start
            low[node, axis], high[node, axis] = min(start, end) - reach, max(start, end) + reach
    grid = build_grid(low, high, 2 * longest_m)
    events = np.empty((32, 5), np.int64)
    found = 0
    for cell in range(grid.side * grid.side):
        for i in range(grid.start[cell], grid.start[cell + 1] - 1):
            for j in range(i + 1, grid.start[cell + 1]):
                a, b = grid.items[i], grid.items[j]
                left, bottom = max(low[a, 0], low[b, 0]), max(low[a, 1], low[b, 1])
                if (left > min(high[a, 0], high[b, 0])) | (bottom > min(high[a, 1], high[b, 1])):
                    continue
                column, row, _, _ = cell_span(grid, left, bottom, left, bottom)
                if row * grid.side + column != cell:  # a pair belongs to the cell of its overlap's corner
                    continue
                if found + 2 > len(events):
                    events = enlarged(events)
                on = is_on[a] and is_on[b]
                enters, leaves = _span(before, after if on else before, a, b, min(ranges_m[a], ranges_m[b]))
                linked = enters < 0 and was_on[a] and was_on[b]
                if on and enters <= 1 and not linked:
                    _record(events, found, step, ticks, max(enters, 0.0), UP, a, b)
                    found += 1
                if (0 <= leaves <= 1) if on else linked:
                    _record(events, found, step, ticks, max(leaves, 0.0), DOWN, a, b)
                    found += 1
    _sort_rows(events[:found])
    return events[:found]
