"""The stages that credit each UAV with the copies that its contacts add to rare messages."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bits, Bools, Floats
from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.network.contacts import FIRST, KIND, SECOND, UP
from uav_env.task.rarity import empty_grades, grade, worth_of
from uav_env.world.state import World


class Spreading(NamedTuple):
    """What the two stages share, and the rewards that they add to."""

    world: World
    weight: float
    rewards: Floats  # (uavs,)
    everyone: Bools  # (nodes,)
    grades: Bits
    before: Bits  # (nodes, words) the buffers before the step


def spreading_stages(world: World, packed: Packed, weight: float, rewards: Floats) -> list[list[Stage]]:
    """Those before a step and those after it; none if the weight is 0."""
    if not (weight and len(world.marginal)):
        return [[], []]
    net, everyone = world.network, np.ones(len(world.xy), bool)
    state = Packed(Spreading(packed, weight, rewards, everyone, empty_grades(net), net.holds.copy()))  # type: ignore[arg-type]
    return [[Stage(_note_buffers, state)], [Stage(_credit, state)]]


@kernel
def _note_buffers(state: Spreading) -> int:
    """Before the step: grade the messages by rarity, and copy the buffers."""
    net = state.world.network
    grade(net.holds, net.closed, net.awaited, state.everyone, state.grades)
    for node in range(len(net.holds)):
        for word in range(net.holds.shape[1]):
            state.before[node, word] = net.holds[node, word]
    return 0


@kernel
def _credit(state: Spreading) -> int:
    """After the step: credit each contact of a UAV that ended in it or still lasts."""
    net, users = state.world.network, state.world.physics.users
    for event in range(net.totals[0].events):
        if net.events[event, KIND] != UP and net.events[event, SECOND] >= users:
            _credit_contact(state, net.events[event, FIRST], net.events[event, SECOND])
    for node in range(users, len(net.nodes)):
        for k in range(net.nodes[node].degree):
            if net.neighbours[node, k] < node:
                _credit_contact(state, net.neighbours[node, k], node)
    return 0


@inline
def _credit_contact(state: Spreading, other: int, node: int) -> None:
    """Messages that both hold now, and did not before. Each new copy counts once."""
    holds, before, physics, worth = state.world.network.holds, state.before, state.world.physics, 0.0
    for word in range(holds.shape[1]):
        shared = holds[node, word] & holds[other, word] & ~(before[node, word] & before[other, word])
        worth += worth_of(state.grades, word, shared)
        before[node, word] |= shared
        before[other, word] |= shared
    state.rewards[node - physics.users] += physics.uavs * state.weight * worth
    if other >= physics.users:
        state.rewards[other - physics.users] += physics.uavs * state.weight * worth
