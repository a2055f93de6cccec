"""The blocks about the UAV itself."""

from uav_env.compiled import kernel
from uav_env.network.holdings import count_held
from uav_env.task.observations.block import CompiledBlock, Strip, put
from uav_env.task.observations.surroundings import SURROUNDINGS
from uav_env.task.sight import TINY


@kernel
def _position(strip: Strip) -> int:
    """x and y, from -1 to 1 across the area."""
    for uav in range(strip.first_uav, strip.end_uav):
        for axis in range(2):
            place = 2 * strip.sight.uavs_xy[uav, axis] / strip.world.physics.area_m - 1
            put(strip, uav, axis, min(max(place, -1.0), 1.0))
    return 0


@kernel
def _velocity(strip: Strip) -> int:
    """The velocity in the last step, as a share of top speed."""
    for uav in range(strip.first_uav, strip.end_uav):
        for axis in range(2):
            put(strip, uav, axis, min(max(strip.world.velocity[uav, axis], -1.0), 1.0))
    return 0


@kernel
def _load(strip: Strip) -> int:
    """The demand served, and the part of it that no UAV with room could take over; each over the capacity."""
    for uav in range(strip.first_uav, strip.end_uav):
        capacity = max(strip.sight.capacity[uav], TINY)
        put(strip, uav, 0, strip.sight.association.load[uav] / capacity)
        put(strip, uav, 1, min(strip.survey.sole[uav] / capacity, 1.0))
    return 0


@kernel
def _cargo(strip: Strip) -> int:
    """How full the buffer is, and the share of the live messages that it holds."""
    net = strip.world.network
    for uav in range(strip.first_uav, strip.end_uav):
        node = net.rules.users + uav
        put(strip, uav, 0, net.nodes[node].used_bytes / net.nodes[node].buffer_bytes)
        put(strip, uav, 1, count_held(net, node) / strip.sight.live[0])
    return 0


POSITION = CompiledBlock("position", 2, _position, "v")
VELOCITY = CompiledBlock("velocity", 2, _velocity, "v")
LOAD = CompiledBlock("load", 2, _load, "s", SURROUNDINGS)
CARGO = CompiledBlock("cargo", 2, _cargo, "s")
