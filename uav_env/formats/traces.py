"""Mobility files in and out: telling the format, and what all formats share."""

import gzip
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from uav_env.config.scenario import TraceOptions
from uav_env.errors import InputError, TraceWarning, unknown
from uav_env.formats import bonnmotion, contact_traces, geolife, gpx, ns2, one_movement
from uav_env.formats.assembly import assemble
from uav_env.formats.files import atomic_path
from uav_env.formats.samples import ambiguous
from uav_env.formats.table import writer as table_writer
from uav_env.formats.text import content_lines, open_text, within_memory
from uav_env.mobility.clipping import clipped
from uav_env.mobility.trace import Frame, Trace
from uav_env.parts.settings import build

# Modules with `read(path, options) -> Samples`. They are imported when needed, as tables bring in pandas.
_READERS = {
    "bonnmotion": "bonnmotion",
    "ns2": "ns2",
    "one": "one_movement",
    "sumo": "sumo",
    "gpx": "gpx",
    "geolife": "geolife",
    "table": "table.reader",
}
_WRITERS: dict[str, Callable[[Trace], Iterator[str]]] = {
    "bonnmotion": bonnmotion.write,
    "ns2": ns2.write,
    "one": one_movement.write,
    "csv": table_writer.write,
}
_ENDINGS = {
    ".movements": "bonnmotion",
    ".ns_movements": "ns2",
    ".ns2": "ns2",
    ".tcl": "ns2",
    ".scen": "ns2",
    ".one": "one",
    ".csv": "csv",
}
_HEAD_CHARACTERS = 2**20
_HEAD_LINES = 200
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?|nan")


def load_trace(path: str | PathLike[str], **options: Any) -> Trace:
    """Read the movements of users from a file.

    Args:
        path: a mobility file of any known format, or a folder of GPX or GeoLife files.
        **options: the `trace.*` settings without their prefix, such as `format="ns2"` or `start_s=600`.

    Returns:
        The trace, in metres and seconds. Whatever was skipped or guessed is in its `warnings`.

    Raises:
        InputError: if the file cannot be read, or can be read in two ways that differ.

    Example:
        >>> with open("walk.csv", "w") as file:
        ...     print("id,time,x,y", "ada,0,0,0", "ada,100,300,400", sep="\\n", file=file)
        >>> trace = uav_env.load_trace("walk.csv", units="metres")
        >>> trace.names, trace.positions(50).tolist()
        (('ada',), [[150.0, 200.0]])
    """
    return read_trace(Path(path), build(TraceOptions, options, "trace option"))


def read_trace(path: Path, options: TraceOptions, users_frame: Frame | None = None) -> Trace:
    """The part of a file that `options` choose. Its warnings are given as `TraceWarning`."""
    trace = windowed(read_whole(path, options, users_frame), options, str(path))
    for warning in trace.warnings:
        warnings.warn(f"{path.name}: {warning}", TraceWarning, stacklevel=3)
    return trace


def read_whole(path: Path, options: TraceOptions, users_frame: Frame | None = None) -> Trace:
    """The file without regard to the window and the square. Its warnings are kept, and not yet given."""
    if path.is_file() and options.format in ("auto", "one", "table"):
        with open_text(path) as text:
            if contact_traces.has_conn_lines(text.read(2**14)):
                raise contact_traces.refusal(path)
    name = detect_format(path) if options.format == "auto" else options.format
    if options.format == "auto" and name == "bonnmotion" and options.columns and not options.dimensions:
        name = "table"  # bare numbers can be either, and only a table has columns
    with within_memory(path):
        samples = import_module(f"uav_env.formats.{_READERS[name]}").read(path, options)
        return assemble(path, samples, name, options.max_gap_s, users_frame)


def windowed(trace: Trace, options: TraceOptions, name: str) -> Trace:
    """The part of `trace`, called `name` in errors, within the window and the square of `options`."""
    if not (options.start_s or options.end_s or options.area):
        return trace
    last_s = max(trace.end_s, trace.duration_s or 0)
    if options.start_s >= last_s > 0:
        raise InputError(f"trace.start_s is {options.start_s:g}, but {name} ends at {last_s:g} s")
    return clipped(trace, options.start_s, options.end_s or last_s, options.square)


def detect_format(path: Path) -> str:
    """The name of the format, told from the beginning of the content."""
    if path.is_dir():
        return "geolife" if not gpx.files_in(path) and geolife.files_in(path) else "gpx"
    with open_text(path) as text:
        head = text.read(_HEAD_CHARACTERS)
    if geolife.is_geolife(head):
        return "geolife"
    if head.lstrip().startswith("<"):
        root = re.search(r"<(?:\w+:)?(gpx|fcd-export|timestep)\b", head)
        if not root:
            raise InputError(f"{path} is XML, but neither GPX nor SUMO's floating car data (--fcd-output)")
        return "gpx" if root[1] == "gpx" else "sumo"
    if re.search(r"\$(node_?\(|god_|ns_? +at)", head):
        return "ns2"
    lines = [line.split() for _, line in content_lines(head.split("\n")[:_HEAD_LINES])]
    if not lines:
        raise InputError(f"{path} holds no nodes")
    if not all(_NUMBER.fullmatch(word) for word in lines[0][:50]):
        return "table"
    if bonnmotion.is_marked_3d(head):
        return "bonnmotion"
    return _format_of_numbers(path, lines)


def _format_of_numbers(path: Path, lines: list[list[str]]) -> str:
    """The format of a file that begins with bare numbers, from the words of its first lines."""
    first, widths = len(lines[0]), {len(words) for words in lines[1:]}
    named = ".movements" in path.name or bonnmotion.params_path(path).is_file()
    one_start = len({words[0] for words in lines}) == 1
    if first == 7 and widths and "".join(lines[1][1:2]).count(",") == 2:
        return "one"
    if first == 8 and widths == {4}:  # the ONE's header with heights, or one node in 3D beside resting ones
        if named:
            return "bonnmotion"
        if one_start and len(lines) < _HEAD_LINES / 2 and all(map(_is_flight, lines)):
            raise ambiguous(
                path, "it reads as BonnMotion in 3D or as the ONE's", "format", "bonnmotion", "one"
            )
        return "one"
    if (first, widths) in ((6, {4}), (8, {5})) or (
        [len(words) for words in lines[:2]] in ([6, 4], [8, 5]) and not named
    ):
        return "one"
    ragged = len(widths | {first}) > 1 and all(
        len(words) % 3 == 0 or len(words) % 4 == 0 for words in lines[:-1]
    )
    one_end = len({words[-4] for words in lines if len(words) >= 4}) == 1
    flights = first >= 8 and (one_start or one_end) and all(map(_is_flight, lines))
    disaster_area = widths | {first} == {1}
    shaped = (one_start and first % 3 == 0) or ragged or flights or disaster_area
    return "bonnmotion" if named or shaped or first > 12 or len(lines) == 1 else "table"


def _is_flight(words: list[str]) -> bool:
    """Whether the words can be groups of `t x y z`."""
    if len(words) % 4 or not all(map(_NUMBER.fullmatch, words)):
        return False
    times_s = [float(word) for word in words[::4]]
    return times_s == sorted(times_s)


def output_format(path: Path, name: str | None) -> str:
    """The format to write: `name`, or else the one that the file's ending stands for."""
    if name is None:
        name = _ENDINGS.get(Path(path.name.lower().removesuffix(".gz")).suffix)
        if name is None:
            raise InputError(
                f"cannot tell the format from {path}; end it in {', '.join(_ENDINGS)}, or pass --to"
            )
    if name not in _WRITERS:
        raise unknown("format to write", name, _WRITERS)
    return name


def save_trace(trace: Trace, path: Path, name: str, overwrite: bool = False) -> list[str]:
    """Write a trace, gzipped if the name ends in .gz. Returns warnings of what the format cannot hold."""
    _, arrivals, departures = trace.presence()
    absences = bool((arrivals > 0).any() or (departures < trace.end_s).any())
    if trace.end_s > 0 or name == "csv":  # so that held positions are written out, and warm-up is not
        trace = clipped(trace, 0, max(trace.duration_s or trace.end_s, 1.0 * (trace.end_s == 0)))
    with ExitStack() as drafts:
        if name == "bonnmotion":
            params = drafts.enter_context(atomic_path(bonnmotion.params_path(path), overwrite))
            params.write_text(bonnmotion.params_text(trace))
        opener: Any = gzip.open if path.suffix.lower() == ".gz" else open
        with opener(
            drafts.enter_context(atomic_path(path, overwrite)), "wt", encoding="utf-8", newline=""
        ) as file:
            file.writelines(_WRITERS[name](trace))
    notes = []
    if absences and name != "csv":
        notes.append(
            "this format has no absent users: they stand still, or glide across gaps; CSV keeps absences"
        )
    if name == "bonnmotion" and not path.name.endswith(".movements.gz"):
        notes.append("BonnMotion itself opens only a file whose name ends in .movements.gz")
    return notes
