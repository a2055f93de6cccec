"""The users that files, `Trace` objects and fixed positions give, all in one frame."""

import warnings
from collections.abc import Container
from dataclasses import replace
from pathlib import Path

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.resolved import UserGroup
from uav_env.config.scenario import Scenario
from uav_env.config.subjects.users import GivenTrace
from uav_env.config.tables import naming, reworded
from uav_env.errors import InputError, TraceWarning
from uav_env.formats.assembly import FAR_FROM_ORIGIN_M
from uav_env.formats.frames import common_frame, corners, from_grid, on_one_clock, placed
from uav_env.formats.traces import read_whole, windowed
from uav_env.geography import projection
from uav_env.mobility.checks import checked
from uav_env.mobility.trace import Frame, Trace
from uav_env.world.given_places import given_places

_FARTHEST_M = 500_000  # from the centre of the projection
NEAR_MAP_M = 20_000  # an area that is not set grows by itself to hold places this far from the map


def given_trace(trace: Trace, key: str = "users.trace") -> GivenTrace:
    """A checked copy of `trace`, under a label that tells it from others. `key` is its setting."""
    try:
        trace = checked(trace)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    label = GivenTrace(f"<trace {trace.digest()[:8]}>")
    label.trace = trace
    return label


def read_users(
    scenario: Scenario, area_is_set: bool, frame: Frame | None = None
) -> tuple[dict[str, Trace], Frame]:
    """The trace of each group's file and of all `given_places`, by name, and their frame.

    A given `frame` fixes the projection and the origin. Without one, the traces choose them.
    """
    groups = {group.name: group for group in scenario.user_groups}
    files = {name: _file(group) for name, group in groups.items() if group.trace}
    if frame and scenario.map.file:
        files = {name: from_grid(trace, frame) for name, trace in files.items()}
    given = given_places(scenario)
    places = {name: one.as_trace(with_room=frame is None) for name, one in given.items()}
    whole, free = [*files.values()], frame is None
    keys = {name: f"{groups[name].table}.trace" for name in files} | {name: given[name].key for name in given}
    _check_near(keys, files | places, frame)
    frame = frame or common_frame(whole, [*places.values()])
    for name, trace in files.items():
        with naming(groups[name].table):
            files[name] = _window(
                groups[name],
                on_one_clock(placed(trace, frame) if free else _on_map(trace, frame), whole),
                frame,
            )
    if square := _square([groups[name] for name in files]):
        frame = _shifted(frame, -np.array(square[:2]))
    traces = files | {
        name: placed(trace, frame) if free or trace.frame.centre else trace for name, trace in places.items()
    }
    in_frame = {name: one for name, one in traces.items() if bool(one.frame.centre) == bool(frame.centre)}
    if free and in_frame:
        low, high = corners([*in_frame.values()])
        if frame.centre and not in_frame.keys() & files.keys():  # a few places go in the area's middle
            side_m = scenario.area_m
            # In the grown area, as when the scenario is loaded again. Fixed users alone keep their pinned frame.
            if not area_is_set and any(name not in groups or not groups[name].positions for name in places):
                side_m = max(side_m, 100 * np.ceil((high - low).max() / 100))
            frame = _shifted(frame, np.maximum(0, side_m - (high - low)) / 2 - low)
        elif files and area_is_set and (high - low).max() <= scenario.area_m:
            frame = _shifted(frame, np.where(high > scenario.area_m, -low, 0))
        traces |= {name: placed(trace, frame) for name, trace in in_frame.items()}
    elif scenario.map.given and scenario.map.generate != "town" and in_frame and not square:
        movable = {name: one for name, one in in_frame.items() if name in files or one.frame.centre}
        by_m = _room_m(movable, files.keys(), scenario.area_m if area_is_set else None)
        if by_m.any():
            frame = _shifted(frame, by_m)
            traces |= {name: placed(trace, frame) for name, trace in movable.items()}
    clock = next(iter(files.values())).frame if files else Frame()
    return traces, frame._replace(time_s=clock.time_s, dated=clock.dated)


def _room_m(traces: dict[str, Trace], files: Container[str], area_m: float | None) -> Floats:
    """How far a map must move east and north, so that the area holds what lies west or south of it.

    Places always count. A file does if it lies wholly beside the map, and `area_m` was set.
    """
    by_m = np.zeros(2)
    for name, trace in traces.items():
        low, high = corners([trace])
        if name not in files or (area_m and high.min() < -1):
            by_m = np.maximum(by_m, 100 * np.ceil((-low - 1e-6) / 100))
    return by_m if by_m.max() < (area_m or NEAR_MAP_M) else np.zeros(2)


def _file(group: UserGroup) -> Trace:
    """The group's whole trace, from its file or as it was given in Python."""
    if isinstance(group.trace, GivenTrace):
        return group.trace.trace
    with naming(group.table):
        return read_whole(Path(str(group.trace)), group.trace_options)


def _on_map(trace: Trace, frame: Frame) -> Trace:
    """Metres are the map file's own, unless the trace lies far from those and near the area's corner."""
    there = placed(trace, frame)
    if frame.centre or not any(frame.shift_m):
        return there
    plain = placed(trace, Frame())
    if np.abs(corners([there])[0]).max() <= max(FAR_FROM_ORIGIN_M, np.abs(corners([plain])[0]).max()):
        return there
    guess = "it lies far from the map's coordinates, so x and y count from the area's corner"
    return replace(plain, warnings=(*plain.warnings, guess))


def _window(group: UserGroup, trace: Trace, frame: Frame) -> Trace:
    """The part that the group's options choose, with its warnings given."""
    from_file = not isinstance(group.trace, GivenTrace)
    trace = windowed(trace, group.trace_options, str(group.trace) if from_file else "the trace")
    if frame.centre and not trace.frame.centre:
        guess = "it is in metres beside positions in degrees, so x and y count from the area's corner"
        trace = replace(trace, warnings=(*trace.warnings, guess))
    trace = replace(trace, warnings=tuple(reworded(warning, group.table) for warning in trace.warnings))
    for warning in trace.warnings if from_file else ():
        warnings.warn(f"{Path(str(group.trace)).name}: {warning}", TraceWarning, stacklevel=2)
    return trace


def _check_near(keys: dict[str, str], traces: dict[str, Trace], frame: Frame | None) -> None:
    """Refuse groups in degrees that lie far from the others, as they do if longitude and latitude are swapped."""
    centres = {name: trace.frame.centre for name, trace in traces.items() if trace.frame.centre}
    first = frame.centre if frame else next(iter(centres.values()), None)
    others = (
        "the map" if frame else f"the other positions in degrees, and the limit is {_FARTHEST_M / 1000:g} km"
    )
    for name, centre in centres.items():
        if not first:
            raise InputError(
                f"{keys[name]} is in degrees, and the map in metres; place the map on the globe with map.centre"
            )
        if (away_m := projection.distance_m(first, centre)) > _FARTHEST_M:
            raise InputError(
                f"{keys[name]} lies {away_m / 1000:,.0f} km from {others}; check the order of longitude and latitude"
            )


def _square(groups: list[UserGroup]) -> tuple[float, float, float] | None:
    """The square that all groups keep of their files. They must agree on it."""
    for group in groups:
        if group.trace_options.square != groups[0].trace_options.square:
            raise InputError(
                f"{group.table}.trace_options.area differs from that of {groups[0].table}, "
                "which would shift them apart; set trace.area for all"
            )
    return groups[0].trace_options.square if groups else None


def _shifted(frame: Frame, by_m: Floats) -> Frame:
    """`frame`, with `by_m` added to its shift."""
    return frame._replace(shift_m=tuple((frame.shift_m + by_m).tolist()))
