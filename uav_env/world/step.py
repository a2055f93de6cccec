"""A step of the world, as a list of stages. What a scenario does not use is neither run nor compiled."""

import numpy as np

from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.network.contacts import FEW_NODES
from uav_env.network.engine import advance_network
from uav_env.world import motion, paths, service
from uav_env.world.state import World


def opening_stages(world: World, packed: Packed) -> list[Stage]:
    """They complete a new world at time 0."""
    return [
        Stage(motion.settle, packed),
        *[Stage(paths.begin_paths, packed)] * (len(world.track.uavs) > 0),
        *_service_stages(world, packed),
    ]


def step_stages(world: World, packed: Packed) -> list[Stage]:
    """The network may ask for room, and the step then starts again. So the stages before it can be repeated."""
    return [
        Stage(motion.steer, packed),
        *[Stage(paths.follow_paths, packed)] * (len(world.track.uavs) > 0),
        *_safety_stages(world, packed),
        Stage(motion.link_few if len(world.xy) <= FEW_NODES else motion.link_many, packed),
        Stage(advance_network, packed.part("network")),
        Stage(motion.arrive, packed),
        *[Stage(paths.rejoin, packed)] * (len(world.track.uavs) > 0),
        *[Stage(motion.drain, packed)] * (len(world.batteries.charge) > 0),
        *[Stage(motion.fail, packed)] * bool(np.isfinite(world.physics.failure_s).any()),
        *_service_stages(world, packed),
    ]


def _safety_stages(world: World, packed: Packed) -> list[Stage]:
    """Those that keep UAVs out of zones and apart. Each can undo the other, so with both they take turns."""
    apart = world.physics.separation_m > 0
    if not world.airspace.zone_count:
        return [Stage(motion.separate, packed)] if apart else []
    after_sliding = (motion.separate, motion.keep_out, motion.give_way) if apart else ()
    return [Stage(stage, packed) for stage in (motion.keep_out, *after_sliding)]


def _service_stages(world: World, packed: Packed) -> list[Stage]:
    """Those that find who serves whom, in truth and as the swarm believes."""
    return [
        Stage(service.cover_and_credit if len(world.marginal) else service.cover, packed),
        *[Stage(service.look_around, packed)] * (world.knowledge.range_m > 0),
    ]
