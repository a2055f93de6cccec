"""The block about the nearest mast that works."""

import numpy as np

from uav_env.compiled import kernel
from uav_env.task.observations.block import CompiledBlock, Strip, clear, put, put_bearing
from uav_env.task.sight import TINY


@kernel
def _masts(strip: Strip) -> int:
    """The bearing of the nearest mast that is known to work, and its load over its capacity."""
    sight = strip.sight
    for uav in range(strip.first_uav, strip.end_uav):
        clear(strip, uav, 0)
        least = np.inf
        for cell in range(strip.world.physics.uavs, len(sight.cells_xyz)):
            dx, dy = (
                sight.cells_xyz[cell, 0] - sight.uavs_xy[uav, 0],
                sight.cells_xyz[cell, 1] - sight.uavs_xy[uav, 1],
            )
            if dx * dx + dy * dy < least:
                least = dx * dx + dy * dy
                put_bearing(strip, uav, 0, dx, dy, strip.world.cells.range_m[uav])
                put(strip, uav, 3, min(sight.association.load[cell] / max(sight.capacity[cell], TINY), 1.0))
    return 0


MASTS = CompiledBlock("masts", 4, _masts, "vss")
