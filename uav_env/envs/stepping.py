"""The compiled step that every interface shares, over a list of worlds."""

from typing import Any

import numpy as np
from numba.typed import List

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.envs.threads import take_ticket
from uav_env.task.actions import limit_speed
from uav_env.task.observations import observe
from uav_env.task.rewards import RewardWeights, add_reward, count_carrying, timeliness_earned
from uav_env.world.state import World, cover, move, settle

ORDER, WIDTH = range(2)
BEGIN = -1  # an order to complete a new world at time 0, in place of a number of steps

WorldList = Any  # a typed list: a kernel takes it as one pointer, however many arrays the worlds have


# The list's own methods would be compiled anew in every process; these are cached.
@kernel
def list_of(world: World) -> WorldList:
    worlds = List()
    worlds.append(world)
    return worlds


@kernel
def put(worlds: WorldList, index: int, world: World) -> None:
    if index == len(worlds):
        worlds.append(world)
    else:
        worlds[index] = world


@kernel
def advance(
    worlds: WorldList,
    weights: RewardWeights,
    control: Ints,
    velocities: Floats,
    observations: Floats,
    parts: Floats,
    rewards: Floats,
) -> Ints:
    """Run `control[i, ORDER]` steps of each world, counting them down, and observe it.

    Threads that make the same call share the worlds, by tickets from the last row of `control`.
    A world that needs a wider neighbour table stops early, with the width in `control[i, WIDTH]`.
    Returns the contact events of the last step that was run.
    """
    events = np.empty((0, 5), np.int64)
    for _ in range(len(worlds)):
        index = take_ticket(control[len(worlds)])
        if index >= len(worlds):
            break
        world, mine = worlds[index], control[index]
        limit_speed(velocities[index])
        count_carrying(world, weights, -1.0, rewards[index])
        while mine[ORDER] != 0:
            earned, flown_m = timeliness_earned(world), world.progress[0].distance_m
            if mine[ORDER] == BEGIN:
                settle(world)
                mine[ORDER] = 0
            else:
                mine[WIDTH], events = move(world, velocities[index])
                if mine[WIDTH]:
                    break
                mine[ORDER] -= 1
            cover(world)
            add_reward(world, weights, earned, flown_m, parts[index], rewards[index])
        count_carrying(world, weights, 1.0, rewards[index])
        observe(world, observations[index])
    return events
