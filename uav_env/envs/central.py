"""The Gymnasium interface: one controller for the whole swarm."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import DEFAULT_SCENARIO
from uav_env.envs.measuring import swarm_reward
from uav_env.envs.scenarios import ScenarioSources
from uav_env.envs.simulator import Simulator
from uav_env.envs.single import RENDER_METADATA, SingleWorld
from uav_env.task.actions import action_space, decode
from uav_env.task.state import padded
from uav_env.world.inputs import Overrides


def swarm_spaces(simulator: Simulator, uavs: int) -> tuple[spaces.Space, spaces.Space]:
    """The agents' actions and vectors, each laid end to end. Other observations get a first axis of agents."""
    form = simulator.form
    observations = spaces.Box(-1, 1, (uavs * form.size,), np.float32) if form.is_vector else form.space(uavs)
    return observations, action_space(simulator.scenario, whole_swarm=True, uavs=uavs)


def swarm_observation(simulator: Simulator, rows: Floats) -> Any:
    """Rows (..., agents, size) as `swarm_spaces` has them."""
    return rows.reshape(*rows.shape[:-2], -1) if simulator.form.is_vector else simulator.form.shaped(rows)


class SwarmEnv(SingleWorld, gymnasium.Env):
    """What `gymnasium.make("uav_env:UavSwarm-v0")` makes. It takes the arguments of `uav_env.parallel_env`.

    An action is the UAVs' velocities laid end to end (2 * uavs,), or their moves or targets (uavs,). Vectors are
    laid end to end too; entities and images get a first axis of UAVs. The reward is the team's.
    A swarm of fewer than `max_uavs` is padded with UAVs that observe zeros, and whose actions do nothing.

    Example:
        >>> import gymnasium
        >>> env = gymnasium.make("uav_env:UavSwarm-v0", scenario="tiny")
        >>> env.reset(seed=0)[0].shape, env.action_space.shape
        ((238,), (4,))
    """

    metadata = RENDER_METADATA

    def __init__(
        self,
        scenario: ScenarioSources = DEFAULT_SCENARIO,
        overrides: Overrides = None,
        render_mode: str | None = None,
        max_uavs: int | None = None,
    ) -> None:
        super().__init__(scenario, overrides, render_mode, max_uavs)
        self._simulator.per_agent = False
        self.observation_space, self.action_space = swarm_spaces(self._simulator, self._scenarios.max_uavs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Begin the episode of `seed`, or else the next one. `options` are as for the parallel environment."""
        observations, info = self._begin(seed, options)
        gymnasium.Env.reset(self, seed=None if seed is None else int(seed))
        return self._padded(observations, info)

    def step(self, action: ArrayLike) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Fly one decision with the swarm's `action`. The reward is the team's."""
        self._simulator.check_running()
        decoded = decode(action, self.scenario, (self._scenarios.max_uavs,))[: self._simulator.agents]
        observations, _, truncated, info = self._advance(self._simulator.commands(decoded))
        seen, info = self._padded(observations, info)
        return seen, swarm_reward(info), False, truncated, info

    def _padded(self, observations: Floats, info: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """The observation and the info, as a world of a batch has them."""
        if (uavs := self._scenarios.max_uavs) > len(observations):
            for key in [key for key in info if isinstance(info[key], np.ndarray)]:
                rows = padded(info[key].T, uavs).T if key == "mesh" else info[key]
                info[key] = padded(rows, uavs, key == "action_mask")
        return swarm_observation(self._simulator, padded(observations, uavs)), info
