"""All that one picture shows, copied out of the world."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from uav_env.compiled.arrays import Bools, Floats, Ints, Records
from uav_env.config.scenario import Scenario
from uav_env.coverage.signal_map import ROW
from uav_env.errors import InputError, unknown
from uav_env.flight.component import Sign, signs_of
from uav_env.geography.terrain import Terrain
from uav_env.render.looks import is_mixed
from uav_env.task.metrics import fairness_of, overhead_of
from uav_env.world.state import World

TRAIL_S = 400.0
CHART_POINTS = 200
FIGURES = 11  # in `Snapshot.figures`, at these places
STEP, COVERAGE, COVERAGE_SUM, CREATED, DELIVERED, DELAY_TICKS, DISTANCE_M, HAS_TOUR, COUNTED = range(9)
FAIRNESS, OVERHEAD = range(9, FIGURES)  # NaN without a value


class Snapshot(NamedTuple):
    """One instant. Recordings store these fields by name."""

    figures: Floats  # (FIGURES,)
    xy: Floats  # (nodes, 2) users, then UAVs
    airborne: Bools  # (uavs,)
    server: Ints  # (users,) or -1
    links: Ints  # (links, 2) nodes
    plan: Floats  # (stops, 2) of the planner, in the order of its tour if it has one
    by_group: Floats  # (groups,) mean coverage so far, or NaN; empty unless the scenario `is_mixed`
    by_kind: Floats  # (kinds, 2) messages delivered and their delays in ticks; empty with one kind
    signs: tuple[Sign, ...]  # of the components

    def shown(self, look: str) -> list[Sign]:
        """The signs with this look."""
        return [sign for sign in self.signs if sign.look == look]

    def marked(self, look: str, count: int) -> Bools:
        """(count,) the users or UAVs that any sign with this look is true of."""
        return np.logical_or.reduce([np.zeros(count, bool), *(sign.values > 0 for sign in self.shown(look))])


class Journey(NamedTuple):
    """One message, as it stands at an instant."""

    name: str
    source: int
    kind: str  # its name, if there are several
    deliver: str  # "one", "any" or "all"
    destinations: Ints  # nodes: the one, or else the members that still wait for it
    status: str
    carriers: Ints  # nodes
    route: Floats  # (points, 2) where the copy that arrived has been, up to this instant
    hand_overs: Floats  # (hops, 2) where it changed hands


@dataclass
class Scene:
    """An instant, with as much of its past as trails and charts show."""

    scenario: Scenario
    title: str
    now: Snapshot
    trails: Floats  # (points, uavs, 2), oldest first
    history: Floats  # (points, FIGURES), from the start to now
    created: Ints  # (kinds,) messages so far; empty with one kind
    journey: Journey | None = None
    terrain: Terrain = field(default_factory=Terrain)


def snapshot(world: World, scenario: Scenario, policy: Any = None) -> Snapshot:
    """Copy the present out of `world`, with the plan of a `policy` that has `drawn_plan`."""
    progress, totals, net = world.progress[0], world.network.totals[0], world.network
    node, place = np.nonzero(np.arange(net.neighbours.shape[1]) < net.nodes["degree"][:, None])
    links = np.column_stack([node, net.neighbours[node, place]]).astype(np.int32)
    plan, has_tour = getattr(policy, "drawn_plan", lambda: (None, False))()
    figures = [
        *(progress[name] for name in ("step", "coverage", "coverage_sum")),
        *(totals[name] for name in ("created", "delivered", "delay_ticks")),
    ]
    kinds = net.kinds if len(net.kinds) > 1 else net.kinds[:0]
    groups = scenario.user_groups if is_mixed(scenario) else ()
    service = [world.service[group.nodes].sum(axis=0) for group in groups]
    figures += [progress["distance_m"], has_tour, progress["counted"], fairness_of(world), overhead_of(world)]
    return Snapshot(
        np.array(figures, np.float64),
        world.xy.copy(),
        world.airborne.copy(),
        world.association.server.astype(np.int32),
        links[links[:, 0] < links[:, 1]],
        np.empty((0, 2)) if plan is None else plan,
        np.array([served / steps if steps else np.nan for served, steps in service], np.float32),
        np.column_stack([kinds["delivered"], kinds["delay_ticks"]]).astype(np.float32),
        checked_signs(signs_of(world.components), scenario),
    )


def checked_signs(signs: Iterable[Sign], scenario: Scenario) -> tuple[Sign, ...]:
    """The same signs, if each has a known look and values of the shape that goes with it."""
    users, uavs, signs = scenario.users.count, scenario.uavs.count, tuple(signs)
    for look, label, values in signs:
        shapes = dict.fromkeys(("bar", "number", "crossed"), (uavs,))
        shapes |= {
            "struck": (users,),
            "cells": (uavs + sum(one.count for one in scenario.user_groups if one.cell.share),),
        }
        shapes |= {"faint": (users,), "ring": (1,), "arrow": (2,), "places": (values.size // 2, 2)}  # type: ignore[dict-item]
        shapes["signal"] = (values.size // ROW, ROW)  # type: ignore[assignment]
        if look not in shapes:
            raise unknown("look of a sign", look, shapes)
        if values.shape != shapes[look] or np.isinf(values).any():
            raise InputError(
                f"the sign {label} has shape {values.shape}, but a {look} needs finite values of shape {shapes[look]}"
            )
    return signs


def created_by_kind(messages: Records, now: Snapshot) -> Ints:
    """(kinds,) the messages created up to `now`; empty if there is only one kind."""
    created = int(now.figures[CREATED]) if len(now.by_kind) else 0
    return np.bincount(messages["kind"][:created], minlength=len(now.by_kind))


def trail_points(scenario: Scenario, trail_s: float = TRAIL_S) -> int:
    """How many steps' positions make a trail of `trail_s` seconds, within limits."""
    return int(np.clip(trail_s / scenario.step_s + 1, 2, 200))


def chart_stride(scenario: Scenario) -> int:
    """The steps between two points of a chart."""
    return -(-scenario.steps // CHART_POINTS)


class SceneMaker:
    """Follows a running episode, keeping only as much of its past as trails and charts need."""

    def __init__(
        self, scenario: Scenario, title: str = "", trail_s: float = TRAIL_S, terrain: Terrain | None = None
    ) -> None:
        self._terrain = terrain or Terrain()
        self._scenario, self._title = scenario, title or scenario.name
        self._trail: deque[Floats] = deque(maxlen=trail_points(scenario, trail_s))
        self._history: list[Floats] = []

    def follow(self, world: World) -> None:
        """Take note of a step. Step 0 begins a new episode."""
        step = world.progress[0]["step"]
        if step == 0:
            self._trail.clear()
            self._history.clear()
        self._trail.append(world.xy[world.physics.users :].copy())
        if not self._history or step >= self._history[-1][STEP] + chart_stride(self._scenario):
            self._history.append(snapshot(world, self._scenario).figures)

    def scene(self, world: World) -> Scene:
        """The present of `world`, with the past that was noted."""
        now = snapshot(world, self._scenario)
        created = created_by_kind(world.network.messages, now)
        return Scene(
            self._scenario,
            self._title,
            now,
            np.array(self._trail),
            np.array(self._history),
            created,
            terrain=self._terrain,
        )
