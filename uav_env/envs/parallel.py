"""The PettingZoo interfaces."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import DEFAULT_SCENARIO, Scenario
from uav_env.envs.scenarios import ScenarioSources
from uav_env.envs.single import RENDER_METADATA, SingleWorld
from uav_env.errors import InputError
from uav_env.flight.altitude import LEVELS
from uav_env.task.actions import action_space, decode
from uav_env.task.metrics import EpisodeResult
from uav_env.task.uav_info import NOT_OWN_KNOWLEDGE
from uav_env.task.view import View
from uav_env.world.inputs import Inputs, Overrides

ByAgent = dict[str, Any]


class SwarmParallelEnv(SingleWorld, ParallelEnv):
    """What `uav_env.parallel_env` makes. Each UAV is an agent, and all act at once.

    Attributes:
        scenario: the settings of the present episode, as a `Scenario`.
        possible_agents: the names `uav_0`, `uav_1` and so on, for the largest swarm.
        agents: those of the episode that is running, or none.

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
        scenario: ScenarioSources = DEFAULT_SCENARIO,
        overrides: Overrides = None,
        render_mode: str | None = None,
        max_uavs: int | None = None,
        terminate_lost: bool = False,
    ) -> None:
        super().__init__(scenario, overrides, render_mode, max_uavs)
        self._terminate_lost, self._may_grow = terminate_lost, max_uavs is None
        self.possible_agents: list[str] = []
        self.agents: list[str] = []
        self.observation_spaces: dict[str, spaces.Space] = {}
        self.action_spaces: dict[str, spaces.Space] = {}
        self._form = self._simulator.form  # a policy's episode may have another
        self._name_agents()

    def _name_agents(self) -> None:
        """In place, since wrappers share the list."""
        for index in range(len(self.possible_agents), self._scenarios.max_uavs):
            self.possible_agents.append(agent := f"uav_{index}")
            self.observation_spaces[agent] = self._form.space()
            self.action_spaces[agent] = action_space(self.scenario)

    def _admit(self, inputs: Inputs) -> None:
        """Each agent has spaces of its own, so unless `max_uavs` was given, there is room for more."""
        scenarios, uavs = self._scenarios, inputs.scenario.uavs.count
        if self._may_grow and uavs > scenarios.max_uavs:
            scenarios.max_uavs, scenarios.state = uavs, scenarios.state._replace(uavs=uavs)
            self.state_space = scenarios.state.space()
            self._name_agents()
        super()._admit(inputs)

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
                `{"scenario": "city"}` flies this one episode in that scenario.

        Returns:
            The observations and the infos, each a dict by agent.
        """
        observations, info = self._begin(seed, options)
        self.agents = self.possible_agents[: len(observations)]
        return self._by_agent(observations), self._infos(info)

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Advance the world by `action.repeat` steps of `step_s` seconds.

        Args:
            actions: for every agent, a velocity (east, north) as a share of top speed, or the number of a move
                or a target.

        Returns:
            The observations, rewards, terminated, truncated and infos, each a dict by agent. Only a lost UAV
                terminates, and only under `terminate_lost`. An info has `seed`, `coverage`, the parts of the
                reward, `alive` and, under target actions, `action_mask`.
        """
        self._simulator.check_running()
        if self._terminate_lost and not self.agents:
            raise InputError("every UAV is lost, so the episode is over; call reset() first")
        observations, rewards, truncated, info = self._advance(
            self._simulator.commands(self._decoded(actions))
        )
        swarm = self.possible_agents[: len(rewards)]
        lost = (
            dict(zip(swarm, (~info["alive"]).tolist()))
            if self._terminate_lost
            else dict.fromkeys(swarm, False)
        )
        answer: Any = (
            self._by_agent(observations),
            dict(zip(swarm, rewards.tolist())),
            lost,
            dict.fromkeys(swarm, truncated),
            self._infos(info),
        )
        if self._terminate_lost:
            answer = tuple({agent: entries[agent] for agent in self.agents} for entries in answer)
            self.agents = [agent for agent in self.agents if not lost[agent]]
        if truncated:
            self.agents = []
        return answer

    def _by_agent(self, observations: Floats) -> ByAgent:
        """Each agent's row, in the form that its space has."""
        form = self._simulator.form
        return dict(
            zip(self.possible_agents, observations if form.is_vector else map(form.shaped, observations))
        )

    def _infos(self, info: dict[str, Any]) -> ByAgent:
        """Under own knowledge an agent gets the coverage that it believes in, and no part of the reward that depends on others."""
        by_uav = {key: info.pop(key) for key in list(info) if isinstance(info[key], np.ndarray)}
        infos = {agent: info.copy() for agent in self.possible_agents[: self._simulator.agents]}
        for key, rows in by_uav.items():
            for own, row in zip(infos.values(), rows.tolist() if rows.ndim == 1 else rows):
                own[key] = row
        for own, belief in zip(infos.values(), self._simulator.linked[0].beliefs):
            own |= dict.fromkeys([*self._simulator.info_keys, *(by_uav.keys() & NOT_OWN_KNOWLEDGE)], 0.0)
            own["coverage"] = float(belief.world.progress[0]["coverage"])
        for own in infos.values() if "action_mask" in by_uav and self.scenario.action.altitude else ():
            own["action_mask"] = (own["action_mask"], np.ones(LEVELS, np.int8))
        return infos

    def _decoded(self, actions: Mapping[str, Any]) -> Floats:
        """All agents' actions as one checked array. An error names the agent."""
        if not isinstance(actions, Mapping):
            raise InputError(
                f"actions must be a dict by agent, such as {{'uav_0': ...}}, not {type(actions).__name__}"
            )
        swarm = self.possible_agents[: self._simulator.agents]
        if actions.keys() != set(swarm):
            for agent in actions.keys() - self.action_spaces.keys():
                raise InputError(
                    f"unknown agent {agent!r}; the agents are uav_0 to {self.possible_agents[-1]}"
                )
            acting = self.agents if self._terminate_lost else swarm
            if missing := [agent for agent in acting if agent not in actions]:
                raise InputError(f"no action for {', '.join(missing[:10])}; every agent acts in every step")
        if self._terminate_lost and len(self.agents) < len(swarm):
            rest = np.zeros(self.action_spaces[swarm[0]].shape or ())
            actions = dict.fromkeys(swarm, rest) | {agent: actions[agent] for agent in self.agents}
        try:
            return decode([actions[agent] for agent in swarm], self.scenario)
        except InputError:
            for agent, space in zip(swarm, self.action_spaces.values()):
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
        scenario: ScenarioSources = DEFAULT_SCENARIO,
        overrides: Overrides = None,
        render_mode: str | None = None,
        max_uavs: int | None = None,
        terminate_lost: bool = False,
    ) -> None:
        super().__init__(SwarmParallelEnv(scenario, overrides, render_mode, max_uavs, terminate_lost))

    @property
    def scenario(self) -> Scenario:
        """The settings of the present episode."""
        return self.env.unwrapped.scenario

    def view(self, uav: int | None = None) -> View:
        """The present as a centralised policy sees it, or as the UAV with the number `uav` knows it."""
        return self.env.unwrapped.view(uav)

    def result(self) -> EpisodeResult:
        """The episode's metrics so far. `qos` is None unless it began with `reset(options={"qos": True})`."""
        return self.env.unwrapped.result()
