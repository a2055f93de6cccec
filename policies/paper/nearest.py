"""The few nearest points to each of many places."""

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.points import points_within, sort_points


def nearest(points_xy: Floats, places_xy: Floats, count: int) -> tuple[Ints, Floats]:
    """The indices and distances (places, count) of the nearest points, nearest first; fewer if there are fewer."""
    count = min(count, len(points_xy))
    # Among evenly spread points, a circle of this radius holds about twice as many as are wanted.
    radius_m = (
        0.8 * max(np.ptp(points_xy[:, 0]), np.ptp(points_xy[:, 1]), 1.0) * (count / len(points_xy)) ** 0.5
    )
    index, squares = np.zeros((len(places_xy), count), np.int64), np.full((len(places_xy), count), np.inf)
    _search(np.ascontiguousarray(points_xy), np.ascontiguousarray(places_xy), radius_m, index, squares)
    return index, np.sqrt(squares)


@kernel
def _search(points_xy: Floats, places_xy: Floats, first_m: float, index: Ints, squares: Floats) -> None:
    """For each place, widen a circle until it holds enough points, and keep the nearest in order."""
    grid, within = sort_points(points_xy, first_m), np.empty(len(points_xy) + 1, np.int64)
    count = index.shape[1]
    for place in range(len(places_xy)):
        x, y, radius_m, found = places_xy[place, 0], places_xy[place, 1], 0.8 * first_m, 0
        while found < count and radius_m < np.inf:
            found = points_within(grid, x, y, radius_m, within)
            radius_m *= 1.4
        for k in range(found):
            point, rank = within[k], min(k, count)
            square = (points_xy[point, 0] - x) ** 2 + (points_xy[point, 1] - y) ** 2
            while rank > 0 and square < squares[place, rank - 1]:
                if rank < count:
                    index[place, rank], squares[place, rank] = (
                        index[place, rank - 1],
                        squares[place, rank - 1],
                    )
                rank -= 1
            if rank < count:
                index[place, rank], squares[place, rank] = point, square
