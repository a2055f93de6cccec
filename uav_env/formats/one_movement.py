"""The ONE's two forms of external movement.

Sampled: a header `minT maxT minX maxX minY maxY`, then rows `time id x y`. Both may end in heights.
Paths: a header `maxId minT maxT minX maxX minY maxY`, then rows `id time,x,y time,x,y ...`.
"""

from collections.abc import Iterator
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import TraceOptions
from uav_env.errors import InputError
from uav_env.formats.samples import MAX_SAMPLES, Collector, Samples
from uav_env.formats.text import content_lines, open_text, word_runs
from uav_env.mobility import Trace

_INTERVALS_S = (1, 2, 5, 10)  # the finest that keeps a file to about a million rows is written


def read(path: Path, options: TraceOptions) -> Samples:
    """The samples of either form, which the header's length tells apart. The header's bounds count only if they are sound."""
    number, words = next(word_runs(path), (1, []))
    paths = len(words) == 7
    try:
        first_s, last_s, left, right, bottom, top = map(float, words[paths : paths + 6])
    except ValueError:
        raise InputError(
            f"{path}, line {number}: expected the header `minT maxT minX maxX minY maxY`"
        ) from None
    samples = _read_paths(path) if paths else _read_rows(path)
    # Bounds far from the origin are a map grid's, and say nothing of an area that begins at 0.
    if 0 <= min(left, bottom) <= max(left, bottom) < max(right, top) / 2 < 1e7:
        samples.area_m = max(right, top)
    times_s = samples.rows[:, 0]
    if paths and 0 < last_s - first_s < np.inf and ((first_s <= times_s) & (times_s <= last_s)).all():
        samples.starts_at_s, samples.duration_s = first_s, last_s - first_s
    if paths and words[0].isdecimal() and (missing := float(words[0]) + 1 - len(samples.names)) > 0:
        samples.warnings.append(f"{missing:,.0f} of the ids up to {words[0]} have no path, and are left out")
    return samples


def _read_rows(path: Path) -> Samples:
    """The form with a line `time id x y` for each sample."""
    collector = Collector(path)
    with open_text(path) as text:
        lines = content_lines(text)
        widths = (4, 5) if len(next(lines)[1].split()) == 8 else (4,)
        for number, line in lines:
            words = line.split()
            if len(words) not in widths:
                raise InputError(f"{path}, line {number}: expected `time id x y`, but found {line[:60]!r}")
            collector.add(words[1], words[0], words[2], words[3], number)
    return collector.samples(comes_and_goes=False)


def _read_paths(path: Path) -> Samples:
    """The form with a line of `time,x,y` points for each node."""
    collector = Collector(path)
    lines = groupby(word_runs(path), key=lambda run: run[0])
    next(lines)
    for number, runs in lines:
        words = chain.from_iterable(run for _, run in runs)
        name = next(words)
        for point in chain([next(words, "")], words):
            if point.count(",") != 2:
                raise InputError(f"{path}, line {number}: expected `time,x,y`, but found {point[:60]!r}")
            time_s, x, y = point.split(",")
            collector.add(name, time_s, x, y, number)
    samples = collector.samples(comes_and_goes=False)
    return _with_waits(path, samples) if samples.names else samples


def _with_waits(path: Path, samples: Samples) -> Samples:
    """A node waits where a path ends, and is put at the start of its next path when that begins."""
    _, firsts, path_of = np.unique(samples.lines, return_index=True, return_inverse=True)
    order = np.lexsort((samples.rows[firsts, 0][path_of], samples.user))
    user, rows, lines = samples.user[order], samples.rows[order], samples.lines[order]
    same_node = user[1:] == user[:-1]
    for row in np.flatnonzero(same_node & (rows[1:, 0] < rows[:-1, 0]))[:1]:
        raise InputError(
            f"{path}, line {lines[row + 1]}: time goes back from {rows[row, 0]:g} s to {rows[row + 1, 0]:g} s"
        )
    begins = np.flatnonzero(same_node & (lines[1:] != lines[:-1])) + 1
    waits = np.column_stack([rows[begins, 0], rows[begins - 1, 1:]])
    samples.user, samples.lines = (
        np.insert(user, begins, user[begins]),
        np.insert(lines, begins, lines[begins]),
    )
    samples.rows = np.insert(rows, begins, waits, axis=0)
    return samples


def write(trace: Trace) -> Iterator[str]:
    """Rows at even intervals, which are made longer for a large trace."""
    size = trace.end_s * trace.users
    interval_s = next((step for step in _INTERVALS_S if size / step <= 1e6), _INTERVALS_S[-1])
    if size / interval_s > MAX_SAMPLES:
        raise InputError(
            f"the ONE's format would need {size / interval_s:.2g} rows; choose a window with trace.end_s"
        )
    times_s = interval_s * np.arange(np.ceil(trace.end_s / interval_s - 1e-9) + 1)
    tracks = [trace.samples(user) for user in range(trace.users)]
    xy = np.array([[np.interp(times_s, track[:, 0], track[:, axis]) for axis in (1, 2)] for track in tracks])
    yield header(times_s[-1], 0, trace.area_m or np.ceil(xy.max()))
    for index, time_s in enumerate(times_s):
        yield from rows(time_s, xy[:, :, index])


def header(end_s: float, low_m: float, high_m: float) -> str:
    """The first line: the span of time, and the bounds of x and y."""
    return f"0 {end_s:.10g} {low_m:.10g} {high_m:.10g} {low_m:.10g} {high_m:.10g}\n"


def rows(time_s: float, xy: Floats) -> Iterator[str]:
    """The lines for one time, with positions to the millimetre."""
    for node, (x, y) in enumerate(xy.tolist()):
        yield f"{time_s:.10g} {node} {x:.3f} {y:.3f}\n"
