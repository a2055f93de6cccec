"""The block about the nearest UAV, at the scale of the distance to keep."""

from uav_env.compiled import kernel
from uav_env.task.observations.block import CompiledBlock, Strip, clear, put_bearing
from uav_env.task.observations.surroundings import SURROUNDINGS


@kernel
def _separation(strip: Strip) -> int:
    """The bearing of the nearest UAV, at the scale of the distance to keep."""
    xy = strip.sight.uavs_xy
    for uav in range(strip.first_uav, strip.end_uav):
        clear(strip, uav, 0)
        other = strip.survey.uavs[uav, 0]
        if other >= 0:
            dx, dy = xy[other, 0] - xy[uav, 0], xy[other, 1] - xy[uav, 1]
            put_bearing(strip, uav, 0, dx, dy, strip.world.physics.separation_m)
    return 0


SEPARATION = CompiledBlock("separation", 3, _separation, "vs", SURROUNDINGS)
