"""The block about the quality of the signal, under a model of cells that has one."""

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.scratch import scratch
from uav_env.task.observations.block import CompiledBlock, Strip, Survey, put
from uav_env.task.observations.surroundings import NEAREST, SURROUNDINGS
from uav_env.task.sight import TINY

_OWN = 2


@inline
def _put_own(strip: Strip, sums: np.ndarray) -> None:
    """Over the demand that is attached to the UAV: the mean quality, and the share that it has no time for."""
    demand, served = strip.world.physics.demand, strip.sight.association.served
    for cell in range(len(sums)):
        sums[cell, 0] = sums[cell, 1] = sums[cell, 2] = 0.0
    for user in range(len(demand)):
        cell, quality = strip.survey.model._signal(user)
        sums[cell + 1, 0] += demand[user] * quality
        sums[cell + 1, 1] += demand[user] * (1 - served[user])
        sums[cell + 1, 2] += demand[user]
    for uav in range(strip.first_uav, strip.end_uav):
        for entry in range(_OWN):
            put(strip, uav, entry, sums[uav + 1, entry] / max(sums[uav + 1, 2], TINY))


@kernel
def _own(strip: Strip) -> int:
    _put_own(strip, scratch((len(strip.sight.cells_xyz) + 1, 3), np.float64))
    return 0


@kernel
def _own_and_nearest(strip: Strip) -> int:
    """The mean signal quality of the demand attached to the UAV, the share of it unserved, and the nearest three users' quality."""
    _put_own(strip, scratch((len(strip.sight.cells_xyz) + 1, 3), np.float64))
    for uav in range(strip.first_uav, strip.end_uav):
        for rank in range(NEAREST):
            user = strip.survey.users[uav, rank]
            put(strip, uav, _OWN + rank, strip.survey.model._signal(user)[1] if user >= 0 else 0.0)
    return 0


def signal_block(survey: Survey) -> CompiledBlock:
    """For a survey that prepares the model of cells. Entities have the users' signals in their rows."""
    if survey is SURROUNDINGS:
        return CompiledBlock("signal", _OWN + NEAREST, _own_and_nearest, "s", survey)
    return CompiledBlock("signal", _OWN, _own, "s", survey)
