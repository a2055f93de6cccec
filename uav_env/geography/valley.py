"""A made-up valley: a small town, and three villages that each have one road to it."""

import math
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.geography.cutting import kept
from uav_env.geography.terrain import Streets
from uav_env.geography.town import houses

SIDE_M = 8000.0
TOWN_XY = (2000.0, 2600.0)
VILLAGES_XY = ((1500.0, 6300.0), (5200.0, 5900.0), (6100.0, 2000.0))
_BLOCK_M = 110.0
_TOWN_BLOCKS, _VILLAGE_BLOCKS = 5, 2  # from the middle to the edge
_ROAD_PIECES = 16
_MARGIN_M, _APART_M = 800.0, 2500.0  # of a random valley's settlements


@cache
def generate_valley() -> Streets:
    """The usual one. It is always the same, and lies in a square of `SIDE_M`."""
    return _valley(TOWN_XY, VILLAGES_XY, np.random.default_rng(0))


def random_valley(rng: np.random.Generator) -> Streets:
    """Another in the same square, with its town and villages at random places that lie far apart."""
    while True:
        middles = rng.uniform(_MARGIN_M, SIDE_M - _MARGIN_M, (1 + len(VILLAGES_XY), 2))
        if min(math.dist(*pair) for pair in combinations(middles, 2)) >= _APART_M:
            return _valley(middles[0], middles[1:], rng)


def _valley(town: Any, villages: Any, rng: np.random.Generator) -> Streets:
    town_xy, segments = _settlement(town, _TOWN_BLOCKS, rng)
    xy, chance = town_xy, np.full(len(segments), 0.6)
    for middle in villages:
        village_xy, lanes = _settlement(middle, _VILLAGE_BLOCKS, rng)
        leaves, arrives = _nearest(town_xy, middle), _nearest(village_xy, town)
        bends_xy = _road(town_xy[leaves], village_xy[arrives])
        road = np.r_[leaves, len(xy) + len(village_xy) + np.arange(len(bends_xy)), len(xy) + arrives]
        segments = np.r_[segments, len(xy) + lanes, np.column_stack([road[:-1], road[1:]])]
        chance = np.r_[chance, np.full(len(lanes), 0.8), np.zeros(_ROAD_PIECES)]
        xy = np.r_[xy, village_xy, bends_xy]
    corners, everywhere = houses(xy, segments, chance, rng), np.ones(len(segments), bool)
    outlines = corners.reshape(-1, 2), 4 * np.arange(len(corners) + 1)
    names = ("town", *(f"{_direction(town, middle)} village" for middle in villages))
    edges_m = _BLOCK_M * (np.array([_TOWN_BLOCKS] + [_VILLAGE_BLOCKS] * len(villages)) + 0.6)
    names_xy = np.array([town, *villages]) + np.outer(edges_m, (0, 1))
    streets = Streets(
        xy, segments, everywhere, everywhere, chance == 0, *outlines, names=names, names_xy=names_xy
    )
    return kept(streets, everywhere)


def _direction(start: Any, end: Any) -> str:
    """The nearest of the compass's eight points."""
    points = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
    return points[round(math.atan2(end[1] - start[1], end[0] - start[0]) / (math.pi / 4)) % 8]


def _settlement(middle: tuple[float, float], blocks: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """The points and segments of a round patch of an uneven grid."""
    plan = np.indices((2 * blocks + 1,) * 2).reshape(2, -1).T - blocks
    plan = plan[np.hypot(*plan.T) <= blocks + 0.4]
    segments = np.argwhere(np.triu(np.abs(plan[:, None] - plan).sum(axis=2) == 1))
    turned = (plan + rng.normal(0, 0.08, plan.shape)) @ (1, 1j) * np.exp(1j * rng.uniform(0, np.pi / 2))
    return middle + _BLOCK_M * np.column_stack([turned.real, turned.imag]), segments


def _nearest(xy: Floats, to: tuple[float, float]) -> int:
    return int(np.hypot(*(xy - to).T).argmin())


def _road(start: Floats, end: Floats) -> Floats:
    """The points between the ends of a gently winding road."""
    share, along = np.linspace(0, 1, _ROAD_PIECES + 1)[1:-1, None], end - start
    return start + share * along + 0.04 * np.sin(2 * np.pi * share) * along[::-1] * (1, -1)
