"""The team's reward for a step, and its parts."""

import math
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Bools, Floats, Records
from uav_env.config.nodes import node_table
from uav_env.config.scenario import Scenario
from uav_env.parts.part import Part
from uav_env.task.actions import limit_speed
from uav_env.task.step import Step
from uav_env.traffic.generation import active_s, planned_messages
from uav_env.world.inputs import Inputs
from uav_env.world.state import World

# What a step reports, in the order of the kernel's output.
PARTS = ("coverage", "reward_coverage", "reward_delivery", "reward_distance")


def team_reward(parts: dict[str, Any]) -> Any:
    """The sum of the reward's parts, as an info has them."""
    return parts["reward_coverage"] + parts["reward_delivery"] + parts["reward_distance"]


class RewardWeights(NamedTuple):
    """The settings' weights, scaled to one step."""

    coverage: float
    delivery: (
        float  # for a unit of timeliness: the setting over the weight of the messages expected in a step
    )
    distance: float
    carrying: float
    full_speed_m: float  # flown in a step by all UAVs at top speed


def reward_weights(inputs: Inputs, messages: Records) -> RewardWeights:
    """Delivery is scaled by the messages expected in a step, so that the mean reward is the score.

    Those that are missing from the episode's `messages`, for want of a sender or a recipient, are not expected.
    """
    scenario, expected = inputs.scenario, 0.0
    for kind, sent in zip(
        scenario.traffic_kinds, np.bincount(messages["kind"], minlength=len(scenario.traffic_kinds)).tolist()
    ):
        rate = (
            kind.weight * scenario.step_s / kind.interval_s * (active_s(scenario, kind) / scenario.duration_s)
        )
        planned = planned_messages(scenario, kind)
        expected += rate * (sent / planned if planned else 1)
    if inputs.messages:
        expected = max(1, int((inputs.messages.times_s <= scenario.duration_s).sum())) / scenario.steps
        expected *= scenario.traffic_kinds[0].weight
    return RewardWeights(
        scenario.reward.coverage,
        scenario.reward.delivery / expected if expected else 0.0,
        scenario.reward.distance,
        scenario.reward.carrying,
        math.fsum(node_table(scenario).speed_m_s) * scenario.step_s,
    )


class Ledger(NamedTuple):
    """What the stages of the reward read and write, for one world."""

    world: World
    weights: RewardWeights
    velocities: Floats  # (uavs, 2) as the agents gave them
    up: Floats  # (uavs,) likewise
    so_far: Floats  # (2,) timeliness earned and metres flown, before the step
    parts: Floats  # (len(PARTS),) summed over a decision's steps
    rewards: Floats  # (uavs,) likewise
    per_agent: bool
    alive: Bools  # (uavs,)


@inline
def _timeliness_earned(world: World) -> float:
    """The sum of weight x (1 - delay / lifetime) over all deliveries so far."""
    kinds, earned = world.network.kinds, 0.0
    for k in range(len(kinds)):
        earned += kinds[k].weight * (kinds[k].delivered - kinds[k].delay_ticks / kinds[k].ttl_ticks)
    return earned


@inline
def carried(world: World, uav: int) -> float:
    """The waiting messages that `uav` has picked up so far, and the timeliness of those that it has delivered."""
    net = world.network
    return world.collected[uav] + net.nodes[net.rules.users + uav].timely_ticks / net.rules.ttl_ticks


@inline
def _count_carrying(ledger: Ledger, sign: float) -> None:
    """Add or take away each UAV's credit so far, so that what it earns between two calls remains."""
    world, weights = ledger.world, ledger.weights
    for uav in range(world.physics.uavs if ledger.per_agent else 0):
        ledger.rewards[uav] += (
            sign * world.physics.uavs * weights.delivery * weights.carrying * carried(world, uav)
        )


@inline
def own_coverage(world: World, weights: RewardWeights, uav: int) -> float:
    """For what would be lost without `uav`; times the number of UAVs, so that it is of the size of the team's reward."""
    return weights.coverage * world.physics.uavs * world.marginal[uav] / (world.progress[0].present or 1.0)


@inline
def own_distance(world: World, weights: RewardWeights, uav: int) -> float:
    """The penalty for its flight in the last step."""
    return weights.distance * np.hypot(world.velocity[uav, 0], world.velocity[uav, 1])


@kernel
def open_carrying(ledger: Ledger) -> int:
    """Start counting what each UAV carries, in a ledger that has no other use."""
    _count_carrying(ledger, -1.0)
    return 0


@kernel
def open_decision(ledger: Ledger) -> int:
    """Give the world the agents' velocities, and start counting what each UAV carries."""
    limit_speed(ledger.velocities)
    for uav in range(len(ledger.velocities)):
        ledger.world.asked_up[uav] = ledger.up[uav]
        for axis in range(2):
            ledger.world.asked[uav, axis] = ledger.velocities[uav, axis]
    _count_carrying(ledger, -1.0)
    return 0


@kernel
def close_decision(ledger: Ledger) -> int:
    """Pay each UAV for what it has carried since the decision."""
    _count_carrying(ledger, 1.0)
    return 0


@kernel
def add_reward(ledger: Ledger) -> int:
    """Add one step to the reward's parts, and to each UAV's reward."""
    world, weights, parts, rewards = ledger.world, ledger.weights, ledger.parts, ledger.rewards
    physics, progress, earned = world.physics, world.progress[0], _timeliness_earned(world)
    parts[0] = progress.coverage
    parts[1] += weights.coverage * progress.coverage
    parts[2] += weights.delivery * (earned - ledger.so_far[0])
    parts[3] -= weights.distance * ((progress.distance_m - ledger.so_far[1]) / weights.full_speed_m)
    ledger.so_far[0], ledger.so_far[1] = earned, progress.distance_m
    for uav in range(physics.uavs):
        ledger.alive[uav] = not world.lost[uav]
        if ledger.per_agent:
            rewards[uav] += own_coverage(world, weights, uav)
            rewards[uav] -= own_distance(world, weights, uav)
        else:
            rewards[uav] = parts[1] + parts[2] + parts[3]
    return 0


class Standard(Part):
    """The usual reward: coverage and timely delivery, less the distance flown. Extend it to adjust that reward.

    Args:
        **options: values for the settings in `Options`, if your class has any. The weights are the `reward.*` settings.

    Example:
        >>> class WithBonus(uav_env.StandardReward):
        ...     def reward(self, step):
        ...         return super().reward(step) + 10
        >>> env = uav_env.parallel_env("tiny", {"reward.function": WithBonus})
        >>> _ = env.reset(seed=0)
        >>> env.step({"uav_0": [0, 0], "uav_1": [0, 0]})[1]["uav_0"] >= 10
        True
    """

    def reset(self, scenario: Scenario, seed: int) -> None:
        """Called when the episode of `scenario` and `seed` begins."""

    def reward(self, step: Step) -> float | Floats:
        """The reward for `step`: one number for the team, or (uavs,) under `reward.per_agent`."""
        return step.standard_reward if step.standard_by_uav is None else step.standard_by_uav
