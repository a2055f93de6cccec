"""The view of one of a simulator's worlds, for whoever asks."""

from dataclasses import replace

import numpy as np

from uav_env.envs.simulator import Simulator
from uav_env.errors import InputError
from uav_env.task.view import View, own_view, view_of


def view_in(simulator: Simulator, index: int, uav: int | None = None, centralised: bool = True) -> View:
    """World `index` as the swarm knows it, or as `uav` does. `own_view` says what `centralised` changes."""
    linked = simulator.begun()[index]
    world, scenario, table = linked.world, linked.scenario, linked.table
    index, step = index % simulator.count, int(world.progress[0]["step"])
    if uav is not None and not (isinstance(uav, int | np.integer) and 0 <= uav < scenario.uavs.count):
        raise InputError(f"there is no UAV {uav!r}; they are 0 to {scenario.uavs.count - 1}")

    def of(one: int) -> View:
        """One UAV's view. It is made only when asked for, so the world must not have moved on."""
        if simulator.linked[index] is not linked or world.progress[0]["step"] != step:
            raise InputError("this view is of an earlier step; call view.of(uav) before the next one")
        return view_in(simulator, index, one)

    if not linked.beliefs:
        view = view_of(world, table)
    elif uav is None:
        view = own_view(world, table, centralised, of)
    else:
        view = view_of(linked.belief(uav), table)
    if not simulator.has_targets:
        return view
    targets_xy = simulator.targets[index, : world.physics.uavs, :, :2].astype(float)
    if linked.beliefs and uav is not None:  # another's targets would tell what that one knows
        targets_xy[np.arange(len(targets_xy)) != uav] = np.nan
    targets_xy.setflags(write=False)
    return replace(view, targets_xy=targets_xy)
