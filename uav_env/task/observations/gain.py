"""The block that says how much more demand would depend on a UAV if it moved."""

from uav_env.compiled import kernel
from uav_env.task.observations.block import CompiledBlock, Strip, clipped, put
from uav_env.task.observations.surroundings import HERE, SURROUNDINGS
from uav_env.task.sight import TINY


@kernel
def _gain(strip: Strip) -> int:
    """The change in the demand that would depend on the UAV, after each of three moves in eight directions."""
    demand = strip.survey.probes
    for uav in range(strip.first_uav, strip.end_uav):
        capacity = strip.sight.capacity[uav]
        here = min(demand[uav, 0, HERE], capacity)
        for probe in range(strip.size):  # with the constant `HERE`, it would be unrolled and not vectorised
            gain = (min(demand[uav, 0, probe], capacity) - here) / max(capacity, TINY)
            put(strip, uav, probe, clipped(gain))
    return 0


GAIN = CompiledBlock("gain", HERE, _gain, "d", SURROUNDINGS)
