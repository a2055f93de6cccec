"""What a reward or a metric is told after each step."""

from dataclasses import dataclass

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.nodes import node_table
from uav_env.config.scenario import Scenario
from uav_env.task.view import View, view_of
from uav_env.world.state import World


@dataclass(frozen=True, eq=False)
class Step:
    """One step of the true world, also where the swarm senses only a part of it. It is read-only.

    Attributes:
        before: The world when the step began.
        now: The world when it ended.
        coverage: The share of the present users who are served now; 1 if nobody is present.
        timeliness: The sum of weight x (1 - delay / lifetime) over the messages delivered in the step.
        flown_m: (uavs,) how far each UAV flew in the step.
        standard_reward: The team's standard reward for the step.
        standard_by_uav: (uavs,) each UAV's standard reward under `reward.per_agent`. It is None without that
            setting, and in the Gymnasium environments, where one controller flies the whole swarm.

    Example:
        >>> def thrifty(step):
        ...     return step.coverage - step.flown_m / 1000  # a reward for each UAV
        >>> env = uav_env.parallel_env("tiny", {"reward.function": thrifty})
        >>> _ = env.reset(seed=0)
        >>> rewards = env.step({"uav_0": [0, 0], "uav_1": [0.5, 0]})[1]
        >>> round(rewards["uav_0"] - rewards["uav_1"], 6)
        0.1
    """

    before: View
    now: View
    coverage: float
    timeliness: float
    flown_m: Floats
    standard_reward: float
    standard_by_uav: Floats | None


class StepMaker:
    """Follows one world, and describes each step that it takes."""

    def __init__(self, world: World, scenario: Scenario) -> None:
        self._table = node_table(scenario)
        self._view, self._earned = view_of(world, self._table, whole=True), _timeliness_so_far(world)

    def after_step(self, world: World, standard_reward: float, standard_by_uav: Floats | None) -> Step:
        """The step that `world` has taken since the last call."""
        before, earned_before = self._view, self._earned
        self._view, self._earned = view_of(world, self._table, whole=True), _timeliness_so_far(world)
        flown_m = np.where(before.airborne, np.hypot(*(self._view.uavs_xy - before.uavs_xy).T), 0)
        if standard_by_uav is not None:
            standard_by_uav = standard_by_uav.copy()
            standard_by_uav.setflags(write=False)
        flown_m.setflags(write=False)
        coverage = float(world.progress[0]["coverage"])
        return Step(
            before,
            self._view,
            coverage,
            self._earned - earned_before,
            flown_m,
            standard_reward,
            standard_by_uav,
        )


def _timeliness_so_far(world: World) -> float:
    """The sum of weight x (1 - delay / lifetime) over all deliveries."""
    kinds = world.network.kinds
    return float(kinds["weight"] @ (kinds["delivered"] - kinds["delay_ticks"] / kinds["ttl_ticks"]))
