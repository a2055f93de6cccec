"""A swarm that knows only the users that it senses, and shares all that it knows."""

from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.packed import Packed
from uav_env.compiled.points import points_within, sort_points
from uav_env.compiled.stages import Stage
from uav_env.config.bounds import MAX_AREA_M
from uav_env.config.scenario import Scenario
from uav_env.coverage.cell_model import CellModel, Service
from uav_env.coverage.flow import no_association
from uav_env.flight.component import Component, Outset, Sign
from uav_env.parts.settings import Settings, setting
from uav_env.task.observations.sensed import SENSING
from uav_env.world.state import World


class Sensing(Component):
    """A user is believed to be where it was last sensed, until that place has been seen without it."""

    public = ("_last_xy", "_last_step", "_believed_xy", "_believed_association")

    class FleetOptions(Settings):
        sensing_range_m: float | None = setting(
            None, "if set, the swarm knows only the users that it senses", ge=0.01, le=MAX_AREA_M
        )

    @classmethod
    def is_on(cls, scenario: Scenario) -> bool:
        return scenario.uavs.knowledge == "shared" and any(
            fleet.sensing_range_m for fleet in scenario.uav_fleets
        )

    def setup(self, outset: Outset) -> None:
        users = outset.scenario.users.count
        self.ranges_m, self.now = outset.nodes.sensing_range_m, np.zeros(1, np.int64)
        self._last_xy, self._last_step = np.full((users, 2), np.nan), np.full(users, -1)
        self._believed_xy = self._last_xy.copy()
        self._believed_association = no_association(users, len(outset.nodes.cell_range_m))

    def signs(self) -> list[Sign]:
        return [Sign("faint", "user out of sight", self._last_step < self.now)]

    def _stages(self, world: World, packed: Packed, link: Any) -> list[Stage]:
        believed = Service(self._believed_xy, world.cells_xyz, self._believed_association)
        model: Any = Packed(world.components["cell"], methods=True)
        return [Stage(_look_around, Packed(Looking(packed, self, model, believed)))]  # type: ignore[arg-type]

    def _blocks(self) -> list[Any]:
        return [SENSING]


class Looking(NamedTuple):
    """What the stage is given."""

    world: World
    known: Sensing
    model: CellModel
    believed: Service


@kernel
def _look_around(state: Looking) -> int:
    """Forget the believed places that are in sight, note who truly is, and find the believed association."""
    world, known = state.world, state.known
    users_xy, near = world.xy[: world.physics.users], np.empty(world.physics.users + 1, np.int64)
    known.now[0], longest_m = world.progress[0].step, 0.0
    for range_m in known.ranges_m:
        longest_m = max(longest_m, range_m)
    for real in range(2):
        grid = sort_points(users_xy if real else known._believed_xy, longest_m)
        for uav in range(world.physics.uavs):
            if not world.airborne[uav]:
                continue
            x, y = world.xy[world.physics.users + uav, 0], world.xy[world.physics.users + uav, 1]
            for user in near[: points_within(grid, x, y, known.ranges_m[uav], near)]:
                for axis in range(2):
                    known._believed_xy[user, axis] = users_xy[user, axis] if real else np.nan
                    if real:
                        known._last_xy[user, axis], known._last_step[user] = (
                            users_xy[user, axis],
                            known.now[0],
                        )
    state.model._serve(state.believed)
    return 0
