"""The global state, for centralised critics."""

import numpy as np
from gymnasium import spaces

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import TICKS_PER_S, Scenario
from uav_env.world.components import physics_of
from uav_env.world.state import World


def state_space(scenario: Scenario) -> spaces.Box:
    """Three entries for the episode, seven for each UAV or eight with batteries, and six for each user."""
    per_uav = 7 + sum(len(one.in_state) for one in physics_of(scenario).values())
    return spaces.Box(-1, 1, (3 + per_uav * scenario.uavs.count + 6 * scenario.users.count,), np.float32)


def global_state(world: World, scenario: Scenario) -> Floats:
    """The true world as one vector in `state_space`, also under limited sensing."""
    physics, net, progress = world.physics, world.network, world.progress[0]
    totals, users = net.totals[0], physics.users
    place = np.nan_to_num(2 * world.xy / physics.area_m - 1)
    fill = net.nodes["used_bytes"] / net.nodes["buffer_bytes"]
    load = (world.association.load / np.maximum(world.cells.capacity, 1e-300))[: physics.uavs]
    unvisited = (
        (progress["step"] - world.visits["step"]) * physics.step_s / (net.rules.ttl_ticks / TICKS_PER_S)
    )
    present = ~np.isnan(world.xy[:users, 0])
    parts = [
        np.array(
            [
                progress["step"] / scenario.steps,
                progress["coverage"],
                totals["delivered"] / max(totals["created"], 1),
            ]
        ),
        np.column_stack([place[users:], world.velocity, world.airborne, load, fill[users:]]).ravel(),
        np.column_stack([place[:users], present, world.association.served, fill[:users], unvisited]).ravel(),
        *(getattr(one, name) for one in world.components.values() for name in one.in_state),
    ]
    return np.concatenate(parts).clip(-1, 1).astype(np.float32)
