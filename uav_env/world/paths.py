"""The stages of UAVs that fly given paths. One that is absent from its path is off the air, and stays where it was."""

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import TICKS_PER_S
from uav_env.mobility.trace import locate
from uav_env.world.state import World


@inline
def _place(world: World, step: int, xy: Floats) -> None:
    """Put into `xy` where the paths are after `step`. A failed UAV stays."""
    track, users = world.track, world.physics.users
    for k in range(len(track.uavs)):
        uav, row = track.uavs[k], users + k
        if world.failed[uav]:
            continue
        node, time_s = users + uav, step * world.physics.ticks_per_step / TICKS_PER_S
        x, y = world.xy[node, 0], world.xy[node, 1]
        locate(
            track.starts[row:],
            track.waypoints,
            time_s,
            track.cursor[row : row + 1],
            track.legs[row:],
            xy[node:],
        )
        track.present[k] = not np.isnan(xy[node, 0])
        if not track.present[k]:
            xy[node, 0], xy[node, 1], world.airborne[uav] = x, y, False


@kernel
def begin_paths(world: World) -> int:
    """Put them at their places for time 0."""
    _place(world, 0, world.xy)
    return 0


@kernel
def follow_paths(world: World) -> int:
    """Replace the moves that were asked for."""
    _place(world, world.progress[0].step + 1, world.next_xy)
    return 0


@kernel
def rejoin(world: World) -> int:
    """At the end of a step, let those fly that are on their paths again."""
    track = world.track
    for k in range(len(track.uavs)):
        world.airborne[track.uavs[k]] = track.present[k] and not (
            track.grounded or world.failed[track.uavs[k]]
        )
    return 0
