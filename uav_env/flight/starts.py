"""Where UAVs start."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.nodes import node_table
from uav_env.config.scenario import Scenario
from uav_env.config.seeds import Stream, generator
from uav_env.errors import InputError
from uav_env.flight import batteries
from uav_env.flight.airspace import OPEN_AIR
from uav_env.flight.navigator import Navigator, navigator_of
from uav_env.geography.terrain import Terrain

_GOLDEN = 2.39996  # the angle between the points of a spiral that fills a disc evenly
_DRAWS = 200  # after which the open air is so scarce that its nearest point will do


def starts_xy(scenario: Scenario, terrain: Terrain, facts: Mapping[str, Any], seed: int) -> Floats:
    """(uavs, 2) uniform points outside the zones, or the depots. One that is too near another is drawn again."""
    count, area_m, rng = scenario.uavs.count, scenario.area_m, generator(seed, Stream.UAV_STARTS)
    navigator, depots_xy = navigator_of(facts.get("_airspace", OPEN_AIR)), facts.get("depots_xy", ())
    separation_m = facts.get("separation_m", 0)
    xy = _drawn(count, area_m, navigator, depots_xy, rng)
    placed = np.flatnonzero(node_table(scenario).of_uavs("start", object) == "depot")
    if len(placed):
        xy[placed] = _at_depots(
            len(placed),
            batteries.depots_xy(scenario, terrain.zones, terrain.places.get("depots")),
            separation_m,
            area_m,
            navigator,
        )
    if separation_m == 0:
        return xy
    from scipy.spatial import KDTree

    for _ in range(1000):
        pairs = KDTree(xy).query_pairs(separation_m, output_type="ndarray")
        crowded = np.unique(np.where(np.isin(pairs[:, 1], placed), pairs[:, 0], pairs[:, 1]))
        if not len(crowded):
            return xy
        xy[crowded] = _drawn(len(crowded), area_m, navigator, depots_xy, rng)
    raise InputError(
        f"{count} UAVs cannot start {separation_m:g} m apart; lower uavs.separation_m or raise area_m"
    )


def _at_depots(
    count: int, depots_xy: Floats, separation_m: float, area_m: float, navigator: Navigator | None
) -> Floats:
    """The depots in turn. UAVs that keep apart take the nearest free points of a spiral around theirs."""
    xy = depots_xy[np.arange(count) % len(depots_xy)]
    turns = np.arange(50 * count + 100)[:, None]
    spiral = (
        1.01 * separation_m * np.sqrt(turns) * np.hstack([np.cos(_GOLDEN * turns), np.sin(_GOLDEN * turns)])
    )
    for uav in range(count if separation_m else 0):
        for point in xy[uav] + spiral[uav // len(depots_xy) :]:
            is_open = 0 <= point.min() <= point.max() <= area_m
            is_open = is_open and not (navigator and (navigator.reachable(xy[uav], point) != point).any())
            if is_open and (np.hypot(*(xy[:uav] - point).T) > separation_m).all():
                xy[uav] = point
                break
    return xy


def _drawn(
    count: int, area_m: float, navigator: Navigator | None, depots_xy: Floats, rng: np.random.Generator
) -> Floats:
    """Points in the open regions, and where there are depots, in regions that have one."""
    xy = area_m * rng.random((count, 2))
    if navigator is None:
        return xy
    end, barred = navigator.airspace.open_regions, np.arange(count)
    allowed = navigator.placed(depots_xy, 0, end)[1] if len(depots_xy) else np.arange(end)
    for _ in range(_DRAWS):
        placed_xy, region = navigator.placed(xy[barred], 0, end)
        barred = barred[(placed_xy != xy[barred]).any(axis=1) | (region[:, None] != allowed).all(axis=1)]
        if not len(barred):
            return xy
        xy[barred] = area_m * rng.random((len(barred), 2))
    xy[barred] = navigator.placed(xy[barred], allowed[0], allowed[0] + 1)[0]
    return xy
