"""Merging layers of settings that hold tables, and loading the mobility models that groups name."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from uav_env.config.resolved import POSITIONS, inherited_by_group
from uav_env.config.scenario import Scenario
from uav_env.config.subjects.tables import GroupKeys
from uav_env.config.tables import TOP_LEVEL, naming, table_of, top_level_key
from uav_env.errors import InputError
from uav_env.parts.kinds import MOBILITY_MODEL, Kind
from uav_env.parts.loading import keeps_settings, with_parts
from uav_env.parts.settings import flatten, named_parts, outside, own_tables, part_settings


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The dotted settings of `base` with `overrides` on top, and with every part loaded."""
    below, above = _by_table(base), _by_table(overrides)
    values = with_parts(Scenario, below.pop("", {}), above.pop("", {}))
    users = {key.removeprefix("users."): one for key, one in values.items() if key.startswith("users.")}
    for table in below | above:
        first, second = below.get(table, {}), above.get(table, {})
        if table not in below and len(second) == 1:
            _refuse_misspelt(table, list(below))
        if table.startswith("groups.") and "" not in first | second:
            with naming(table):
                written = _group(table, users, first, second)
        else:
            written = first | second
        values |= {f"{table}.{key}".rstrip("."): one for key, one in written.items()} or {table: {}}
    return values


def as_written(scenario: Scenario) -> dict[str, Any]:
    """The dotted settings of a loaded scenario. Counts that came from the top level go back there."""
    values, following = flatten(scenario.model_dump()), set()
    for section, top in TOP_LEVEL.items():
        for name, table in getattr(scenario, section).items():
            if "count" not in table.model_fields_set:
                values[f"{top}.count"] = table.count
                following.add(f"{section}.{name}.count")
    return dict((table_of(key)[0], {}) if key in following else (key, one) for key, one in values.items())


def parts_among(keys: Iterable[str]) -> dict[str, Kind]:
    """Those dotted `keys` that name parts, at the top level or in a table."""
    kinds = part_settings(Scenario)
    return {key: kind for key in keys if (kind := kinds.get(top_level_key(key)))}


def own_option_tables(values: Mapping[str, Any], keys: Iterable[str] = ()) -> set[str]:
    """The dotted names above the settings of the user's parts in `values`, also in the groups of those and of `keys`."""
    groups = {table for table, _ in map(table_of, [*values, *keys]) if table.startswith("groups.")}
    found = {
        kind.table(key, name)
        for key, kind in parts_among(values).items()
        for name in named_parts(kind, key, values[key])
        if name not in kind.built_in
    }
    shared = [table.removeprefix("users.") for table in found if table.startswith("users.")]
    return found | {f"{group}.{table}" for group in groups for table in shared}


def _by_table(values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Dotted `values` grouped by the table that they stand in, with their keys within it."""
    tables: dict[str, dict[str, Any]] = {}
    for key, value in values.items():
        table, rest = table_of(key)
        keys = tables.setdefault(table, {})
        if rest or not isinstance(value, Mapping):
            keys[rest] = value
    return tables


def _refuse_misspelt(table: str, others: list[str]) -> None:
    """One key under a name much like another's is a slip, and would quietly add a table."""
    section, _, name = table.partition(".")
    names = [other.partition(".")[2] for other in others if other.startswith(f"{section}.")]
    for near in get_close_matches(name, names, n=1, cutoff=0.8):
        raise InputError(
            f"there is no table {table}; did you mean {section}.{near}? To add a table, set two of its keys"
        )


def _group(
    table: str, users: Mapping[str, Any], first: dict[str, Any], second: dict[str, Any]
) -> dict[str, Any]:
    """The keys of one group. A later way of moving replaces an earlier one."""
    for layer in (first, second):
        if "model" in layer:
            layer["model"] = named_parts(MOBILITY_MODEL, f"{table}.model", layer["model"])[0]
    model = second.get("model", first.get("model"))
    if second.keys() & POSITIONS or model != first.get("model"):
        replaced = {"trace"} if model == "fixed" and not second.keys() & POSITIONS else {"trace", *POSITIONS}
        first = {key: one for key, one in first.items() if key not in replaced}
    if "model" in first.keys() & second.keys():
        before, after = own_tables(GroupKeys, first), own_tables(GroupKeys, second)
        first = outside(first, [one for one in before if not keeps_settings(before[one], after.get(one))])
    written = first | second
    inherited = inherited_by_group(users, written)
    own = own_tables(GroupKeys, inherited | written)
    if not own:
        return written
    loaded = with_parts(GroupKeys, inherited | written)
    options = loaded.keys() - outside(loaded, own).keys()
    return {key: one for key, one in loaded.items() if key in written or key in options - inherited.keys()}
