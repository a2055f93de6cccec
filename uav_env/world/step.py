"""A step of the world, as a list of stages. What a scenario does not use is neither run nor compiled."""

from typing import Any

from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.flight import component as hooks
from uav_env.flight.component import AtWork, has_hook
from uav_env.network.contacts import FEW_NODES
from uav_env.network.networking import Networking
from uav_env.world import motion, service
from uav_env.world.state import World, motion_of, swarm_of


def world_stages(world: World, packed: Packed, networking: Networking) -> tuple[list[Stage], list[Stage]]:
    """Those that complete a new world at time 0, and those of a step.

    The network may ask for room, and the step then starts again. So the stages before it can be repeated.
    """
    swarm, components = Packed(swarm_of(world)), world.components.values()

    def each(hook: Any) -> list[Stage]:
        users = (one for one in components if has_hook(one, hook.__name__))
        return [Stage(hook, Packed(AtWork(Packed(one, methods=True), swarm)), one) for one in users]  # type: ignore[arg-type]

    meeting = Packed(motion.Meeting(packed, motion_of(world)))  # type: ignore[arg-type]
    steering, cover = each(hooks.steer), service.cover_and_credit if len(world.marginal) else service.cover
    serving = [
        Stage(cover, service.serving(world, packed), world.components["cell"]),
        *(stage for one in components for stage in one._stages(world, packed, networking.link)),
    ]
    return [Stage(motion.settle, packed), *each(hooks.begin), *serving], [
        Stage(motion.steer, packed),
        *steering,
        *[Stage(motion.keep_inside, packed)] * bool(steering),
        *(each(hooks.recheck) if len(steering) > 1 else ()),
        Stage(motion.link_few if len(world.xy) <= FEW_NODES else motion.link_many, meeting),
        networking.stage,
        Stage(motion.arrive, packed),
        *each(hooks.arrive),
        *serving,
    ]
