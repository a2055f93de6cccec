"""Which UAV serves whom: coverage as a maximum flow, and QoS as a transport problem."""

import numpy as np
from numpy.typing import ArrayLike

from uav_env.compiled.arrays import Floats
from uav_env.config.errors import InputError
from uav_env.coverage.flow import capacity_units, most_served
from uav_env.coverage.qos import best_quality

__all__ = ["covered_fraction", "quality_of_service"]


def covered_fraction(users_xy: ArrayLike, uavs_xy: ArrayLike, range_m: float, capacity_ratio: float) -> float:
    """The most demand that the UAVs can serve, over the number of users present.

    A row of NaN is an absent user or a grounded UAV. With nobody present the result is 1.
    """
    users, uavs, present = _checked(users_xy, uavs_xy, range_m, capacity_ratio)
    if not present or not len(uavs):
        return float(not present)
    return (
        most_served(users, uavs, float(range_m), *capacity_units(capacity_ratio, present, len(uavs)))
        / present
    )


def quality_of_service(
    users_xy: ArrayLike, uavs_xy: ArrayLike, range_m: float, capacity_ratio: float
) -> float:
    """The mean of 1 - distance / range over users (0 if unserved), under the best association."""
    users, uavs, present = _checked(users_xy, uavs_xy, range_m, capacity_ratio)
    if not present or not len(uavs):
        return float(not present)
    return (
        best_quality(
            users, uavs, float(range_m), *capacity_units(capacity_ratio, present, len(uavs)), np.empty(0)
        )
        / present
    )


def _checked(
    users_xy: ArrayLike, uavs_xy: ArrayLike, range_m: float, ratio: float
) -> tuple[Floats, Floats, int]:
    for name, value in (("range_m", range_m), ("capacity_ratio", ratio)):
        if not 0 < value < np.inf:
            raise InputError(f"{name} is {value!r}, but must be a finite number above 0")
    users = _points("users_xy", users_xy)
    return users, _points("uavs_xy", uavs_xy), int((~np.isnan(users[:, 0])).sum())


def _points(name: str, values: ArrayLike) -> Floats:
    points = np.array(values, dtype=np.float64, order="C")
    if points.size == 0:
        return np.empty((0, 2))
    if points.ndim != 2 or points.shape[1] != 2 or np.isinf(points).any():
        raise InputError(f"{name} must be finite positions of shape (count, 2), but has shape {points.shape}")
    points[np.isnan(points).any(axis=1)] = np.nan
    return points
