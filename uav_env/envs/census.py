"""Counting how full the buffers are, how long contacts last, and how long pairs stay apart between them."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.config.scenario import TICKS_PER_S
from uav_env.envs.simulator import Simulator
from uav_env.network.contacts import FIRST, KIND, SECOND, TICK
from uav_env.world.state import World

MOMENTS = 48  # evenly spread over the episode, with the last at its end
MOST_NODES = 1000  # among whose pairs times are counted; of more, every second or third is taken, and so on
EDGE_TICKS = np.unique(np.rint(10 ** (np.arange(49) / 6))).astype(np.int64)
EDGES_S = EDGE_TICKS / TICKS_PER_S


class Census(NamedTuple):
    """What the stage adds to."""

    fullness: Floats  # (2, MOMENTS) the mean share of the buffer in use, of users and of UAVs
    lengths: Ints  # (2, edges) the times apart, and then the contacts, that lasted from each edge to the next
    changed: Ints  # (counted nodes, counted nodes) the tick at which a pair last met or parted, or 0
    stride: int
    steps: int


class _Counting(NamedTuple):
    world: World
    census: Census


def take_census(simulator: Simulator) -> Census:
    """Have the first world's episode, which has just begun, counted. A time that its start or end cuts off is left out."""
    nodes, linked = len(simulator.world.xy), simulator.linked[0]
    stride = -(-nodes // MOST_NODES)
    census = Census(
        np.zeros((2, MOMENTS)),
        np.zeros((2, len(EDGE_TICKS)), np.int64),
        np.zeros((-(-nodes // stride),) * 2, np.int32),
        stride,
        linked.scenario.steps,
    )
    linked.watching = (lambda world: Stage(_count, Packed(_Counting(world, census))),)  # type: ignore[arg-type]
    simulator.replace_world(0, simulator.world)
    return census


@kernel
def _count(counting: _Counting) -> int:
    net, census, step = counting.world.network, counting.census, counting.world.progress[0].step
    for event in net.events[: net.totals[0].events]:
        if event[FIRST] % census.stride or event[SECOND] % census.stride:
            continue
        a, b = event[FIRST] // census.stride, event[SECOND] // census.stride
        if census.changed[a, b]:
            edge, ticks = 0, event[TICK] - census.changed[a, b]
            while edge + 1 < len(EDGE_TICKS) and EDGE_TICKS[edge + 1] <= ticks:
                edge += 1
            census.lengths[event[KIND], edge] += 1
        census.changed[a, b] = census.changed[b, a] = event[TICK]
    users, uavs = counting.world.physics.users, counting.world.physics.uavs
    for moment in range((step - 1) * MOMENTS // census.steps, step * MOMENTS // census.steps):
        for node in range(users + uavs):
            share = net.nodes[node].used_bytes / net.nodes[node].buffer_bytes
            census.fullness[int(node >= users), moment] += share / (users if node < users else uavs)
    return 0
