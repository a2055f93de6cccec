"""The native batch: many worlds in one compiled call, as arrays of shape (worlds, agents, ...)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from uav_env.arrays import Bools, Floats
from uav_env.envs.simulator import Simulator
from uav_env.envs.threads import default_threads
from uav_env.errors import InputError
from uav_env.inputs import Overrides, ScenarioSource, load_inputs
from uav_env.limits import check_size
from uav_env.scenario import DEFAULT_SCENARIO
from uav_env.seeds import checked_seed
from uav_env.task.actions import action_space, decode
from uav_env.task.metrics import EpisodeResult, episode_result
from uav_env.task.rewards import PARTS
from uav_env.task.state import global_state, state_space
from uav_env.task.view import View, view_of

Seeds = int | Sequence[int | None] | None


class SwarmBatch:
    """World i gives exactly what a single environment with its seed gives, on any number of threads.

    A world whose time is up starts its next episode within the same step. `info["final_obs"]` and
    `info["final_result"]` then hold how the old one ended, in the rows where `truncated` is set.
    """

    def __init__(
        self,
        num_worlds: int,
        scenario: ScenarioSource = DEFAULT_SCENARIO,
        overrides: Overrides = None,
        threads: int | None = None,
        stagger: bool = False,
    ) -> None:
        threads = default_threads() if threads is None else threads
        for name, value in (("the number of worlds", num_worlds), ("threads", threads)):
            if not isinstance(value, int | np.integer) or value < 1:
                raise InputError(f"{name} is {value!r}, but must be a whole number, 1 or more")
        inputs = load_inputs(scenario, overrides)
        check_size(inputs.scenario, inputs.messages, num_worlds)
        self._simulator = Simulator(inputs, int(num_worlds), int(min(threads, num_worlds)))
        self._stagger = stagger
        self.scenario, self.num_worlds, self.num_agents = (
            inputs.scenario,
            int(num_worlds),
            inputs.scenario.uavs.count,
        )
        # These describe one agent, and one world's state.
        self.observation_space = spaces.Box(-1, 1, (self._simulator.observation_size,), np.float32)
        self.action_space, self.state_space = action_space(self.scenario), state_space(self.scenario)

    def reset(self, seed: Seeds = None) -> tuple[Floats, dict[str, Any]]:
        """World i takes `seed + i`, or `seed[i]`. With `stagger` it then idles through i/worlds of its episode."""
        observations = self._simulator.reset(dict(enumerate(self._seeds(seed))))
        if self._stagger:
            observations = self._simulator.idle(
                np.arange(self.num_worlds) * self.scenario.steps // self.num_worlds
            )
        return observations, self._start_info()

    def step(self, actions: ArrayLike) -> tuple[Floats, Floats, Bools, Bools, dict[str, Any]]:
        """Returns observations, rewards (worlds, agents), terminated and truncated (worlds,), and info."""
        observations, rewards, truncated, info = self._advance(actions)
        if truncated.any():
            info["final_obs"] = observations
            info["final_result"] = [
                self.result(index) if over else None for index, over in enumerate(truncated)
            ]
            observations = self._restart(truncated)
        return observations, rewards, np.zeros_like(truncated), truncated, info

    def state(self) -> Floats:
        """(worlds, size) global states."""
        return np.stack([global_state(world, self.scenario) for world in self._simulator.begun()])

    def view(self, index: int) -> View:
        return view_of(self._simulator.begun()[index])

    def result(self, index: int) -> EpisodeResult:
        """The metrics of one world's episode so far, without QoS."""
        return episode_result(self._simulator.begun()[index])

    def _seeds(self, seed: Seeds) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_worlds
        if not isinstance(seed, Sequence | np.ndarray):
            return range(checked_seed(seed), seed + self.num_worlds)
        if len(seed) != self.num_worlds:
            raise InputError(f"there are {len(seed)} seeds for {self.num_worlds} worlds")
        return [None if one is None else checked_seed(one) for one in seed]

    def _start_info(self) -> dict[str, Any]:
        coverage = [world.progress[0]["coverage"] for world in self._simulator.worlds]
        return {"coverage": np.array(coverage), "seed": np.array(self._simulator.seeds)}

    def _advance(self, actions: ArrayLike) -> tuple[Floats, Floats, Bools, dict[str, Any]]:
        """Step the worlds that have time left. Those without stay as they are."""
        self._simulator.begun()
        observations, parts, rewards = self._simulator.step(
            decode(actions, self.scenario, (self.num_worlds,)), self.scenario.action.repeat
        )
        return observations, rewards, self._simulator.steps_left == 0, dict(zip(PARTS, parts.T))

    def _restart(self, which: Bools, seed: Seeds = None) -> Floats:
        seeds = self._seeds(seed)
        return self._simulator.reset({index: seeds[index] for index in np.flatnonzero(which).tolist()})
