"""The stage that sums QoS. It is slow, so only episodes that ask for it have it."""

from typing import NamedTuple

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats
from uav_env.world.service import Serving


class Gauge(NamedTuple):
    """What the stage reads, and the sum that it adds to."""

    serving: Serving
    total: Floats  # (1,) over the steps with somebody present


@kernel
def add_quality(gauge: Gauge) -> int:
    """Add the step's QoS, if anybody is present."""
    present = gauge.serving.world.progress[0].present
    if present:
        gauge.total[0] += gauge.serving.model._quality(gauge.serving.service) / present
    return 0
