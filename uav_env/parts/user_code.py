"""A user's code, named as `file.py:Name` or `package.module:Name`: loading it, its digest, and sending it away."""

import hashlib
import importlib
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from importlib.abc import SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader
from pathlib import Path
from types import ModuleType
from typing import Any

from uav_env.errors import InputError, unknown
from uav_env.parts.user_imports import Source, gather, imports_of, is_users_module, is_users_path


def names_code(text: str) -> bool:
    """Whether `text` has the form `file.py:Name` or `package.module:Name`."""
    where, _, name = text.rpartition(":")
    return where.endswith(".py") or (name.isidentifier() and all(map(str.isidentifier, where.split("."))))


@dataclass(frozen=True)
class UserCode:
    """A module with the text of all the user's modules that it imports. It pickles, so a worker needs no file."""

    where: str  # the file or module, as the user wrote it
    name: str  # of the wanted member
    module: str
    sources: dict[str, Source]  # by module name

    @classmethod
    def read(cls, reference: str) -> "UserCode":
        """Read `file.py:Name` or `package.module:Name`, and run it once to see what it imports."""
        where, _, name = reference.rpartition(":")
        module, folders, start = where, [str(Path.cwd())], {}
        if where.endswith(".py"):
            source = Source.read(Path(where))
            module, root = _place_of(source)
            folders = [str(Path(source.path).parent), str(root), *folders]
            start = {module: source}
        own_package = module.partition(".")[0]
        wanted = [module, *(imports_of(module, start[module]) if start else ())]
        with isolated():  # the code may extend the path, or work out a module's name
            for old in _IMPORTER.sources.keys() & sys.modules.keys():  # earlier parts must not hide files
                _IMPORTER.displaced[old] = sys.modules.pop(old)
            _IMPORTER.sources = {}
            code = cls(where, name, module, gather(wanted, folders, own_package) | start)
            for old in [old for old, loaded in list(sys.modules.items()) if is_users_module(loaded)]:
                if old != "__main__":
                    _IMPORTER.displaced[old] = sys.modules.pop(old)
            before = set(sys.modules)
            with redirect_stdout(sys.stderr):
                code.run()
            wanted += [new for new in sys.modules.keys() - before if is_users_module(sys.modules[new])]
            return replace(code, sources=gather(wanted, folders, own_package) | start)

    def digests(self) -> dict[str, str]:
        """A SHA-256 hash of each module's text, by module name. They hold wherever the files are moved."""
        return source_digests(self.sources)

    def run(self) -> ModuleType:
        """Run the module afresh, so that it and the user's modules that it imports keep no earlier state."""
        install(self.sources)
        if (
            self.where.endswith(".py")
            and (folder := str(Path(self.sources[self.module].path).parent)) not in sys.path
        ):
            sys.path.append(folder)  # for what has no text to carry, such as a compiled extension
        try:
            return importlib.import_module(self.module)
        except (Exception, SystemExit) as error:
            paths = {source.path for source in self.sources.values()}
            places = [
                f"{Path(frame.filename).name}, line {frame.lineno}"
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename in paths
            ]
            raise InputError(f"{[self.where, *places][-1]}: {type(error).__name__}: {error}") from None

    def load(self) -> Any:
        """The named member of a fresh run of the module."""
        members = vars(self.run())
        if self.name not in members:
            raise unknown(f"name in {self.where}:", self.name, (key for key in members if key[0] != "_"))
        return members[self.name]


def source_digests(sources: Mapping[str, Source]) -> dict[str, str]:
    """A SHA-256 hash of each of `sources`, by module name, whatever its line ends."""
    return {
        name: hashlib.sha256(sources[name].text.replace(b"\r\n", b"\n")).hexdigest()
        for name in sorted(sources)
    }


def install(sources: Mapping[str, Source]) -> None:
    """Make the next import of each of `sources` run its text, in place of any module that has its name now."""
    tops = {name.partition(".")[0] for name in sources}
    for name in [name for name in sys.modules if name.partition(".")[0] in tops]:
        _IMPORTER.displaced.setdefault(name, sys.modules.pop(name))
    kept = {name: source for name, source in _IMPORTER.sources.items() if name.partition(".")[0] not in tops}
    _IMPORTER.sources = kept | dict(sources)
    if _IMPORTER in sys.meta_path:
        sys.meta_path.remove(_IMPORTER)
    sys.meta_path.insert(0, _IMPORTER)


def load_in_place(sources: Mapping[str, Source], load: Callable[[], Any]) -> Any:
    """Call `load`, and leave the modules of `sources` importable, unless the program has its own copy of one."""
    tops = {name.partition(".")[0] for name in sources}
    with redirect_stdout(sys.stderr):
        if any(top in sys.modules and top not in _IMPORTER.sources for top in tops):
            with isolated():
                return load()
        return load()


@contextmanager
def isolated() -> Iterator[None]:
    """Forget afterwards the user's modules that the block loaded, and bring back those that they displaced."""
    modules, path, outer = dict(sys.modules), list(sys.path), (_IMPORTER.sources, _IMPORTER.displaced)
    _IMPORTER.displaced = {}
    try:
        yield
    finally:
        for name, module in list(sys.modules.items()):
            if module is not modules.get(name) and (name in _IMPORTER.sources or is_users_module(module)):
                del sys.modules[name]
        sys.modules.update({name: modules[name] for name in _IMPORTER.displaced if name in modules})
        sys.path[:] = [entry for entry in sys.path if entry in path or not is_users_path(str(entry))]
        _IMPORTER.sources, _IMPORTER.displaced = outer


def _place_of(source: Source) -> tuple[str, Path]:
    """The name to run a file under, and the folder above its package. Only relative imports need its true name."""
    path = Path(source.path)
    root = next((folder for folder in path.parents if not (folder / "__init__.py").exists()), path.parent)
    if root != path.parent and re.search(rb"^\s*from\s+\.", source.text, re.MULTILINE):
        return ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"), root
    return "uav_env_user_" + re.sub(r"\W", "_", path.stem), root


class _Importer(SourceLoader):
    """Imports from carried text. It keeps no bytecode, which could outlive an edit."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self.displaced: dict[str, ModuleType] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Claim only the modules whose text is carried."""
        return spec_from_loader(name, self) if name in self.sources else None

    def get_filename(self, fullname: str | None = None) -> str:
        """The path that the module was read from, which may not exist on this machine."""
        if fullname not in self.sources:
            raise ImportError(fullname)
        return self.sources[fullname].path

    def get_code(self, fullname: str) -> Any:
        """Compile the carried text, whatever the file holds by now."""
        return compile(self.sources[fullname].text, self.sources[fullname].path, "exec", dont_inherit=True)

    def get_data(self, path: str) -> bytes:
        """Read a data file from the disk, as `pkgutil.get_data` asks."""
        return Path(path).read_bytes()


_IMPORTER = _Importer()
