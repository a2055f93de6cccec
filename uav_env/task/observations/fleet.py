"""The block that tells a UAV what sort it is, where UAVs differ or can fail."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bools, Floats
from uav_env.flight.component import facts_of
from uav_env.task.observations.block import CompiledBlock, Strip, Survey, put
from uav_env.task.sight import TINY
from uav_env.world.state import World


@inline
def _put_shares(strip: Strip, entry: int, values: Floats) -> None:
    """Give each UAV its own of `values`, over the largest."""
    most = TINY
    for value in values:
        most = max(most, value)
    for uav in range(strip.first_uav, strip.end_uav):
        put(strip, uav, entry, values[uav] / most)


@kernel
def _fleet(strip: Strip) -> int:
    """Its speed, cell range, capacity and DTN range, each over the swarm's largest; and whether it has failed."""
    world = strip.world
    _put_shares(strip, 0, world.physics.speed_m_s)
    _put_shares(strip, 1, world.cells.range_m[: world.physics.uavs])
    _put_shares(strip, 2, strip.sight.capacity[: world.physics.uavs])
    _put_shares(strip, 3, world.physics.dtn_range_m[world.physics.users :])
    for uav in range(strip.first_uav, strip.end_uav):
        put(strip, uav, 4, 1.0 * strip.survey.failed[uav])
    return 0


class Failed(NamedTuple):
    """Which UAVs are known to have failed."""

    failed: Bools


def _failed(world: World) -> Failed:
    return Failed(facts_of(world.components).get("failed", np.zeros_like(world.lost)))


FLEET = CompiledBlock("fleet", 5, _fleet, "s", Survey(_failed))
