"""The global state, for centralised critics."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import TICKS_PER_S, Scenario
from uav_env.errors import InputError
from uav_env.world.components import built_in_physics, physics_of
from uav_env.world.state import World

SQUARES = 8  # along each side of the area, where users are summed up
_PER_UAV, _PER_USER, _PER_SQUARE = 7, 6, 4


class StateForm(NamedTuple):
    """What a state has room for. What a world lacks is 0."""

    uavs: int
    users: int | None  # None for sums over squares, which hold any number
    extras: tuple[str, ...]  # the arrays (uavs,) of components

    @classmethod
    def holding(cls, scenarios: Sequence[Scenario], uavs: int, and_others: bool = False) -> "StateForm":
        """The least that holds `scenarios`, or one that holds any."""
        and_others |= scenarios[0].observation.all_features
        physics = [built_in_physics()] * and_others + [physics_of(one) for one in scenarios]
        extras = dict.fromkeys(name for each in physics for one in each.values() for name in one.in_state)
        return cls(uavs, None if and_others else max(one.users.count for one in scenarios), tuple(extras))

    def space(self) -> spaces.Box:
        """Three entries for the episode, and then those of the UAVs, the users and the components."""
        users = _PER_SQUARE * SQUARES**2 if self.users is None else _PER_USER * self.users
        return spaces.Box(-1, 1, (3 + (_PER_UAV + len(self.extras)) * self.uavs + users,), np.float32)

    def check(self, scenario: Scenario) -> None:
        """Refuse a scenario with more users than there is room for."""
        if self.users is not None and scenario.users.count > self.users:
            raise InputError(
                f"the scenario {scenario.name} has {scenario.users.count} users, and the state has room for "
                f"{self.users}; list it among the scenarios, or set observation.all_features"
            )


def state_space(scenario: Scenario) -> spaces.Box:
    """That of `scenario` on its own."""
    return StateForm.holding([scenario], scenario.uavs.count).space()


def global_state(world: World, scenario: Scenario, form: StateForm | None = None) -> Floats:
    """The true world as one vector in the space of `form`, also under limited sensing."""
    form = form or StateForm.holding([scenario], scenario.uavs.count)
    form.check(scenario)
    physics, net, progress = world.physics, world.network, world.progress[0]
    totals, users = net.totals[0], physics.users
    place = np.nan_to_num(2 * world.xy / physics.area_m - 1)
    fill = net.nodes["used_bytes"] / net.nodes["buffer_bytes"]
    load = (world.association.load / np.maximum(world.cells.capacity, 1e-300))[: physics.uavs]
    unvisited = (
        (progress["step"] - world.visits["step"]) * physics.step_s / (net.rules.ttl_ticks / TICKS_PER_S)
    )
    present = ~np.isnan(world.xy[:users, 0])
    of_uavs = np.column_stack([place[users:], world.velocity, world.airborne, load, fill[users:]])
    of_users = np.column_stack([place[:users], present, world.association.served, fill[:users], unvisited])
    extras = {name: getattr(one, name) for one in world.components.values() for name in one.in_state}
    parts: list[Any] = [
        [
            progress["step"] / scenario.steps,
            progress["coverage"],
            totals["delivered"] / max(totals["created"], 1),
        ],
        padded(of_uavs, form.uavs),
        _by_square(of_users.clip(-1, 1)[present]) if form.users is None else padded(of_users, form.users),
        *(padded(extras.get(name, np.zeros(0)), form.uavs) for name in form.extras),
    ]
    return np.concatenate(parts, axis=None).clip(-1, 1).astype(np.float32)


def padded(rows: Floats, count: int, value: float = 0) -> Floats:
    """`rows` with more of `value`, up to `count`."""
    if len(rows) == count:
        return rows
    return np.concatenate([rows, np.full((count - len(rows), *rows.shape[1:]), value, rows.dtype)])


def _by_square(of_users: Floats) -> Floats:
    """For each square, row by row from the south-west: the share of the users that is in it, and their means."""
    column, row = np.minimum((of_users[:, :2] + 1) / 2 * SQUARES, SQUARES - 1).astype(int).T
    sums = np.zeros((SQUARES**2, _PER_SQUARE))
    np.add.at(sums, row * SQUARES + column, of_users[:, 2:])
    return np.column_stack([sums[:, 0] / max(len(of_users), 1), sums[:, 1:] / np.maximum(sums[:, :1], 1)])
