"""The block about how much of the users is known, under limited knowledge."""

from dataclasses import replace

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.task.actions import PLACES
from uav_env.task.observations.block import CompiledBlock, Strip, Survey, put
from uav_env.task.observations.nearby import HERE
from uav_env.task.observations.surroundings import NEAREST, SURROUNDINGS, USER_SIGHT
from uav_env.task.sight import in_sight, staleness


@inline
def _put_shares(strip: Strip) -> None:
    users, sensed, believed = strip.world.physics.users, 0, 0
    for user in range(users):
        sensed += in_sight(strip, user)
        believed += not np.isnan(strip.sight.users_xy[user, 0])
    for uav in range(strip.first_uav, strip.end_uav):
        put(strip, uav, 0, sensed / users)
        put(strip, uav, 1, believed / users)


@kernel
def _sensing(strip: Strip) -> int:
    """The shares of the users that are in sight and that have a known place, and how stale the nearest three are."""
    _put_shares(strip)
    for uav in range(strip.first_uav, strip.end_uav):
        for rank in range(NEAREST):
            user = strip.survey.users[uav, rank]
            put(strip, uav, 2 + rank, staleness(strip, user) if user >= 0 else 0.0)
    return 0


@kernel
def _sensing_of_prospects(strip: Strip) -> int:
    _put_shares(strip)
    nearby = strip.survey.nearby
    for uav in range(strip.first_uav, strip.end_uav):
        reach_m = USER_SIGHT * strip.world.cells.range_m[uav]
        for rank in range(NEAREST):
            dx = nearby.xy[uav, PLACES + rank, 0] - nearby.xy[uav, HERE, 0]
            dy = nearby.xy[uav, PLACES + rank, 1] - nearby.xy[uav, HERE, 1]
            near = dx * dx + dy * dy <= reach_m * reach_m
            put(strip, uav, 2 + rank, staleness(strip, nearby.nodes[uav, PLACES + rank]) if near else 0.0)
    return 0


SENSING = CompiledBlock("sensing", 2 + NEAREST, _sensing, "s", SURROUNDINGS)


def sensing_block(prospects: Survey) -> CompiledBlock:
    """The same block from the survey of entities, which must have three users or more."""
    return replace(SENSING, fill=_sensing_of_prospects, survey=prospects)
