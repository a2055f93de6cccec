"""The team's reward for a step, and its parts."""

from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import inline
from uav_env.compiled.arrays import Floats
from uav_env.config.parts import Part
from uav_env.config.scenario import Scenario
from uav_env.task.step import Step
from uav_env.world.inputs import Inputs
from uav_env.world.state import World

# What a step reports, in the order of the kernel's output.
PARTS = ("coverage", "reward_coverage", "reward_delivery", "reward_distance")


def team_reward(parts: dict[str, Any]) -> Any:
    return parts["reward_coverage"] + parts["reward_delivery"] + parts["reward_distance"]


class RewardWeights(NamedTuple):
    coverage: float
    delivery: float  # for a unit of timeliness: the setting over the messages expected in a step
    distance: float
    carrying: float


def reward_weights(inputs: Inputs) -> RewardWeights:
    scenario = inputs.scenario
    expected = scenario.step_s / scenario.dtn.message_interval_s
    if inputs.messages:
        expected = max(1, int((inputs.messages.times_s <= scenario.duration_s).sum())) / scenario.steps
    return RewardWeights(
        scenario.reward.coverage,
        scenario.reward.delivery / expected,
        scenario.reward.distance,
        scenario.reward.carrying,
    )


@inline
def timeliness_earned(world: World) -> float:
    """The sum of 1 - delay / lifetime over all deliveries so far."""
    totals = world.network.totals[0]
    return totals.delivered - totals.delay_ticks / world.network.rules.ttl_ticks


@inline
def count_carrying(world: World, weights: RewardWeights, sign: float, rewards: Floats) -> None:
    """Add or take away each UAV's credit so far, so that what it earns between two calls remains."""
    net, uavs = world.network, world.physics.uavs
    for uav in range(len(world.marginal)):
        carried = (
            world.collected[uav] + net.nodes[world.physics.users + uav].timely_ticks / net.rules.ttl_ticks
        )
        rewards[uav] += sign * uavs * weights.delivery * weights.carrying * carried


@inline
def add_reward(
    world: World,
    weights: RewardWeights,
    earned_before: float,
    flown_before_m: float,
    parts: Floats,
    rewards: Floats,
) -> None:
    physics, progress = world.physics, world.progress[0]
    effort = (progress.distance_m - flown_before_m) / (physics.uavs * physics.speed_m_s * physics.step_s)
    parts[0] = progress.coverage
    parts[1] += weights.coverage * progress.coverage
    parts[2] += weights.delivery * (timeliness_earned(world) - earned_before)
    parts[3] -= weights.distance * effort
    for uav in range(physics.uavs):
        if len(world.marginal):  # times the number of UAVs, so that it is of the size of the team's reward
            rewards[uav] += weights.coverage * physics.uavs * world.marginal[uav] / max(progress.present, 1)
            rewards[uav] -= weights.distance * np.hypot(world.velocity[uav, 0], world.velocity[uav, 1])
        else:
            rewards[uav] = parts[1] + parts[2] + parts[3]


class Standard(Part):
    """Coverage and timely delivery, less the distance flown. Inherit from it to adjust that reward."""

    def reset(self, scenario: Scenario, seed: int) -> None:
        """Called when the episode of `scenario` and `seed` begins."""

    def reward(self, step: Step) -> float | Floats:
        """The reward for `step`: one number for the team, or (uavs,) under `reward.per_agent`."""
        return step.standard_reward if step.standard_by_uav is None else step.standard_by_uav
