"""Stable-Baselines3 over the native batch. Needs the extra `train`."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecEnv
from uav_env.policies.learned.model import Model

from uav_env import InputError, SwarmBatch
from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.scenario import DEFAULT_SCENARIO
from uav_env.task.observations import layout_of
from uav_env.world.inputs import Overrides, ScenarioSource

__all__ = ["SwarmVecEnv", "save_model"]


class SwarmVecEnv(VecEnv):
    """Every UAV of every world is one of SB3's environments, so one policy is shared by all.

    `scenario` may be a list; each then has `num_worlds` worlds. After `seed(s)`, world i takes s + i.
    `max_episode_steps` truncates an episode after that many steps. `set_options` takes the options of `reset`.
    """

    def __init__(
        self,
        num_worlds: int = 16,
        scenario: ScenarioSource | list[ScenarioSource] = DEFAULT_SCENARIO,
        overrides: Overrides = None,
        threads: int | None = None,
        stagger: bool = False,
        max_episode_steps: int | None = None,
    ) -> None:
        sources = scenario if isinstance(scenario, list) else [scenario]
        self._batches = [
            SwarmBatch(num_worlds, source, overrides, threads, stagger, max_episode_steps)
            for source in sources
        ]
        self.scenarios, self.render_mode = [batch.scenario for batch in self._batches], None
        if (
            len({(layout_of(one), one.action.kind, one.step_s * one.action.repeat) for one in self.scenarios})
            > 1
        ):
            raise InputError(
                "scenarios that are trained together need the same observations, actions and step"
            )
        self._ends = np.cumsum([batch.num_worlds * batch.num_agents for batch in self._batches])
        super().__init__(
            int(self._ends[-1]), self._batches[0].observation_space, self._batches[0].action_space
        )

    def reset(self) -> Floats:
        seed, observations, self.reset_infos = self._seeds[0], [], []
        options = [self._world_options(batch, end) for batch, end in zip(self._batches, self._ends)]
        self._reset_seeds()
        self._reset_options()
        for k, batch in enumerate(self._batches):
            seen, info = batch.reset(None if seed is None else seed + k * batch.num_worlds, options[k])
            observations.append(seen)
            self.reset_infos += [own.copy() for own in _by_world(info) for _ in range(batch.num_agents)]
        return _by_agent(observations)

    def _world_options(self, batch: SwarmBatch, end: int) -> list[dict[str, Any]]:
        if len(self._options) != self.num_envs:
            raise InputError(
                f"there are {len(self._options)} sets of options for {self.num_envs} environments"
            )
        agents = batch.num_agents
        options = self._options[end - batch.num_worlds * agents : end]
        if any(own != options[index - index % agents] for index, own in enumerate(options)):
            raise InputError(f"each {agents} environments in a row share a world, and need the same options")
        return options[::agents]

    def step_async(self, actions: Floats) -> None:
        self._actions = np.asarray(actions)

    def step_wait(self) -> tuple[Floats, Floats, Bools, list[dict[str, Any]]]:
        observations, rewards, infos = [], [], []
        for batch, actions in zip(self._batches, np.split(self._actions, self._ends[:-1])):
            seen, earned, _, truncated, info = batch.step(
                actions.reshape(batch.num_worlds, -1, *actions.shape[1:])
            )
            observations.append(seen)
            rewards.append(earned)
            for world, own in enumerate(_by_world(info)):
                if truncated[world]:
                    own |= {"TimeLimit.truncated": True, "result": info["final_result"][world]}
                    infos += [own | {"terminal_observation": last} for last in info["final_obs"][world]]
                else:
                    infos += [own.copy() for _ in range(batch.num_agents)]
        dones = np.array([info["TimeLimit.truncated"] for info in infos])
        return _by_agent(observations), _by_agent(rewards).astype(np.float32), dones, infos

    def close(self) -> None:
        """Nothing is held open."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self, attr_name, value)

    def env_method(self, method_name: str, *arguments: Any, indices: Any = None, **options: Any) -> list[Any]:
        raise NotImplementedError(
            "the UAVs share their worlds, so there are no separate environments to call"
        )

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _by_world(info: dict[str, Any]) -> list[dict[str, Any]]:
    keys = [key for key in info if not key.startswith("final_")]
    rows = zip(*(info[key].tolist() for key in keys))
    return [dict(zip((*keys, "TimeLimit.truncated"), (*row, False))) for row in rows]


def _by_agent(arrays: list[Floats]) -> Floats:
    return np.concatenate([array.reshape(-1, *array.shape[2:]) for array in arrays])


def save_model(learner: Any, path: str | PathLike[str], overwrite: bool = False) -> None:
    """Save a PPO or A2C `MlpPolicy`, trained on a `SwarmVecEnv`, as plain weights with its normalisation."""
    plain_model(learner).save(Path(path), overwrite)


def plain_model(learner: Any, symmetric: bool = False) -> Model:
    policy, scenarios = learner.policy, getattr(getattr(learner.env, "unwrapped", None), "scenarios", None)
    activation = getattr(policy, "activation_fn", object).__name__.lower()
    flat = type(getattr(policy, "pi_features_extractor", None)).__name__ == "FlattenExtractor"
    if not (scenarios and flat and activation in ("tanh", "relu")) or policy.squash_output:
        raise InputError(
            "only a PPO or A2C MlpPolicy with Tanh or ReLU, on a SwarmVecEnv, can be saved as plain weights"
        )
    linear = [
        layer
        for layer in [*policy.mlp_extractor.policy_net, policy.action_net]
        if isinstance(layer, torch.nn.Linear)
    ]
    layers = [
        (layer.weight.detach().cpu().numpy().T.copy(), layer.bias.detach().cpu().numpy().copy())
        for layer in linear
    ]
    mean, deviation, clip = np.zeros(len(layers[0][0])), np.ones(len(layers[0][0])), 1.0
    if (normaliser := learner.get_vec_normalize_env()) and normaliser.norm_obs:
        mean, clip = normaliser.obs_rms.mean, normaliser.clip_obs
        deviation = np.sqrt(normaliser.obs_rms.var + normaliser.epsilon)
    blocks, decision_s = (
        [block.name for block in layout_of(scenarios[0])],
        scenarios[0].step_s * scenarios[0].action.repeat,
    )
    return Model(
        layers,
        activation,
        mean.astype(np.float32),
        deviation.astype(np.float32),
        clip,
        blocks,
        decision_s,
        symmetric,
    )
