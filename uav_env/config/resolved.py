"""Groups, fleets and kinds of traffic, with all that their tables leave out filled from the top level."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from uav_env.config.subjects.cell import Cell
from uav_env.config.subjects.tables import FleetCell, FleetKeys, GroupKeys, Radio, TrafficKeys
from uav_env.config.subjects.users import Users
from uav_env.config.tables import Table, naming
from uav_env.config.written import Written
from uav_env.errors import InputError, unknown
from uav_env.parts.kinds import CELL_MODEL, COMPONENT, PartName, snake_name
from uav_env.parts.loading import checked_options
from uav_env.parts.part import fleet_options_of, options_of
from uav_env.parts.settings import Settings, build, fields, flatten, marked, nest, outside, own_tables

POSITIONS = ("positions_m", "positions_lon_lat")


@dataclass(frozen=True)
class _Resolved:
    """A table that is filled in. Its settings can be read as its own attributes."""

    name: str
    table: str  # the dotted name above its settings: `groups.NAME`, or `users` in a scenario without tables
    settings: Any

    def __getattr__(self, key: str) -> Any:
        if key == "settings" or key.startswith("__"):  # as while it is unpickled
            raise AttributeError(key)
        return getattr(self.settings, key)


@dataclass(frozen=True)
class UserGroup(_Resolved):
    """Users that are alike, with the `GroupKeys`."""

    nodes: slice


@dataclass(frozen=True)
class UavFleet(_Resolved):
    """UAVs that are alike, with the `FleetKeys`."""

    nodes: slice
    uavs: slice


class TrafficKind(_Resolved):
    """Messages that are alike, with the `TrafficKeys`."""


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
    if model != "fixed" and not model == top == "around":
        values |= dict.fromkeys(POSITIONS)
    return values


def group_keys(scenario: Written, table: str, written: dict[str, Any]) -> GroupKeys:
    """The checked keys of a group: what it writes, over what it inherits. Given positions decide its count."""
    shared = flatten({"dtn": _like(Radio, scenario.dtn), "trace_options": scenario.trace})
    if any(key.startswith("cell.") for key in written):
        options = {key: one for key, one in scenario.cell if key in Cell.declared_by_parts().model_fields}
        shared |= flatten({"cell": _like(FleetCell, scenario.cell) | options | {"share": 1}})
    users = flatten(scenario.users.model_dump())
    inherited = inherited_by_group(users, written) if scenario.groups else users
    keys = build(GroupKeys, inherited | shared | written, prefix=f"{table}.")
    return keys.model_copy(update={"count": len(keys.positions)}) if keys.count and keys.positions else keys


def fleet_keys(scenario: Written, table: str, written: dict[str, Any]) -> FleetKeys:
    """The same for a fleet. The keys of a user's parts are checked by those, once they are loaded."""
    dtn, cell = (
        _like(Radio, scenario.dtn),
        _like(FleetCell, scenario.cell) | (scenario.cell.model_extra or {}),
    )
    dtn["buffer_bytes"] = scenario.dtn.uav_buffer_bytes or dtn["buffer_bytes"]
    own, prefix = own_fleet_options(scenario), f"{table}."
    inherited = flatten(dict(scenario.uavs) | {"dtn": dtn, "cell": cell})
    values = _over(
        inherited, written, [FleetKeys, *(model for _, place, model in own if model and not place)]
    )
    theirs: dict[str, Any] = {}
    for name, place, model in own:
        if model:
            theirs |= checked_options(name, model, prefix + place, flatten(values, prefix))
        else:
            others = values.keys() if place else outside(values, ["cell"]).keys() - fields(FleetKeys).keys()
            theirs |= {prefix + key: values[key] for key in values if key in others and key.startswith(place)}
    keys = build(FleetKeys, {key: values[key] for key in values if prefix + key not in theirs}, prefix=prefix)
    added = dict(Table.model_validate(nest({key.removeprefix(prefix): one for key, one in theirs.items()})))
    return keys.model_copy(update=added | {"cell": keys.cell.model_copy(update=dict(added.get("cell", ())))})


def own_fleet_options(scenario: Written) -> list[tuple[str, str, Any]]:
    """Each part of the user's that fleets have keys of, what stands before those, and their model if it is loaded."""
    places = [(name, "", fleet_options_of) for name in scenario.components if name not in COMPONENT.built_in]
    if (cells := scenario.cell.model) not in CELL_MODEL.built_in:
        places.append((cells, f"cell.{snake_name(cells)}.", options_of))
    return [
        (name, place, model_of(name.source.member) if isinstance(name, PartName) else None)
        for name, place, model_of in places
    ]


def traffic_keys(scenario: Written, table: str, written: dict[str, Any]) -> TrafficKeys:
    """The same for a kind of traffic. It goes from all groups to all, or else those that it names must exist."""
    everyone = tuple(scenario.groups) or ("users",)
    inherited = _like(TrafficKeys, scenario.dtn) | {"interval_s": scenario.dtn.message_interval_s}
    values = _over(inherited | {"from": everyone, "to": everyone}, written, [TrafficKeys])
    keys = build(TrafficKeys, values, prefix=f"{table}.")
    for key, names in (("from", keys.sources), ("to", keys.targets)):
        if not names:
            raise InputError(f"{table}.{key} is empty; name a group, or leave it out for all groups")
        for group in names:
            if group not in everyone:
                raise InputError(f"{table}.{key}: {unknown('group', group, everyone)}")
    return keys


_SECTIONS: dict[
    str, tuple[Any, str, str]
] = {  # with the name and the table of the one member, if there are no tables
    "groups": (group_keys, "users", "users"),
    "fleets": (fleet_keys, "uavs", "uavs"),
    "traffic": (traffic_keys, "messages", "dtn"),
}


def filled(scenario: Written, section: str) -> Iterator[tuple[str, str, Any]]:
    """The name, the dotted name and the checked keys of each table of `section`, even if it has no members."""
    keys_of, name, table = _SECTIONS[section]
    if not getattr(scenario, section):
        yield name, table, keys_of(scenario, table, {})
    for name, one in getattr(scenario, section).items():
        with naming(table := f"{section}.{name}"):
            keys = keys_of(scenario, table, one.written())
        yield name, table, keys


def _counted(scenario: Written, section: str) -> list[tuple[str, str, Any, slice]]:
    """Those of them that have members, with consecutive numbers from 0."""
    found, first = [], 0
    for name, table, keys in filled(scenario, section):
        if keys.count:
            found.append((name, table, keys, slice(first, first := first + keys.count)))
    if not found:
        raise InputError(f"every {section[:-1]} has a count of 0; raise {table}.count")
    return found


def user_groups(scenario: Written) -> tuple[UserGroup, ...]:
    """Every group that has members."""
    return tuple(UserGroup(*one) for one in _counted(scenario, "groups"))


def uav_fleets(scenario: Written, groups: tuple[UserGroup, ...]) -> tuple[UavFleet, ...]:
    """Every fleet that has UAVs, with nodes after the users'."""
    users = groups[-1].nodes.stop
    return tuple(
        UavFleet(name, table, keys, slice(users + uavs.start, users + uavs.stop), uavs)
        for name, table, keys, uavs in _counted(scenario, "fleets")
    )


def traffic_kinds(scenario: Written, groups: tuple[UserGroup, ...]) -> tuple[TrafficKind, ...]:
    """Every kind of traffic that has senders and recipients, with its groups in the scenario's order."""
    kinds = []
    for name, table, keys in filled(scenario, "traffic"):
        ends = {
            end: tuple(group.name for group in groups if group.name in getattr(keys, end))
            for end in ("sources", "targets")
        }
        if all(ends.values()):
            kinds.append(TrafficKind(name, table, keys.model_copy(update=ends)))
    if not kinds:
        raise InputError(f"all traffic is from or to groups with a count of 0; raise one, or change {table}")
    return tuple(kinds)


def _like(model: type[Settings], top: Settings) -> dict[str, Any]:
    """The values of a section of the top level that `model` has too."""
    return {key: one for key, one in top if key in model.model_fields}


def _over(inherited: dict[str, Any], written: dict[str, Any], models: list[Any]) -> dict[str, Any]:
    """`written` over `inherited`, less the keys that `models` do not pass on beside one that is written."""
    displaced = {
        key for model in models for key, other in marked(model, "unless").items() if written.get(other)
    }
    return {key: one for key, one in inherited.items() if key not in displaced} | written
