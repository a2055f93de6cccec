"""Settings by dotted name: listing, nesting and checking them, with errors that a user can act on."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import cache, lru_cache
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar, get_args, get_origin

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo

from uav_env.errors import InputError, unknown
from uav_env.parts.kinds import Kind, snake_name

Model = TypeVar("Model", bound=BaseModel)
_LIMITS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
TABLE_SECTIONS = ("groups", "fleets", "traffic")  # of a scenario; they hold tables under names of the user's
RENAMED = {"dtn.spray_copies": "dtn.spray_and_wait.copies"}  # released names, which keep working


def setting(default: Any, about: str, *, swarm_wide: bool = False, unless: str = "", **limits: Any) -> Any:
    """Declare one setting in a class that extends `Settings`.

    Args:
        default: its value unless another is given.
        about: a few words on what it means.
        swarm_wide: in `FleetOptions`, that all fleets must have the same value.
        unless: in `FleetOptions`, another key. A fleet that sets that one does not inherit this one.
        **limits: any of `ge` (at least), `gt` (above), `le` (at most) and `lt` (below).

    Example:
        >>> class Patrol(uav_env.Part):
        ...     class Options(uav_env.Settings):
        ...         laps: int = uav_env.setting(3, "laps to fly", ge=1, le=10)
        >>> Patrol().options.laps, Patrol(laps="5").options.laps
        (3, 5)
    """
    marks: dict[str, Any] = {"swarm_wide": swarm_wide, "unless": unless}
    return Field(
        default, description=about, json_schema_extra=marks if any(marks.values()) else None, **limits
    )


def like(model: type[BaseModel], name: str, **marks: Any) -> Any:
    """A setting with the default, the meaning and the limits that `name` has in `model`."""
    field = model.model_fields[name]
    return setting(field.default, str(field.description), **_limits(field), **marks)


def marked(model: type[BaseModel], mark: str) -> dict[str, Any]:
    """The settings of `model` that were declared with `swarm_wide` or `unless`, with the value of that `mark`."""
    marks: dict[str, Any] = {key: field.json_schema_extra or {} for key, field in fields(model).items()}
    return {key: one[mark] for key, one in marks.items() if one.get(mark)}


def _limits(field: FieldInfo) -> dict[str, Any]:
    return {key: getattr(rule, key) for rule in field.metadata for key in _LIMITS if hasattr(rule, key)}


class Settings(BaseModel):
    """A group of checked values that cannot be changed. It is a pydantic model, which refuses unknown names and NaN.

    Extend it for the `Options` of a part, and declare each value with `setting`.

    Example:
        >>> class Options(uav_env.Settings):
        ...     wait_s: float = uav_env.setting(30.0, "time to wait for a message", ge=0)
        >>> Options(wait_s=45)
        Options(wait_s=45.0)
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_values_as_numbers(cls, value: Any, info: ValidationInfo) -> Any:
        """pydantic would read true as 1."""
        field = cls.model_fields.get(str(info.field_name))
        if isinstance(value, bool) and field and bool not in (field.annotation, *get_args(field.annotation)):
            raise ValueError("should not be true or false")
        return value

    def _in_order(self, group: str, low: str, high: str) -> None:
        """Refuse the setting `low` above the setting `high`, unless that is unset. `group` is their prefix in the error."""
        least, most = getattr(self, low), getattr(self, high)
        if most is not None and least > most:
            raise ValueError(f"{group}.{low} is {least:g}, but must not exceed {group}.{high} ({most:g})")


class StoredOptions(Settings):
    """The settings of a user's part, as plain values. The part checks them when it is loaded."""

    model_config = ConfigDict(extra="allow")

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


class Section(StoredOptions):
    """Settings with a table for each part: every built-in one of the kinds that they name, and the user's own."""

    takes_own_keys: ClassVar[bool] = False  # whether users' parts add plain values too

    @classmethod
    def declared_by_parts(cls) -> type[Settings]:
        """The settings that built-in parts add to this section. Their modules are imported only now."""
        return _built_in_tables(cls)

    @model_validator(mode="before")
    @classmethod
    def _check_tables(cls, values: Any) -> Any:
        """Check the tables of built-in parts, and keep those of the user's as they are."""
        if not isinstance(values, Mapping):
            return values
        own, built_in = own_tables(cls, values), cls.declared_by_parts()
        tables = {name: values[name] for name in values if name not in cls.model_fields}
        stored = {
            name: StoredOptions.model_validate(dict(one)) if isinstance(one, Mapping | BaseModel) else one
            for name, one in tables.items()
            if (name in own or name not in built_in.model_fields)
            and (isinstance(one, Mapping | BaseModel) or cls.takes_own_keys)
        }
        checked = built_in.model_validate({name: tables[name] for name in tables if name not in stored})
        return {**values, **{name: table for name, table in checked if name not in own}, **stored}


@cache
def _built_in_tables(section: type[Section]) -> type[Settings]:
    """A model with a table for each built-in part of `section` that has options."""
    kinds = filter(None, map(_kind_of, section.model_fields.values()))
    options = {
        snake_name(name): kind.built_in_class(name).Options for kind in kinds for name in kind.built_in
    }
    tables: dict[str, Any] = {name: (model, model()) for name, model in options.items() if model.model_fields}
    return create_model(f"{section.__name__}Tables", __base__=Settings, **tables)


def _kind_of(field: FieldInfo) -> Kind | None:
    """The kind of part that a setting names, or None if it is a plain value."""
    return next((rule for rule in field.metadata if isinstance(rule, Kind)), None)


@lru_cache(256)
def part_settings(model: type[BaseModel]) -> dict[str, Kind]:
    """The settings of `model` that name parts, by dotted name."""
    return {key: kind for key, field in fields(model).items() if (kind := _kind_of(field))}


def named_parts(kind: Kind, key: str, value: Any) -> tuple[str, ...]:
    """The names in `value`, which is given for the setting `key`."""
    try:
        return kind.names(value)
    except InputError as error:
        raise InputError(f"{key} is {value!r}, but {error}") from None


def own_tables(model: type[BaseModel], values: Mapping[str, Any]) -> dict[str, str]:
    """The user's parts that dotted `values` name, by the dotted name above their settings."""
    return {
        kind.table(key, name): name
        for key, kind in part_settings(model).items()
        if key in values
        for name in named_parts(kind, key, values[key])
        if name not in kind.built_in
    }


def outside(values: Mapping[str, Any], tables: Iterable[str]) -> dict[str, Any]:
    """Those dotted `values` that stand in none of `tables`."""
    prefixes = tuple(f"{table}." for table in tables)
    return {key: value for key, value in values.items() if not key.startswith(prefixes)}


def current_names(values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with the keys that were renamed since a release under their present names."""
    return {RENAMED.get(key, key): value for key, value in values.items()}


@lru_cache(256)  # bounded, as users' classes come and go
def fields(model: type[BaseModel], prefix: str = "") -> Mapping[str, FieldInfo]:
    """Every setting of `model`, by dotted name."""
    found: dict[str, FieldInfo] = {}
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            found.update(fields(field.annotation, f"{prefix}{name}."))
        elif get_origin(field.annotation) is not dict or name not in TABLE_SECTIONS:
            found[prefix + (field.alias or name)] = field
    return found | dict(fields(model.declared_by_parts(), prefix) if issubclass(model, Section) else {})


def allowed(field: FieldInfo) -> str:
    """The values that a setting takes, in words."""
    if kind := _kind_of(field):
        return (
            "a list of your own"
            if kind.list_section is not None
            else ", ".join([*kind.built_in, "or your own"])
        )
    if get_origin(field.annotation) is Literal:
        return ", ".join(map(str, get_args(field.annotation)))
    if not (limits := _limits(field)):
        plain: dict[Any, str] = {bool: "true, false", int: "a whole number", float: "a number"}
        if any(get_origin(one) is tuple for one in get_args(field.annotation)):
            return "a list of pairs"
        return "a list" if _is_list(field) else plain.get(field.annotation, "text")
    if "le" not in limits or not limits.keys() & {"ge", "gt"}:
        return " and ".join(f"{_LIMITS[key]} {limit:g}" for key, limit in limits.items())
    low = f"above {limits['gt']:g} up" if "gt" in limits else f"{limits['ge']:g}"
    return f"{low} to {limits['le']:g}"


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one dict by dotted name, with paths as text and NumPy's numbers as Python's."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, BaseModel):
            value = value.model_dump()
        if isinstance(value, Mapping) and not value and prefix[:-1] in TABLE_SECTIONS:
            flat[f"{prefix}{key}"] = {}  # a table that leaves everything to the top level
        elif isinstance(value, Mapping) and not value and fnmatchcase(f"{prefix}{key}", "groups.*.cell"):
            flat[f"{prefix}{key}.share"] = 1  # a mast that leaves everything to the top level
        elif isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        elif isinstance(value, PathLike):
            flat[f"{prefix}{key}"] = fspath(value)
        else:
            flat[f"{prefix}{key}"] = value.item() if isinstance(value, np.generic) else value
    return flat


def nest(values: Mapping[str, Any]) -> dict[str, Any]:
    """The reverse of `flatten`. A key that is both a value and a table is refused."""
    nested: dict[str, Any] = {}
    for key, value in values.items():
        *groups, name = key.split(".")
        table = nested
        for group in groups:
            table = table.setdefault(group, {})
            if not isinstance(table, dict):
                raise InputError(f"{key} is set, but {group} is a value and no table; leave out one of them")
        if isinstance(value, dict) and not value:
            table.setdefault(name, {})
        else:
            table[name] = value
    return nested


def build(model: type[Model], values: Mapping[str, Any], kind: str = "setting", prefix: str = "") -> Model:
    """Check dotted `values` against `model`. Text is converted, as a command line needs.

    Errors call a key a `kind`, and put `prefix` before it. No code is run, so the settings of a user's part pass as they are.
    """
    values = current_names(values)
    own = own_tables(model, values)
    known = outside(fields(model), own)
    sections = [name for name in TABLE_SECTIONS if name in model.model_fields and name not in known]
    shared = ["uavs"] if sections and values.get("components") else []
    for key in outside(values, [*own, *sections, *shared]):  # the model checks these itself
        if key not in known and key not in sections:
            raise _unknown_key(kind, prefix + key, [prefix + name for name in known])
    try:
        return model.model_validate(
            nest(
                {
                    key: _from_text(value, known[key]) if key in known else value
                    for key, value in values.items()
                }
            )
        )
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"]))
        reason = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
        key = next((name for name in known if f"{key}.".startswith(f"{name}.")), key)  # an item of a list
        if key not in known:
            raise InputError(reason) from None
        if problem["type"] == "missing" and key not in values:
            raise InputError(f"{prefix}{key} has no default; set it") from None
        value = values.get(key, known[key].default)
        if get_origin(known[key].annotation) is Literal:
            raise unknown(prefix + key, value, map(str, get_args(known[key].annotation))) from None
        raise InputError(
            f"{prefix}{key} is {value!r}, but {reason} (allowed: {allowed(known[key])})"
        ) from None


def _unknown_key(kind: str, key: str, known: list[str]) -> InputError:
    """The error for a key that is no setting. It may be a table, which is most often given a file."""
    inside = [name for name in known if name.startswith(f"{key}.")]
    if not inside:
        return unknown(kind, key, known)
    files = [
        name for name in inside if name.removeprefix(f"{key}.") in ("file", "trace", "paths", "messages")
    ]
    examples = " or ".join(dict.fromkeys([*files, inside[0]]))
    return InputError(f"{key} is a table, and takes no value; set one of its keys, such as {examples}")


def _is_list(field: FieldInfo) -> bool:
    return (get_origin(field.annotation) or field.annotation) in (list, tuple)


def _from_text(value: Any, field: FieldInfo) -> Any:
    """Read what a command line can only give as text: lists with commas, "none", and whole numbers such as 2e7."""
    if _kind_of(field):
        return value
    if isinstance(value, str) and _is_list(field):
        return [item.strip() for item in value.strip("[]()").split(",") if item.strip()]
    kinds = get_args(field.annotation) or (field.annotation,)
    if isinstance(value, str):
        if type(None) in kinds and value.lower() in ("none", "null"):
            return None
        if int in kinds and "e" in value.lower():  # 2e7 is a natural way to write a buffer size
            try:
                return float(value)
            except ValueError:
                return value
    return value
