"""The options of `reset`, and a simulator that follows them."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.errors import InputError, unknown
from uav_env.envs.simulator import Simulator
from uav_env.task.metrics import EpisodeResult, episode_result, present_qos
from uav_env.task.rewards import PARTS
from uav_env.world.inputs import Inputs

_COVERAGE = PARTS.index("coverage")


class ResetOptions(NamedTuple):
    grounded: bool = False  # keep every UAV out of the episode
    qos: bool = False  # measure QoS after every step

    @classmethod
    def of(cls, options: Mapping[str, Any] | None) -> "ResetOptions":
        if options is None:
            return cls()
        if not isinstance(options, Mapping):
            raise InputError(f"the options of reset are {options!r}, but must be a dict")
        for key in options:
            # Only a warning, since wrappers hand their own options down. PettingZoo's checker sends "options".
            if key not in (*cls._fields, "options"):
                warnings.warn(f"ignoring the {unknown('option of reset', key, cls._fields)}", stacklevel=2)
        return cls(*(bool(options.get(key)) for key in cls._fields))


class MeasuringSimulator(Simulator):
    """Sums the QoS of the worlds that ask for it. That is slow, so the compiled step leaves it out."""

    def __init__(self, inputs: Inputs, count: int = 1, threads: int = 1) -> None:
        super().__init__(inputs, count, threads)
        self.options = [ResetOptions()] * count
        self._measured: list[int] = []
        self._qos = [(0.0, 0)] * count  # the sum, and the number of steps with somebody present

    def begin(self, seeds: dict[int, int | None], options: Mapping[int, ResetOptions]) -> Floats:
        """Start the worlds with these indices, each with its seed and options. Returns all observations."""
        if not self.worlds and any(options[index].grounded != options[0].grounded for index in seeds):
            self.reset(seeds)  # the list of worlds has to be filled in order
            seeds = dict(enumerate(self.seeds))
        for grounded in {options[index].grounded for index in seeds} or {False}:
            group = {index: seed for index, seed in seeds.items() if options[index].grounded == grounded}
            observations = self.reset(group, grounded)
        for index in seeds:
            self.options[index], self._qos[index] = options[index], (0.0, 0)
        self._measured = [index for index, own in enumerate(self.options) if own.qos and not own.grounded]
        return observations

    def step(self, velocities: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
        if not self._measured:
            return super().step(velocities, steps)
        observations, parts, rewards = self._measured_step(velocities)
        for _ in range(min(steps - 1, int(self.steps_left.max()))):
            running = self.steps_left > 0
            observations, more_parts, more_rewards = self._measured_step(velocities)
            parts[running, _COVERAGE] = 0  # it is the last step's, and no sum
            parts, rewards = parts + more_parts, rewards + more_rewards
        return observations, parts, rewards

    def idle(self, steps: Ints) -> Floats:
        if not self._measured:
            return super().idle(steps)
        for done in range(max(1, int(steps.max()))):
            observations = super().idle((steps > done).astype(np.int64))
            self._add_qos([index for index in self._measured if steps[index] > done])
        return observations

    def result(self, index: int) -> EpisodeResult:
        world, options, (total, steps) = self.begun()[index], self.options[index], self._qos[index]
        result = episode_result(world, total / steps if steps else None)
        # Without UAVs nobody is served, so QoS is what coverage is and needs no measuring.
        return replace(result, qos=result.coverage) if options.qos and options.grounded else result

    def _measured_step(self, velocities: Floats) -> tuple[Floats, Floats, Floats]:
        running = [index for index in self._measured if self.steps_left[index]]
        outcome = super().step(velocities.copy(), 1)  # the kernel scales velocities in place
        self._add_qos(running)
        return outcome

    def _add_qos(self, indices: list[int]) -> None:
        for index in indices:
            world, (total, steps) = self.worlds[index], self._qos[index]
            if world.progress[0]["present"]:
                self._qos[index] = total + present_qos(world, self.scenario.cell), steps + 1
