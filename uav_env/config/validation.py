"""Checking a scenario's tables against each other, and making the top level their sum."""

from typing import Any

from uav_env.config import resolved
from uav_env.config.bounds import MAX_UAVS, MAX_USERS
from uav_env.config.resolved import TrafficKind, UavFleet, UserGroup
from uav_env.config.subjects.tables import TrafficKeys
from uav_env.config.subjects.users import PLACED_MODELS
from uav_env.config.tables import KEYS, HashableTables, Table
from uav_env.config.written import Written
from uav_env.errors import InputError
from uav_env.parts.kinds import LINK, MOBILITY_MODEL
from uav_env.parts.settings import Settings, flatten, marked, nest


def validated(
    scenario: Written,
    groups: tuple[UserGroup, ...],
    fleets: tuple[UavFleet, ...],
    kinds: tuple[TrafficKind, ...],
) -> dict[str, Any]:
    """The fields that change: tables with checked values and a count each, and the totals."""
    changed: dict[str, Any] = {}
    for section in KEYS:
        tables = getattr(scenario, section)
        members = resolved.filled(scenario, section) if tables else ()
        changed[section] = HashableTables((name, _checked(tables[name], keys)) for name, _, keys in members)
    _check_positions(scenario, groups)
    _check_traffic(scenario, {group.name: group for group in groups}, kinds)
    users, uavs = groups[-1].nodes.stop, fleets[-1].uavs.stop
    for section, total, limit in (("groups", users, MAX_USERS), ("fleets", uavs, MAX_UAVS)):
        if total > limit:
            raise InputError(
                f"the {section} count {total:,} together, and the limit is {limit:,}; lower {section}.NAME.count"
            )
    if users != scenario.users.count:
        changed["users"] = scenario.users.model_copy(update={"count": users})
    if scenario.fleets:
        changed["uavs"] = scenario.uavs.model_copy(update={"count": uavs} | _swarm_wide(scenario, fleets))
    return changed


def _checked(table: Table, keys: Settings) -> Table:
    """`table` with text converted. It is never empty, as dotted names could not hold it then."""
    values, written = flatten(keys.model_dump(by_alias=True)), table.written()
    always = "deliver" if isinstance(keys, TrafficKeys) else "count"
    checked = Table.model_validate(
        nest({key: values[key] for key in values if key in written} | {always: values[always]})
    )
    if always not in written and not getattr(keys, "positions", None):
        checked.model_fields_set.discard(always)  # it is the top level's
    return checked


def _swarm_wide(scenario: Written, fleets: tuple[UavFleet, ...]) -> dict[str, Any]:
    """The settings that hold between any two UAVs. Fleets that differ in one are refused."""
    own = [model for _, place, model in resolved.own_fleet_options(scenario) if model and not place]
    values = {
        key: getattr(fleets[0], key)
        for model in (KEYS["fleets"], *own)
        for key in marked(model, "swarm_wide")
    }
    for fleet in fleets:
        for key, value in values.items():
            if getattr(fleet, key) != value:
                raise InputError(
                    f"{fleet.table}.{key} is {getattr(fleet, key)} and {fleets[0].table}.{key} is {value}, "
                    f"but it holds between any two UAVs, so fleets cannot differ; set uavs.{key} alone"
                )
    return values


def _check_positions(scenario: Written, groups: tuple[UserGroup, ...]) -> None:
    """Refuse positions for a built-in model that would ignore them."""
    takers = PLACED_MODELS if scenario.map.parts == "all" else PLACED_MODELS - {"streets"}
    for group in groups:
        for key in resolved.POSITIONS:
            if (
                getattr(group.settings, key)
                and not group.trace
                and group.model in MOBILITY_MODEL.built_in.keys() - takers
            ):
                raise InputError(
                    f"{group.table}.{key} is set, but the model {group.model} takes none; "
                    f"set {group.table}.model to fixed or around"
                    + ", or map.parts to all"
                    * (group.model == "streets")
                )


def _check_traffic(scenario: Written, groups: dict[str, UserGroup], kinds: tuple[TrafficKind, ...]) -> None:
    """Refuse traffic that could never be sent: beside a file, too large for its senders, or with nobody to go to."""
    if scenario.dtn.messages:
        for name in scenario.traffic:
            raise InputError(
                f"dtn.messages gives all the traffic, so traffic.{name} would send nothing; leave out one of them"
            )
        return
    link = LINK.built_in.get(scenario.dtn.link) and LINK.built_in_class(scenario.dtn.link)
    limited = not link or link.limited  # a user's own may not be loaded
    for kind in kinds:
        key = "message_max_bytes" if kind.message_max_bytes else "message_bytes"
        for group in (groups[name] for name in kind.sources):
            if limited and getattr(kind, key) > group.dtn.buffer_bytes:
                buffer = f"{group.table}.dtn.buffer_bytes" if scenario.groups else "dtn.buffer_bytes"
                raise InputError(
                    f"{kind.table}.{key} is {getattr(kind, key):g}, but must not exceed {buffer} "
                    f"({group.dtn.buffer_bytes:g}), the buffer of its senders"
                )
        only, *others = (groups[name] for name in {*kind.sources, *kind.targets})
        if scenario.traffic and not others and only.count == 1 and not only.trace:
            raise InputError(
                f"{kind.table}.to holds only the sender, as {only.name} has one member; name another group"
            )
