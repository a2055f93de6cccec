"""Scenario files: TOML with the settings' names, a format version and an optional named `base`."""

import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from uav_env.config.table_loading import parts_among
from uav_env.config.tables import top_level_key
from uav_env.errors import InputError, check_format_version
from uav_env.formats.text import read_text
from uav_env.parts.settings import flatten

FORMAT_VERSION = 1
FILE_SETTINGS = ("users.trace", "uavs.paths", "dtn.messages", "map.file", "zones.file", "zones.flood.file")
_BACKSLASH = (
    "in double quotes a backslash must be doubled; or put the path in single quotes, or write it with /"
)


def read(path: Path) -> dict[str, Any]:
    """The file's settings by dotted name. Files that it names are found from its own folder."""
    text = read_text(path, 2**20)
    try:
        values = flatten(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        if number := _line_with_lone_backslash(text, str(error)):
            raise InputError(f"{path}, line {number}: {_BACKSLASH}") from None
        raise InputError(f"{path} is not valid TOML: {error}") from None
    check_format_version(path, values.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    for key in file_settings(values):
        if isinstance(values[key], str):
            if re.search(r"[\x00-\x1f]", values[key]):  # as from the \n and \t of "C:\new\trace.txt"
                raise InputError(
                    f"{path}: {key} reads as {values[key]!r}, with a control character; {_BACKSLASH}"
                )
            values[key] = str(path.parent / Path(values[key]).expanduser())
    for key, kind in parts_among(values).items():
        if isinstance(value := values.get(key), str) or (kind.list_section and isinstance(value, list)):
            with suppress(InputError):  # a value that is no name is reported with the other settings
                values[key] = kind.value(tuple(_beside(path, name) for name in kind.names(value)))
    return {"name": path.stem, **values}


def file_settings(keys: Iterable[str]) -> list[str]:
    """Those dotted `keys` that name a file, at the top level or in a table."""
    return [key for key in keys if top_level_key(key) in FILE_SETTINGS]


def _beside(path: Path, name: str) -> str:
    """A part's name, with its file found from the folder of `path`."""
    file, _, member = name.rpartition(":")
    return f"{path.parent / Path(file).expanduser()}:{member}" if file.endswith(".py") else name


def _line_with_lone_backslash(text: str, error: str) -> int | None:
    """The line of a parser's error, if it has a string in double quotes with a backslash that is not doubled."""
    lines, place = text.split("\n"), re.search(r"at line (\d+)", error)
    number = int(place[1]) if place else len(text.rstrip().split("\n"))
    lone = re.match(r"""[^#']*"[^"]*\\""", lines[number - 1].replace("\\\\", ""))
    return number if lone else None
