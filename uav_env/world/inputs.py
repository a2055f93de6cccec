"""From a name, a file and overrides to a checked scenario, with the files that it names in memory."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from uav_env.config.crises import DISTRIBUTIONS
from uav_env.config.degrees import warn_of_degrees
from uav_env.config.misplaced import refuse_misplaced
from uav_env.config.nodes import node_table
from uav_env.config.resolved import UavFleet, UserGroup
from uav_env.config.scenario import DEFAULT_SCENARIO, NAMED_SCENARIOS, Scenario
from uav_env.config.subjects.users import GivenTrace
from uav_env.config.table_loading import as_written, merged, own_option_tables
from uav_env.config.tables import table_of, top_level_key
from uav_env.config.unread_warnings import warn_of_unread
from uav_env.errors import InputError, TraceWarning, unknown
from uav_env.formats import scenario_file
from uav_env.formats.bonnmotion import params_path
from uav_env.formats.frames import corners
from uav_env.formats.gis import BESIDE_SHAPES
from uav_env.formats.one_events import MessageList, read_messages
from uav_env.formats.one_hosts import Hosts
from uav_env.formats.zones import zone_files
from uav_env.geography.terrain import Terrain
from uav_env.mobility import generate_trace
from uav_env.mobility.trace import Trace, joined
from uav_env.parts.settings import build, current_names, flatten, outside
from uav_env.world.fitting import FITTED, Traces, check_top_level, counts, extent
from uav_env.world.given_map import (
    check_on_map,
    check_street_users,
    frame_of_zones,
    load_map,
    named_with_map,
    redrawn,
    side_for,
    terrain_of,
    with_map,
    within_area,
)
from uav_env.world.given_paths import check_paths, read_paths, stretches
from uav_env.world.given_places import places_in_area
from uav_env.world.given_users import given_trace, read_users
from uav_env.world.limits import check_crowds, check_size
from uav_env.world.place_checks import check_places
from uav_env.world.zone_checks import check_zones


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that an episode needs besides its seed. It pickles, so a worker needs none of the files."""

    scenario: Scenario
    users: Trace | None = None  # if files give every group
    uav_paths: Trace | None = None  # of those UAVs that are on paths, in their order
    messages: MessageList | None = None
    group_traces: tuple[Trace | None, ...] = ()  # otherwise, of each group that no model moves
    remarks: tuple[str, ...] = ()
    terrain: Terrain = field(default_factory=Terrain)
    map_seed: int | None = None  # for which the map was drawn, under `map.anew`

    @property
    def label(self) -> str:
        """The trace's file name, or else the scenario's name, or the map's under the default scenario."""
        trace = self.scenario.users.trace or (
            self.scenario.name == DEFAULT_SCENARIO and self.scenario.map.file
        )
        return (Path(trace).name or Path(trace).resolve().name) if trace else self.scenario.name

    @property
    def all_on_paths(self) -> bool:
        """Whether no UAV is left for a policy to steer."""
        return all(fleet.paths for fleet in self.scenario.uav_fleets)

    def at(self, seed: int) -> "Inputs":
        """Those of the episode of `seed`, which are the very same unless the map is drawn anew."""
        if not self.scenario.map.anew or self.map_seed == seed:
            return self
        return replace(self, terrain=redrawn(self.scenario, self.terrain, seed), map_seed=seed)

    def trace_of_users(self, seed: int) -> Trace:
        """The movements of all groups under `seed`, in the order of their nodes."""
        trace = self.users or generate_trace(self.scenario, seed, self.group_traces, self.at(seed).terrain)
        check_crowds(self.scenario, trace)
        return trace

    def notes(self) -> list[str]:
        """What a user should know of how the files were read."""
        return list(self.remarks)

    def files(self) -> dict[str, Path]:
        """The files that were read, by the setting that names them."""
        values = flatten(self.scenario.model_dump())
        named = {
            key: Path(values[key])
            for key in scenario_file.file_settings(values)
            if values[key] and not isinstance(values[key], GivenTrace)
        }
        companions = {
            f"{key}.params": params_path(path)
            for key, path in named.items()
            if key not in ("dtn.messages", "map.file", "zones.file", "zones.flood.file")
        }
        for key, path in named.items():
            if path.suffix.lower() == ".shp" and path.is_file():
                beside = (
                    one for one in sorted(path.parent.iterdir()) if one.stem.lower() == path.stem.lower()
                )
                companions |= {
                    key + one.suffix.lower(): one for one in beside if one.suffix.lower() in BESIDE_SHAPES
                }
        return named | {key: path for key, path in companions.items() if path.is_file()}

    def message_names(self, count: int) -> list[str]:
        """Of the first `count` messages: as the file gave them, or M1, M2, ..."""
        return self.messages.names[:count] if self.messages else [f"M{index + 1}" for index in range(count)]


ScenarioSource = str | PathLike[str] | Scenario | Inputs
Overrides = Mapping[str, Any] | None


def load_scenario(scenario: ScenarioSource = DEFAULT_SCENARIO, overrides: Overrides = None) -> Scenario:
    """Build a checked scenario.

    Args:
        scenario: a name from `uav-env list`, the path of a TOML file, or a `Scenario` to start from.
        overrides: settings to change, by dotted name. Text is converted, as on the command line.

    Returns:
        The settings. Where they name a trace or a map, the counts, the area and the duration are fitted to it.

    Raises:
        InputError: if a setting, or a file that one names, cannot be used.

    Example:
        >>> scenario = uav_env.load_scenario("city", {"uavs.count": 5, "dtn.router": "prophet"})
        >>> scenario.uavs.count, scenario.area_m
        (5, 4000.0)
    """
    return load_inputs(scenario, overrides).scenario


def load_inputs(
    source: ScenarioSource = DEFAULT_SCENARIO, overrides: Overrides = None, warn_unread: bool = True
) -> Inputs:
    """Apply `overrides`, read every file that the settings name, fit the settings to them, and check the whole.

    A caller that judges unread settings itself, over several scenarios, turns `warn_unread` off.
    """
    if isinstance(source, Inputs):
        if not overrides:
            return source
        source = source.scenario
    overrides = current_names(flatten(overrides or {}))
    for key, value in overrides.items():
        if isinstance(value, Trace) and top_level_key(key) == "users.trace":
            overrides[key] = given_trace(value, key)
    base, chosen = _layers(source, overrides)
    values = merged(with_map(named_with_map(base, chosen | overrides) | chosen, overrides), overrides)
    from_file, chosen = chosen, chosen | overrides
    scenario = build(Scenario, values)
    warn_of_degrees(scenario)
    check_top_level(scenario, overrides)
    check_street_users(scenario)
    ground = load_map(scenario)
    given, frame = read_users(scenario, "area_m" in chosen, ground.frame if ground else None)
    users = {one.name: given[one.name] for one in scenario.user_groups if one.trace or one.positions}
    sides = {}
    if ground:
        sides["area_m"] = side_for(ground, scenario)
    elif zone_files(scenario) and not frame.centre and not any(group.trace for group in scenario.user_groups):
        frame, sides["area_m"] = frame_of_zones(scenario, "area_m" in chosen)
    paths = read_paths(scenario, frame)
    fitted = {
        key: value for key, value in (extent(scenario, given, paths) | sides).items() if key not in chosen
    }
    scenario = build(Scenario, values | fitted | counts(scenario, users, paths, chosen))
    scenario.model_fields_set.difference_update(FITTED - chosen.keys())
    if ground:
        ground = within_area(ground, frame, scenario.area_m)
        check_on_map(scenario, given, paths)
    places = places_in_area(scenario, given)
    flown = {name: stretches(trace) for name, trace in paths.items()}
    for fleet in (fleet for fleet in scenario.uav_fleets if fleet.paths):
        check_paths(flown[fleet.name], fleet, scenario.area_m)
    users = _with_warnings(scenario, users, "area_m" in chosen)
    messages = _messages(scenario, users, paths) if scenario.dtn.messages else None
    check_size(scenario, messages)
    inputs = _inputs(scenario, users, paths, messages)
    terrain, notes = terrain_of(scenario, ground, frame, places)
    check_zones(scenario, terrain.zones, flown)
    check_places(scenario, terrain)
    if warn_unread:
        warn_of_unread(scenario, from_file, overrides)
    return replace(inputs, terrain=terrain, remarks=inputs.remarks + notes)


def _inputs(scenario: Scenario, users: Traces, paths: Traces, messages: MessageList | None) -> Inputs:
    """Put together what was read, with the notes on it."""
    groups = scenario.user_groups
    notes = [
        f"{group.table}: {note}" if scenario.groups else note
        for group in groups
        if group.name in users
        for note in users[group.name].notes()
    ]
    notes += messages.warnings if messages else ()
    notes += [
        f"{fleet.table}.paths: {note}"
        for fleet in scenario.uav_fleets
        if fleet.paths
        for note in paths[fleet.name].warnings
    ]
    from_files = all(group.trace for group in groups)
    everyone = joined([users[group.name] for group in groups]) if from_files else None
    if everyone and messages:
        everyone = replace(everyone, warnings=everyone.warnings + messages.warnings)
    return Inputs(
        scenario,
        everyone,
        joined([*paths.values()]) if paths else None,
        messages,
        () if from_files else tuple(users.get(group.name) for group in groups),
        tuple(notes),
    )


def _layers(
    source: str | PathLike[str] | Scenario, overrides: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings to start from, and those that the user chose."""
    if isinstance(source, Scenario):
        values = as_written(source)
        return values, {key: values[key] for key in FITTED & source.model_fields_set}
    if not isinstance(source, str | PathLike):
        raise InputError(f"scenario is {source!r}, but must be a name, a TOML file or a Scenario")
    if source in NAMED_SCENARIOS:
        return {"name": source, **NAMED_SCENARIOS[str(source)][1]}, {}
    path = Path(source)
    if not path.suffix and not path.is_file():
        if source in DISTRIBUTIONS:
            raise InputError(
                f"{source} is a distribution, for training; one scenario is needed here, such as villages"
            )
        raise unknown("scenario", str(source), NAMED_SCENARIOS)
    chosen = current_names(scenario_file.read(path))
    later = own_option_tables(overrides, chosen)  # the file may hold settings of these parts
    try:
        refuse_misplaced(chosen)
        name = str(chosen.pop("base", DEFAULT_SCENARIO))
        if name not in NAMED_SCENARIOS:
            raise unknown("base scenario", name, NAMED_SCENARIOS)
        values = named_with_map(NAMED_SCENARIOS[name][1], chosen) | chosen
        if not any(
            table_of(key)[0] or key == "map.file" for key in overrides
        ):  # or else they may complete the file's tables
            build(Scenario, outside(values, later))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return NAMED_SCENARIOS[name][1], chosen


def _messages(scenario: Scenario, users: Traces, paths: Traces) -> MessageList:
    """Read `dtn.messages`, matching its hosts to our nodes, and give its warnings."""
    names = _host_names(scenario.user_groups, users), _host_names(scenario.uav_fleets, paths)
    buffers = node_table(scenario).buffer_bytes
    hosts = Hosts(scenario.users.count, scenario.uavs.count, *names)
    messages = read_messages(Path(str(scenario.dtn.messages)), buffers.tolist(), hosts)
    for warning in messages.warnings:
        warnings.warn(warning, TraceWarning, stacklevel=3)
    return messages


def _host_names(members: Sequence[UserGroup | UavFleet], traces: Traces) -> list[str]:
    """The name of each node, or "" where its file has none; or nothing if no file has names."""
    own = {name: trace.own_names for name, trace in traces.items()}
    names = [name for member in members for name in own.get(member.name) or [""] * member.count]
    return names if any(names) else []


def _with_warnings(scenario: Scenario, users: Traces, area_is_set: bool) -> dict[str, Trace]:
    """The traces, with what their readers could not know: how they fit the area and each other."""
    files = {group.name: users[group.name] for group in scenario.user_groups if group.trace}
    noted = dict(users)
    for name, trace in files.items():
        (low, high), notes = corners([trace]), []
        if area_is_set and (span_m := (high - low).max()) > scenario.area_m:
            notes.append(f"users span {span_m:.0f} m, so some lie outside area_m; trace.area leaves them out")
        elif (len(users) > 1 or scenario.map.given) and (
            low.min() < -0.5 or high.max() > scenario.area_m + 0.5
        ):
            notes.append("some users lie outside the area; set area_m, or leave them out with trace.area")
        if len(files) > 1 and trace.start_s > min(file.end_s for file in files.values()) > 0:
            notes.append(
                f"it starts at {trace.start_s:.10g} s, after another group's file has ended; "
                f"groups.{name}.trace_options.start_s moves it forward"
            )
        noted[name] = replace(trace, warnings=(*trace.warnings, *notes))
    return noted
