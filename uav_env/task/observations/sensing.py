"""The block about how much of the world the swarm has in sight."""

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.task.observations.block import CompiledBlock, Strip, put
from uav_env.task.observations.sight import in_sight
from uav_env.task.observations.surroundings import NEAREST, SURROUNDINGS
from uav_env.world.state import World

_STALE_S = 600.0  # the age of a sighting that reads as a half


@inline
def staleness(world: World, user: int) -> float:
    """From 0 for a user in sight, toward 1 as the last sighting ages."""
    if in_sight(world, user):
        return 0.0
    age_s = (world.progress[0].step - world.knowledge.last_step[user]) * world.physics.step_s
    return age_s / (age_s + _STALE_S)


@kernel
def _sensing(strip: Strip) -> int:
    """The shares of the users that are in sight and that have a known place, and how stale the nearest three are."""
    world, users, sensed, believed = strip.world, strip.world.physics.users, 0, 0
    for user in range(users):
        sensed += in_sight(world, user)
        believed += not np.isnan(strip.sight.users_xy[user, 0])
    for uav in range(strip.first_uav, strip.end_uav):
        put(strip, uav, 0, sensed / users)
        put(strip, uav, 1, believed / users)
        for rank in range(NEAREST):
            user = strip.survey.users[uav, rank]
            put(strip, uav, 2 + rank, staleness(world, user) if user >= 0 else 0.0)
    return 0


SENSING = CompiledBlock("sensing", 2 + NEAREST, _sensing, "s", SURROUNDINGS)
