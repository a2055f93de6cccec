"""The one place where input files are opened, unpacked and decoded."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from uav_env.errors import InputError

MAX_FILE_BYTES = 2**30  # after unpacking
MAX_LINE_CHARACTERS = 2**22
_RUN_CHARACTERS = 2**18
_DEFLATE_RATIO = 1032  # the most that gzip can shrink anything
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _as_windows_1252(error: Any) -> tuple[str, int]:
    """Numbers and separators are the same in every legacy code page. Labels may look odd, but stay distinct."""
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


codecs.register_error("uav-env-legacy", _as_windows_1252)


class _Text(io.TextIOWrapper):
    """A text stream whose iteration refuses an endless line before it fills the memory."""

    path: Path

    def __iter__(self) -> Iterator[str]:  # type: ignore[override]
        while line := self.readline(MAX_LINE_CHARACTERS + 1):
            if len(line) > MAX_LINE_CHARACTERS:
                raise _too_long(self.path, "line")
            yield line


def _too_long(path: Path, part: str) -> InputError:
    """The error for a line or word, called `part`, that has no end in sight."""
    return InputError(
        f"{path} has a {part} past the limit of {MAX_LINE_CHARACTERS:,} characters; check its format and line ends"
    )


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    """Turns a lack of memory while reading the file into a refusal."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{path} is too large for the memory that is available; cut it down") from None


@contextmanager
def _open_bytes(path: Path, limit: int) -> Iterator[Any]:
    """The file's bytes, unpacked if it is gzipped. More than `limit` of them are refused before any is handed over."""
    too_large = InputError(
        f"{path} is larger than the limit of {limit / 2**20:g} MiB (unpacked); cut it down"
    )
    try:
        size = path.stat().st_size
        if size > limit:
            raise too_large
        if not path.is_file():
            raise InputError(f"{path} is not a regular file")
        with within_memory(path), path.open("rb") as raw:
            if raw.peek(2)[:2] != b"\x1f\x8b":
                yield raw
                return
            with gzip.GzipFile(fileobj=raw) as unpacked:
                while size * _DEFLATE_RATIO > limit and unpacked.read(2**22):
                    if unpacked.tell() > limit:
                        raise too_large
                unpacked.seek(0)
                yield unpacked
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error})") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The file's content, unpacked if it is gzip."""
    with _open_bytes(path, limit) as stream:
        return stream.read()


@contextmanager
def open_text(path: Path, limit: int = MAX_FILE_BYTES) -> Iterator[TextIO]:
    """The file as a stream of text with plain line ends, however it was encoded."""
    with _open_bytes(path, limit) as stream:
        head = stream.read(400)
        stream.seek(0)
        encoding = _encoding(head)
        if encoding == "utf-8-sig" and b"\0" in head:
            raise InputError(f"{path} is not a text file; save it as CSV or plain text")
        try:
            text = _Text(stream, encoding, "uav-env-legacy" if encoding == "utf-8-sig" else "strict")
            text.path = path
            yield text
        except UnicodeError:
            raise InputError(f"{path} is not valid {encoding} text; save it as UTF-8") from None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The whole file as text, without the mark that old Windows programs put at its end."""
    with open_text(path, limit) as text:
        return text.read().rstrip("\x1a")


def content_lines(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines without blank ones and `#` comments."""
    for number, line in enumerate(lines, 1):
        if content := line.partition("#")[0].strip().strip("\ufeff\x1a"):
            yield number, content


def word_runs(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The words of the file's `content_lines`, for lines of any length: a long one comes in several runs."""
    number, unfinished, in_comment = 1, "", False
    with open_text(path) as text:
        while piece := text.readline(_RUN_CHARACTERS):
            if not in_comment:
                content, mark, _ = (unfinished + piece).partition("#")
                words, in_comment = content.replace("\ufeff", " ").replace("\x1a", " ").split(), bool(mark)
                unfinished = words.pop() if words and not mark and content.endswith(words[-1]) else ""
                if len(unfinished) > MAX_LINE_CHARACTERS:
                    raise _too_long(path, "word")
                if words:
                    yield number, words
            if piece.endswith("\n"):
                number, in_comment = number + 1, False
    if unfinished:
        yield number, [unfinished]


def _encoding(head: bytes) -> str:
    """The encoding, by the byte order mark, or by the zeros that UTF-16 has without one."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    odd, even = head[1::2].count(0), head[::2].count(0)
    if max(odd, even) > len(head) / 4 > 4 * min(odd, even):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"
