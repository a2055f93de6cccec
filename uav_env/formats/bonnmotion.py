"""BonnMotion: one line for each node, of `t x y` triples (`t x y z` if its `.params` has J=3D)."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from uav_env.arrays import Floats
from uav_env.errors import InputError
from uav_env.formats.text import content_lines, read_text
from uav_env.mobility import Trace


def read(path: Path, text: str) -> Trace:
    params = _read_params(path)
    lines = [(number, _numbers(path, number, line)) for number, line in content_lines(text)]
    if not lines:
        raise InputError(f"{path} holds no nodes")
    width = 4 if params.get("j", "").upper() == "3D" else 3
    tracks = [_track(path, number, values, width) for number, values in lines]
    sides = [side for key in "xy" if (side := _positive(path, params, key))]
    return replace(
        Trace.from_tracks(tracks),
        format="bonnmotion",
        area_m=max(sides, default=None),
        duration_s=_positive(path, params, "duration"),
        lines=np.repeat([number for number, _ in lines], [len(track) for track in tracks]),
    )


def params_path(path: Path) -> Path:
    return path.with_name(Path(path.name.removesuffix(".gz")).stem + ".params")


def _read_params(path: Path) -> dict[str, str]:
    if params_path(path) == path or not params_path(path).is_file():
        return {}
    pairs = (line.partition("=") for _, line in content_lines(read_text(params_path(path), 2**20)))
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
    if not (np.abs(values) < 1e15).all():
        raise InputError(f"{path}, line {number}: a value is not a finite time or position")
    return values


def _track(path: Path, number: int, values: Floats, width: int) -> Floats:
    if len(values) % width:
        shape = "`time x y` triples" if width == 3 else "groups of `time x y z`"
        raise InputError(f"{path}, line {number}: {len(values)} numbers do not make {shape}")
    track = values.reshape(-1, width)[:, :3]
    if len(back := np.flatnonzero(np.diff(track[:, 0]) < 0)):
        earlier, later = track[back[0] : back[0] + 2, 0]
        raise InputError(f"{path}, line {number}: time goes back from {earlier:g} s to {later:g} s")
    return track
