"""An attention model as a policy: each UAV names its next target from its own observation."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from uav_env.policies.charging import Reserve
from uav_env.policies.learned.attention import READERS, AttentionModel
from uav_env.policies.learned.trained_interface import settings_in, warn_of_other_pace
from uav_env.policies.navigation import Scripted

from uav_env import Scenario, View
from uav_env.compiled.arrays import Ints
from uav_env.config.scenario import Settings, setting
from uav_env.parts.settings import build


class TargetingOptions(Settings):
    """The options of `mappo`."""

    temperature: float = setting(0.0, "0 takes the best target, and 1 draws one as in training", ge=0, le=100)
    repeat: int | None = setting(
        None, "steps between decisions; as in training unless given", ge=1, le=100_000
    )


class Targeting(Scripted):
    """A model from `train --method mappo` or `mappo-2`, shared by all UAVs. It decides as often as it did in training."""

    Options = TargetingOptions
    centralised = False

    def __init__(self, model: AttentionModel, **options: Any) -> None:
        super().__init__(**options)
        self.model = model

    def env_settings(self, scenario: Scenario) -> dict[str, Any]:
        """The observation and the action that the model needs in `scenario`."""
        settings = settings_in(
            scenario, self.model.interface, self._decision_s(scenario) or scenario.decision_s
        )
        settings.pop("observation.all_features", None)  # its reader leaves out what that adds
        return settings

    def _decision_s(self, scenario: Scenario) -> float | None:
        """How long to hold an action: as the user says, or as in the training scenario nearest to this, or None."""
        if self.options.repeat:
            return self.options.repeat * scenario.step_s
        return min(self.model.decisions_s, key=lambda one: abs(one - scenario.decision_s), default=None)

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._read = READERS[self.model.interface["observation.kind"]](scenario)
        if (decision_s := self._decision_s(scenario)) is None:
            warnings.warn(
                "the model does not record the action.repeat that it was trained with, so the scenario's "
                f"{scenario.action.repeat} is used; state it after the model's name, as in model.npz,repeat=1",
                stacklevel=2,
            )
        else:
            warn_of_other_pace(decision_s, scenario.decision_s)
        self._reserve = Reserve(scenario, shared=False) if has_batteries(scenario) else None

    def act(self, observations: Any, view: View) -> Ints:
        """Each UAV's best target, or at a temperature a random one. A low battery overrides it."""
        marks = self.model.marks(self._read(observations))
        if self.options.temperature:
            marks = marks + self.options.temperature * self.rng.gumbel(size=marks.shape)
        choices = self._read.targets[marks.argmax(axis=1)]
        return with_homing(choices, self._reserve, view) if self._reserve else choices


class ShippedMappo(Targeting):
    """A MAPPO model that comes with the package; it covers and ferries, and runs without torch."""

    def __init__(self, **options: Any) -> None:
        super().__init__(_shipped("mappo"), **options)


class Mappo2Options(TargetingOptions):
    """The options of `mappo-2`."""

    run: int = setting(0, "which of the trainings flies, by its seed", ge=0, le=2)


class ShippedMappo2(Targeting):
    """A MAPPO model trained on `crises`; it also ferries between far settlements, and runs without torch."""

    Options = Mappo2Options

    def __init__(self, **options: Any) -> None:
        run = build(self.Options, options, "policy option").run
        super().__init__(_shipped(f"mappo-2-run-{run}" if run else "mappo-2"), **options)


def _shipped(name: str) -> AttentionModel:
    model = AttentionModel.from_bytes(Path(__file__).with_name(f"{name}.npz").read_bytes(), name)
    assert model is not None
    return model


def has_batteries(scenario: Scenario) -> bool:
    """Whether any UAV must come down to charge."""
    return any(fleet.battery_s for fleet in scenario.uav_fleets)


def with_homing(choices: Ints, reserve: Reserve, view: View) -> Ints:
    """The chosen targets (uavs,), but a depot for each UAV whose own charge calls for one."""
    targets_xy: Any = view.targets_xy
    wanted_xy = reserve.redirect(view, chosen_xy := targets_xy[np.arange(len(choices)), choices])
    nearest = np.nanargmin(np.linalg.norm(targets_xy - wanted_xy[:, None], axis=2), axis=1)
    return np.where((wanted_xy == chosen_xy).all(axis=1), choices, nearest)
