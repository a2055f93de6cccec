"""Telling degrees from metres, and finding points without a fix."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from uav_env.compiled.arrays import Bools, Floats
from uav_env.errors import InputError
from uav_env.formats.samples import Samples, ambiguous, unfixed_warning

_M_PER_DEGREE = 111_000
_FASTEST_M_S = 350.0
_POLAR_DEGREES = 85


def are_degrees(path: Path, samples: Samples, units: str) -> bool:
    """Whether plain x and y are degrees: by the option, or else where only one reading makes sense."""
    if units != "auto":
        return units == "degrees"
    xy = samples.rows[:, 1:]
    seen = ~np.isnan(xy[:, 0])
    fixed = seen & ~placeholders(xy)
    if fixed.any() and (np.ptp(xy[fixed], axis=0).max() < 1 or (xy[seen & ~fixed] != 0).all()):
        seen = fixed if fixed.sum() > seen.sum() / 2 else seen
    rows, user = samples.rows[seen], samples.user[seen]
    reach = np.abs(rows[:, 1:]).max(axis=0, initial=0)
    if reach.max() > 180 or reach.min() > 90 or not len(rows):
        return False
    order = np.lexsort((rows[:, 0], user))
    legs = np.diff(rows[order], axis=0)[np.diff(user[order]) == 0]
    legs = legs[(legs[:, 0] > 0) & legs[:, 1:].any(axis=1)]
    if len(legs) and np.median(np.hypot(legs[:, 1], legs[:, 2]) * _M_PER_DEGREE / legs[:, 0]) > _FASTEST_M_S:
        return False
    if 0 < np.ptp(rows[:, 1:], axis=0).max() < 1 < reach.max():
        samples.warnings.append(
            "x and y are read as degrees: as metres, everyone would stay within one metre"
        )
        return True
    raise ambiguous(path, "its positions could be metres or degrees", "units", "metres", "degrees")


def placeholders(xy: Floats) -> Bools:
    """Pairs that receivers write when they have no position, with either coordinate first."""
    x, y = np.abs(xy).T
    return (
        ((x == 0) & (y == 0))
        | ((x == 181) & (y == 91))
        | ((x == 91) & (y == 181))
        | ((x == y) & np.isin(x, (999, 9999, 99_999)))
    )


def without_lost_fixes(samples: Samples) -> Samples:
    """Samples in degrees, less those that stand for no position: 0, 0, the 91 and 181 of ships, and strays off the globe."""
    degrees = samples.rows[:, 1:]
    longitude, latitude = np.abs(degrees).T
    zero, off = (longitude == 0) & (latitude == 0), (longitude > 360) | (latitude > 90)
    lost = placeholders(degrees) | (latitude == 91)
    sound = ~(lost | off | np.isnan(longitude) | (longitude == 181))
    if sound.any():
        if np.maximum(longitude, latitude)[sound].min() < 1:  # the trace really is in the Gulf of Guinea
            lost &= ~zero
        if longitude[sound].max() < 179:  # or else longitudes may run from 0 to 360
            lost |= longitude == 181
        # Many such points, or others near the pole, mean that the columns are mixed up: that is refused later.
        if off.sum() < sound.sum() and latitude[sound].max() < _POLAR_DEGREES:
            lost |= off
    if not lost.any():
        return samples
    first = lost.argmax()
    sign = f"such as latitude {degrees[first, 1]:g}, longitude {degrees[first, 0]:g}"
    return replace(
        samples,
        user=samples.user[~lost],
        rows=samples.rows[~lost],
        lines=samples.lines[~lost],
        warnings=[*samples.warnings, unfixed_warning(int(lost.sum()), sign, f"line {samples.lines[first]}")],
    )


def check_degrees(path: Path, samples: Samples) -> None:
    """Refuse the first sample that is not on the globe."""
    for row in np.flatnonzero((np.abs(samples.rows[:, 1:]) > (360, 90)).any(axis=1))[:1]:
        longitude, latitude = samples.rows[row, 1:]
        raise InputError(
            f"{path}, line {samples.lines[row]}: longitude {longitude:g} and latitude {latitude:g} are not on the "
            "globe; check trace.axis_order, trace.units and trace.columns"
        )
