"""What an info tells of each UAV under `observation.uav_info`: its own part of the reward, its energy and its mesh."""

from typing import NamedTuple

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Bools, Floats
from uav_env.flight.batteries import flight_w
from uav_env.task.rewards import RewardWeights, own_coverage, own_distance
from uav_env.world.state import World

TALLIES = ("own_reward_coverage", "own_reward_delivery", "own_reward_distance", "energy_j")
COVERAGE, DELIVERY, DISTANCE, ENERGY = range(len(TALLIES))
NOT_OWN_KNOWLEDGE = TALLIES[:DISTANCE]  # they depend on users and UAVs that one UAV may not know of


class Tally(NamedTuple):
    """What the stages read and write, for one world."""

    world: World
    weights: RewardWeights
    full_j: Floats  # (uavs,) 0 without a battery
    charge: Floats  # (uavs,)
    left_j: Floats  # (uavs,) what each could use when the step began
    mesh_range_m: float
    sums: Floats  # (len(TALLIES), agents)
    mesh: Bools  # (agents, agents)


@kernel
def note_energy(tally: Tally) -> int:
    """Before the step. A UAV on the ground uses nothing."""
    for uav in range(len(tally.left_j)):
        left_j = tally.charge[uav] * tally.full_j[uav] if tally.full_j[uav] else np.inf
        tally.left_j[uav] = left_j if tally.world.airborne[uav] else 0.0
    return 0


@kernel
def add_step(tally: Tally) -> int:
    """After the step. The delivery is added by the reward's own stages."""
    world, physics = tally.world, tally.world.physics
    for uav in range(physics.uavs):
        airspeed_m_s = (
            np.hypot(world.air_velocity[uav, 0], world.air_velocity[uav, 1]) * physics.speed_m_s[uav]
        )
        needed_j = flight_w(airspeed_m_s, world.climb_m_s[uav]) * physics.step_s
        tally.sums[COVERAGE, uav] += own_coverage(world, tally.weights, uav)
        tally.sums[DISTANCE, uav] -= own_distance(world, tally.weights, uav)
        tally.sums[ENERGY, uav] += min(needed_j, tally.left_j[uav])
    return 0


@kernel
def find_mesh(tally: Tally) -> int:
    """The pairs that fly within the mesh range, which under own knowledge are those that tell each other."""
    world, users = tally.world, tally.world.physics.users
    for a in range(world.physics.uavs):
        for b in range(world.physics.uavs):
            dx, dy = (
                world.xy[users + a, 0] - world.xy[users + b, 0],
                world.xy[users + a, 1] - world.xy[users + b, 1],
            )
            flying = a != b and world.airborne[a] and world.airborne[b]
            tally.mesh[a, b] = flying and dx**2 + dy**2 <= tally.mesh_range_m**2
    return 0
