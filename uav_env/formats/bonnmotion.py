"""BonnMotion: one line for each node, of `t x y` triples, or `t x y z` in three dimensions."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from uav_env.arrays import Floats
from uav_env.errors import InputError
from uav_env.formats.samples import Samples, ambiguous, check_counts
from uav_env.formats.text import content_lines, open_text
from uav_env.mobility import Trace
from uav_env.scenario import TraceOptions


def read(path: Path, options: TraceOptions) -> Samples:
    params, lines, count = _read_params(path), [], 0
    with open_text(path) as text:
        for number, line in content_lines(text):
            lines.append((number, _numbers(path, number, line)))
            count += len(lines[-1][1])
            check_counts(path, len(lines), count // 4)
    if not lines:
        raise InputError(f"{path} holds no nodes")
    # `dim=3` in a .params file still means a plane.
    width = 1 + (
        options.dimensions
        or (_dimensions(path, lines) if not params else 3 if params.get("j", "").upper() == "3D" else 2)
    )
    for number, values in lines:
        if problem := _problem(values, width):
            raise InputError(f"{path}, line {number}: {problem}")
    lengths = [len(values) // width for _, values in lines]
    return Samples(
        [str(node) for node in range(len(lines))],
        np.repeat(np.arange(len(lines)), lengths),
        np.concatenate([values.reshape(-1, width)[:, :3] for _, values in lines]),
        np.repeat([number for number, _ in lines], lengths),
        comes_and_goes=False,
        starts_at_s=0.0 if params else None,
        area_m=max((side for key in "xy" if (side := _positive(path, params, key))), default=None),
        duration_s=_positive(path, params, "duration"),
    )


def write(trace: Trace) -> Iterator[str]:
    for user in range(trace.users):
        yield " ".join(map(repr, trace.samples(user).ravel().tolist())) + "\n"


def params_text(trace: Trace) -> str:
    sizes = {"x": trace.area_m, "y": trace.area_m, "duration": trace.duration_s, "nn": trace.users, "J": "2D"}
    return "".join(f"{key}={value}\n" for key, value in sizes.items() if value)


def params_path(path: Path) -> Path:
    return path.parent / (Path(path.name.removesuffix(".gz")).stem + ".params")


def _read_params(path: Path) -> dict[str, str]:
    if params_path(path) == path or not params_path(path).is_file():
        return {}
    with open_text(params_path(path), 2**20) as text:
        pairs = [line.partition("=") for _, line in content_lines(text)]
    return {key.strip().lower(): value.strip() for key, _, value in pairs}


def _positive(path: Path, params: dict[str, str], key: str) -> float | None:
    if key not in params:
        return None
    try:
        if 0 < float(params[key]) < np.inf:
            return float(params[key])
    except ValueError:
        pass
    raise InputError(f"{params_path(path)}: {key} is {params[key]!r}, but must be a number above 0")


def _numbers(path: Path, number: int, line: str) -> Floats:
    try:
        values = np.array(line.split(), dtype=np.float64)
    except ValueError as error:
        raise InputError(f"{path}, line {number}: {str(error)[:90]}; expected `time x y` triples") from None
    if not np.isfinite(values).all():
        raise InputError(f"{path}, line {number}: a value is not a finite time or position")
    return values


def _dimensions(path: Path, lines: list[tuple[int, Floats]]) -> int:
    flat, solid = (all(not _problem(values, width) for _, values in lines) for width in (3, 4))
    if flat and solid:
        raise ambiguous(
            path, "it has no .params file, and reads as `t x y` or as `t x y z`", "dimensions", "2", "3"
        )
    return 3 if solid else 2


def _problem(values: Floats, width: int) -> str | None:
    if len(values) % width:
        return f"{len(values)} numbers do not make " + (
            "`time x y` triples" if width == 3 else "groups of `time x y z`"
        )
    times_s = values[::width]
    for back in np.flatnonzero(times_s[1:] < times_s[:-1])[:1]:
        return f"time goes back from {times_s[back]:g} s to {times_s[back + 1]:g} s"
    return None
