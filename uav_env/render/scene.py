"""All that one picture shows, copied out of the world."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from uav_env.arrays import Bools, Floats, Ints
from uav_env.scenario import Scenario
from uav_env.world import World

TRAIL_S = 400.0


@dataclass
class Scene:
    scenario: Scenario
    title: str
    time_s: float
    xy: Floats  # (nodes, 2) users, then UAVs
    airborne: Bools  # (uavs,)
    server: Ints  # (users,) or -1
    links: Ints  # (links, 2) nodes
    trails: Floats  # (points, uavs, 2), oldest first
    coverage: float
    mean_coverage: float
    created: int
    delivered: int
    mean_delay_s: float | None
    distance_km: float
    plan: Floats | None = (
        None  # (clusters, 2) the planner's centroids, in the order of its tour if it has one
    )
    has_tour: bool = False


class SceneMaker:
    """Follows an episode step by step, because trails need the past."""

    def __init__(
        self, scenario: Scenario, title: str = "", policy: Any = None, trail_s: float = TRAIL_S
    ) -> None:
        self._scenario, self._title, self._policy = scenario, title or scenario.name, policy
        self._trail: deque[Floats] = deque(maxlen=int(np.clip(trail_s / scenario.step_s + 1, 2, 200)))

    def follow(self, world: World) -> None:
        if world.progress[0]["step"] == 0:
            self._trail.clear()
        self._trail.append(world.xy[world.physics.users :].copy())

    def scene(self, world: World) -> Scene:
        progress, totals, net = world.progress[0], world.network.totals[0], world.network
        node, place = np.nonzero(np.arange(net.neighbours.shape[1]) < net.nodes["degree"][:, None])
        links = np.column_stack([node, net.neighbours[node, place]])
        plan, has_tour = getattr(self._policy, "drawn_plan", lambda: (None, False))()
        return Scene(
            self._scenario,
            self._title,
            float(progress["step"] * self._scenario.step_s),
            world.xy.copy(),
            world.airborne.copy(),
            world.association.server.copy(),
            links[links[:, 0] < links[:, 1]],
            np.array(self._trail),
            float(progress["coverage"]),
            float(progress["coverage_sum"] / progress["step"] if progress["step"] else progress["coverage"]),
            int(totals["created"]),
            int(totals["delivered"]),
            float(totals["delay_ticks"] / totals["delivered"] / 10) if totals["delivered"] else None,
            float(progress["distance_m"] / 1000),
            plan,
            has_tour,
        )
