"""The network of `mappo` and `mappo-2`, in NumPy: it gives each target of a UAV a mark, from that UAV's observation alone.

Directions enter only as dot products, so a turned or mirrored world gets the same marks.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from uav_env.policies.learned.blas import one_blas_thread
from uav_env.policies.learned.trained_interface import check_observation_version, checked_interface

from uav_env import InputError, Scenario
from uav_env.compiled.arrays import Floats
from uav_env.flight.compass import DIRECTIONS
from uav_env.formats.archive import read_archive, write_archive
from uav_env.task.actions import PLACES, target_count
from uav_env.task.observations import OBSERVATION_VERSION, layout_of
from uav_env.task.observations.entities import FEATURES, features_of
from uav_env.task.observations.nearby import DEPOT, HERE
from uav_env.task.observations.offers import OFFER_FEATURES, OWN_FEATURES
from uav_env.task.observations.physics import stay_blank

FORMAT_VERSIONS = {"entities": 2, "offers": 4}  # of models, by what they observe; perceptrons have 1 or 3
NEWEST_FORMAT = max(FORMAT_VERSIONS.values())
INTERFACE = {"observation.kind": "entities", "action.kind": "target"}
OFFERS_INTERFACE = INTERFACE | {"observation.kind": "offers"}
FORBIDDEN = -1e4  # added to the mark of a target that is not valid
# What the network reads of a target. One that lacks a feature has 0 there.
COLUMNS = (*FEATURES["users"][2:], "load", "capacity", "is_here", "is_user", "is_uav")
OWN_SIZE = 7
_GAINS = slice(COLUMNS.index("gain"), COLUMNS.index("sharp_gain") + 1)


class Seen(NamedTuple):
    """The inputs of the network, with a row for each UAV."""

    targets: Any  # (rows, targets, columns)
    bearings: Any  # (rows, targets, 3) east, north and 1
    forbidden: Any  # (rows, targets) 0 or FORBIDDEN
    own: Any  # (rows, entries) about the UAV itself
    arrows: Any  # (rows, 2, 2) position and velocity


class Reader:
    """Turns the entity observations of one scenario into `Seen`."""

    columns, own_size = len(COLUMNS), OWN_SIZE

    def __init__(self, scenario: Scenario) -> None:
        if (scenario.observation.kind, scenario.action.kind) != tuple(INTERFACE.values()):
            raise InputError("mappo needs the settings observation.kind=entities and action.kind=target")
        self.targets = np.arange(target_count(scenario))  # the action that each mark is for
        own = [block for block in layout_of(scenario) if not block.shape]
        names = [block.fill is not stay_blank and block.name for block in own for _ in range(block.size)]
        self._widths = {
            key: len(names) for key, names in features_of(scenario).items()
        }  # settings add columns
        self._sensing = names.index("sensing") if "sensing" in names else None

    def __call__(self, observations: Mapping[str, Floats]) -> Seen:
        own = observations["self"].reshape(-1, observations["self"].shape[-1])
        places, users, uavs = (
            observations[key].reshape(len(own), -1, self._widths[key])[..., : len(FEATURES[key])]
            for key in FEATURES
        )
        valid = np.hstack([observations[f"{key}_mask"].reshape(len(own), -1) for key in FEATURES])
        valid[:, DEPOT] = 0  # a rule decides when to charge
        first_user, first_uav = places.shape[1], places.shape[1] + users.shape[1]
        load, is_here = COLUMNS.index("load"), COLUMNS.index("is_here")
        targets = np.zeros((*valid.shape, len(COLUMNS)), np.float32)
        targets[:, :first_user, : places.shape[2] - 3] = places[..., 2:-1]
        targets[:, first_user:first_uav, :load] = users[..., 2:]
        targets[:, first_uav:, : uavs.shape[2] - 4] = uavs[..., 2:-2]
        targets[:, first_uav:, load:is_here] = uavs[..., -2:]
        targets[:, HERE, is_here] = targets[:, first_user:first_uav, -2] = targets[:, first_uav:, -1] = 1
        targets[..., _GAINS] = np.arcsinh(8 * targets[..., _GAINS])  # so that a single user stands out
        bearings = np.ones((*valid.shape, 3), np.float32)
        for axis in range(2):
            bearings[..., axis] = np.hstack([rows[..., axis] for rows in (places, users, uavs)])
        shares = np.ones_like(own[:, :2]) if self._sensing is None else own[:, self._sensing :][:, :2]
        arrows = own[:, :4].reshape(-1, 2, 2).copy()
        return Seen(targets, bearings, (1 - valid) * FORBIDDEN, np.hstack([own[:, 4:9], shares]), arrows)


class OfferReader:
    """The same for offers. It leaves out the two outer rings of places, since far things lead there, and the depot."""

    columns, own_size = len(OFFER_FEATURES) - 3, 2 + len(OWN_FEATURES)

    def __init__(self, scenario: Scenario) -> None:
        if (scenario.observation.kind, scenario.action.kind) != tuple(OFFERS_INTERFACE.values()):
            raise InputError("mappo-2 needs the settings observation.kind=offers and action.kind=target")
        self.targets = np.r_[: 1 + 3 * len(DIRECTIONS), PLACES : target_count(scenario)]

    def __call__(self, observations: Mapping[str, Floats]) -> Seen:
        own = observations["self"].reshape(-1, observations["self"].shape[-1])
        rows = (
            observations["offers"].reshape(-1, *observations["offers"].shape[-2:]).take(self.targets, axis=1)
        )
        forbidden, bearings = (1 - rows[..., 2]) * FORBIDDEN, rows[..., :3].copy()
        return Seen(rows[..., 3:], bearings, forbidden, own[:, 4:], own[:, :4].reshape(-1, 2, 2))


READERS: dict[str, Any] = {"entities": Reader, "offers": OfferReader}


@dataclass
class AttentionModel:
    """The weights of the actor that `training/learning/mappo.py` trains, and how it sees and acts."""

    weights: dict[str, Floats]
    interface: dict[str, Any]  # the settings of its entities and targets
    provenance: dict[str, Any] = field(default_factory=dict)
    observation_version: int = OBSERVATION_VERSION
    decisions_s: tuple[float, ...] = ()  # how long it held an action in its scenarios; a file may not say

    def marks(self, seen: Seen) -> Floats:
        """(rows, targets) the logarithms of the odds of choosing each target."""
        with one_blas_thread():
            embedded = _relu(self._layer("embed", seen.targets))
            attention = softmax(self._layer("attend", embedded).swapaxes(1, 2) + seen.forbidden[:, None])
            arrows = np.concatenate([seen.arrows, attention @ seen.bearings[..., :2]], axis=1)
            parts = (seen.own, attention @ embedded, arrows @ arrows.swapaxes(1, 2))
            context = np.hstack([part.reshape(len(part), -1) for part in parts])
            context = _relu(self._layer("context.2", _relu(self._layer("context.0", context))))
            alignments = seen.bearings[..., :2] @ arrows.swapaxes(1, 2)
            hidden = self._layer("mix", embedded) + self._layer("align", alignments)
            hidden = _relu(hidden + self._layer("inform", context)[:, None])
            return self._layer("mark", hidden)[..., 0] + seen.forbidden

    def _layer(self, name: str, values: Floats) -> Floats:
        """Apply the linear layer `name`, whose weights are stored as torch has them."""
        return values @ self.weights[f"{name}.weight"].T + self.weights.get(f"{name}.bias", 0)

    def save(self, path: Path, overwrite: bool = False) -> None:
        """Write the model to `path`, as plain arrays."""
        about = {key: value for key, value in vars(self).items() if key != "weights"}
        write_archive(
            path, "model", FORMAT_VERSIONS[self.interface["observation.kind"]], about, self.weights, overwrite
        )

    @classmethod
    def from_bytes(cls, content: bytes, name: str) -> "AttentionModel | None":
        """The model in the file called `name`, or None if that is in the format of a perceptron."""
        with read_archive(content, name, "model", NEWEST_FORMAT) as (about, arrays):
            return cls.from_archive(about, arrays, name)

    @classmethod
    def from_archive(
        cls, about: dict[str, Any], arrays: dict[str, Floats], name: str
    ) -> "AttentionModel | None":
        """The same, from what `read_archive` yields."""
        if not (
            kind := {number: kind for kind, number in FORMAT_VERSIONS.items()}.get(about["format_version"])
        ):
            return None
        check_observation_version(name, about["observation_version"])
        decisions_s = tuple(map(float, about.get("decisions_s", ())))
        if not all(0 < one < np.inf for one in decisions_s):
            raise ValueError("the time between its decisions is not a positive number")
        interface = checked_interface(about["interface"]) | INTERFACE | {"observation.kind": kind}
        model = cls(arrays, interface, dict(about["provenance"]), decisions_s=decisions_s)
        shapes = ((1, READERS[kind].columns), (1, 3), (1,), (READERS[kind].own_size,), (2, 2))
        trial = model.marks(Seen(*(np.ones((1, *shape), np.float32) for shape in shapes)))
        if not np.isfinite(trial.item()):
            raise ValueError("its weights do not give a mark")
        return model


def softmax(marks: Floats) -> Floats:
    """Chances that add up to 1 along the last axis."""
    odds = np.exp(marks - marks.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def _relu(values: Floats) -> Floats:
    return np.maximum(values, 0)
