"""Stable-Baselines3's own `.zip` as a policy. Loading one runs whatever code its author put there."""

import inspect
import io
import pickle
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import create_empty_array
from uav_env.policies.learned.heights import AsTrained, check_levels, level_settings
from uav_env.policies.learned.model import MAX_MODEL_BYTES, calls_per_decision
from uav_env.policies.learned.trained_interface import check_targets, settings_in

from uav_env import InputError, Scenario, View
from uav_env.compiled.arrays import Floats
from uav_env.errors import unknown
from uav_env.flight.altitude import LEVELS
from uav_env.formats.text import read_bytes
from uav_env.imports.extras import require_extra
from uav_env.task.actions import DECISION_MARK, INTERFACE_MARK, MOVES, PLACES
from uav_env.task.observations import Block
from uav_env.task.observations.form import Form

OPTIONS = ("trust", "normaliser", "repeat")


def is_sb3_archive(content: bytes) -> bool:
    """Told from the names in the zip, without loading anything."""
    try:
        return {"data", "policy.pth"} <= set(zipfile.ZipFile(io.BytesIO(content)).namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


class TrustedArchive:
    """A model of any of SB3's algorithms, for one UAV or for the whole swarm.

    Its options are `trust`, which must be true; `normaliser`, the path of a saved `VecNormalize`; and
    `repeat`, the `action.repeat` that it was trained with, for an archive that does not record it.
    """

    def __init__(self, content: bytes, name: str, /, **options: Any) -> None:
        if str(options.get("trust")).lower() != "true":
            raise InputError(
                f"{name} is an SB3 archive, and loading one runs code from it; "
                f"if you trust it, write {name},trust=true (in Python, trust=True)"
            )
        for key in options.keys() - OPTIONS:
            raise unknown("option of an SB3 archive", key, OPTIONS)
        repeat = options.get("repeat")
        if repeat is not None and not (str(repeat).isdecimal() and int(repeat) > 0):
            raise InputError(f"repeat is {repeat!r}, but must be a whole number, 1 or more")
        self._name, self._repeat = name, repeat and int(repeat)
        self._network = _load_network(content, name)
        self._space, actions = self._network.observation_space, self._network.action_space
        self._normaliser = options.get("normaliser") and _load_normaliser(options["normaliser"], self._space)
        self._choices, self._has_levels = _choices(actions), _has_levels(actions)
        of_one_uav = [(2,)] if self._has_levels else [()] if self._choices else [(2,), (3,)]
        self.centralised = actions.shape not in of_one_uav
        self._has_levels_and_moves = self._has_levels and self._choices == len(MOVES)

    def env_settings(self, scenario: Scenario) -> dict[str, Any]:
        """The observation and the action that the model was trained with, as far as its archive tells."""
        trained = getattr(self._network.action_space, INTERFACE_MARK, None)
        settings = level_settings(scenario) if self._has_levels_and_moves else {}
        if trained is None:
            return settings
        return settings | settings_in(scenario, trained, self._decision_s(scenario) or scenario.decision_s)

    def _decision_s(self, scenario: Scenario) -> float | None:
        """For how long it held an action in training: as the user says, as the archive records, or None."""
        if self._repeat:
            return self._repeat * scenario.step_s
        return getattr(self._network.action_space, DECISION_MARK, None)

    def reset(self, scenario: Scenario, seed: int) -> None:
        """If the length of a decision is unknown, the scenario's is taken, with a warning."""
        if (decision_s := self._decision_s(scenario)) is None:
            decision_s = scenario.action.repeat * scenario.step_s
            warnings.warn(
                f"{self._name} does not record the action.repeat that it was trained with, so the scenario's "
                f"{scenario.action.repeat} is used; state it, as in {self._name},trust=true,repeat=3",
                stacklevel=2,
            )
        self._hold, self._calls, self._memory = calls_per_decision(decision_s, scenario), 0, None
        self._uavs = scenario.uavs.count if self.centralised else 1
        climbs = not self._choices and self._network.action_space.shape == (3 * self._uavs,)
        self._chooses_height, self._may_choose = climbs or self._has_levels, scenario.action.altitude
        self._rows = AsTrained(scenario, self._chooses_height, self._fits)
        self._form = Form(self._rows.layout)
        if self._has_levels_and_moves:
            check_levels(scenario)
        if self._choices > len(MOVES):
            check_targets(self._choices, self._hold, scenario)

    def _fits(self, layout: Sequence[Block]) -> bool:
        return self._uavs * sum(block.size for block in layout) == spaces.flatdim(self._space)

    def act(self, observations: Any, view: View) -> Floats:
        """Repeat the last actions until a decision is due."""
        if self._calls % self._hold == 0:
            self._held = self._decide(observations)
        self._calls += 1
        return self._held

    def _decide(self, observations: Any) -> Floats:
        """The network's most likely actions. Observations of other shapes than in training are refused."""
        seen = self._as_trained(observations)
        if (given := _shapes(seen, 1)) != _shapes(self._space):
            raise InputError(
                f"{self._name} takes {_shapes(self._space)} observation entries, but this scenario gives {given}; "
                "use the settings and the number of UAVs that it was trained with"
            )
        if self._normaliser:
            seen = self._normaliser.normalize_obs(seen)
        if self._chooses_height:  # what a flat world does not show becomes 0, which is a normaliser's mean
            is_dict = isinstance(seen, dict)
            seen = {key: np.nan_to_num(one) for key, one in seen.items()} if is_dict else np.nan_to_num(seen)
        actions, self._memory = self._network.predict(seen, self._memory, deterministic=True)
        actions = actions.reshape(-1, (1 if self._choices else 2) + self._chooses_height)
        if self._chooses_height and self._may_choose:
            return actions
        if not self._choices:
            return actions[:, :2]
        return MOVES[actions[:, 0]] if self._choices == len(MOVES) else actions[:, 0]

    def _as_trained(self, observations: Any) -> Any:
        """A batch for the network: a row for each UAV, or one for the swarm."""
        shape: Any = self._space.shape or ()
        rows = self._rows(observations)
        if len(shape) == 1:
            if self.centralised:
                return rows.reshape(1, -1)
            # Other settings may put their entries before those of height.
            return rows[:, : shape[0]] if self._form.is_vector and not self._chooses_height else rows
        observations = self._form.shaped(rows)
        if not self.centralised:
            return observations
        if isinstance(observations, dict):
            return {name: entry[None] for name, entry in observations.items()}
        return observations[None]


def _shapes(value: Any, leading: int = 0) -> str:
    """Of a space or of observations, without the `leading` axes."""
    if isinstance(value, dict | spaces.Dict):
        return ", ".join(f"{name}: {_shapes(value[name], leading)}" for name in sorted(value.keys()))
    return " x ".join(map(str, value.shape[leading:]))


def _load_network(content: bytes, name: str) -> Any:
    """The policy network alone: it is made alike for all algorithms, and needs no replay buffer."""
    require_extra("train", "an SB3 archive")
    from stable_baselines3.common.save_util import load_from_zip_file

    try:
        data: Any
        data, weights, _ = load_from_zip_file(io.BytesIO(content), device="cpu")
        kind, settings = data["policy_class"], dict(data["policy_kwargs"])
        settings.pop("device", None)
        if data.get("use_sde") and "use_sde" in inspect.signature(kind).parameters:
            settings["use_sde"] = True
        network = kind(data["observation_space"], data["action_space"], lambda _: 0.0, **settings)
        network.load_state_dict(weights["policy"])
    except Exception as error:  # unpickling can raise anything
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise InputError(
            f"{name} cannot be loaded ({cause}); it is damaged, or needs a package that it was trained with"
        ) from None
    if not isinstance(network.observation_space, spaces.Box | spaces.Dict) or not _are_our_actions(
        network.action_space
    ):
        raise InputError(
            f"{name} observes the shape {network.observation_space.shape} and acts in {network.action_space}; "
            "train it on this environment, without wrappers that change the spaces"
        )
    return network


def _are_our_actions(space: spaces.Space) -> bool:
    """Whether `space` can hold velocities, moves or targets."""
    if isinstance(space, spaces.Box):
        return len(space.shape) == 1 and (space.shape[0] % 2 == 0 or space.shape[0] % 3 == 0)
    return _choices(space) == len(MOVES) or _choices(space) > PLACES


def _choices(space: spaces.Space) -> int:
    """The number of moves or targets that each UAV has, or else 0."""
    counts = np.ravel(getattr(space, "nvec", getattr(space, "n", 0)))
    counts = np.unique(counts[:: 1 + _has_levels(space)])
    return int(counts[0]) if len(counts) == 1 else 0


def _has_levels(space: spaces.Space) -> bool:
    """Whether each UAV's move or target is followed by a level of height."""
    counts = np.ravel(getattr(space, "nvec", 0))
    return len(counts) % 2 == 0 and bool((counts[1::2] == LEVELS).all())


def _load_normaliser(path: str | Path, space: spaces.Space) -> Any:
    """Unpickle a `VecNormalize`, and try it on an observation of `space`."""
    content = read_bytes(Path(path), MAX_MODEL_BYTES)
    try:
        normaliser = pickle.loads(content)
        normaliser.normalize_obs(create_empty_array(space))
    except Exception:  # unpickling can raise anything
        raise InputError(f"{path} is not the VecNormalize that was saved with this model") from None
    return normaliser
