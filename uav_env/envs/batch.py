"""The native batch: many worlds in one compiled call, as arrays of shape (worlds, agents, ...)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.scenario import DEFAULT_SCENARIO, Scenario
from uav_env.config.seeds import checked_seed
from uav_env.envs.measuring import MeasuringSimulator
from uav_env.envs.options import ResetOptions
from uav_env.envs.scenarios import Scenarios, ScenarioSources
from uav_env.envs.threads import default_threads
from uav_env.envs.viewing import view_in
from uav_env.errors import InputError
from uav_env.task.actions import action_space, decode
from uav_env.task.metrics import EpisodeResult
from uav_env.task.state import global_state
from uav_env.task.view import View
from uav_env.world.inputs import Overrides

Seeds = int | Sequence[int | None] | None
Options = Mapping[str, Any] | Sequence[Mapping[str, Any] | None] | None


class SwarmBatch:
    """Many worlds that are stepped in one compiled call. Arrays have the shape (worlds, agents, ...).

    World i gives exactly what a single environment with its seed gives, on any number of threads. A world whose
    time is up starts its next episode within the same step.

    Args:
        num_worlds: the number of worlds.
        scenario: a name from `uav-env list`, the path of a TOML file, or a `Scenario`. Of a list, world i takes
            the entry i, counted round and round. A function `draw(rng)`, or the name of a distribution, gives a
            scenario for each episode.
        overrides: settings to change, by dotted name, such as `{"action.repeat": 3}`.
        threads: how many threads share the worlds; all cores unless given.
        stagger: whether `reset` lets world i idle through i/worlds of its episode, so that they end at other times.
        max_episode_steps: if given, an episode is truncated after that many calls of `step`.
        max_uavs: the UAVs in the largest swarm, which a function needs if its swarms differ.

    Attributes:
        num_agents: that number. Smaller swarms are padded with agents that observe zeros and earn nothing.
        observation_space: that of one agent.
        action_space: that of one agent.
        state_space: that of one world's `state`.

    Example:
        >>> batch = uav_env.SwarmBatch(8, "tiny")
        >>> observations, info = batch.reset(seed=0)
        >>> observations, rewards, terminated, truncated, info = batch.step(np.zeros((8, 2, 2)))
        >>> observations.shape, rewards.shape, truncated.shape
        ((8, 2, 119), (8, 2), (8,))
    """

    def __init__(
        self,
        num_worlds: int,
        scenario: ScenarioSources = DEFAULT_SCENARIO,
        overrides: Overrides = None,
        threads: int | None = None,
        stagger: bool = False,
        max_episode_steps: int | None = None,
        max_uavs: int | None = None,
    ) -> None:
        threads = default_threads() if threads is None else threads
        counts = {"the number of worlds": num_worlds, "threads": threads}
        if max_episode_steps is not None:
            counts["max_episode_steps"] = max_episode_steps
        for name, value in counts.items():
            if not isinstance(value, int | np.integer) or value < 1:
                raise InputError(f"{name} is {value!r}, but must be a whole number, 1 or more")
        self._scenarios = scenarios = Scenarios(scenario, overrides, max_uavs, int(num_worlds))
        if len(scenarios.listed) > num_worlds:
            raise InputError(
                f"there are {len(scenarios.listed)} scenarios for {num_worlds} worlds; give from 1 to {num_worlds}"
            )
        self._simulator = MeasuringSimulator(scenarios, int(num_worlds), int(min(threads, num_worlds)))
        self.scenario, self.num_worlds, self.num_agents = (
            scenarios.first.scenario,
            int(num_worlds),
            scenarios.max_uavs,
        )
        self._stagger, self._most_steps = (
            stagger,
            int(max_episode_steps or 2**40) * self.scenario.action.repeat,
        )
        self.observation_space = self._simulator.form.space()
        self.action_space, self.state_space = action_space(self.scenario), scenarios.state.space()

    def reset(self, seed: Seeds = None, options: Options = None) -> tuple[Any, dict[str, Any]]:
        """Begin a new episode in every world.

        Args:
            seed: world i takes `seed + i`, or `seed[i]` of a list. Without one, each goes on to its next episode.
            options: those of a single environment, as one dict for all worlds or a list with one for each.

        Returns:
            The observations (worlds, agents, ...), and an info like that of `step`.
        """
        observations = self._begin(np.ones(self.num_worlds, bool), seed, options)
        if self._stagger:
            observations = self._simulator.idle(
                np.arange(self.num_worlds) * self._simulator.steps_left // self.num_worlds
            )
        return self._shaped(observations), self._start_info()

    def step(self, actions: ArrayLike) -> tuple[Any, Floats, Bools, Bools, dict[str, Any]]:
        """Advance every world by `action.repeat` steps.

        Args:
            actions: velocities (worlds, agents, 2) as shares of top speed, or the numbers (worlds, agents) of
                moves or targets.

        Returns:
            Observations (worlds, agents, ...), rewards (worlds, agents), terminated and truncated (worlds,), and
                an info of arrays (worlds,). Its `alive` (worlds, agents), and under target actions its `action_mask`
                (worlds, agents, targets), go with the observations. If a world is truncated, its rows of
                `final_obs`, `final_state`, `final_alive` and `final_result` hold how its episode ended.
        """
        observations, rewards, truncated, info = self._advance(actions)
        if truncated.any():
            info["final_obs"] = self._shaped(observations)
            info["final_state"], info["final_alive"] = self._states(truncated), info["alive"]
            info["final_result"] = [
                self.result(index) if over else None for index, over in enumerate(truncated)
            ]
            observations = self._restart(truncated)
            info |= self._simulator.present()
        return self._shaped(observations), rewards, np.zeros_like(truncated), truncated, info

    def state(self) -> Floats:
        """The whole of each world as a vector, for a centralised critic: (worlds, size)."""
        return self._states(np.ones(self.num_worlds, bool))

    def scenario_of(self, index: int) -> Scenario:
        """The settings of the episode that the world `index` is in."""
        return self._simulator.begun()[index].scenario

    def view(self, index: int, uav: int | None = None) -> View:
        """The world `index` as a centralised policy sees it, or as the UAV with the number `uav` knows it."""
        return view_in(self._simulator, index, uav)

    def result(self, index: int) -> EpisodeResult:
        """The metrics so far of the world `index`. `qos` is None unless it began with `reset(options={"qos": True})`."""
        return self._simulator.result(index)

    def _states(self, which: Bools) -> Floats:
        """Those of the worlds marked in `which`, and zeros for the others."""
        states, linked = (
            np.zeros((self.num_worlds, *self.state_space.shape), np.float32),
            self._simulator.begun(),
        )
        for index in np.flatnonzero(which).tolist():
            states[index] = global_state(linked[index].world, linked[index].scenario, self._scenarios.state)
        return states

    def _shaped(self, rows: Floats) -> Any:
        """Flat rows in the form that agents get."""
        return self._simulator.form.shaped(rows)

    def _seeds(self, seed: Seeds) -> Sequence[int | None]:
        """A checked seed or None for each world. One number counts up from world to world."""
        if seed is None:
            return [None] * self.num_worlds
        if not isinstance(seed, Sequence | np.ndarray):
            return range(checked_seed(seed), seed + self.num_worlds)
        if len(seed) != self.num_worlds:
            raise InputError(f"there are {len(seed)} seeds for {self.num_worlds} worlds")
        return [None if one is None else checked_seed(one) for one in seed]

    def _start_info(self) -> dict[str, Any]:
        """The info of a reset, with the same keys as that of a step."""
        coverage = [world.progress[0]["coverage"] for world in self._simulator.worlds]
        rewards = {part: np.zeros(self.num_worlds) for part in self._simulator.info_keys}
        return (
            rewards
            | {"coverage": np.array(coverage), "seed": np.array(self._simulator.seeds)}
            | self._simulator.present()
            | {key: np.zeros_like(sums) for key, sums in self._simulator.take_tallies().items()}
        )

    def _advance(self, actions: ArrayLike) -> tuple[Floats, Floats, Bools, dict[str, Any]]:
        """Step the worlds that have time left. Those without stay as they are."""
        self._simulator.begun()
        commands = self._simulator.commands(
            decode(actions, self.scenario, (self.num_worlds, self.num_agents))
        )
        observations, parts, rewards = self._simulator.step(commands, self.scenario.action.repeat)
        info = dict(zip(self._simulator.info_keys, parts.T), seed=np.array(self._simulator.seeds))
        info |= self._simulator.present() | self._simulator.take_tallies()
        return observations, rewards, self._simulator.steps_left == 0, info

    def _restart(self, which: Bools) -> Floats:
        """The next episodes, without options as in Gymnasium, except that QoS goes on being measured."""
        indices = np.flatnonzero(which).tolist()
        options = {index: ResetOptions(qos=self._simulator.linked[index].options.qos) for index in indices}
        return self._start(dict.fromkeys(indices), options)

    def _begin(self, which: Bools, seed: Seeds, options: Options) -> Floats:
        """Start the worlds marked in `which`, from a caller's seeds and options."""
        if not isinstance(options, list | tuple):
            each = [ResetOptions.of(options)] * self.num_worlds  # type: ignore[arg-type]
        elif len(each := [ResetOptions.of(one) for one in options]) != self.num_worlds:
            raise InputError(f"there are {len(each)} sets of options for {self.num_worlds} worlds")
        seeds = self._seeds(seed)
        chosen = {index: seeds[index] for index in np.flatnonzero(which).tolist()}
        return self._start(chosen, dict(enumerate(each)))

    def _start(self, seeds: dict[int, int | None], options: dict[int, ResetOptions]) -> Floats:
        """Start these worlds, with the batch's limit on their steps."""
        observations = self._simulator.begin(seeds, options)
        self._simulator.steps_left.clip(max=self._most_steps, out=self._simulator.steps_left)
        return observations
