"""BonnMotion: one line for each node, of `t x y` triples, or `t x y z` in three dimensions."""

import math
from array import array
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import TraceOptions
from uav_env.errors import InputError
from uav_env.formats.samples import Samples, ambiguous, check_counts
from uav_env.formats.text import content_lines, open_text, word_runs
from uav_env.mobility import Trace

_SWITCHED_ON, _SWITCHED_OFF = 1, 2  # DisasterArea's statuses; 0 changes nothing


def read(path: Path, options: TraceOptions) -> Samples:
    """The nodes' waypoints, without heights. A .params file beside it gives the area and the duration."""
    params = _read_params(path)
    dimensions = options.dimensions or _stated_dimensions(path, params)
    line_numbers, counts = _count_numbers(path, 1 + (dimensions or 2))
    values = _numbers(path, int(counts.sum()))
    warnings: list[str] = []
    if counts.max() == 1:
        user, rows, lines = _disaster_area(path, values, line_numbers, warnings)
    else:
        nodes = np.split(values, np.cumsum(counts)[:-1])
        width = 1 + (dimensions or _fitting_dimensions(path, nodes))
        for number, node in zip(line_numbers, nodes):
            if problem := _problem(node, width):
                raise InputError(f"{path}, line {number}: {problem}")
        user, lines = (np.repeat(each, counts // width) for each in (np.arange(len(nodes)), line_numbers))
        rows = values.reshape(-1, width)[:, :3]
    return Samples(
        [str(node) for node in range(user[-1] + 1)],
        user,
        rows,
        lines,
        comes_and_goes=False,
        starts_at_s=0.0 if params else None,
        area_m=max((side for key in "xy" if (side := _positive(path, params, key))), default=None),
        duration_s=_positive(path, params, "duration"),
        warnings=warnings,
    )


def is_marked_3d(head: str) -> bool:
    """Whether a file that begins with `head` has BonnMotion's first line for three dimensions."""
    return head.lstrip().partition("\n")[0].replace(" ", "").strip().upper() == "#3D"


def write(trace: Trace) -> Iterator[str]:
    """A line for each user. Equal times are nudged apart."""
    for user in range(trace.users):
        rows = trace.samples(user).tolist()
        for before, row in pairwise(rows):  # BonnMotion refuses two places at one time
            row[0] = max(row[0], math.nextafter(before[0], math.inf))
        yield " ".join(repr(value) for row in rows for value in row) + "\n"


def params_text(trace: Trace) -> str:
    """BonnMotion cannot open a scenario that lacks a model, an area or a duration."""
    side_m = trace.area_m or max(100, 100 * math.ceil(np.nanmax(trace.waypoints[:, 1:]) / 100))
    duration_s = trace.duration_s or max(1, math.ceil(trace.end_s))
    return f"model=uav-env\nx={side_m}\ny={side_m}\nduration={duration_s}\nnn={trace.users}\nJ=2D\n"


def params_path(path: Path) -> Path:
    """Where BonnMotion keeps the parameters of the movement file `path`."""
    return path.parent / (Path(path.name.removesuffix(".gz")).stem + ".params")


def _read_params(path: Path) -> dict[str, str]:
    """The parameters by their lower-case names, or none if there is no such file."""
    if params_path(path) == path or not params_path(path).is_file():
        return {}
    with open_text(params_path(path), 2**20) as text:
        pairs = [line.partition("=") for _, line in content_lines(text)]
    return {key.strip().lower(): value.strip() for key, _, value in pairs}


def _positive(path: Path, params: dict[str, str], key: str) -> float | None:
    """The parameter `key` as a number above 0, or None if it is missing."""
    if key not in params:
        return None
    try:
        if 0 < float(params[key]) < np.inf:
            return float(params[key])
    except ValueError:
        pass
    raise InputError(f"{params_path(path)}: {key} is {params[key]!r}, but must be a number above 0")


def _stated_dimensions(path: Path, params: dict[str, str]) -> int | None:
    """2 or 3, if the file's first line or its parameters tell."""
    with open_text(path) as text:
        if is_marked_3d(text.read(100)):
            return 3
    if not params:
        return None
    # A depth `z` means three dimensions unless `J` says otherwise. `dim=3` still means a plane.
    return 3 if params.get("j", "3D" if "z" in params else "2D").upper() == "3D" else 2


def _count_numbers(path: Path, width: int) -> tuple[Ints, Ints]:
    """The lines with content, and how many words each has. Counting first refuses a huge file in little memory."""
    line_numbers, counts, total = array("i"), array("i"), 0
    for number, words in word_runs(path):
        if not line_numbers or line_numbers[-1] != number:
            line_numbers.append(number)
            counts.append(0)
        counts[-1] += len(words)
        total += len(words)
        one_to_a_line = total == len(counts)
        check_counts(path, 0 if one_to_a_line else len(counts), total // (4 if one_to_a_line else width))
    if not total:
        raise InputError(f"{path} holds no nodes")
    return np.array(line_numbers), np.array(counts)


def _numbers(path: Path, count: int) -> Floats:
    """All `count` numbers of the file, in one array."""
    values, done = np.empty(count), 0
    for number, words in word_runs(path):
        try:
            run = np.array(words, dtype=np.float64)
        except ValueError as error:
            raise InputError(
                f"{path}, line {number}: {str(error)[:90]}; expected `time x y` triples"
            ) from None
        if not np.isfinite(run).all():
            raise InputError(f"{path}, line {number}: a value is not a finite time or position")
        values[done : done + len(run)] = run
        done += len(run)
    return values


def _disaster_area(path: Path, values: Floats, lines: Ints, warnings: list[str]) -> tuple[Ints, Floats, Ints]:
    """`t x y status`, one number to a line. The next node begins where time goes back."""
    if len(values) % 4 or not np.isin(values[3::4], (0, _SWITCHED_ON, _SWITCHED_OFF)).all():
        raise InputError(
            f"{path} has one number to a line, but they do not make DisasterArea's groups of `time x y status`"
        )
    rows, status, lines = values.reshape(-1, 4)[:, :3], values[3::4], lines[::4]
    begins = np.r_[True, np.diff(rows[:, 0]) < 0]
    user = np.cumsum(begins) - 1
    last_change = np.maximum.accumulate(np.where(begins | (status > 0), np.arange(len(rows)), 0))
    off = status[last_change] == _SWITCHED_OFF
    was_off = np.r_[False, off[:-1]] & ~begins
    if off.any():
        warnings.append(f"{len(set(user[off])):,} nodes are switched off at times, and are absent then")
    # A waypoint that switches a node off is followed by a mark of absence, and then by none until it is on.
    copies = (~(off & was_off)).astype(int) + (off & ~was_off)
    user, rows, lines = (np.repeat(each, copies, axis=0) for each in (user, rows, lines))
    marks = np.cumsum(copies)[copies == 2] - 1
    rows[marks, 0], rows[marks, 1:] = np.nextafter(rows[marks, 0], np.inf), np.nan
    return user, rows, lines


def _fitting_dimensions(path: Path, nodes: list[Floats]) -> int:
    """2 or 3, by which reading gives times in order. A file that fits both is refused."""
    flat, solid = (all(not _problem(values, width) for values in nodes) for width in (3, 4))
    if flat and solid:
        raise ambiguous(
            path, "it has no .params file, and reads as `t x y` or as `t x y z`", "dimensions", "2", "3"
        )
    return 3 if solid else 2


def _problem(values: Floats, width: int) -> str | None:
    """Why `values` cannot be waypoints of `width` numbers each, or None if they can."""
    if len(values) % width:
        return f"{len(values)} numbers do not make " + (
            "`time x y` triples" if width == 3 else "groups of `time x y z`"
        )
    times_s = values[::width]
    for back in np.flatnonzero(times_s[1:] < times_s[:-1])[:1]:
        return f"time goes back from {times_s[back]:g} s to {times_s[back + 1]:g} s"
    return None
