"""Scenario files: TOML with the settings' names, a format version and an optional named `base`."""

import tomllib
from pathlib import Path
from typing import Any

from uav_env.errors import InputError, check_format_version
from uav_env.formats.text import read_text
from uav_env.settings import flatten

FORMAT_VERSION = 1
FILE_SETTINGS = ("users.trace", "uavs.paths", "dtn.messages")


def read(path: Path) -> dict[str, Any]:
    """The file's settings by dotted name. Files that it names are found from its own folder."""
    try:
        values = flatten(tomllib.loads(read_text(path, 2**20)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    check_format_version(path, values.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    for key in FILE_SETTINGS:
        if isinstance(values.get(key), str):
            values[key] = str(path.parent / Path(values[key]).expanduser())
    return {"name": path.stem, **values}
