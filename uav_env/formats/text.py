"""The one place where input files are opened, unpacked and decoded."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path

from uav_env.errors import InputError

MAX_FILE_BYTES = 2**30  # after unpacking
_CHUNK_BYTES = 2**22
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The file's content, unpacked if it is gzip."""
    too_large = InputError(
        f"{path} is larger than the limit of {limit / 2**20:g} MiB (unpacked); cut it down"
    )
    try:
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            content = io.BytesIO()
            while chunk := stream.read(_CHUNK_BYTES):
                content.write(chunk)
                if content.tell() > limit:
                    raise too_large
            return content.getvalue()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error})") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The file as text with plain line ends, however it was encoded."""
    content = read_bytes(path, limit)
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8":
            raise InputError(f"{path} is not valid {error.encoding} text; save it as UTF-8") from None
        # Numbers and separators are the same in every legacy code page; only labels could differ.
        text = content.decode("cp1252", errors="backslashreplace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines without blank ones and `#` comments."""
    for number, line in enumerate(text.split("\n"), 1):
        if content := line.partition("#")[0].strip():
            yield number, content


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8"
