"""Checks of a `Trace` that a user has made. Kernels trust its arrays, so all that they rely on is checked."""

from dataclasses import replace

import numpy as np

from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.mobility.trace import MAX_WAYPOINTS, Trace

_ROUNDING_M = 1e-6


def checked(trace: Trace, area_m: float = np.inf) -> Trace:
    """A copy of `trace` as kernels need it, if it is sound and lies within 0 to `area_m`."""
    try:
        starts, rows = np.array(trace.starts), np.array(trace.waypoints, np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError("the trace must hold numbers; make it with Trace.from_arrays") from None
    if rows.ndim != 2 or rows.shape[1] != 3:
        raise InputError(f"the waypoints have the shape {rows.shape}; give rows of time, x and y")
    if len(rows) > MAX_WAYPOINTS:
        raise InputError(f"the trace has {len(rows):,} waypoints, and the limit is {MAX_WAYPOINTS:,}")
    if (
        starts.ndim != 1
        or starts.dtype.kind not in "iu"
        or len(starts) < 2
        or starts[0]
        or starts[-1] != len(rows)
    ):
        raise InputError(
            "the trace's starts must be whole numbers from 0 to the number of waypoints; make it with Trace.from_arrays"
        )
    starts = starts.astype(np.int64)
    for user in np.flatnonzero(np.diff(starts) < 1)[:1]:
        raise InputError(f"user {user} has no waypoint; give each user at least one")
    times_s, xy = rows[:, 0], rows[:, 1:]
    earlier = np.r_[False, times_s[1:] < times_s[:-1]]
    earlier[starts[:-1]] = False
    absent = np.isnan(xy)
    inside = f"within 0 to {area_m:g} m (area_m)" if area_m < np.inf else "at 0 or above"
    faults = (
        (~np.isfinite(times_s), "times must be finite"),
        (earlier, "it is earlier than the one before; sort each user's waypoints by time"),
        (np.isinf(xy).any(axis=1) | (absent[:, 0] != absent[:, 1]), "x and y must be finite"),
        (
            ((xy < -_ROUNDING_M) | (xy > area_m + _ROUNDING_M)).any(axis=1),
            f"it is outside the area; keep x and y {inside}",
        ),
    )
    for wrong, fault in faults:
        for row in np.flatnonzero(wrong)[:1]:
            user = np.searchsorted(starts, row, side="right") - 1
            place = "{:g} s, x = {:g} m, y = {:g} m".format(*rows[row])
            raise InputError(f"user {user} has a waypoint at {place}, but {fault}")
    for user in np.flatnonzero(np.logical_and.reduceat(absent[:, 0], starts[:-1]))[:1]:
        raise InputError(f"user {user} has only NaN for positions; give each user at least one place")
    return replace(trace, starts=starts, waypoints=rows)


def checked_for(scenario: Scenario, result: object) -> Trace:
    """The same for the `result` of a mobility model, which must also fit `scenario`."""
    if not isinstance(result, Trace):
        raise InputError(
            f"it returned {type(result).__name__}; return Trace.from_arrays(times_s, positions_m)"
        )
    trace = checked(result, scenario.area_m)
    if trace.users != scenario.users.count:
        raise InputError(
            f"it made {trace.users} users, but users.count is {scenario.users.count}; make scenario.users.count of them"
        )
    if trace.format == "generated" and np.isnan(trace.waypoints).any():  # likelier a slip than an absence
        raise InputError(
            "a position is NaN; give finite ones, and mark absences with `present` of Trace.from_arrays"
        )
    return trace
