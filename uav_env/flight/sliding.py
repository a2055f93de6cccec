"""Where a move ends that runs into a no-fly zone."""

import numpy as np

from uav_env.compiled import lean
from uav_env.flight.airspace import Airspace
from uav_env.flight.edges import clearance_m, first_hit

_STAND_OFF_M = 1e-3
_TRIES = 12


@lean
def slide(airspace: Airspace, x: float, y: float, to_x: float, to_y: float) -> tuple[float, float]:
    """Where a move ends: one clear straight line within the area, and no longer than was asked for.

    An end behind a wall is moved out onto that wall's line, which may bring the next wall into the way.
    Of the clear parts of these tries, the one that ends nearest to the wish is flown.
    """
    walls, length_m = airspace.walls, np.hypot(to_x - x, to_y - y)
    try_x, try_y, best_x, best_y, best_m = to_x, to_y, x, y, length_m
    for _ in range(_TRIES):
        wall, share = first_hit(walls, x, y, try_x, try_y)
        end_x, end_y, depth_m = try_x, try_y, 0.0
        if wall >= 0:
            before_m, depth_m = clearance_m(walls, wall, x, y), -clearance_m(walls, wall, try_x, try_y)
            share = share * (1 - _STAND_OFF_M / before_m) if before_m > _STAND_OFF_M else 0.0
            end_x, end_y = x + share * (try_x - x), y + share * (try_y - y)
        miss_m = np.hypot(end_x - to_x, end_y - to_y)
        if miss_m < best_m:
            best_x, best_y, best_m = end_x, end_y, miss_m
        if wall < 0:
            break
        try_x += (depth_m + _STAND_OFF_M) * walls.lines[wall, 3]
        try_y -= (depth_m + _STAND_OFF_M) * walls.lines[wall, 2]
        scale = length_m / max(np.hypot(try_x - x, try_y - y), length_m, 1e-12)
        try_x = min(max(x + scale * (try_x - x), 0.0), airspace.area_m)
        try_y = min(max(y + scale * (try_y - y), 0.0), airspace.area_m)
    return best_x, best_y
