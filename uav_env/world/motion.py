"""The stages of a step that move the nodes and find their contacts."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats, widen
from uav_env.config.scenario import TICKS_PER_S
from uav_env.mobility.trace import locate
from uav_env.network.contacts import Motion, contacts_among_few, contacts_among_many
from uav_env.world.state import World
from uav_env.world.visits import note_visits


@inline
def _follow_tracks(world: World, time_s: float, xy: Floats) -> None:
    """Put into `xy` where the users are at `time_s`."""
    track = world.track
    locate(track.starts, track.waypoints, time_s, track.cursor, track.legs, xy)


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


@kernel
def keep_inside(world: World) -> int:
    """Whatever components have made of a move, it ends within the area. One that has become NaN is called off."""
    for uav in range(world.physics.uavs):
        node = world.physics.users + uav
        for axis in range(2 * world.physics.steered[uav]):
            end = world.next_xy[node, axis]
            world.next_xy[node, axis] = min(
                max(world.xy[node, axis] if np.isnan(end) else end, 0.0), world.physics.area_m
            )
    return 0


class Meeting(NamedTuple):
    """What the stages that find contacts are given."""

    world: World
    motion: Motion


@inline
def _switch_radios(world: World) -> None:
    """A radio is on if its node is present throughout the step, and is neither silenced nor a grounded UAV."""
    on, physics = world.next_radio_on, world.physics
    for node in range(len(on)):
        on[node] = not np.isnan(world.xy[node, 0] + world.next_xy[node, 0])
    for user in range(physics.users):
        on[user] &= not world.users_silenced[user]
    for uav in range(physics.uavs):
        on[physics.users + uav] &= world.airborne[uav]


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
def link_few(meeting: Meeting) -> int:
    """Give the network its step's contacts. Returns 1 if it has no room for them."""
    world = meeting.world
    _switch_radios(world)
    step, ticks = world.progress[0].step, world.physics.ticks_per_step
    return _hand_over(world, contacts_among_few(meeting.motion, step, ticks, world.network.events))


@kernel
def link_many(meeting: Meeting) -> int:
    """The same, for many nodes."""
    world = meeting.world
    _switch_radios(world)
    step, ticks = world.progress[0].step, world.physics.ticks_per_step
    return _hand_over(world, contacts_among_many(meeting.motion, step, ticks, world.network.events))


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
        world.air_velocity[uav, 0], world.air_velocity[uav, 1] = (
            world.velocity[uav, 0],
            world.velocity[uav, 1],
        )
        progress.distance_m += np.sqrt(dx * dx + dy * dy)
    for node in range(len(world.xy)):
        world.xy[node, 0], world.xy[node, 1] = world.next_xy[node, 0], world.next_xy[node, 1]
        world.radio_on[node] = world.next_radio_on[node]
    progress.step += 1
    note_visits(world)
    return 0
