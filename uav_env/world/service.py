"""The stages of a step that associate users with UAVs, as they are and as the swarm believes them to be."""

import numpy as np

from uav_env.compiled import kernel, routine
from uav_env.compiled.arrays import Floats
from uav_env.compiled.scratch import scratch
from uav_env.coverage.fair_shares import share_fairly
from uav_env.coverage.flow import as_demand, associate, graph_of
from uav_env.coverage.graph import Graph
from uav_env.coverage.marginal import marginal_service
from uav_env.knowledge.sensing import sense
from uav_env.world.state import World


@kernel
def cover(world: World) -> int:
    """Assign users to UAVs, and note the coverage."""
    _count_service(world, _cover(world))
    return 0


@kernel
def cover_and_credit(world: World) -> int:
    """Also find what would be lost without each UAV."""
    graph = _cover(world)
    marginal_service(graph, world.cells.unit, world.marginal)
    _count_service(world, graph)
    return 0


@kernel
def look_around(world: World) -> int:
    """Sense the users, and work out the association that the swarm believes in."""
    known, uavs_xy = world.knowledge, flying_xy(world)
    sense(known, world.xy[: world.physics.users], uavs_xy, world.progress[0].step)
    associate(graph_of(known.believed_xy, uavs_xy, world.cells), world.cells, known.association)
    return 0


@routine
def flying_xy(world: World) -> Floats:
    """(uavs, 2) positions, with NaN for a UAV on the ground."""
    uavs_xy = np.empty((world.physics.uavs, 2))
    for uav in range(len(uavs_xy)):
        for axis in range(2):
            uavs_xy[uav, axis] = world.xy[world.physics.users + uav, axis] if world.airborne[uav] else np.nan
    return uavs_xy


@routine
def _cover(world: World) -> Graph:
    """Find the maximum flow, and add it to the episode's sums, except at time 0. Returns the graph with that flow."""
    progress, cells, present = world.progress[0], world.cells, 0
    graph = graph_of(world.xy[: world.physics.users], flying_xy(world), cells)
    served = associate(graph, cells, world.association)
    for user in range(world.physics.users):
        present += cells.demand[user] * (not np.isnan(world.xy[user, 0]))
    progress.present = as_demand(present, cells.unit)
    progress.coverage = served / progress.present if present else 1.0
    if progress.step and present:
        progress.counted += 1
        progress.coverage_sum += progress.coverage
    return graph


@routine
def _count_service(world: World, graph: Graph) -> None:
    """Add each present user's fair share to its sums, except at time 0."""
    if not world.progress[0].step:
        return
    shares = scratch((world.physics.users,), np.float64)
    for user in range(len(shares)):
        shares[user] = world.association.served[user]
    share_fairly(graph, world.cells, shares)
    for user in range(len(shares)):
        if not np.isnan(world.xy[user, 0]):
            world.service[user, 0] += shares[user]
            world.service[user, 1] += 1
