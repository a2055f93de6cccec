"""Named tables of a scenario, as they are written: `[groups.NAME]`, `[fleets.NAME]` and `[traffic.NAME]`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ValidationInfo, model_validator

from uav_env.config.bounds import MAX_TABLES
from uav_env.config.subjects.tables import FleetKeys, GroupKeys, TrafficKeys
from uav_env.errors import InputError
from uav_env.parts.settings import Settings, StoredOptions, fields, flatten, nest

KEYS: dict[str, type[Settings]] = {"groups": GroupKeys, "fleets": FleetKeys, "traffic": TrafficKeys}
TOP_LEVEL = {"groups": "users", "fleets": "uavs"}
_NAME = re.compile(r"\w([\w -]{0,58}\w)?")


class Table(StoredOptions):
    """Only the keys that are written, so that the others keep following the top level."""

    @model_validator(mode="before")
    @classmethod
    def _inner_tables(cls, values: Any) -> Any:
        """Nested dicts become tables too, so that they are frozen."""
        return {
            key: cls.model_validate(one) if isinstance(one, Mapping) else one for key, one in values.items()
        }

    def written(self) -> dict[str, Any]:
        """The values by dotted key."""
        return flatten(self.model_extra or {})


class HashableTables(dict[str, Table]):
    """Tables by name. A frozen scenario can be hashed only if all its fields can."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self))


def _checked_tables(tables: Any, info: ValidationInfo) -> Any:
    """The tables of one section, nested. Their number and their names are checked, but not yet their keys."""
    section = info.field_name
    if not isinstance(tables, Mapping):
        raise ValueError(f"{section} must hold named tables; write each as [{section}.NAME]")
    if len(tables) > MAX_TABLES:
        raise ValueError(f"{section} has {len(tables):,} tables, and the limit is {MAX_TABLES}")
    for name, table in tables.items():
        if not isinstance(table, Mapping | BaseModel):
            raise ValueError(
                f"{section}.{name} is no table; put its keys under a name, as in {section}.NAME.{name}"
            )
        if not _NAME.fullmatch(name):
            raise ValueError(
                f"{section} has a table called {name[:80]!r}; use up to 60 letters, digits, spaces, - and _"
            )
    return {name: nest(flatten(dict(table))) for name, table in tables.items()}


Tables = Annotated[dict[str, Table], BeforeValidator(_checked_tables), AfterValidator(HashableTables)]


def table_of(key: str) -> tuple[str, str]:
    """A dotted key as its table and the rest, such as `groups.people` and `dtn.range_m`. The top level is ""."""
    section, *rest = key.split(".", 2)
    return (f"{section}.{rest[0]}", "".join(rest[1:])) if section in KEYS and rest else ("", key)


def top_level_key(key: str) -> str:
    """`users.trace` for `groups.people.trace`, and `uavs.paths` for `fleets.light.paths`."""
    table, rest = table_of(key)
    section = TOP_LEVEL.get(table.partition(".")[0])
    return f"{section}.{rest}" if section else key


def parent_key(section: str, key: str) -> str:
    """The top-level key that is the like of `key` in a table of `section`, if there is one."""
    if section == "traffic":
        return "dtn.message_interval_s" if key == "interval_s" else f"dtn.{key}"
    if key.startswith(("dtn.", "cell.", "trace_options.")):
        return key.replace("trace_options.", "trace.", 1)
    return f"{TOP_LEVEL[section]}.{key}"


def reworded(text: str, table: str) -> str:
    """`text`, which speaks of top-level settings, with the keys of `table` in their place."""
    section = table.partition(".")[0]
    if section not in TOP_LEVEL:
        return text
    known, before = fields(KEYS[section]), {TOP_LEVEL[section]: "", "trace": "trace_options."}

    def in_place(found: re.Match[str]) -> str:
        key = before.get(found[1], "?") + found[2]
        return f"{table}.{key}" if key in known else found[0]

    return re.sub(r"(?<![\w./\\])(users|uavs|trace)\.(\w+(?:\.\w+)?)", in_place, text)


@contextmanager
def naming(table: str) -> Iterator[None]:
    """Make errors name `table`, unless it is a section of the top level."""
    try:
        yield
    except InputError as error:
        if "." not in table:
            raise
        text = reworded(str(error), table)
        raise InputError(text if table in text else f"{table}: {text}") from None
