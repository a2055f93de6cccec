"""Loading the parts that settings name, and checking their own settings. This runs the user's code."""

import inspect
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from uav_env.errors import InputError, unknown
from uav_env.parts import entry_points
from uav_env.parts.kinds import Kind, PartCode, PartName, snake_name
from uav_env.parts.part import fleet_options_of, options_of
from uav_env.parts.settings import build, fields, flatten, named_parts, outside, own_tables, part_settings
from uav_env.parts.user_code import UserCode, names_code


def with_parts(model: type[BaseModel], *layers: Mapping[str, Any]) -> dict[str, Any]:
    """Merge `layers` of dotted settings, of which the last wins, and load the parts that they name.

    The result holds every setting of those parts, checked. A part that a later layer replaces takes its settings with it.
    """
    values: dict[str, Any] = {}
    for layer in layers:
        before, after = own_tables(model, values), own_tables(model, values | dict(layer))
        replaced = [table for table in before if not keeps_settings(before[table], after.get(table))]
        if set(fields(model)) <= set(values):  # a whole scenario has the settings of a built-in namesake too
            replaced += [table for table in after if table not in before]
        gone = [key for table in replaced for key in _fleet_keys(before.get(table))]
        values = {key: one for key, one in outside(values, replaced).items() if key not in gone} | dict(layer)
    tables: dict[str, Any] = {}
    for key, kind in part_settings(model).items():
        if key in values:
            names = tuple(load_part(kind, key, name) for name in named_parts(kind, key, values[key]))
            values[key] = kind.value(names)
            for name in (name for name in names if isinstance(name, PartName)):
                if (table := kind.table(key, name)) in tables:
                    raise InputError(f"{key} has two parts called {table.rpartition('.')[2]}; rename one")
                tables[table] = name
    if not tables:
        return values
    known = list(outside(fields(model), tables))
    for table, name in tables.items():
        own = fields(options_of(name.source.member), f"{table}.")
        if own and table in known:
            raise InputError(f"the settings of {name} would stand under {table}, which is taken; rename it")
        if taken := _fleet_keys(name) & set(known):
            raise InputError(f"{name} declares {min(taken)}, which is taken; rename that setting")
        known += [*own, *_fleet_keys(name)]
    for key in values:
        if key not in known:
            raise unknown("setting", key, known)
    for table, name in tables.items():
        member = name.source.member
        held = getattr(member, "options", None)  # an instance brings its own values
        values |= checked_options(name, options_of(member), f"{table}.", values, held)
        values |= checked_options(name, fleet_options_of(member), "uavs.", values)
    return values


def _fleet_keys(name: str | None) -> set[str]:
    """The keys that a loaded part adds to `uavs`, by dotted name."""
    return set(fields(fleet_options_of(name.source.member), "uavs.") if isinstance(name, PartName) else ())


def keeps_settings(old: str, new: str | None) -> bool:
    """What a file sets holds for any part of that name. A loaded part's values, its defaults too, are its own."""
    if not isinstance(old, PartName):
        return new is not None
    return old is new if isinstance(new, PartName) else old == new


def load_part(kind: Kind, key: str, name: str) -> str:
    """`name` with its code, unless it is built in. `key` is the setting, for errors."""
    if name in kind.built_in:
        return name
    if not isinstance(name, PartName):
        name = PartName.of(name, PartCode(UserCode.read(_reference(kind, key, name))))
    member = name.source.member
    if isinstance(member, str | int | float | list | tuple | dict | None) or inspect.ismodule(member):
        raise InputError(f"{key} is {name}, which is no {kind.noun}; name a class")
    for label, options in (("Options", options_of(member)), ("FleetOptions", fleet_options_of(member))):
        if not (isinstance(options, type) and issubclass(options, BaseModel)):
            raise InputError(
                f"the {kind.noun} {name} has {label} that are no Settings; write class {label}(uav_env.Settings)"
            )
    if kind.list_section is not None and snake_name(name) in map(snake_name, kind.built_in):
        raise InputError(f"the {kind.noun} {name} is called like a built-in one; rename it")
    if (
        kind.method
        and not hasattr(member, kind.method)
        and (isinstance(member, type) or not callable(member))
    ):
        raise InputError(f"the {kind.noun} {name} has no method {kind.method}; add it, or name a function")
    return name


def _reference(kind: Kind, key: str, name: str) -> str:
    """Where the code of the part `name` is, as `file.py:Name` or `module:Name`. Entry points are looked up."""
    if names_code(name):
        return name
    if name.endswith(".py"):
        raise InputError(f"{key} is {name}; name the {kind.noun} in it too, as in {name}:Name")
    if name.startswith("<"):
        raise InputError(f"{key} is {name}, an object of another program; give the object again")
    if found := entry_points.reference(kind.entry_points, name):
        return found
    choices = [*kind.built_in, *entry_points.registered(kind.entry_points), "file.py:Name"]
    raise unknown(key, name, choices)


def checked_options(
    name: str, model: type[BaseModel], prefix: str, values: Mapping[str, Any], held: Any = None
) -> dict[str, Any]:
    """The settings of `model`, which stand after `prefix` among `values`: checked, with defaults, and as plain values."""
    given = {key: values[prefix + key] for key in fields(model) if prefix + key in values}
    checked = build(
        model, (flatten(held.model_dump()) if isinstance(held, model) else {}) | given, prefix=prefix
    )
    try:
        return flatten(checked.model_dump(mode="json"), prefix)
    except ValueError:
        raise InputError(
            f"the settings of {name} cannot be stored; use numbers, text or lists of them"
        ) from None
