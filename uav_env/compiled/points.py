"""Points sorted into a uniform grid, to find those near a place without looking at all."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled.arrays import Floats, Ints, unsigned
from uav_env.compiled.bits import lowest_bit
from uav_env.compiled.decorators import inline, routine
from uav_env.compiled.grid import cell_along
from uav_env.compiled.simd import at_most, load

_LANES, KEY_LANES = 8, 64
_WHOLE_ROWS_UP_TO = 256  # points; among so few, one long scan beats a short one in each row


class Points(NamedTuple):
    """Square cells, with the points sorted by the cell that they lie in."""

    left: float
    bottom: float
    cells_per_m: float
    side: int  # cells along each axis
    start: Ints  # (side * side + 1,) where each cell's points begin, row by row
    items: Ints  # the points' indices, ascending within a cell
    xy: Floats  # (2, points + _LANES) in the same order


@routine
def sort_points(xy: Floats, min_cell_m: float) -> Points:
    """NaN is left out."""
    count = len(xy)
    left = bottom = np.inf
    right = top = -np.inf
    for i in range(count):  # NaN fails each comparison
        x, y = xy[i, 0], xy[i, 1]
        left, right = x if x < left else left, x if x > right else right
        bottom, top = y if y < bottom else bottom, y if y > top else top
    extent = max(right - left, top - bottom, min_cell_m)
    side = int(min(extent / min_cell_m, 1.0 + 1.2 * np.sqrt(count)))
    per_m, absent = side / extent, side * side
    block = np.empty(2 * count + absent + 1, np.int64)  # among few points, allocating is much of the work
    cells, items, start = block[:count], block[count : 2 * count], block[2 * count :]
    for cell in range(absent + 1):
        start[cell] = 0
    for i in range(count):
        cell = cell_along(xy[i, 1] - bottom, per_m, side) * side + cell_along(xy[i, 0] - left, per_m, side)
        cells[i] = absent if np.isnan(xy[i, 0]) else cell
        start[unsigned(cells[i])] += 1
    total = 0
    for cell in range(absent + 1):
        total += start[cell]
        start[cell] = total
    in_order = np.empty((2, count + _LANES))
    for i in range(count - 1, -1, -1):
        point = unsigned(i)
        start[unsigned(cells[point])] -= 1
        to = unsigned(start[unsigned(cells[point])])
        items[to], in_order[0, to], in_order[1, to] = i, xy[point, 0], xy[point, 1]
    for place in range(count, count + _LANES):
        in_order[0, place] = in_order[1, place] = np.nan
    return Points(left, bottom, per_m, side, start, items, in_order)


@inline
def points_within(grid: Points, x: float, y: float, radius_m: float, found: Ints) -> int:
    """Write the indices of the points within `radius_m` of (x, y) to `found`, in the grid's order; return how many."""
    return keyed_within(grid, x, y, radius_m, found, None, 0)


@inline
def keyed_within(
    grid: Points, x: float, y: float, radius_m: float, found: Ints, keys: Ints | None, key: int
) -> int:
    """The same, for only the points whose span of `keys` (2, points + KEY_LANES), in the grid's order, has `key`."""
    side, count = grid.side, 0
    x0 = cell_along(x - radius_m - grid.left, grid.cells_per_m, side)
    x1 = cell_along(x + radius_m - grid.left, grid.cells_per_m, side)
    y0 = cell_along(y - radius_m - grid.bottom, grid.cells_per_m, side)
    y1 = cell_along(y + radius_m - grid.bottom, grid.cells_per_m, side)
    more_rows = (y1 - y0) * (len(grid.items) <= _WHOLE_ROWS_UP_TO)
    for row in range(y0, y1 + 1 - more_rows):
        first = grid.start[unsigned(row * side + x0)]
        end = grid.start[unsigned((row + more_rows) * side + x1 + 1)]
        while first < end:
            length, near = min(end - first, 56), 0
            for block in range((length + _LANES - 1) >> 3):
                dx = load(grid.xy, first + _LANES * block, _LANES) - x
                dy = load(grid.xy, grid.xy.shape[1] + first + _LANES * block, _LANES) - y
                near |= at_most(dx * dx + dy * dy, radius_m * radius_m) << _LANES * block
            near &= (1 << length) - 1
            if keys is not None:
                least, most = load(keys, first, KEY_LANES), load(keys, keys.shape[1] + first, KEY_LANES)
                near &= at_most(0, (key - least) | (most - key))
            while near:
                found[unsigned(count)] = grid.items[unsigned(first + lowest_bit(near))]
                near, count = near & near - 1, count + 1
            first += length
    return count
