"""The native batch as a Gymnasium `VectorEnv`."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.scenario import DEFAULT_SCENARIO
from uav_env.envs.batch import Seeds, SwarmBatch
from uav_env.envs.central import swarm_observation, swarm_spaces
from uav_env.envs.measuring import swarm_reward
from uav_env.envs.scenarios import ScenarioSources
from uav_env.errors import InputError, unknown
from uav_env.render.display import RENDER_FPS, Display
from uav_env.task.metrics import EpisodeResult
from uav_env.task.view import View
from uav_env.world.inputs import Overrides


class SwarmVectorEnv(VectorEnv):
    """What `gymnasium.make_vec("uav_env:UavSwarm-v0")` makes: `SwarmBatch`, with one controller for each world.

    Args:
        num_envs: the number of worlds.
        scenario: a name from `uav-env list`, the path of a TOML file, or a `Scenario`; or a list, a function or a
            distribution, as for `SwarmBatch`.
        overrides: settings to change, by dotted name.
        render_mode: "rgb_array" for a picture of each world from `render()`.
        threads: how many threads share the worlds; all cores unless given.
        autoreset_mode: when a world whose time is up begins again, as Gymnasium defines it.
        max_episode_steps: if given, an episode is truncated after that many calls of `step`.
        max_uavs: the UAVs in the largest swarm, which a function needs if its swarms differ.

    Example:
        >>> import gymnasium
        >>> envs = gymnasium.make_vec("uav_env:UavSwarm-v0", num_envs=8, scenario="tiny")
        >>> envs.reset(seed=0)[0].shape
        (8, 238)
    """

    metadata = {
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": ["rgb_array"],
        "render_fps": RENDER_FPS,
    }

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSources = DEFAULT_SCENARIO,
        overrides: Overrides = None,
        render_mode: str | None = None,
        threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        max_uavs: int | None = None,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise unknown("render_mode for a batch", render_mode, ["rgb_array"])
        limit = None if max_episode_steps == -1 else max_episode_steps  # Gymnasium's way to say "no limit"
        self._batch = SwarmBatch(
            num_envs, scenario, overrides, threads, max_episode_steps=limit, max_uavs=max_uavs
        )
        self._batch._simulator.per_agent = False
        self._mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self._mode}
        self.num_envs, self.scenario, self.render_mode = num_envs, self._batch.scenario, render_mode
        self.single_observation_space, self.single_action_space = swarm_spaces(
            self._batch._simulator, self._batch.num_agents
        )
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._displays = [
            Display(self._batch._simulator.inputs, windowed=False)
            for _ in range(num_envs if render_mode else 0)
        ]

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Begin all worlds, or those that `reset_mask` in `options` marks. World i takes `seed` + i."""
        which = np.ones(self.num_envs, bool)
        if isinstance(options, dict) and "reset_mask" in options:
            options = dict(options)
            mask = np.asarray(options.pop("reset_mask"), bool)
            if mask.shape != which.shape:
                raise InputError(f"reset_mask has shape {mask.shape}, but must have shape {which.shape}")
            if self._batch._simulator.linked:
                which = mask
        observations = self._batch._begin(which, seed, options)
        super().reset(seed=seed if isinstance(seed, int) else None)
        return self._flat(observations), _masked(self._batch._start_info(), which)

    def step(self, actions: ArrayLike) -> tuple[Floats, Floats, Bools, Bools, dict[str, Any]]:
        """Fly one decision with a row of `actions` for each world. Those that end restart as the autoreset mode says."""
        batch = self._batch
        was_over = batch._simulator.steps_left == 0
        if self._mode == AutoresetMode.DISABLED and was_over.any():
            raise InputError("an episode is over; call reset(options={'reset_mask': ...}) first")
        observations, _, truncated, parts = batch._advance(actions)
        rewards = swarm_reward(parts).copy()
        truncated &= ~was_over
        everywhere = np.ones_like(was_over)
        info = _masked(parts, everywhere)
        restarting = truncated if self._mode == AutoresetMode.SAME_STEP else was_over
        if restarting.any():
            if self._mode == AutoresetMode.SAME_STEP:
                last = np.full(self.num_envs, None)
                for index in np.flatnonzero(truncated):
                    last[index] = swarm_observation(batch._simulator, observations[index])
                info |= _masked({"final_obs": last, "final_info": _masked(parts, truncated)}, truncated)
            observations, start = batch._restart(restarting), batch._start_info()
            info |= {"seed": start["seed"], "coverage": start["coverage"], **batch._simulator.present()}
        return self._flat(observations), rewards, np.zeros_like(truncated), truncated, info

    def view(self, index: int, uav: int | None = None) -> View:
        """The world `index` as a centralised policy sees it, or as the UAV with the number `uav` knows it."""
        return self._batch.view(index, uav)

    def result(self, index: int) -> EpisodeResult:
        """The metrics so far of the world `index`. `qos` needs `reset(options={"qos": True})`."""
        return self._batch.result(index)

    def render(self) -> Any:
        """A picture of each world, or None without a render mode."""
        frames = tuple(
            display.render(world) for display, world in zip(self._displays, self._batch._simulator.worlds)
        )
        return frames or None

    def _flat(self, observations: Floats) -> Floats:
        """The observations as one controller gets them. The displays take note of the step on the way."""
        for display, linked in zip(self._displays, self._batch._simulator.linked):
            if display.inputs is not linked.inputs:
                display.change_to(linked.inputs)
            display.follow(linked.world)
        return swarm_observation(self._batch._simulator, observations)


def _masked(values: dict[str, Any], mask: Bools) -> dict[str, Any]:
    """Gymnasium pairs each entry of an info with `_entry`, which says for which environments it holds."""
    return values | {f"_{key}": mask.copy() for key in values}
