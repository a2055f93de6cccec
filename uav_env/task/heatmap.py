"""Sums over any square of the area in constant time, from a summed-area table."""

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Floats

CHANNELS = 3


@routine
def summed_area(xy: Floats, weights: Floats, area_m: float, cell_m: float) -> Floats:
    """A table whose entry (row, column) sums `weights` (points, CHANNELS) below and left of that corner."""
    side = int(min(max(np.ceil(area_m / cell_m), 1.0), 4.0 + 2.0 * np.sqrt(len(xy))))
    table = np.zeros((side + 1, side + 1, CHANNELS))
    for point in range(len(xy)):
        if not np.isnan(xy[point, 0]):
            column = int(min(max(xy[point, 0] * side / area_m, 0.0), side - 1.0))
            row = int(min(max(xy[point, 1] * side / area_m, 0.0), side - 1.0))
            for channel in range(CHANNELS):
                table[row + 1, column + 1, channel] += weights[point, channel]
    for row in range(1, side + 1):
        for channel in range(CHANNELS):
            along = 0.0
            for column in range(1, side + 1):
                along += table[row, column, channel]
                table[row, column, channel] = table[row - 1, column, channel] + along
    return table


@inline
def corner_sums(table: Floats, area_m: float, x: float, y: float, side_m: float, corners: Floats) -> None:
    """Fill `corners` (4, 4, CHANNELS) for three by three squares centred on (x, y)."""
    side = table.shape[0] - 1
    for j in range(4):
        v = min(max((y + (j - 1.5) * side_m) * side / area_m, 0.0), float(side))
        row = np.uint32(min(v, side - 1.0))
        v -= row
        for i in range(4):
            u = min(max((x + (i - 1.5) * side_m) * side / area_m, 0.0), float(side))
            column = np.uint32(min(u, side - 1.0))
            u -= column
            for c in range(CHANNELS):
                below = table[row, column, c] * (1 - u) + table[row, column + 1, c] * u
                above = table[row + 1, column, c] * (1 - u) + table[row + 1, column + 1, c] * u
                corners[j, i, c] = below * (1 - v) + above * v


@inline
def square_sum(corners: Floats, i: int, j: int, channel: int) -> float:
    total = corners[j + 1, i + 1, channel] - corners[j + 1, i, channel]
    return max(total - corners[j, i + 1, channel] + corners[j, i, channel], 0.0)
