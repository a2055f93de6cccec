"""The block about a UAV's charge and the nearest depot."""

from uav_env.compiled import kernel
from uav_env.flight.battery import nearest_depot
from uav_env.task.observations.block import CompiledBlock, Strip, put, put_bearing


@kernel
def _battery(strip: Strip) -> int:
    """The charge, whether the UAV flies, and the bearing of the nearest depot."""
    world = strip.world
    for uav in range(strip.first_uav, strip.end_uav):
        put(strip, uav, 0, world.batteries.charge[uav])
        put(strip, uav, 1, 1.0 * world.airborne[uav])
        dx, dy = nearest_depot(world.batteries, strip.sight.uavs_xy[uav, 0], strip.sight.uavs_xy[uav, 1])
        put_bearing(strip, uav, 2, dx, dy, world.cells.range_m[uav])
    return 0


BATTERY = CompiledBlock("battery", 5, _battery, "ssvs")
