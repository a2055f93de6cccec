"""Target actions: an agent names a user, a UAV or a place, and an autopilot flies there and stops.

A goal is a row of x, y and what to follow: `REST`, `POINT`, or a node's number plus 1.
"""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.config.scenario import Scenario
from uav_env.flight.airspace import OPEN_AIR, Airspace
from uav_env.flight.component import facts_of
from uav_env.flight.routes import velocity_toward
from uav_env.task.actions import far_count, target_count
from uav_env.task.observations.block import CompiledBlock, Strip, put
from uav_env.task.observations.far import X, Y, far_survey
from uav_env.task.observations.nearby import HERE, Nearby, nearby_survey
from uav_env.task.observations.prospects import prospects_survey
from uav_env.task.sight import Knower, sight_of
from uav_env.world.state import World

REST, POINT = 0, -1
GOAL_SIZE = 3


class Pilot(NamedTuple):
    """What the autopilot's stage reads."""

    world: World
    goals: Floats  # (uavs, GOAL_SIZE)
    last_xy: Floats  # see `Sight`
    airspace: Airspace
    first_uav: int  # of those that it flies
    end_uav: int


def targets_blocks(scenario: Scenario) -> list[CompiledBlock]:
    """The goal that each action stands for, NaN where it is not valid. They are filled like blocks of the observation."""
    far = GOAL_SIZE * far_count(scenario)
    # Entities and offers have found the spots already.
    has_entities = scenario.observation.kind in ("entities", "offers")
    fill, survey = (_list_prospects, prospects_survey) if has_entities else (_list_nearby, nearby_survey)
    near = CompiledBlock("targets", GOAL_SIZE * target_count(scenario) - far, fill, survey=survey(scenario))
    return (
        [near, CompiledBlock("far_targets", far, _list_far, survey=far_survey(scenario))] if far else [near]
    )


def goals_of(choices: Ints, targets: Floats) -> Floats:
    """(..., GOAL_SIZE) for actions (...) among `targets` (..., actions, GOAL_SIZE). One that is not valid rests."""
    return np.nan_to_num(np.take_along_axis(targets, choices[..., None, None], axis=-2)[..., 0, :], nan=REST)


def nearest_targets(velocities: Floats, targets: Floats, reach_m: Floats) -> Ints:
    """(uavs,) the actions that come closest to these velocities over a decision."""
    offsets = targets[..., :2] - targets[:, :1, :2]
    flown = offsets / np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), reach_m[:, None, None])
    return np.nanargmin(((flown - velocities[:, None]) ** 2).sum(axis=-1), axis=-1)


def pilot_stage(packed: Packed, knower: Knower, goals: Floats) -> Stage:
    """It sets the velocities of the knower's UAVs anew at every step."""
    airspace, uavs = facts_of(knower.world.components).get("_airspace", OPEN_AIR), knower.uavs
    pilot = Pilot(packed, goals, sight_of(knower.world).last_xy, airspace, uavs.start, uavs.stop)  # type: ignore[arg-type]
    return Stage(_fly_around if airspace.zone_count else _fly_straight, Packed(pilot))


@kernel
def _list_nearby(strip: Strip) -> int:
    return _list_spots(strip, strip.survey)


@kernel
def _list_prospects(strip: Strip) -> int:
    return _list_spots(strip, strip.survey.nearby)


@inline
def _list_spots(strip: Strip, nearby: Nearby) -> int:
    """Write each spot's place, and whether it means resting, a fixed point, or following a node."""
    xy, nodes = nearby.xy, nearby.nodes
    for uav in range(strip.first_uav, strip.end_uav):
        for spot in range(nodes.shape[1]):
            follows = REST if spot == HERE else POINT if nodes[uav, spot] < 0 else nodes[uav, spot] + 1
            put(strip, uav, GOAL_SIZE * spot, xy[uav, spot, 0])
            put(strip, uav, GOAL_SIZE * spot + 1, xy[uav, spot, 1])
            put(strip, uav, GOAL_SIZE * spot + 2, np.nan if np.isnan(xy[uav, spot, 0]) else follows)
    return 0


@kernel
def _list_far(strip: Strip) -> int:
    """The same for far things. A settlement is a fixed point, and a station is followed."""
    far = strip.survey
    for uav in range(strip.first_uav, strip.end_uav):
        for row in range(far.rows.shape[1]):
            thing, x, y, follows = far.rows[uav, row], np.nan, np.nan, np.nan
            if thing >= 0:
                x, y = far.things[thing, X], far.things[thing, Y]
                follows = POINT if far.nodes[thing] < 0 else far.nodes[thing] + 1
            put(strip, uav, GOAL_SIZE * row, x)
            put(strip, uav, GOAL_SIZE * row + 1, y)
            put(strip, uav, GOAL_SIZE * row + 2, follows)
    return 0


@inline
def _aim(pilot: Pilot, uav: int) -> tuple[float, float]:
    """A node is followed for as long as the UAV knows where it is."""
    world, node = pilot.world, int(pilot.goals[uav, 2]) - 1
    x, y = pilot.goals[uav, 0], pilot.goals[uav, 1]
    if pilot.goals[uav, 2] == REST:
        node = world.physics.users + uav
    if node < 0:
        return x, y
    known = pilot.last_xy if node < len(pilot.last_xy) else world.xy
    at_x, at_y = known[node, 0], known[node, 1]
    if not np.isnan(at_x):
        x, y = at_x, at_y
    return min(max(x, 0.0), world.physics.area_m), min(max(y, 0.0), world.physics.area_m)


@kernel
def _fly_straight(pilot: Pilot) -> int:
    """Ask for the velocity that leads straight to each UAV's goal, and stops there."""
    world, physics = pilot.world, pilot.world.physics
    for uav in range(pilot.first_uav, pilot.end_uav):
        x, y = _aim(pilot, uav)
        dx, dy = x - world.xy[physics.users + uav, 0], y - world.xy[physics.users + uav, 1]
        length_m = max(np.sqrt(dx * dx + dy * dy), physics.speed_m_s[uav] * physics.step_s)
        world.asked[uav, 0], world.asked[uav, 1] = dx / length_m, dy / length_m
    return 0


@kernel
def _fly_around(pilot: Pilot) -> int:
    """The same, by a shortest route around the no-fly zones."""
    world, physics = pilot.world, pilot.world.physics
    for uav in range(pilot.first_uav, pilot.end_uav):
        to_x, to_y = _aim(pilot, uav)
        x, y, reach_m = (
            world.xy[physics.users + uav, 0],
            world.xy[physics.users + uav, 1],
            physics.speed_m_s[uav] * physics.step_s,
        )
        world.asked[uav, 0], world.asked[uav, 1] = velocity_toward(pilot.airspace, x, y, to_x, to_y, reach_m)
    return 0
