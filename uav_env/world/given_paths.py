"""The paths that fleets fly in place of the actions."""

from pathlib import Path
from typing import Any

import numpy as np

from uav_env.config.resolved import UavFleet
from uav_env.config.scenario import Scenario, TraceOptions
from uav_env.config.subjects.users import FILE_OPTIONS, GivenTrace
from uav_env.config.tables import naming
from uav_env.errors import InputError
from uav_env.formats.traces import read_trace
from uav_env.mobility.trace import Frame, Trace

_SPEED_TOLERANCE = 1.01


def read_paths(scenario: Scenario, frame: Frame) -> dict[str, Trace]:
    """The paths of each fleet that has any, by its name, in the users' `frame`.

    A UAV waits at its first point and stays at its last. It is absent only where its file says so.
    """
    options = {key: getattr(scenario.trace, key) for key in FILE_OPTIONS}
    beside_users = any(
        group.trace and not isinstance(group.trace, GivenTrace) for group in scenario.user_groups
    )
    paths = {}
    for fleet in scenario.uav_fleets:
        if fleet.paths:
            with naming(fleet.table):
                paths[fleet.name] = _read(Path(fleet.paths), frame, {} if beside_users else options, options)
    return paths


def _read(path: Path, frame: Frame, taken: dict[str, Any], offered: dict[str, Any]) -> Trace:
    """Read with the options `taken`. Those `offered` may describe the users' file, so each is added only if asked for."""
    try:
        return read_trace(path, TraceOptions(max_gap_s=1e12, **taken), frame)
    except InputError as error:
        asked = {
            key: one for key, one in offered.items() if key not in taken and f"trace.{key}" in str(error)
        }
        if not asked:
            raise
    return _read(path, frame, taken | asked, offered)


def stretches(paths: Trace) -> Trace:
    """`paths` with a track for each stretch between two absences. A UAV may come back anywhere."""
    seen = ~np.isnan(paths.waypoints[:, 1])
    begins = ~np.roll(seen, 1)
    begins[paths.starts[:-1]] = True
    starts = np.r_[np.flatnonzero(begins[seen]), seen.sum()]
    return Trace(starts, paths.waypoints[seen], lines=None if paths.lines is None else paths.lines[seen])


def check_paths(paths: Trace, fleet: UavFleet, area_m: float) -> None:
    """Refuse paths that are faster than the fleet's top speed, or that leave the area."""

    def refuse(waypoint: int, problem: str) -> InputError:
        line = "" if paths.lines is None else f", line {paths.lines[waypoint]}"
        return InputError(f"{fleet.paths}{line}: at {paths.waypoints[waypoint, 0]:g} s {problem}")

    top_speed = fleet.speed_m_s
    legs = np.diff(paths.waypoints, axis=0)
    legs[paths.starts[1:-1] - 1] = 0
    length_m = np.hypot(legs[:, 1], legs[:, 2])
    # A millimetre of slack: a leg of no duration may still differ by rounding.
    for leg in np.flatnonzero(length_m > _SPEED_TOLERANCE * top_speed * legs[:, 0] + 1e-3)[:1]:
        flight = f"flies {length_m[leg]:.1f} m in {legs[leg, 0]:g} s"
        raise refuse(leg + 1, f"the path {flight}, faster than {fleet.table}.speed_m_s = {top_speed:g}")
    outside = (np.abs(paths.waypoints[:, 1:] - area_m / 2) > area_m / 2 + 0.5).any(axis=1)
    for waypoint in np.flatnonzero(outside)[:1]:
        raise refuse(waypoint, f"the path is outside the area, 0 to {area_m:g} m; set area_m")
