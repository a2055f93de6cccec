"""What scripted policies share: checked options, and flying toward points."""

from typing import Any, ClassVar

import numpy as np

from uav_env import Scenario, View
from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.nodes import NodeTable, node_table
from uav_env.config.scenario import Settings
from uav_env.config.seeds import Stream, generator
from uav_env.flight.airspace import Airspace
from uav_env.flight.navigator import Navigator
from uav_env.parts.settings import build
from uav_env.task.steering import velocities_toward


def steered(table: NodeTable) -> Bools:
    """(uavs,) those that a plan can count on to obey. If all are on given paths, the plan is made as if none were."""
    return ~table.on_paths | table.on_paths.all()


def usual_demand(table: NodeTable) -> float:
    """The mean among users who have any. Planners count demand in this unit, so its scale does not matter."""
    return float(table.demand[table.demand > 0].mean()) if table.demand.any() else 1.0


def fixed_users(scenario: Scenario) -> Bools:
    """(users,) those that never move."""
    groups = scenario.user_groups
    fixed = [group.model == "fixed" and not group.trace for group in groups]
    return np.repeat(fixed, [group.count for group in groups])


def navigator_in(view: View | None) -> Navigator | None:
    """The routes around the no-fly zones, if there are any. Zones are public, so every policy may know them."""
    return None if view is None else view._navigator


def airspace_in(view: View) -> Airspace | None:
    """The same routes, as kernels take them."""
    return view._navigator.packed if view._navigator else None


def left_to_fly_m(uavs_xy: Floats, targets_xy: Floats, view: View | None) -> Floats:
    """(uavs,) the length of the route to each target, or to the nearest point to it that can be reached."""
    navigator = navigator_in(view)
    return navigator.routes(uavs_xy, targets_xy)[0] if navigator else np.hypot(*(targets_xy - uavs_xy).T)


class Scripted:
    """A policy with checked options and a random stream of its own.

    Args:
        **options: The fields of the class's `Options`. An unknown name or a bad value raises `InputError`.
    """

    Options: ClassVar[type[Settings]] = Settings
    centralised = True
    grounded = False

    def __init__(self, **options: Any) -> None:
        self.options: Any = build(self.Options, options, "policy option")

    def reset(self, scenario: Scenario, seed: int) -> None:
        """Keep `scenario`, and start the policy's own random stream from `seed`."""
        self.scenario, self.table = scenario, node_table(scenario)
        self.rng = generator(seed, Stream.POLICY)
        self.reach_m = self.table.speed_m_s * scenario.decision_s  # (uavs,) before the next decision

    def act(self, observations: Floats, view: View) -> Floats:
        """The actions for one decision. Each policy writes its own."""
        raise NotImplementedError

    def toward(self, uavs_xy: Floats, targets_xy: Floats, view: View | None = None) -> Floats:
        """Velocities (uavs, 2) that go to the targets, around the zones of `view`, and stop on them."""
        return velocities_toward(uavs_xy, targets_xy, self.reach_m, self.scenario, navigator_in(view))

    def can_arrive(self, uavs_xy: Floats, targets_xy: Floats, view: View | None = None) -> Floats:
        """Which UAVs are within one decision of their target, or of as near as they can get."""
        return left_to_fly_m(uavs_xy, targets_xy, view) <= self.reach_m
