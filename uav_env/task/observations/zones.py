"""The block about the no-fly zones: the nearest one, and the first in each of eight directions."""

import numpy as np

from uav_env.compiled import kernel
from uav_env.flight.edges import first_hit, nearest_point
from uav_env.task.actions import DIRECTIONS
from uav_env.task.observations.block import CompiledBlock, Strip, clear, put, put_bearing


@kernel
def _zones(strip: Strip) -> int:
    """The bearing of the nearest no-fly zone, and the closeness of the first zone in each of eight directions."""
    walls, side_m = strip.world.airspace.walls, strip.world.physics.area_m
    for uav in range(strip.first_uav, strip.end_uav):
        clear(strip, uav, 0)
        x, y, scale_m = (
            strip.sight.uavs_xy[uav, 0],
            strip.sight.uavs_xy[uav, 1],
            strip.world.cells.range_m[uav],
        )
        wall, at_x, at_y = nearest_point(walls, x, y, 0, 1)
        if wall >= 0:
            put_bearing(strip, uav, 0, at_x - x, at_y - y, scale_m)
        for k in range(len(DIRECTIONS)):
            dx, dy = DIRECTIONS[k, 0], DIRECTIONS[k, 1]
            to_border_m = min(
                (side_m * (dx > 0) - x) / dx if dx else np.inf, (side_m * (dy > 0) - y) / dy if dy else np.inf
            )
            wall, share = first_hit(walls, x, y, x + to_border_m * dx, y + to_border_m * dy)
            if wall >= 0:
                put(strip, uav, 3 + k, scale_m / (scale_m + share * abs(to_border_m)))
    return 0


ZONES = CompiledBlock("zones", 11, _zones, "vsd")
