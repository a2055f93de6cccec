"""Who is served from given positions: by discs, as a maximum flow or a transport problem, or by radio cells."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uav_env.compiled.arrays import Floats
from uav_env.coverage.flow import create_cells, most_served
from uav_env.coverage.one_instant import RadioService, serve_by_radio
from uav_env.coverage.qos import best_quality
from uav_env.errors import InputError

__all__ = ["RadioService", "covered_fraction", "quality_of_service", "radio_service"]


def covered_fraction(
    users_xy: ArrayLike,
    uavs_xy: ArrayLike,
    range_m: ArrayLike,
    capacity_ratio: float,
    demand: ArrayLike | None = None,
    share: ArrayLike | None = None,
) -> float:
    """The most demand that the UAVs can serve, over the demand present; 1 if there is none.

    Args:
        users_xy: (users, 2) positions in metres. A row of NaN is an absent user.
        uavs_xy: (uavs, 2) positions in metres. A row of NaN is a grounded UAV.
        range_m: the radius of every cell, or (uavs,) of each.
        capacity_ratio: the capacity of all UAVs over the demand present.
        demand: (users,) what each user needs; 1 unless given.
        share: (uavs,) the proportions in which the capacity is split; equal unless given.

    Example:
        >>> uav_env.coverage.covered_fraction([[0, 0], [5000, 0]], [[0, 0]], range_m=1000, capacity_ratio=1.3)
        0.5
    """
    return _mean(most_served, users_xy, uavs_xy, range_m, capacity_ratio, demand, share)


def quality_of_service(
    users_xy: ArrayLike,
    uavs_xy: ArrayLike,
    range_m: ArrayLike,
    capacity_ratio: float,
    demand: ArrayLike | None = None,
    share: ArrayLike | None = None,
) -> float:
    """The mean over demand of 1 - distance / range (0 if unserved), under the best association.

    Args:
        users_xy: (users, 2) positions in metres. A row of NaN is an absent user.
        uavs_xy: (uavs, 2) positions in metres. A row of NaN is a grounded UAV.
        range_m: the radius of every cell, or (uavs,) of each.
        capacity_ratio: the capacity of all UAVs over the demand present.
        demand: (users,) what each user needs; 1 unless given.
        share: (uavs,) the proportions in which the capacity is split; equal unless given.

    Example:
        >>> uav_env.coverage.quality_of_service([[250, 0]], [[0, 0]], range_m=1000, capacity_ratio=1.3)
        0.75
    """
    linear = partial(best_quality, curve=np.empty(0))
    return _mean(linear, users_xy, uavs_xy, range_m, capacity_ratio, demand, share)


def radio_service(
    users_xy: ArrayLike, cells_xyz: ArrayLike, demand: ArrayLike | None = None, **options: Any
) -> RadioService:
    """Who is served by radio cells at these positions, and how well.

    Args:
        users_xy: (users, 2) positions in metres. A row of NaN is an absent user.
        cells_xyz: (cells, 3) positions and heights in metres. A row of NaN is a cell that is off.
        demand: (users,) what each user needs, in units of `user_bits_per_s`; 1 unless given.
        **options: the settings under `cell.radio`. One in which fleets can differ may be a list, with a value for each cell.

    Example:
        >>> service = uav_env.coverage.radio_service([[500, 0], [20_000, 0]], [[0, 0, 120]], power_dbm=20)
        >>> service.coverage, service.cell.tolist(), service.sinr_db.round(1).tolist()
        (0.5, [0, -1], [20.0, -29.9])
    """
    users, cells = _points("users_xy", users_xy), _points("cells_xyz", cells_xyz, axes=3)
    if (cells[:, 2] < 0).any():
        raise InputError(f"cells_xyz has a height of {np.nanmin(cells[:, 2]):g} m, but none may be negative")
    return serve_by_radio(users, cells, _each("demand", demand, len(users)), options)


def _mean(
    total: Callable[..., float],
    users_xy: Any,
    uavs_xy: Any,
    range_m: Any,
    ratio: float,
    demand: Any,
    share: Any,
) -> float:
    """Check a caller's arguments, and divide what `total` gives for them by the demand present."""
    users, uavs = _points("users_xy", users_xy), _points("uavs_xy", uavs_xy)
    for name, value in (("range_m", range_m), ("capacity_ratio", ratio)):
        if not np.all(_each(name, value, np.size(value)) > 0):
            raise InputError(f"{name} is {value!r}, but must be a finite number above 0")
    ranges_m, shares = _each("range_m", range_m, len(uavs)), _each("share", share, len(uavs))
    demands = _each("demand", demand, len(users))
    present = float(demands[~np.isnan(users[:, 0])].sum())
    if not present or not len(uavs):
        return float(not present)
    cells = create_cells(demands, present, ratio, shares, ranges_m)
    return min(total(users, uavs, cells) / present, 1.0)


def _each(name: str, value: Any, count: int) -> Floats:
    """(count,) finite numbers from 0, from one number, an array, or None for ones."""
    try:
        values = np.array(np.broadcast_to(1 if value is None else value, count), np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, or {count} of them") from None
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{name} is {value!r}, but must be finite and not negative")
    return values


def _points(name: str, values: ArrayLike, axes: int = 2) -> Floats:
    """(count, axes) checked positions. A row with any NaN becomes all NaN."""
    try:
        points = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers of shape (count, {axes})") from None
    if points.size == 0:
        return np.empty((0, axes))
    if points.ndim != 2 or points.shape[1] != axes or np.isinf(points).any():
        raise InputError(
            f"{name} must be finite positions of shape (count, {axes}), but has shape {points.shape}"
        )
    points[np.isnan(points).any(axis=1)] = np.nan
    return points
