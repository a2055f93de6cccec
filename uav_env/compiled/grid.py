"""A uniform grid that finds which boxes overlap without looking at every pair."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Floats, Ints


class Grid(NamedTuple):
    """Square cells, each with a list of the boxes that touch it."""

    left: float
    bottom: float
    cells_per_m: float
    side: int  # cells along each axis
    start: Ints  # (side * side + 1,) where each cell's items begin, row by row
    items: Ints  # indices of the boxes, ascending within a cell


@inline
def cell_along(offset_m: float, cells_per_m: float, side: int) -> int:
    """The cell along one axis in which an offset falls, or the nearest one if it lies outside."""
    place = offset_m * cells_per_m
    place = place if place > 0.0 else 0.0  # one instruction, where `max` takes several; and NaN gives 0
    return int(place if place < side - 1.0 else side - 1.0)


@inline
def cell_span(grid: Grid, left: float, bottom: float, right: float, top: float) -> tuple[int, int, int, int]:
    """First column, first row, last column and last row under a box."""
    return (
        cell_along(left - grid.left, grid.cells_per_m, grid.side),
        cell_along(bottom - grid.bottom, grid.cells_per_m, grid.side),
        cell_along(right - grid.left, grid.cells_per_m, grid.side),
        cell_along(top - grid.bottom, grid.cells_per_m, grid.side),
    )


@routine
def build_grid(low: Floats, high: Floats, min_cell_m: float) -> Grid:
    """Enter each box in every cell that it touches. NaN is left out."""
    count = len(low)
    left = bottom = np.inf
    right = top = -np.inf
    for i in range(count):
        if not np.isnan(low[i, 0]):
            left, right = min(left, low[i, 0]), max(right, high[i, 0])
            bottom, top = min(bottom, low[i, 1]), max(top, high[i, 1])
    extent = max(right - left, top - bottom, min_cell_m)
    side = int(min(extent / min_cell_m, 1.0 + 1.2 * np.sqrt(count)))
    start = np.zeros(side * side + 1, np.int64)
    grid = Grid(left, bottom, side / extent, side, start, start)
    spans = np.empty((count, 4), np.int64)
    for i in range(count):
        x0, y0, x1, y1 = 0, 0, -1, -1
        if not np.isnan(low[i, 0]):
            x0, y0, x1, y1 = cell_span(grid, low[i, 0], low[i, 1], high[i, 0], high[i, 1])
        spans[i, 0], spans[i, 1], spans[i, 2], spans[i, 3] = x0, y0, x1, y1
        for row in range(y0, y1 + 1):
            for column in range(x0, x1 + 1):
                start[row * side + column] += 1
    for cell in range(side * side):
        start[cell + 1] += start[cell]
    items = np.empty(start[side * side], np.int64)
    for i in range(count - 1, -1, -1):
        for row in range(spans[i, 1], spans[i, 3] + 1):
            for column in range(spans[i, 0], spans[i, 2] + 1):
                start[row * side + column] -= 1
                items[start[row * side + column]] = i
    return Grid(left, bottom, side / extent, side, start, items)


@routine
def enlarged(rows: Ints) -> Ints:
    """A table with twice the rows, starting with these."""
    larger = np.empty((2 * len(rows), rows.shape[1]), rows.dtype)
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            larger[row, column] = rows[row, column]
    return larger
