"""The PettingZoo interfaces."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import DEFAULT_SCENARIO
from uav_env.envs.single import RENDER_METADATA, SingleWorld
from uav_env.errors import InputError
from uav_env.flight.altitude import LEVELS
from uav_env.task.actions import action_space, decode
from uav_env.task.metrics import EpisodeResult
from uav_env.task.view import View
from uav_env.world.inputs import Overrides, ScenarioSource

ByAgent = dict[str, Any]


class SwarmParallelEnv(SingleWorld, ParallelEnv):
    """What `uav_env.parallel_env` makes. Each UAV is an agent. All act at once, and stay until the time limit.

    Attributes:
        scenario: the settings, as a `Scenario`.
        possible_agents: the names `uav_0`, `uav_1` and so on.
        agents: the same while an episode runs, and else none.

    Example:
        >>> env = uav_env.parallel_env("tiny", {"action.kind": "target"})
        >>> observations, infos = env.reset(seed=0)
        >>> actions = {agent: env.action_space(agent).sample(infos[agent]["action_mask"]) for agent in env.agents}
        >>> observations, rewards, terminated, truncated, infos = env.step(actions)
        >>> list(rewards)
        ['uav_0', 'uav_1']
    """

    metadata = {"name": "uav_swarm_v0", "is_parallelizable": True, **RENDER_METADATA}

    def __init__(
        self,
        scenario: ScenarioSource = DEFAULT_SCENARIO,
        overrides: Overrides = None,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(scenario, overrides, render_mode)
        self.possible_agents = [f"uav_{index}" for index in range(self.scenario.uavs.count)]
        self.agents: list[str] = []
        self.observation_spaces = {agent: self._simulator.form.space() for agent in self.possible_agents}
        self.action_spaces = {agent: action_space(self.scenario) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Space:
        """The space of the observations of `agent`: a `Box` from -1 to 1, or for entities a `Dict` of them."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        """The space of the actions of `agent`: a `Box` (2,) of velocities, or `Discrete` moves or targets."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """Begin an episode.

        Args:
            seed: it fixes the users, the messages and the UAVs' starts. Without one, the next episode follows.
            options: `{"qos": True}` measures the quality of service, and `{"grounded": True}` leaves out the UAVs.

        Returns:
            The observations and the infos, each a dict by agent.
        """
        observations, info = self._begin(seed, options)
        self.agents = self.possible_agents.copy()
        return self._by_agent(observations), self._infos(info)

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Advance the world by `action.repeat` steps of `step_s` seconds.

        Args:
            actions: for every agent, a velocity (east, north) as a share of top speed, or the number of a move
                or a target.

        Returns:
            The observations, rewards, terminated, truncated and infos, each a dict by agent. Nothing terminates.
                An info has `seed`, `coverage`, the parts of the reward and, under target actions, `action_mask`.
        """
        self._simulator.check_running()
        observations, rewards, truncated, info = self._advance(
            self._simulator.commands(self._decoded(actions))
        )
        agents = self.possible_agents
        if truncated:
            self.agents = []
        return (
            self._by_agent(observations),
            dict(zip(agents, rewards.tolist())),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, truncated),
            self._infos(info),
        )

    def _by_agent(self, observations: Floats) -> ByAgent:
        """Each agent's row, in the form that its space has."""
        form = self._simulator.form
        return dict(
            zip(self.possible_agents, observations if form.is_vector else map(form.shaped, observations))
        )

    def _infos(self, info: dict[str, Any]) -> ByAgent:
        """Under own knowledge an agent gets the coverage that it believes in, and no parts of the reward."""
        masks = info.pop("action_mask", ())
        infos = {agent: info.copy() for agent in self.possible_agents}
        for own, belief in zip(infos.values(), self._simulator.linked[0].beliefs):
            own |= dict.fromkeys(self._simulator.info_keys, 0.0)
            own["coverage"] = float(belief.world.progress[0]["coverage"])
        for own, mask in zip(infos.values(), masks):
            own["action_mask"] = (mask, np.ones(LEVELS, np.int8)) if self.scenario.action.altitude else mask
        return infos

    def _decoded(self, actions: Mapping[str, Any]) -> Floats:
        """All agents' actions as one checked array. An error names the agent."""
        if not isinstance(actions, Mapping):
            raise InputError(
                f"actions must be a dict by agent, such as {{'uav_0': ...}}, not {type(actions).__name__}"
            )
        if actions.keys() != self.action_spaces.keys():
            for agent in actions.keys() - self.action_spaces.keys():
                raise InputError(
                    f"unknown agent {agent!r}; the agents are uav_0 to {self.possible_agents[-1]}"
                )
            missing = [agent for agent in self.possible_agents if agent not in actions]
            raise InputError(f"no action for {', '.join(missing[:10])}; every agent acts in every step")
        try:
            return decode([actions[agent] for agent in self.possible_agents], self.scenario)
        except InputError:
            for agent, space in self.action_spaces.items():
                action = np.asarray(actions[agent], dtype=object)
                if action.shape != space.shape or any(isinstance(entry, str) for entry in action.flat):
                    raise InputError(
                        f"the action of {agent} is {actions[agent]!r}, but must fit {space}"
                    ) from None
            raise


class SwarmAecEnv(parallel_to_aec_wrapper):
    """The same game, one agent at a time. The world advances when the last has acted."""

    def __init__(
        self,
        scenario: ScenarioSource = DEFAULT_SCENARIO,
        overrides: Overrides = None,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(SwarmParallelEnv(scenario, overrides, render_mode))
        self.scenario = self.env.unwrapped.scenario

    def view(self, uav: int | None = None) -> View:
        """The present as a centralised policy sees it, or as the UAV with the number `uav` knows it."""
        return self.env.unwrapped.view(uav)

    def result(self) -> EpisodeResult:
        """The episode's metrics so far. `qos` is None unless it began with `reset(options={"qos": True})`."""
        return self.env.unwrapped.result()
