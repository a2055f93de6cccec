"""The stages of a step that ask the model of cells who is served."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel, routine
from uav_env.compiled.arrays import Floats
from uav_env.compiled.packed import Packed
from uav_env.coverage.cell_model import CellModel, Service
from uav_env.world.state import World


class Serving(NamedTuple):
    """A world, its model of cells, and what that is asked about."""

    world: World
    model: CellModel
    service: Service


def service_of(world: World) -> Service:
    """The users and cells of `world`, sharing its arrays."""
    return Service(world.xy[: world.physics.users], world.cells_xyz, world.association)


def serving(world: World, packed: Packed) -> Packed:
    """What these stages take."""
    return Packed(Serving(packed, Packed(world.components["cell"], methods=True), service_of(world)))  # type: ignore[arg-type]


@inline
def place_cells(world: World) -> None:
    """Put each cell where its node is, or at NaN while that is silenced or a UAV on the ground."""
    for cell in range(len(world.cells_xyz)):
        node = world.cells.node[cell]
        works = world.airborne[cell] if cell < world.physics.uavs else not world.users_silenced[node]
        for axis in range(2):
            world.cells_xyz[cell, axis] = world.xy[node, axis] if works else np.nan
        if cell < world.physics.uavs:
            world.cells_xyz[cell, 2] = world.heights[node]


@kernel
def cover(state: Serving) -> int:
    """Assign users to cells, and note the coverage."""
    _cover(state, None)
    return 0


@kernel
def cover_and_credit(state: Serving) -> int:
    """Also find what would be lost without each UAV."""
    _cover(state, state.world.marginal)
    return 0


@routine
def _cover(state: Serving, lost: Floats | None) -> None:
    """Add the present to the episode's sums, except at time 0."""
    world, progress = state.world, state.world.progress[0]
    place_cells(world)
    shares = world.shares
    served = state.model._account(state.service, shares, lost)
    progress.present = state.model._present(state.service.users_xy)
    progress.coverage = min(served / progress.present, 1.0) if progress.present else 1.0
    if not progress.step:
        return
    for user in range(len(shares)):
        if not np.isnan(world.xy[user, 0]):
            world.service[user, 0] += shares[user]
            world.service[user, 1] += 1
    if progress.present:
        world.coverages[progress.counted] = progress.coverage
        progress.counted += 1
        progress.coverage_sum += progress.coverage
