"""Groups, fleets and kinds of traffic, with all that their tables leave out filled from the top level."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from uav_env.config.subjects.tables import FleetCell, FleetKeys, GroupKeys, Radio, TrafficKeys
from uav_env.config.subjects.users import TraceOptions, Users
from uav_env.config.tables import naming
from uav_env.config.written import Written
from uav_env.errors import InputError, unknown
from uav_env.parts.settings import build, flatten, outside, own_tables

POSITIONS = ("positions_m", "positions_lon_lat")


@dataclass(frozen=True)
class UserGroup:
    """Users that are alike."""

    name: str
    table: str  # the dotted name above its settings: `groups.NAME`, or `users`
    nodes: slice
    count: int
    model: str
    trace: str | None
    demand: float
    dtn: Radio
    trace_options: TraceOptions
    settings: Users  # as its mobility model sees them


@dataclass(frozen=True)
class UavFleet:
    """UAVs that are alike."""

    name: str
    table: str  # `fleets.NAME`, or `uavs`
    nodes: slice
    uavs: slice
    count: int
    speed_m_s: float
    paths: str | None
    battery_s: float | None
    mean_failure_s: float | None
    sensing_range_m: float | None
    knowledge: str
    mesh_range_m: float
    separation_m: float
    avoid_collisions: bool
    cell: FleetCell
    dtn: Radio


@dataclass(frozen=True)
class TrafficKind:
    """Messages that are alike."""

    name: str
    table: str  # `traffic.NAME`, or `dtn`
    sources: tuple[str, ...]
    targets: tuple[str, ...]
    deliver: Literal["one", "any", "all"]
    interval_s: float
    message_bytes: int
    message_max_bytes: int | None
    ttl_s: float
    weight: float
    start_s: float
    end_s: float | None


def inherited_by_group(users: Mapping[str, Any], written: Mapping[str, Any]) -> dict[str, Any]:
    """Those dotted settings of `users` that hold for a group with the keys `written`."""
    values = dict(users)
    if any(written.get(key) is not None for key in POSITIONS):
        values |= dict.fromkeys(POSITIONS) | {"model": "fixed"}
    model, top = written.get("model", values.get("model")), users.get("model")
    if "model" in written or model != top or written.keys() & POSITIONS:
        values["trace"] = None
        if model != top or str(model).startswith("<"):  # the options of a user's model are that model's alone
            values = outside(values, own_tables(Users, users) | own_tables(Users, written))
    if model != "fixed":
        values |= dict.fromkeys(POSITIONS)
    return values


def group_keys(scenario: Written, name: str) -> GroupKeys:
    """The checked keys of the group `name`: what it writes, over what it inherits."""
    written, table = scenario.groups[name].written(), f"groups.{name}"
    shared = flatten({"dtn": _radio(scenario), "trace_options": scenario.trace})
    with naming(table):
        inherited = inherited_by_group(flatten(scenario.users.model_dump()), written)
        return build(GroupKeys, inherited | shared | written, prefix=f"{table}.")


def fleet_keys(scenario: Written, name: str) -> FleetKeys:
    """The checked keys of the fleet `name`. A fleet on given paths inherits no battery."""
    written, table = scenario.fleets[name].written(), f"fleets.{name}"
    inherited = _fleet_defaults(scenario)
    if written.get("paths"):  # they cannot land
        inherited["battery_s"] = None
    with naming(table):
        return build(FleetKeys, flatten(inherited) | written, prefix=f"{table}.")


def traffic_keys(scenario: Written, name: str) -> TrafficKeys:
    """The checked keys of the traffic `name`. The groups that it names must exist."""
    written, table = scenario.traffic[name].written(), f"traffic.{name}"
    inherited = _traffic_defaults(scenario)
    if "message_bytes" in written:  # the two make one range of sizes
        inherited["message_max_bytes"] = None
    with naming(table):
        keys = build(TrafficKeys, inherited | written, prefix=f"{table}.")
    for key, names in (("from", keys.sources), ("to", keys.targets)):
        if not names:
            raise InputError(f"{table}.{key} is empty; name a group, or leave it out for all groups")
        for group in names:
            if group not in inherited["from"]:
                raise InputError(f"{table}.{key}: {unknown('group', group, inherited['from'])}")
    return keys


def user_groups(scenario: Written) -> tuple[UserGroup, ...]:
    """Every group that has members, with consecutive nodes from 0."""
    if not scenario.groups:
        return (_group("users", "users", 0, scenario.users, _radio(scenario), scenario.trace),)
    groups: list[UserGroup] = []
    for name in scenario.groups:
        keys, first = group_keys(scenario, name), groups[-1].nodes.stop if groups else 0
        if not keys.count:
            continue
        users = Users.model_construct(
            **{key: one for key, one in keys if key not in ("dtn", "trace_options")}
        )
        groups.append(_group(name, f"groups.{name}", first, users, keys.dtn, keys.trace_options))
    if not groups:
        raise InputError(f"every group has a count of 0; raise groups.{name}.count")
    return tuple(groups)


def _group(name: str, table: str, first: int, users: Users, dtn: Radio, options: TraceOptions) -> UserGroup:
    """A group whose nodes begin at `first`. Given positions decide its count."""
    count = len(users.positions or ()) or users.count
    nodes, users = slice(first, first + count), users.model_copy(update={"count": count})
    return UserGroup(name, table, nodes, count, users.model, users.trace, users.demand, dtn, options, users)


def uav_fleets(scenario: Written, groups: tuple[UserGroup, ...]) -> tuple[UavFleet, ...]:
    """Every fleet that has UAVs, with consecutive nodes after the users'."""
    tables = [(name, f"fleets.{name}", dict(fleet_keys(scenario, name))) for name in scenario.fleets]
    fleets, users, first = [], groups[-1].nodes.stop, 0
    for name, table, keys in tables or [("uavs", "uavs", _fleet_defaults(scenario))]:
        end = first + keys["count"]
        if end > first:
            fleets.append(UavFleet(name, table, slice(users + first, users + end), slice(first, end), **keys))
        first = end
    if not fleets:
        raise InputError(f"every fleet has a count of 0; raise {table}.count")
    return tuple(fleets)


def traffic_kinds(scenario: Written, groups: tuple[UserGroup, ...]) -> tuple[TrafficKind, ...]:
    """Every kind of traffic that has senders and recipients, with its groups in the scenario's order."""
    tables = [(name, f"traffic.{name}", traffic_keys(scenario, name)) for name in scenario.traffic]
    kinds = []
    for name, table, keys in tables or [("messages", "dtn", TrafficKeys(**_traffic_defaults(scenario)))]:
        ends: dict[str, Any] = {
            end: tuple(group.name for group in groups if group.name in getattr(keys, end))
            for end in ("sources", "targets")
        }
        if all(ends.values()):
            kinds.append(TrafficKind(name, table, **dict(keys) | ends))
    if not kinds:
        raise InputError(f"all traffic is from or to groups with a count of 0; raise one, or change {table}")
    return tuple(kinds)


def _radio(scenario: Written, buffer_bytes: int | None = None) -> Radio:
    """The top level's radio, perhaps with another buffer."""
    dtn = scenario.dtn
    return Radio(
        range_m=dtn.range_m, bytes_per_s=dtn.bytes_per_s, buffer_bytes=buffer_bytes or dtn.buffer_bytes
    )


def _fleet_defaults(scenario: Written) -> dict[str, Any]:
    """What a fleet inherits from `uavs`, `dtn` and `cell`."""
    return dict(scenario.uavs) | {
        "dtn": _radio(scenario, scenario.dtn.uav_buffer_bytes),
        "cell": FleetCell(range_m=scenario.cell.range_m),
    }


def _traffic_defaults(scenario: Written) -> dict[str, Any]:
    """What a kind of traffic inherits from `dtn`. It goes from all groups to all groups."""
    dtn, everyone = scenario.dtn, tuple(scenario.groups) or ("users",)
    return {
        "from": everyone,
        "to": everyone,
        "interval_s": dtn.message_interval_s,
        "message_bytes": dtn.message_bytes,
        "message_max_bytes": dtn.message_max_bytes,
        "ttl_s": dtn.ttl_s,
    }
