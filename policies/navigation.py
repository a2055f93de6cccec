"""What scripted policies share: checked options, and flying toward points."""

from typing import Any, ClassVar

import numpy as np

from uav_env import Scenario, View
from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Settings
from uav_env.config.seeds import Stream, generator
from uav_env.config.settings import build


def present_users(view: View) -> Floats:
    return view.users_xy.compress(~np.isnan(view.users_xy[:, 0]), axis=0)


class Scripted:
    """A policy with checked options and a random stream of its own."""

    Options: ClassVar[type[Settings]] = Settings
    centralised = True
    grounded = False

    def __init__(self, **options: Any) -> None:
        self.options: Any = build(self.Options, options, "policy option")

    def reset(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self.rng = generator(seed, Stream.POLICY)
        self.reach_m = scenario.uavs.speed_m_s * scenario.decision_s  # before the next decision

    def act(self, observations: Floats, view: View) -> Floats:
        raise NotImplementedError

    def toward(self, uavs_xy: Floats, targets_xy: Floats) -> Floats:
        """Velocities that go straight to the targets, and stop on them."""
        offset = targets_xy - uavs_xy
        return offset / np.maximum(np.hypot(offset[:, :1], offset[:, 1:]), self.reach_m)

    def can_arrive(self, uavs_xy: Floats, targets_xy: Floats) -> Floats:
        """Which UAVs are within one decision of their target."""
        return np.hypot(*(targets_xy - uavs_xy).T) <= self.reach_m
