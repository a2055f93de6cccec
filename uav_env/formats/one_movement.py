"""The ONE's external movement: a header `minT maxT minX maxX minY maxY`, then rows `time id x y`."""

from collections.abc import Iterator

from uav_env.arrays import Floats


def header(end_s: float, low_m: float, high_m: float) -> str:
    return f"0 {end_s:.10g} {low_m:.10g} {high_m:.10g} {low_m:.10g} {high_m:.10g}\n"


def rows(time_s: float, xy: Floats) -> Iterator[str]:
    for node, (x, y) in enumerate(xy.tolist()):
        yield f"{time_s:.10g} {node} {x:.3f} {y:.3f}\n"
