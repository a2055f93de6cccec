"""From a name, a file and overrides to a checked scenario, with the files that it names in memory."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from uav_env.config.errors import InputError, TraceWarning, unknown
from uav_env.config.part_loading import with_parts
from uav_env.config.scenario import DEFAULT_SCENARIO, MAX_DURATION_S, NAMED_SCENARIOS, Scenario, TraceOptions
from uav_env.config.settings import build, current_names, flatten, outside, own_tables
from uav_env.config.subjects.users import GivenTrace
from uav_env.formats import scenario_file
from uav_env.formats.bonnmotion import params_path
from uav_env.formats.one_events import MessageList, read_messages
from uav_env.formats.one_hosts import Hosts
from uav_env.formats.traces import read_trace
from uav_env.mobility.checks import checked
from uav_env.mobility.clipping import clipped
from uav_env.mobility.trace import Frame, Trace
from uav_env.world.limits import check_size

_FITTED = frozenset({"area_m", "duration_s"})  # a trace sets these, unless the user has
_SPEED_TOLERANCE = 1.01
_PATH_OPTIONS = TraceOptions(max_gap_s=1e12)


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that an episode needs besides its seed. It pickles, so a worker needs none of the files."""

    scenario: Scenario
    users: Trace | None = None
    uav_paths: Trace | None = None
    messages: MessageList | None = None

    @property
    def label(self) -> str:
        """The trace's file name, or else the scenario's name."""
        trace = self.scenario.users.trace
        return (Path(trace).name or Path(trace).resolve().name) if trace else self.scenario.name

    def notes(self) -> list[str]:
        """What a user should know of how the mobility files were read."""
        of_paths = self.uav_paths.warnings if self.uav_paths else ()
        return [*(self.users.notes() if self.users else ()), *(f"uavs.paths: {note}" for note in of_paths)]

    def files(self) -> dict[str, Path]:
        """The files that were read, by the setting that names them."""
        values = flatten(self.scenario.model_dump())
        named = {
            key: Path(values[key])
            for key in scenario_file.FILE_SETTINGS
            if values[key] and not isinstance(values[key], GivenTrace)
        }
        companions = {
            f"{key}.params": params_path(path) for key, path in named.items() if key != "dtn.messages"
        }
        return named | {key: path for key, path in companions.items() if path.is_file()}

    def message_names(self, count: int) -> list[str]:
        """Of the first `count` messages: as the file gave them, or M1, M2, ..."""
        return self.messages.names[:count] if self.messages else [f"M{index + 1}" for index in range(count)]


ScenarioSource = str | PathLike[str] | Scenario | Inputs
Overrides = Mapping[str, Any] | None


def load_scenario(scenario: ScenarioSource = DEFAULT_SCENARIO, overrides: Overrides = None) -> Scenario:
    """The scenario of a name or TOML file, with `overrides` such as {"uavs.count": 5} applied."""
    return load_inputs(scenario, overrides).scenario


def load_inputs(source: ScenarioSource = DEFAULT_SCENARIO, overrides: Overrides = None) -> Inputs:
    if isinstance(source, Inputs):
        if not overrides:
            return source
        source = source.scenario
    overrides = current_names(flatten(overrides or {}))
    if isinstance(overrides.get("users.trace"), Trace):
        overrides["users.trace"] = given_trace(overrides["users.trace"])
    base, chosen = _layers(source, overrides)
    values = with_parts(Scenario, base | chosen, overrides)
    chosen |= overrides
    scenario = build(Scenario, values)
    users = _users(scenario.users.trace, scenario.trace) if scenario.users.trace else None
    if users and "area_m" in chosen:
        users = _within(users, scenario.area_m)
    paths = (
        read_trace(Path(scenario.uavs.paths), _PATH_OPTIONS, users.frame if users else Frame())
        if scenario.uavs.paths
        else None
    )
    if paths:  # a UAV waits at its first point, and stays at its last
        paths = paths.never_absent()
    counts = {key: trace.users for key, trace in (("users.count", users), ("uavs.count", paths)) if trace}
    for key, count in counts.items():
        if key in chosen and flatten(scenario.model_dump())[key] != count:
            raise InputError(f"{key} is {chosen[key]}, but the file has {count}; leave {key} unset")
    fitted = _extent(users, paths, scenario) if users else {}
    scenario = build(Scenario, values | {key: fitted[key] for key in fitted.keys() - chosen.keys()} | counts)
    scenario.model_fields_set.difference_update(_FITTED - chosen.keys())
    if paths:
        _check_paths(paths, scenario)
    messages = None
    if scenario.dtn.messages:
        names = (trace.names if trace else () for trace in (users, paths))
        hosts = Hosts(scenario.users.count, scenario.uavs.count, *names)
        messages = read_messages(Path(scenario.dtn.messages), _buffers(scenario), hosts)
        for warning in messages.warnings:
            warnings.warn(warning, TraceWarning, stacklevel=2)
        if users:
            users = replace(users, warnings=users.warnings + messages.warnings)
    check_size(scenario, messages)
    return Inputs(scenario, users, paths, messages)


def given_trace(trace: Trace) -> GivenTrace:
    """A checked copy of `trace`, under a label that tells it from others."""
    try:
        trace = checked(trace)
    except InputError as error:
        raise InputError(f"users.trace: {error}") from None
    label = GivenTrace(f"<trace {trace.digest()[:8]}>")
    label.trace = trace
    return label


def _users(source: str, options: TraceOptions) -> Trace:
    if not isinstance(source, GivenTrace):
        return read_trace(Path(source), options)
    trace = source.trace
    if options.start_s or options.end_s or options.area:
        end_s = options.end_s or max(trace.end_s, trace.duration_s or 0)
        if options.start_s >= end_s > 0:
            raise InputError(f"trace.start_s is {options.start_s:g}, but the trace ends at {end_s:g} s")
        return clipped(trace, options.start_s, end_s, options.square)
    return trace


def _layers(
    source: str | PathLike[str] | Scenario, overrides: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings to start from, and those that the user chose."""
    if isinstance(source, Scenario):
        values = flatten(source.model_dump())
        return values, {key: values[key] for key in _FITTED & source.model_fields_set}
    if not isinstance(source, str | PathLike):
        raise InputError(f"scenario is {source!r}, but must be a name, a TOML file or a Scenario")
    if source in NAMED_SCENARIOS:
        return {"name": source, **NAMED_SCENARIOS[str(source)][1]}, {}
    path = Path(source)
    if not path.suffix and not path.is_file():
        raise unknown("scenario", str(source), NAMED_SCENARIOS)
    chosen = current_names(scenario_file.read(path))
    later = own_tables(Scenario, overrides)  # the file may hold settings of these parts
    try:
        name = str(chosen.pop("base", DEFAULT_SCENARIO))
        if name not in NAMED_SCENARIOS:
            raise unknown("base scenario", name, NAMED_SCENARIOS)
        build(Scenario, outside(NAMED_SCENARIOS[name][1] | chosen, later))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return NAMED_SCENARIOS[name][1], chosen


def _within(trace: Trace, area_m: float) -> Trace:
    """The trace, shifted if that brings it inside an area that the user has set."""
    low, high = np.nanmin(trace.waypoints[:, 1:], axis=0), np.nanmax(trace.waypoints[:, 1:], axis=0)
    if (high - low).max() > area_m:
        warning = (
            f"users span {(high - low).max():.0f} m, so some lie outside area_m; trace.area leaves them out"
        )
        return replace(trace, warnings=(*trace.warnings, warning))
    x, y = np.where(high > area_m, -low, 0).tolist()
    frame = trace.frame._replace(shift_m=(trace.frame.shift_m[0] + x, trace.frame.shift_m[1] + y))
    return replace(trace, waypoints=trace.waypoints + np.array([0, x, y]), frame=frame)


def _extent(trace: Trace, paths: Trace | None, scenario: Scenario) -> dict[str, float]:
    """The area and duration that a trace declares, or else what it spans, rounded up."""
    if trace.end_s > MAX_DURATION_S:
        raise InputError(
            f"{scenario.users.trace} spans {trace.end_s:.3g} s; choose a part with trace.start_s and trace.end_s"
        )
    reach_m = max(np.nanmax(one.waypoints[:, 1:]) for one in (trace, paths or trace))
    steps = max(1, math.ceil(trace.end_s / scenario.step_s - 1e-9))
    return {
        "area_m": trace.area_m or max(100, 100 * math.ceil(reach_m / 100)),
        "duration_s": trace.duration_s or round(steps * scenario.step_s, 1),
    }


def _check_paths(paths: Trace, scenario: Scenario) -> None:
    def refuse(waypoint: int, problem: str) -> InputError:
        line = "" if paths.lines is None else f", line {paths.lines[waypoint]}"
        return InputError(f"{scenario.uavs.paths}{line}: at {paths.waypoints[waypoint, 0]:g} s {problem}")

    top_speed = scenario.uavs.speed_m_s
    legs = np.diff(paths.waypoints, axis=0)
    legs[paths.starts[1:-1] - 1] = 0
    length_m = np.hypot(legs[:, 1], legs[:, 2])
    # A millimetre of slack: a leg of no duration may still differ by rounding.
    for leg in np.flatnonzero(length_m > _SPEED_TOLERANCE * top_speed * legs[:, 0] + 1e-3)[:1]:
        flight = f"flies {length_m[leg]:.1f} m in {legs[leg, 0]:g} s"
        raise refuse(leg + 1, f"the path {flight}, faster than uavs.speed_m_s = {top_speed:g}")
    outside = (np.abs(paths.waypoints[:, 1:] - scenario.area_m / 2) > scenario.area_m / 2 + 0.5).any(axis=1)
    for waypoint in np.flatnonzero(outside)[:1]:
        raise refuse(waypoint, f"the path is outside the area, 0 to {scenario.area_m:g} m; set area_m")


def _buffers(scenario: Scenario) -> list[float]:
    dtn = scenario.dtn
    if dtn.link == "ideal":
        return [math.inf] * (scenario.users.count + scenario.uavs.count)
    uav_bytes = dtn.uav_buffer_bytes or dtn.buffer_bytes
    return [float(dtn.buffer_bytes)] * scenario.users.count + [float(uav_bytes)] * scenario.uavs.count
