"""The stage that sums QoS. It is slow, so only episodes that ask for it have it."""

from typing import NamedTuple

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats
from uav_env.coverage.qos import most_quality
from uav_env.world.service import flying_xy
from uav_env.world.state import World


class Gauge(NamedTuple):
    """What the stage reads, and the sum that it adds to."""

    world: World
    curve: Floats  # see `quality_curve`
    total: Floats  # (1,) over the steps with somebody present


@kernel
def add_quality(gauge: Gauge) -> int:
    """Add the step's QoS, if anybody is present."""
    world = gauge.world
    if world.progress[0].present:
        quality = most_quality(world.xy[: world.physics.users], flying_xy(world), world.cells, gauge.curve)
        gauge.total[0] += quality / world.progress[0].present
    return 0


@kernel
def skip_quality(gauge: Gauge) -> int:
    """Stands in for `add_quality`, so that all worlds of a batch have the same number of stages."""
    return 0
