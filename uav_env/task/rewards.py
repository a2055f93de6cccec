"""The team's reward for a step, and its parts."""

from typing import Any, NamedTuple

from uav_env.arrays import Floats
from uav_env.inputs import Inputs
from uav_env.jit import inline
from uav_env.world import World

# What a step reports, in the order of the kernel's output.
PARTS = ("coverage", "reward_coverage", "reward_delivery", "reward_distance")


def team_reward(parts: dict[str, Any]) -> Any:
    return parts["reward_coverage"] + parts["reward_delivery"] + parts["reward_distance"]


class RewardWeights(NamedTuple):
    coverage: float
    delivery: float  # for a unit of timeliness: the setting over the messages expected in a step
    distance: float


def reward_weights(inputs: Inputs) -> RewardWeights:
    scenario = inputs.scenario
    expected = scenario.step_s / scenario.dtn.message_interval_s
    if inputs.messages:
        expected = max(1, int((inputs.messages.times_s <= scenario.duration_s).sum())) / scenario.steps
    return RewardWeights(
        scenario.reward.coverage, scenario.reward.delivery / expected, scenario.reward.distance
    )


@inline
def timeliness_earned(world: World) -> float:
    """The sum of 1 - delay / lifetime over all deliveries so far."""
    totals = world.network.totals[0]
    return totals.delivered - totals.delay_ticks / world.network.rules.ttl_ticks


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
        rewards[uav] = parts[1] + parts[2] + parts[3]
