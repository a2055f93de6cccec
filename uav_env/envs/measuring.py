"""The simulator with what the compiled step leaves out: the user's reward and metrics."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.envs.options import ResetOptions
from uav_env.envs.scenarios import Scenarios
from uav_env.envs.simulator import Simulator
from uav_env.parts.part import is_built_in
from uav_env.task.metrics import EpisodeResult, episode_result, mean_coverage
from uav_env.task.own_parts import OwnParts
from uav_env.task.rewards import PARTS, team_reward
from uav_env.world.inputs import Inputs

_COVERAGE = PARTS.index("coverage")
_OWN_TEAM_REWARD = "reward_team"


def swarm_reward(info: dict[str, Any]) -> Any:
    """The reward of one controller for the whole swarm, from a step's `info`."""
    return info[_OWN_TEAM_REWARD] if _OWN_TEAM_REWARD in info else team_reward(info)


class MeasuringSimulator(Simulator):
    """It comes back to Python after every step only while something has to be measured there."""

    def __init__(self, inputs: Inputs | Scenarios, count: int = 1, threads: int = 1) -> None:
        super().__init__(inputs, count, threads)
        # Made here too, so that a faulty part is refused at once.
        each = [OwnParts(one.scenario) for one in (self.scenarios and self.scenarios.listed) or [self.inputs]]
        self.info_keys = (
            PARTS if each[0].reward is None else (*PARTS, _OWN_TEAM_REWARD)
        )  # what `step` reports
        self.per_agent = True  # where a scenario asks for it; an adapter with one controller turns it off
        self._parts_need_steps = False
        self._parts: dict[int, OwnParts] = {}

    def begin(self, seeds: dict[int, int | None], options: Mapping[int, ResetOptions]) -> Floats:
        """Each episode also gets new instances of the user's reward and metrics."""
        observations = super().begin(seeds, options)
        for index in seeds:
            scenario = self.linked[index].scenario
            self._parts.pop(index, None)
            if scenario.metrics or not is_built_in(scenario, "reward.function"):
                self._parts[index] = OwnParts(scenario)
                self._parts[index].begin(scenario, self.seeds[index], self.linked[index].world)
        self._parts_need_steps = any(own.need_steps for own in self._parts.values())
        return observations

    def step(self, velocities: Floats, steps: int, observe: bool = True) -> tuple[Floats, Floats, Floats]:
        """Returns observations, (worlds, `info_keys`) and each agent's reward, summed over the steps."""
        if not self._parts_need_steps:
            return super().step(velocities, steps, observe)
        steps_of = np.minimum(self.steps_left, steps)
        observations, parts, rewards = self._measured_step(velocities, observe and (steps_of <= 1).any())
        for done in range(2, int(steps_of.max()) + 1):
            observations, more, more_rewards = self._measured_step(
                velocities, observe and (steps_of == done).any()
            )
            parts[steps_of >= done, _COVERAGE] = 0  # it is the last step's, and no sum
            parts, rewards = parts + more, rewards + more_rewards
        return observations, parts, rewards

    def idle(self, steps: Ints) -> Floats:
        """The user's parts see these steps too."""
        if not self._parts_need_steps:
            return super().idle(steps)
        afterwards = self.steps_left - steps
        self.steps_left[:] = steps  # so that each world stops after its own number
        try:
            return self.step(np.zeros(()), int(steps.max()))[0]
        finally:
            self.steps_left += afterwards

    def result(self, index: int) -> EpisodeResult:
        """The metrics so far of the world `index`."""
        result = episode_result(self.begun()[index].world, self.linked[index].scenario, self._qos(index))
        return (
            self._parts[index % self.count].added_to(result) if index % self.count in self._parts else result
        )

    def _qos(self, index: int) -> float | None:
        """A world's mean QoS so far, or None if it is not measured."""
        world, options = self.linked[index].world, self.linked[index].options
        if options.qos and options.grounded:  # nobody is served, so QoS is what coverage is
            return mean_coverage(world)
        counted = int(world.progress[0]["counted"])
        return float(self.linked[index].qos_sum[0]) / counted if options.qos and counted else None

    def _measured_step(self, velocities: Floats, observe: Any) -> tuple[Floats, Floats, Floats]:
        """One step, after which the user's parts run. Their reward replaces the standard one."""
        running = [index for index in sorted(self._parts) if self.steps_left[index]]
        observations, parts, rewards = super().step(velocities, 1, bool(observe))
        if self.info_keys != PARTS:
            parts = np.column_stack([parts, np.zeros(self.count)])
        for index in running:
            world, standard = self.linked[index].world, team_reward(dict(zip(PARTS, parts[index].tolist())))
            by_uav = rewards[index, : world.physics.uavs]
            per_agent = self.per_agent and self.linked[index].scenario.reward.per_agent
            own = self._parts[index].after_step(world, standard, by_uav if per_agent else None)
            if own is not None:
                by_uav[:], parts[index, -1] = own, own.mean()
        return observations, parts, rewards
