"""The block about how much of the world the swarm has in sight."""

import numpy as np

from uav_env.compiled import kernel
from uav_env.task.observations.block import CompiledBlock, Strip, put
from uav_env.task.observations.sight import in_sight
from uav_env.task.observations.surroundings import NEAREST, SURROUNDINGS

_STALE_S = 600.0  # the age of a sighting that reads as a half


@kernel
def _sensing(strip: Strip) -> int:
    world, users, sensed, believed = strip.world, strip.world.physics.users, 0, 0
    for user in range(users):
        sensed += in_sight(world, user)
        believed += not np.isnan(strip.sight.users_xy[user, 0])
    for uav in range(strip.first_uav, strip.end_uav):
        put(strip, uav, 0, sensed / users)
        put(strip, uav, 1, believed / users)
        for rank in range(NEAREST):
            user, age_s = strip.survey.users[uav, rank], 0.0
            if user >= 0:
                age_s = (world.progress[0].step - world.knowledge.last_step[user]) * world.physics.step_s
            put(strip, uav, 2 + rank, age_s / (age_s + _STALE_S))
    return 0


SENSING = CompiledBlock("sensing", 2 + NEAREST, _sensing, "s", SURROUNDINGS)
