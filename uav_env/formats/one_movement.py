"""The ONE's external movement: a header `minT maxT minX maxX minY maxY`, then rows `time id x y`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from uav_env.arrays import Floats
from uav_env.errors import InputError
from uav_env.formats.samples import MAX_SAMPLES, Collector, Samples
from uav_env.formats.text import content_lines, open_text
from uav_env.mobility import Trace
from uav_env.scenario import TraceOptions

_INTERVALS_S = (1, 2, 5, 10)  # the finest that keeps a file to about a million rows is written


def read(path: Path, options: TraceOptions) -> Samples:
    collector = Collector(path)
    with open_text(path) as text:
        lines = content_lines(text)
        number, line = next(lines, (1, ""))
        try:
            _, _, left, right, bottom, top = map(float, line.split()[:6])
        except ValueError:
            raise InputError(
                f"{path}, line {number}: expected the header `minT maxT minX maxX minY maxY`"
            ) from None
        for number, line in lines:
            words = line.split()
            if len(words) != 4:
                raise InputError(f"{path}, line {number}: expected `time id x y`, but found {line[:60]!r}")
            collector.add(words[1], words[0], words[2], words[3], number)
    # Bounds far from the origin are a map grid's, and say nothing of an area that begins at 0.
    near_origin = 0 <= min(left, bottom) <= max(left, bottom) < max(right, top) / 2 < 1e7
    return collector.samples(comes_and_goes=False, area_m=max(right, top) if near_origin else None)


def write(trace: Trace) -> Iterator[str]:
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
    return f"0 {end_s:.10g} {low_m:.10g} {high_m:.10g} {low_m:.10g} {high_m:.10g}\n"


def rows(time_s: float, xy: Floats) -> Iterator[str]:
    for node, (x, y) in enumerate(xy.tolist()):
        yield f"{time_s:.10g} {node} {x:.3f} {y:.3f}\n"
