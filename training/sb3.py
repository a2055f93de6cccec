"""Stable-Baselines3 over the native batch. Needs the extra `train`."""

from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv
from uav_env.policies.learned.model import Model

from uav_env import InputError, SwarmBatch
from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.scenario import DEFAULT_SCENARIO
from uav_env.flight.altitude import LEVELS
from uav_env.task.actions import interface_settings
from uav_env.task.observations import layout_of
from uav_env.task.observations.form import Form
from uav_env.world.inputs import Overrides, ScenarioSource

__all__ = ["SwarmVecEnv", "save_model"]


class SwarmVecEnv(VecEnv):
    """An SB3 `VecEnv` in which every UAV of every world is one environment, so one policy is shared by all.

    After `seed(s)`, world i takes the seed s + i. `set_options` takes the options of `reset`. Each UAV's info
    is that of its world, with its own `alive`, its `action_mask` under target actions, and `result` when an episode
    ends. Under `action.altitude` the mask is a pair, of the targets and the levels.

    Args:
        num_worlds: the number of worlds of each scenario.
        scenario: a name, a TOML file or a `Scenario`; or a list of them, which are learned together.
        overrides: settings on top of every scenario, such as `{"action.repeat": 3}`.
        threads: how many threads step the worlds; all cores unless given.
        stagger: whether the first episodes begin at even points through their length.
        max_episode_steps: if given, an episode is truncated after that many steps.
        flat: whether to give entities or an image as one vector (size,), for an `MlpPolicy`.

    Example:
        >>> from uav_env.training.sb3 import SwarmVecEnv
        >>> SwarmVecEnv(4, "tiny").reset().shape  # 4 worlds of 2 UAVs
        (8, 119)
    """

    def __init__(
        self,
        num_worlds: int = 16,
        scenario: ScenarioSource | list[ScenarioSource] = DEFAULT_SCENARIO,
        overrides: Overrides = None,
        threads: int | None = None,
        stagger: bool = False,
        max_episode_steps: int | None = None,
        flat: bool = False,
    ) -> None:
        sources = scenario if isinstance(scenario, list) else [scenario]
        self._batches = [
            SwarmBatch(num_worlds, source, overrides, threads, stagger, max_episode_steps)
            for source in sources
        ]
        self.scenarios, self.render_mode = [batch.scenario for batch in self._batches], None
        interfaces = [
            (layout_of(one), one.action.kind, one.action.altitude, one.decision_s, interface_settings(one))
            for one in self.scenarios
        ]
        if any(other != interfaces[0] for other in interfaces):
            raise InputError(
                "scenarios that are trained together need the same observations, actions and step"
            )
        self._ends = np.cumsum([batch.num_worlds * batch.num_agents for batch in self._batches])
        self._form, self._flat = Form(interfaces[0][0]), flat
        space = spaces.Box(-1, 1, (self._form.size,), np.float32) if flat else self._form.space()
        super().__init__(int(self._ends[-1]), space, self._batches[0].action_space)

    def reset(self) -> Any:
        """Begin new episodes in all worlds. Returns the observations, with a first axis of UAVs."""
        seed, observations, self.reset_infos = self._seeds[0], [], []
        options = [self._world_options(batch, end) for batch, end in zip(self._batches, self._ends)]
        self._reset_seeds()
        self._reset_options()
        for k, batch in enumerate(self._batches):
            seen, info = batch.reset(None if seed is None else seed + k * batch.num_worlds, options[k])
            observations.append(seen)
            self.reset_infos += _infos(info, batch)
        return self._joined(observations)

    def _joined(self, observations: list[Any]) -> Any:
        """From each batch's (worlds, agents, ...) to (UAVs, ...)."""
        return self._shaped(_by_agent([self._form.flat(seen) for seen in observations]))

    def _shaped(self, rows: Floats) -> Any:
        """Flat rows in the form of `observation_space`."""
        return rows if self._flat else self._form.shaped(rows)

    def _world_options(self, batch: SwarmBatch, end: int) -> list[dict[str, Any]]:
        """SB3 has options for each UAV, and a batch for each world, so a world's UAVs must agree."""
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

    def step_wait(self) -> tuple[Any, Floats, Bools, list[dict[str, Any]]]:
        observations, rewards, infos = [], [], []
        for batch, actions in zip(self._batches, np.split(self._actions, self._ends[:-1])):
            seen, earned, _, truncated, info = batch.step(
                actions.reshape(batch.num_worlds, -1, *actions.shape[1:])
            )
            observations.append(seen)
            rewards.append(earned)
            own = _infos(info, batch)
            last = self._form.flat(info["final_obs"]) if truncated.any() else ()
            for world in np.flatnonzero(truncated).tolist():
                ending = {"TimeLimit.truncated": True, "result": info["final_result"][world]}
                for place, row in enumerate(last[world], world * batch.num_agents):
                    own[place] |= ending | {"terminal_observation": self._shaped(row)}
            infos += own
        dones = np.array([info["TimeLimit.truncated"] for info in infos])
        return self._joined(observations), _by_agent(rewards).astype(np.float32), dones, infos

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


def _infos(info: dict[str, Any], batch: SwarmBatch) -> list[dict[str, Any]]:
    """A batch's info as one for each UAV."""
    by_uav = [key for key in info if not key.startswith("final_") and info[key].ndim > 1]
    keys = [key for key in info if not key.startswith("final_") and key not in by_uav]
    rows = zip(*(info[key].tolist() for key in keys))
    by_world = [dict(zip((*keys, "TimeLimit.truncated"), (*row, False))) for row in rows]
    infos = [own.copy() for own in by_world for _ in range(batch.num_agents)]
    for key in by_uav:
        values = info[key].ravel().tolist() if info[key].ndim == 2 else chain(*info[key])
        paired = key == "action_mask" and batch.scenario.action.altitude
        for own, value in zip(infos, values):
            own[key] = (value, np.ones(LEVELS, np.int8)) if paired else value
    return infos


def _by_agent(arrays: list[Floats]) -> Floats:
    """Arrays (worlds, agents, ...) joined into one with a row for each UAV."""
    return np.concatenate([array.reshape(-1, *array.shape[2:]) for array in arrays])


def save_model(learner: Any, path: str | PathLike[str], overwrite: bool = False) -> None:
    """Save a trained policy as plain weights with its normalisation, which `--policy` opens without torch.

    Args:
        learner: a PPO or A2C on a `SwarmVecEnv`. Its policy is an `MlpPolicy`, or for entities a
            `MultiInputPolicy`, with Tanh or ReLU.
        path: the file to write, such as "mine.npz".
        overwrite: whether to replace a file that is there.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from uav_env.training.sb3 import SwarmVecEnv, save_model
        >>> save_model(PPO("MlpPolicy", SwarmVecEnv(4, "tiny")), "untrained.npz")
    """
    plain_model(learner).save(Path(path), overwrite)


def plain_model(learner: Any, symmetric: bool = False) -> Model:
    """The learner's actor as a `Model`. A network that plain weights cannot express is refused."""
    policy, scenarios = learner.policy, getattr(getattr(learner.env, "unwrapped", None), "scenarios", None)
    activation = getattr(policy, "activation_fn", object).__name__.lower()
    extractor = type(getattr(policy, "pi_features_extractor", None)).__name__
    flat = extractor in ("FlattenExtractor", "CombinedExtractor") and not [
        *policy.pi_features_extractor.parameters()
    ]
    if not (scenarios and flat and activation in ("tanh", "relu")) or policy.squash_output:
        raise InputError(
            "only a PPO or A2C MlpPolicy or MultiInputPolicy with Tanh or ReLU, on a SwarmVecEnv, can be saved as "
            "plain weights; save any other with learner.save"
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
    scenario, space = scenarios[0], policy.observation_space
    layout = layout_of(scenario)
    if isinstance(space, spaces.Dict):  # SB3 joins the entries in the order of their keys
        layout = tuple(one for key in space for one in layout if key == (one.name if one.shape else "self"))
    return Model(
        layers,
        activation,
        *_normalisation(learner.get_vec_normalize_env(), space),
        [block.name for block in layout],
        scenario.decision_s,
        symmetric,
        interface=interface_settings(scenario),
        height_outputs=scenario.action.altitude * (1 if scenario.action.kind == "continuous" else LEVELS),
    )


def _normalisation(normaliser: Any, space: Any) -> tuple[Floats, Floats, float]:
    """The mean and the deviation of each of the network's inputs, and where they are cut."""
    moments = normaliser.obs_rms if normaliser and normaliser.norm_obs else None
    entries = [(space, moments)]
    if isinstance(space, spaces.Dict):
        entries = [(box, (moments or {}).get(key)) for key, box in space.items()]
    means = [rms.mean if rms else np.zeros(box.shape) for box, rms in entries]
    deviations = [
        np.sqrt(rms.var + normaliser.epsilon) if rms else np.ones(box.shape) for box, rms in entries
    ]
    mean, deviation = (np.concatenate(parts, axis=None).astype(np.float32) for parts in (means, deviations))
    return mean, deviation, normaliser.clip_obs if moments else 1.0
