"""An attention model as a policy: each UAV names its next target from its own observation."""

from pathlib import Path
from typing import Any

import numpy as np
from uav_env.policies.charging import Reserve
from uav_env.policies.learned.attention import AttentionModel, Reader
from uav_env.policies.navigation import Scripted

from uav_env import Scenario, View
from uav_env.compiled.arrays import Ints
from uav_env.config.nodes import node_table
from uav_env.config.scenario import Settings, setting


class TargetingOptions(Settings):
    """The options of `mappo`."""

    temperature: float = setting(0.0, "0 takes the best target, and 1 draws one as in training", ge=0, le=100)


class Targeting(Scripted):
    """A model from `train --method mappo`, shared by all UAVs. It chooses anew whenever it is asked."""

    Options = TargetingOptions
    centralised = False

    def __init__(self, model: AttentionModel, **options: Any) -> None:
        super().__init__(**options)
        self.model, self.env_settings = model, dict(model.interface)

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._read = Reader(scenario)
        self._reserve = Reserve(scenario, shared=False) if has_batteries(scenario) else None

    def act(self, observations: Any, view: View) -> Ints:
        """Each UAV's best target, or at a temperature a random one. A low battery overrides it."""
        marks = self.model.marks(self._read(observations))
        if self.options.temperature:
            marks = marks + self.options.temperature * self.rng.gumbel(size=marks.shape)
        choices = marks.argmax(axis=1)
        return with_homing(choices, self._reserve, view) if self._reserve else choices


class ShippedMappo(Targeting):
    """A MAPPO model that comes with the package; it covers and ferries, and runs without torch."""

    def __init__(self, **options: Any) -> None:
        model = AttentionModel.from_bytes(Path(__file__).with_name("mappo.npz").read_bytes(), "mappo")
        assert model is not None
        super().__init__(model, **options)


def has_batteries(scenario: Scenario) -> bool:
    """Whether any UAV must come down to charge."""
    return node_table(scenario).has_batteries


def with_homing(choices: Ints, reserve: Reserve, view: View) -> Ints:
    """The chosen targets (uavs,), but a depot for each UAV whose own charge calls for one."""
    targets_xy: Any = view.targets_xy
    wanted_xy = reserve.redirect(view, chosen_xy := targets_xy[np.arange(len(choices)), choices])
    nearest = np.nanargmin(np.linalg.norm(targets_xy - wanted_xy[:, None], axis=2), axis=1)
    return np.where((wanted_xy == chosen_xy).all(axis=1), choices, nearest)
