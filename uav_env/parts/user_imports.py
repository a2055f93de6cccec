"""Which modules are the user's own, and which of them a piece of code imports."""

import ast
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from uav_env.errors import InputError

MAX_SOURCE_BYTES = 2**24
_PACKAGE = Path(__file__).resolve().parents[1]
_NOT_THE_USERS = (
    _PACKAGE,
    *(_PACKAGE.with_name(name) for name in ("policies", "training")),
    *(Path(folder).resolve() for folder in (sysconfig.get_path("stdlib"), *site.getsitepackages())),
)


class Source(NamedTuple):
    """A module's absolute path and its text. A package without an `__init__.py` has no text."""

    path: str
    text: bytes = b""

    @classmethod
    def read(cls, path: Path) -> "Source":
        """The module at `path`. One that is unreadable or very large is refused."""
        try:
            with path.open("rb") as file:
                text = file.read(MAX_SOURCE_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        if len(text) > MAX_SOURCE_BYTES:
            raise InputError(f"{path} is larger than {MAX_SOURCE_BYTES:,} bytes; keep data in another file")
        return cls(str(path.absolute()), text)

    @property
    def is_package(self) -> bool:
        """Whether other modules can lie within this one."""
        return Path(self.path).name == "__init__.py"


@cache
def is_users_path(path: str) -> bool:
    """Whether `path` lies outside Python, the installed libraries and uav-env."""
    place = Path(path).resolve()
    installed = {"site-packages", "dist-packages"} & set(place.parts)
    return not installed and not any(map(place.is_relative_to, _NOT_THE_USERS))


def is_users_module(module: object) -> bool:
    """Whether `module` was loaded from a Python file of the user's."""
    try:  # not getattr, which would set off a lazy module
        file = object.__getattribute__(module, "__dict__").get("__file__")
    except AttributeError:
        return False
    return isinstance(file, str) and file.endswith(".py") and Path(file).is_absolute() and is_users_path(file)


def imports_of(name: str, source: Source) -> Iterator[str]:
    """Every module that the module `name` may import, at its top or in a function."""
    package = name if source.is_package else name.rpartition(".")[0]
    try:
        tree = ast.parse(source.text)
    except (SyntaxError, ValueError):  # reported if the module is run
        return
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names, level):
                with suppress(ImportError):
                    base = resolve_name("." * level + (module or ""), package)
                    yield from (f"{base}.{alias.name}" for alias in names)
            case ast.Call(
                ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
                [ast.Constant(str(target)), *_],
            ):
                yield target


def gather(names: Iterable[str], folders: list[str], own_package: str = "") -> dict[str, Source]:
    """The user's modules among `names`, and all of the user's that those import. None is run.

    `folders` are searched before Python's path. `own_package` counts as the user's even if it is installed.
    """
    found: dict[str, Source] = {}
    waiting, tried = list(names), set()
    while waiting:
        parts = waiting.pop().split(".")
        for depth in range(1, len(parts) + 1):
            name, parent = ".".join(parts[:depth]), found.get(".".join(parts[: depth - 1]))
            if name in tried:
                continue
            tried.add(name)
            if depth == 1:
                source = _top_level(name, folders, name == own_package)
            elif parent and parent.is_package:
                source = _source(PathFinder.find_spec(parts[depth - 1], [str(Path(parent.path).parent)]))
            else:
                source = None
            if source:
                found[name] = source
                waiting += imports_of(name, source)
    return found


def _top_level(name: str, folders: list[str], even_installed: bool) -> Source | None:
    """The user's module that `import name` would mean from `folders`. A library's counts only if `even_installed`."""
    if not name.isidentifier() or name in (*sys.stdlib_module_names, "uav_env", "__main__"):
        return None
    usual = None
    with suppress(ImportError, ValueError):
        usual = find_spec(name)
    beside = PathFinder.find_spec(name, folders)
    # A library keeps its name. Our own two top-level names give way.
    if usual and usual.origin and name not in ("policies", "training"):
        if not is_users_path(usual.origin):
            return _source(usual) if even_installed else None
        beside = beside if beside and beside.origin else None
    sources = (_source(spec) for spec in (beside, usual))
    return next((source for source in sources if source and is_users_path(source.path)), None)


def _source(spec: ModuleSpec | None) -> Source | None:
    """The text behind a spec, or None if it is not Python source."""
    if spec and spec.origin:
        return Source.read(Path(spec.origin)) if spec.origin.endswith(".py") else None
    for folder in (spec and spec.submodule_search_locations) or ():
        if any(Path(folder).rglob("*.py")):
            return Source(str(Path(folder, "__init__.py").absolute()))
    return None
