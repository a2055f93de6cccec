"""A made-up town: a bent grid of streets with main roads, a river, parks and houses."""

from functools import lru_cache
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.errors import InputError
from uav_env.geography.cutting import kept, moved
from uav_env.geography.routes import largest_part
from uav_env.geography.terrain import Streets

NOMINAL_CENTRE = (-30.0, 30.0)  # in the Atlantic, so that nobody takes it for a real town
MAX_SIDE_M = 80_000
_BLOCK_M = 130.0
_MAIN_EVERY = 6  # blocks
_DISTRICT_M = 5000.0  # a larger town repeats its pattern of quarters at this distance
_QUARTERS = ((0.42, 0.62, 0.27), (0.7, 0.24, 0.19), (0.2, 0.2, 0.14), (0.82, 0.78, 0.13))  # x, y, radius
_PARKS = ((0.33, 0.7, 0.055), (0.72, 0.2, 0.04))
_NAMES = ("centre", "new town", "mill quarter", "hill quarter")
_LOTS = (0.27, 0.5, 0.73)  # along a street


@lru_cache(maxsize=2)
def generate_town(side_m: float) -> Streets:
    """The usual town that fills a square of `side_m`. It depends on nothing else."""
    return _town(side_m, np.random.default_rng(0), _QUARTERS, _PARKS, 0.0)


def random_town(side_m: float, rng: np.random.Generator) -> Streets:
    """Another, with quarters and parks of the same sizes elsewhere, other bends, and a river that runs either way."""
    quarters, parks = (
        tuple((*rng.uniform(radius / 2, 1 - radius / 2, 2), radius) for *_, radius in circles)
        for circles in (_QUARTERS, _PARKS)
    )
    town = _town(side_m, rng, quarters, parks, rng.uniform(0, 100))
    return moved(town, lambda xy: xy[:, ::-1].copy()) if rng.random() < 0.5 else town


def _town(side_m: float, rng: np.random.Generator, quarters: Any, parks: Any, phase: float) -> Streets:
    """`phase` shifts the waves of the river and the streets."""
    if side_m > MAX_SIDE_M:
        raise InputError(
            f"area_m is {side_m:g}, and the limit for a generated town is {MAX_SIDE_M:,}; lower it"
        )
    count = max(12, round(side_m / _BLOCK_M))
    column, row = np.divmod(np.arange(count * count), count)
    plan = np.column_stack([column, row]) / (count - 1)
    north, east = np.flatnonzero(row < count - 1), np.flatnonzero(column < count - 1)
    segments = np.r_[np.column_stack([north, north + 1]), np.column_stack([east, east + count])]
    major = np.r_[column[north], row[east]] % _MAIN_EVERY == _MAIN_EVERY // 2

    repeats = max(1, round(side_m / _DISTRICT_M))
    ends = plan[segments] * repeats
    middle = ends.mean(axis=1) % 1
    density, park = _inside(middle, quarters), _inside(middle, parks) > 0
    bank = ends[..., 1] - np.floor(ends[:, :1, 1]) - _river(ends[..., 0] + phase)
    crosses, wet = bank[:, 0] * bank[:, 1] < 0, np.abs(bank).min(axis=1) < 0.008
    built = (density > rng.uniform(-0.25, 0.05, len(segments))) & ~crosses & ~wet
    trunk = np.r_[column[north], row[east]] % (2 * _MAIN_EVERY) == _MAIN_EVERY // 2
    major &= trunk | ((density > -0.3) & ~crosses & ~wet)
    keep = major | (built & (rng.random(len(segments)) > np.where(park, 0.5, 0.1)))

    xy = _bent(plan, repeats, phase) + rng.normal(0, 0.07 / count, plan.shape)
    xy = side_m * (0.01 + 0.98 * (xy - xy.min(axis=0)) / np.ptp(xy, axis=0))
    keep[keep] = largest_part(xy, segments[keep])
    by_car = major | ~(park | (rng.random(len(segments)) < 0.05))
    homes = keep & ~park & ~crosses & ~wet
    corners = houses(xy, segments[homes], np.clip(0.45 + density[homes], 0.02, 0.95), rng)
    corners = corners[((corners > 0) & (corners < side_m)).all(axis=(1, 2))]
    everywhere: Bools = np.ones(len(segments), bool)
    starts = 4 * np.arange(len(corners) + 1)
    middles = np.array([circle[:2] for circle in quarters]) / repeats
    names_xy = xy[np.rint(middles * (count - 1)).astype(int) @ (count, 1)]
    outlines = corners.reshape(-1, 2), starts
    return kept(
        Streets(xy, segments, everywhere, by_car, major, *outlines, names=_NAMES, names_xy=names_xy), keep
    )


def _inside(points: Floats, circles: tuple[tuple[float, float, float], ...]) -> Floats:
    """1 at the middle of a circle, 0 at its edge, and less outside."""
    return np.max([1 - np.hypot(*(points - (x, y)).T) / radius for x, y, radius in circles], axis=0)


def _river(x: Floats) -> Floats:
    """The river's y at each x, as shares of the town's side."""
    return 0.42 + 0.07 * np.sin(2 * np.pi * x + 3.6)


def _bent(plan: Floats, repeats: int, phase: float) -> Floats:
    """Points of the straight plan, shifted by smooth waves so that the streets curve."""
    x, y = plan.T * repeats + phase
    east = 0.035 * np.sin(5.1 * y + 1) + 0.014 * np.sin(11 * y + 6 * x) + 0.012 * np.sin(13 * x)
    north = 0.035 * np.sin(4.3 * x + 4) + 0.014 * np.sin(12 * x - 5 * y) + 0.012 * np.sin(15 * y)
    return plan + np.column_stack([east, north]) / repeats


def houses(xy: Floats, segments: Ints, chance: Floats, rng: np.random.Generator) -> Floats:
    """(houses, 4, 2) corners, on both sides of the streets."""
    street, lot, side = np.nonzero(rng.random((len(segments), len(_LOTS), 2)) < chance[:, None, None])
    start = xy[segments[street, 0]]
    along = xy[segments[street, 1]] - start
    across = along[:, ::-1] * (-1, 1) * (2 * side - 1)[:, None]
    half = rng.uniform(0.045, 0.085, (len(street), 1))
    depth = rng.uniform(0.06, 0.11, (len(street), 1))
    forward = np.array(_LOTS)[lot, None] + half * (-1, 1, 1, -1)
    sideways = 0.07 + depth * (0, 0, 1, 1)
    return start[:, None] + forward[..., None] * along[:, None] + sideways[..., None] * across[:, None]
