"""Files that the options of a user's policy or part name: finding them, and taking them to another machine."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from uav_env import InputError, Scenario
from uav_env.config.table_loading import own_option_tables
from uav_env.parts.settings import flatten

MAX_SENT_BYTES = 2**30


def part_options(scenario: Scenario) -> dict[str, Any]:
    """The settings of the user's own parts, by dotted name."""
    values = flatten(scenario.model_dump())
    tables = tuple(f"{table}." for table in own_option_tables(values))
    return {key: value for key, value in values.items() if key.startswith(tables)}


def paths_in(value: Any) -> list[str]:
    """The files and folders that `value` names, also within lists and dicts."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [path for one in value for path in paths_in(one)]
    return [str(value)] if isinstance(value, str | Path) and os.path.exists(value) else []


def digests_of_named(options: Mapping[str, Any]) -> dict[str, str]:
    """A hash of each file that `options` name, by the option. Its further files are numbered."""
    return {
        f"{key} ({number})" if number > 1 else key: file_digest(Path(path))
        for key, value in options.items()
        for number, path in enumerate(filter(os.path.isfile, paths_in(value)), 1)
    }


def file_digest(path: Path) -> str:
    """A file's SHA-256 hash. That of a folder covers the names and contents of all files below it but hidden ones."""
    if path.is_dir():
        return joint_digest(
            {
                entry.name: file_digest(entry)
                for entry in path.iterdir()
                if entry.name[0] != "." and entry.exists()
            }
        )
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def joint_digest(digests: dict[str, str]) -> str:
    """One hash of several, whatever their order."""
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


class SentFile(NamedTuple):
    """A file under the name that an option gives it. Of one that is too large, only the hash is sent."""

    path: str
    digest: str
    content: bytes | None

    @classmethod
    def read(cls, path: str) -> "SentFile":
        """The file as it is now."""
        small = os.path.getsize(path) <= MAX_SENT_BYTES
        return cls(path, file_digest(Path(path)), Path(path).read_bytes() if small else None)

    def is_here(self) -> bool:
        """Whether this machine has the same content under the same name."""
        return os.path.isfile(self.path) and file_digest(Path(self.path)) == self.digest


@contextmanager
def received(files: Sequence[SentFile]) -> Iterator[dict[str, str]]:
    """Unless this machine has all `files`, work in a new folder with copies. Yields the paths that had to change.

    A name within the working folder stays as it is, since it may be a word that only happens to name a file.
    """
    if all(file.is_here() for file in files):
        yield {}
        return
    with TemporaryDirectory(prefix="uav-env-") as folder:
        moved, inside = {}, Path(folder, "work")
        inside.mkdir()
        for file in files:
            path = Path(file.path)
            if file.content is None:
                if not file.is_here():
                    raise InputError(f"{path} is over 1 GiB, and is not sent; give every node the same file")
                moved[file.path] = str(path.absolute())
                continue
            copy = inside / path
            if path.anchor or ".." in path.parts:
                copy = Path(folder, hashlib.sha256(os.fsencode(path.parent)).hexdigest()[:16], path.name)
                moved[file.path] = str(copy)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(file.content)
        with chdir(inside):
            yield moved


def with_paths(value: Any, moved: Mapping[str, str]) -> Any:
    """`value` with the new place of each path that has `moved`."""
    if type(value) is dict:
        return {key: with_paths(one, moved) for key, one in value.items()}
    if type(value) in (list, tuple):
        return type(value)(with_paths(one, moved) for one in value)
    return type(value)(moved[str(value)]) if isinstance(value, str | Path) and str(value) in moved else value


def with_part_paths(scenario: Scenario, moved: Mapping[str, str]) -> Scenario:
    """The same for the settings of the user's parts."""
    for key, value in part_options(scenario).items():
        if (new := with_paths(value, moved)) != value:
            scenario = _with_value(scenario, key.split("."), new)
    return scenario


def _with_value(settings: Any, names: list[str], value: Any) -> Any:
    """A copy of nested `settings`, with `value` under these `names`."""
    if not names:
        return value
    change = {names[0]: _with_value(dict(settings)[names[0]], names[1:], value)}
    if isinstance(settings, dict):
        return settings | change
    copy = settings.model_copy(update=change)
    for cached in vars(copy).keys() - type(copy).model_fields.keys():  # such as the resolved groups
        del vars(copy)[cached]
    return copy
