"""Trained models as policies: plain weights, run with NumPy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from uav_env.policies.learned.blas import one_blas_thread
from uav_env.policies.learned.heights import AsTrained, check_levels, level_settings
from uav_env.policies.learned.trained_interface import (
    check_observation_version,
    check_targets,
    checked_interface,
    settings_in,
    warn_of_other_pace,
)
from uav_env.policies.navigation import Scripted

from uav_env import InputError, Scenario, View
from uav_env.compiled.arrays import Floats
from uav_env.flight.altitude import LEVELS
from uav_env.formats.archive import read_archive, write_archive
from uav_env.formats.text import read_bytes
from uav_env.task.actions import MOVES, nearest_moves
from uav_env.task.observations import OBSERVATION_VERSION, Block
from uav_env.task.symmetry import symmetries

FORMAT_VERSION = 3  # of a model that chooses heights; other perceptrons have 1, and attention models 2
MODEL_FILE = "model.npz"  # in a training folder
MAX_MODEL_BYTES = 2**28
_ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
}


@dataclass
class Model:
    """A perceptron from one UAV's observation to its velocity (2 outputs), its move (9) or its target.

    If it chooses heights, the last outputs are the climb (1), or beside moves and targets the levels' marks.
    """

    layers: list[tuple[Floats, Floats]]  # weights (inputs, outputs) and biases
    activation: str
    mean: Floats  # observations are shifted, divided by `deviation` and cut at +-`clip`
    deviation: Floats
    clip: float
    blocks: list[str]  # of the observation that it was trained on
    decision_s: float  # how long it holds an action
    symmetric: bool  # whether to average its action over the eight symmetries of the map
    provenance: dict[str, Any] = field(default_factory=dict)
    observation_version: int = OBSERVATION_VERSION
    interface: dict[str, Any] = field(default_factory=dict)  # the settings of its entities, image and targets
    height_outputs: int = 0

    @property
    def names_targets(self) -> bool:
        """Whether its outputs are marks for target actions."""
        return "action.kind" in self.interface

    @property
    def plane_outputs(self) -> int:
        """The number of outputs that are not about height."""
        return len(self.layers[-1][1]) - self.height_outputs

    def save(self, path: Path, overwrite: bool = False) -> None:
        """Write the weights as float32, with the description, in an archive of plain arrays."""
        arrays = {"mean": self.mean, "deviation": self.deviation}
        for index, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights_{index}": weights, f"biases_{index}": biases}
        about = {
            key: value for key, value in vars(self).items() if key not in ("layers", "mean", "deviation")
        }
        for key in ("interface", "height_outputs"):
            if not about[key]:
                del about[key]
        write_archive(
            path,
            "model",
            FORMAT_VERSION if self.height_outputs else 1,
            about,
            {key: np.asarray(value, np.float32) for key, value in arrays.items()},
            overwrite,
        )

    @classmethod
    def from_bytes(cls, content: bytes, name: str) -> "Model":
        """Read a model file called `name`."""
        with read_archive(content, name, "model", FORMAT_VERSION) as (about, arrays):
            return cls.from_archive(about, arrays, name)

    @classmethod
    def from_archive(cls, about: dict[str, Any], arrays: dict[str, Floats], name: str) -> "Model":
        """From what `read_archive` yields. The model is tried once, so that a damaged one is refused now."""
        check_observation_version(name, about["observation_version"])
        layers = [(arrays[f"weights_{k}"], arrays[f"biases_{k}"]) for k in range(len(arrays) // 2 - 1)]
        settings = (
            float(about["clip"]),
            list(about["blocks"]),
            float(about["decision_s"]),
            bool(about["symmetric"]),
        )
        model = cls(
            layers,
            about["activation"],
            arrays["mean"],
            arrays["deviation"],
            *settings,
            about["provenance"],
            interface=checked_interface(about.get("interface", {})),
            height_outputs=int(about.get("height_outputs", 0)),
        )
        trial = model.outputs(np.zeros((1, len(model.mean))))
        fits = trial.ndim == 2 and (model.names_targets or model.plane_outputs in (2, len(MOVES)))
        fits &= model.height_outputs in (0, 1 if model.plane_outputs == 2 else LEVELS)
        if not fits or not np.isfinite([*trial[0], model.decision_s]).all():
            raise ValueError("its weights do not give a velocity or a target")
        if model.symmetric and model.interface:
            raise ValueError("only a model of vectors and velocities can be symmetric")
        return model

    def outputs(self, observations: Floats) -> Floats:
        """The last layer's values, for observations that are not yet normalised. NaN counts as the mean."""
        values = ((observations - self.mean) / self.deviation).clip(-self.clip, self.clip)
        if self.height_outputs:
            values = np.nan_to_num(values)
        with one_blas_thread():
            for weights, biases in self.layers[:-1]:
                values = _ACTIVATIONS[self.activation](values @ weights + biases)
            return values @ self.layers[-1][0] + self.layers[-1][1]


class Learned(Scripted):
    """A trained model, shared by all UAVs. It holds each action for as long as it did in training."""

    centralised = False

    def __init__(self, model: Model, **options: Any) -> None:
        super().__init__(**options)
        self.model = model
        self._has_levels_and_moves = model.height_outputs == LEVELS and not model.names_targets

    def env_settings(self, scenario: Scenario) -> dict[str, Any]:
        """The observation and the action that the model needs in `scenario`."""
        settings = settings_in(scenario, self.model.interface, self.model.decision_s)
        return settings | level_settings(scenario) if self._has_levels_and_moves else settings

    def reset(self, scenario: Scenario, seed: int) -> None:
        """Find the model's blocks in the scenario's observation. It is refused if one is missing."""
        super().reset(scenario, seed)
        self._as_trained = AsTrained(scenario, self.model.height_outputs > 0, self._fits)
        layout = self._as_trained.layout
        names = [block.name for block in layout]
        if missing := [name for name in self.model.blocks if name not in names]:
            raise InputError(
                f"the model observes {', '.join(missing)}, which this scenario lacks; "
                "use the observation.kind and the settings that it was trained with"
            )
        places = [names.index(name) for name in self.model.blocks]  # in its order
        entries = np.repeat(range(len(layout)), [block.size for block in layout])
        known = np.concatenate([np.flatnonzero(entries == place) for place in places])
        if len(known) != len(self.model.mean):
            raise InputError(
                f"the model takes {len(self.model.mean)} observation entries, but its blocks have {len(known)} here; "
                "use the observation.kind and the settings that it was trained with"
            )
        self._turns = np.eye(2, dtype=int)[None]
        self._sources, self._signs = known[None], np.ones((1, len(known)), np.float32)
        if self.model.symmetric:
            pairs = list(symmetries([layout[place] for place in places]))
            self._turns = np.array([turn for turn, _ in pairs])
            # Each symmetry only moves entries and changes signs.
            self._sources = np.array([known[np.abs(matrix).argmax(axis=1)] for _, matrix in pairs])
            self._signs = np.array([matrix.sum(axis=1) for _, matrix in pairs], np.float32)
        self._hold, self._calls = calls_per_decision(self.model.decision_s, scenario), 0
        if self.model.names_targets:
            check_targets(self.model.plane_outputs, self._hold, scenario)
        if self._has_levels_and_moves:
            check_levels(scenario)

    def _fits(self, layout: Sequence[Block]) -> bool:
        return sum(block.size for block in layout if block.name in self.model.blocks) == len(self.model.mean)

    def act(self, observations: Any, view: View) -> Floats:
        """Repeat the last actions until a decision is due."""
        if self._calls % self._hold == 0:
            self._held = self._decide(self._as_trained(observations)[:, self._sources] * self._signs)
        self._calls += 1
        return self._held

    def _decide(self, turned: Floats) -> Floats:
        """From observations (agents, symmetries, entries)."""
        outputs = self.model.outputs(turned.reshape(-1, turned.shape[2])).reshape(*turned.shape[:2], -1)
        plane, up = np.split(outputs, [self.model.plane_outputs], axis=2)
        actions = plane[:, 0].argmax(axis=1) if self.model.names_targets else self._velocities(plane)
        if not (self.model.height_outputs and self.scenario.action.altitude):
            return actions
        # No symmetry changes a height.
        if self.model.height_outputs == 1:
            return np.column_stack([actions, up.clip(-1, 1).mean(axis=1)])
        choices = actions if self.model.names_targets else nearest_moves(actions)
        return np.column_stack([choices, up.mean(axis=1).argmax(axis=1)])

    def _velocities(self, outputs: Floats) -> Floats:
        """(agents, 2) the mean over the symmetries of the best move, or of the outputs themselves."""
        has_moves = outputs.shape[2] == len(MOVES)
        velocities = MOVES[outputs.argmax(axis=2)] if has_moves else outputs.clip(-1, 1)
        mean = np.einsum("asi,sij->aj", velocities, self._turns) / len(self._turns)
        # A mean of moves lies between them, where a model of discrete actions never flew.
        return MOVES[nearest_moves(mean)] if has_moves else mean


class ShippedPpo(Learned):
    """A PPO model that comes with the package; it runs without torch."""

    def __init__(self, **options: Any) -> None:
        super().__init__(Model.from_bytes(Path(__file__).with_name("ppo.npz").read_bytes(), "ppo"), **options)


def calls_per_decision(decision_s: float, scenario: Scenario) -> int:
    """For how many calls of `act` a model holds an action, to come closest to the `decision_s` of its training."""
    call_s = scenario.step_s * scenario.action.repeat
    calls = max(1, round(decision_s / call_s))
    warn_of_other_pace(decision_s, calls * call_s)
    return calls


def model_bytes(path: str | PathLike[str]) -> bytes:
    """The content of a model file, or of the one in a training folder."""
    return read_bytes(Path(path, MODEL_FILE) if Path(path).is_dir() else Path(path), MAX_MODEL_BYTES)
