"""From targets to the velocities that reach them."""

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Scenario
from uav_env.flight.navigator import Navigator
from uav_env.task.actions import MOVES, nearest_moves


def velocities_toward(
    uavs_xy: Floats, targets_xy: Floats, reach_m: Floats, scenario: Scenario, navigator: Navigator | None
) -> Floats:
    """(uavs, 2) velocities that lead to the targets and stop there. Top speed covers `reach_m` in a decision."""
    if navigator is None:
        offset = targets_xy - uavs_xy
        return offset / np.maximum(np.hypot(offset[:, :1], offset[:, 1:]), reach_m[:, None])
    velocities = navigator.velocities(uavs_xy, targets_xy, reach_m)
    if scenario.action.kind != "discrete":
        return velocities
    # The nearest discrete move may run into a zone, or stop for good before a corner.
    moves, steps = nearest_moves(velocities), scenario.action.repeat
    for uav in np.flatnonzero(velocities.any(axis=1)):
        moves[uav] = navigator.move(uavs_xy[uav], targets_xy[uav], MOVES * (reach_m[uav] / steps), steps)
    return MOVES[moves]
