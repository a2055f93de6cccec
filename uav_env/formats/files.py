"""Writing results without losing any."""

import csv
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from uav_env.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def check_writable(path: Path, overwrite: bool = False) -> None:
    """Refuse a path before any work is spent on its content."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or pass --overwrite")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: {folder} is not a writable folder")


@contextmanager
def atomic_path(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft beside `path`, which takes its place only if the block completes."""
    check_writable(path, overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".draft-{secrets.token_hex(4)}{path.suffix}")
    try:
        with _naming(path):
            yield draft
        check_writable(path, overwrite)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str, overwrite: bool = False) -> None:
    """Write UTF-8 atomically, with the line ends as they are."""
    with atomic_path(path, overwrite) as draft:
        draft.write_bytes(_encoded(text))


def append_text(path: Path, text: str, sync: bool = False) -> None:
    """Add all of `text` to a file, or none if the disk fills up. With `sync`, wait until it is on the disk."""
    size = path.stat().st_size if path.exists() else 0
    try:
        with _naming(path), path.open("ab") as file:
            file.write(_encoded(text))
            if sync:
                file.flush()
                os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            os.truncate(path, size)
        raise


def _encoded(text: str) -> bytes:
    """UTF-8, in which the stray bytes of an undecodable file name are spelt out."""
    return text.encode(errors="backslashreplace")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """The system's error for a full disk does not say which file was being written."""
    try:
        yield
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = str(path)
        raise


def check_new_folder(path: Path) -> None:
    """Refuse a folder that holds anything, or that could not be written to."""
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{path} exists and is not an empty folder; choose another name")
    check_writable(path / "file")


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield a draft folder, which becomes `path` only if the block completes."""
    check_new_folder(path)
    path = path.resolve()
    draft = path.with_name(f".draft-{secrets.token_hex(4)}")
    draft.mkdir(parents=True)
    try:
        with _naming(path):
            yield draft
        check_new_folder(path)
        if path.exists():  # keep the user's own folder: a shell may be standing in it
            for file in draft.iterdir():
                file.rename(path / file.name)
        else:
            draft.rename(path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table in which None is an empty cell, and text cannot be taken for a spreadsheet's formula."""
    # Before Python 3.13, the writer quotes only those line breaks that its own line end has.
    writer = csv.writer(SimpleNamespace(write=lambda line: line.removesuffix("\r\n") + "\n"))
    return "".join(writer.writerow(map(_plain, row)) for row in chain([header], rows))


def _plain(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if cell is None or isinstance(cell, int | float):
        return cell
    text = _encoded(str(cell)).decode()
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky and not _NUMBER.fullmatch(text) else text
