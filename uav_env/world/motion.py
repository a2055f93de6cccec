"""The stages of a step that move the nodes and find their contacts."""

import numpy as np

from uav_env.compiled import inline, kernel, routine
from uav_env.compiled.arrays import Floats, widen
from uav_env.config.scenario import TICKS_PER_S
from uav_env.flight.battery import use_batteries
from uav_env.flight.separation import keep_apart
from uav_env.flight.sliding import slide
from uav_env.mobility.trace import locate
from uav_env.network.contacts import Motion, contacts_among_few, contacts_among_many
from uav_env.world.state import World
from uav_env.world.visits import note_visits


@inline
def _follow_tracks(world: World, time_s: float, xy: Floats) -> None:
    """Put into `xy` where the users are at `time_s`."""
    track = world.track
    locate(track.starts, track.waypoints, time_s, track.cursor[: world.physics.users], track.legs, xy)


@kernel
def settle(world: World) -> int:
    """Put the users at their places for time 0."""
    _follow_tracks(world, 0.0, world.xy)
    return 0


@kernel
def steer(world: World) -> int:
    """Fill `next_xy`, which later stages may bend."""
    physics = world.physics
    for uav in range(physics.uavs):
        node, reach_m = physics.users + uav, physics.speed_m_s[uav] * physics.step_s
        for axis in range(2):
            target = world.xy[node, axis] + world.asked[uav, axis] * reach_m * world.airborne[uav]
            world.next_xy[node, axis] = min(max(target, 0.0), physics.area_m)
    time_s = (world.progress[0].step + 1) * physics.ticks_per_step / TICKS_PER_S
    _follow_tracks(world, time_s, world.next_xy)
    return 0


@routine
def _keep_apart(world: World, bend: bool) -> None:
    """Keep the planned moves apart, and note how many pairs are still too close."""
    physics = world.physics
    world.progress[0].too_close = keep_apart(
        world.xy[physics.users :],
        world.next_xy[physics.users :],
        world.airborne,
        physics.separation_m,
        physics.speed_m_s,
        physics.step_s,
        physics.area_m,
        physics.steers_apart,
        bend,
    )


@kernel
def separate(world: World) -> int:
    """Bend the planned moves away from other UAVs."""
    _keep_apart(world, True)
    return 0


@kernel
def give_way(world: World) -> int:
    """Call off the moves that sliding has brought too close. To stand still enters no zone."""
    _keep_apart(world, False)
    return 0


@kernel
def keep_out(world: World) -> int:
    """Let moves slide along the no-fly zones. Given paths were checked when they were read."""
    xy, next_xy, on_paths, passed = world.xy, world.next_xy, world.track.uavs, 0
    for uav in range(world.physics.uavs):
        node = world.physics.users + uav
        if passed < len(on_paths) and on_paths[passed] == uav:
            passed += 1
        else:
            next_xy[node, 0], next_xy[node, 1] = slide(
                world.airspace, xy[node, 0], xy[node, 1], next_xy[node, 0], next_xy[node, 1]
            )
    return 0


@routine
def _motion(world: World) -> Motion:
    """The step's moves. A radio is on if its node is present throughout, and is no grounded UAV."""
    on, physics = world.next_radio_on, world.physics
    for node in range(len(on)):
        on[node] = not np.isnan(world.xy[node, 0] + world.next_xy[node, 0])
    for uav in range(physics.uavs):
        on[physics.users + uav] &= world.airborne[uav]
    return Motion(world.xy, world.next_xy, world.radio_on, on, physics.dtn_range_m, physics.area_m)


@inline
def _hand_over(world: World, events: int) -> int:
    """Tell the network the step's ticks and its number of `events`. Returns 1 if they did not all fit."""
    totals, step, ticks = world.network.totals[0], world.progress[0].step, world.physics.ticks_per_step
    totals.events, totals.first_tick, totals.last_tick = (
        events,
        step * ticks + min(step, 1),
        (step + 1) * ticks,
    )
    world.progress[0].created_before, world.progress[0].expired_before = totals.created, totals.expired
    return widen(events > len(world.network.events))


@kernel
def link_few(world: World) -> int:
    """Give the network its step's contacts. Returns 1 if it has no room for them."""
    step, ticks = world.progress[0].step, world.physics.ticks_per_step
    return _hand_over(world, contacts_among_few(_motion(world), step, ticks, world.network.events))


@kernel
def link_many(world: World) -> int:
    """The same, for many nodes."""
    step, ticks = world.progress[0].step, world.physics.ticks_per_step
    return _hand_over(world, contacts_among_many(_motion(world), step, ticks, world.network.events))


@kernel
def arrive(world: World) -> int:
    """Make the end of the step the present."""
    physics, progress = world.physics, world.progress[0]
    for uav in range(physics.uavs):
        node, reach_m = physics.users + uav, physics.speed_m_s[uav] * physics.step_s
        dx = dy = 0.0
        if world.next_radio_on[node]:
            dx, dy = world.next_xy[node, 0] - world.xy[node, 0], world.next_xy[node, 1] - world.xy[node, 1]
        world.velocity[uav, 0], world.velocity[uav, 1] = dx / reach_m, dy / reach_m
        progress.distance_m += np.sqrt(dx * dx + dy * dy)
    for node in range(len(world.xy)):
        world.xy[node, 0], world.xy[node, 1] = world.next_xy[node, 0], world.next_xy[node, 1]
        world.radio_on[node] = world.next_radio_on[node]
    progress.step += 1
    progress.violations += progress.too_close
    note_visits(world)
    return 0


@kernel
def drain(world: World) -> int:
    """Spend the step's energy, and charge the UAVs that rest at a depot."""
    physics, progress = world.physics, world.progress[0]
    used_j, stranded = use_batteries(
        world.batteries,
        world.xy[physics.users :],
        world.velocity,
        world.asked,
        world.airborne,
        physics.speed_m_s,
        physics.step_s,
        physics.separation_m,
    )
    progress.energy_j += used_j
    progress.strandings += stranded
    return 0


@kernel
def fail(world: World) -> int:
    """Ground for good the UAVs whose time has come, at the end of the step in which it does."""
    time_s = world.progress[0].step * world.physics.step_s
    for uav in range(world.physics.uavs):
        if world.physics.failure_s[uav] <= time_s:
            world.failed[uav], world.airborne[uav] = True, False
            if len(world.batteries.charging):
                world.batteries.charging[uav] = False
    return 0
