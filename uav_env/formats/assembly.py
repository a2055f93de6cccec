"""From a reader's samples to a trace: sorted, in metres, from time 0, and with absences marked."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.errors import InputError
from uav_env.formats import geography
from uav_env.formats.samples import Samples, check_counts
from uav_env.geography import projection
from uav_env.mobility.trace import Frame, Trace

_JUMP_M_S = 100.0
FAR_FROM_ORIGIN_M = 10_000.0
_LARGEST_VALUE = 1e15
_NAMES_SHOWN = 10
_INVISIBLE = str.maketrans("", "", "\u00ad\u200b\u200e\u200f\u2060\ufeff")


def assemble(
    path: Path, samples: Samples, name: str, max_gap_s: float, users_frame: Frame | None = None
) -> Trace:
    """UAV paths are given `users_frame`, and then take the users' projection and shifts in place of their own."""
    check_counts(path, len(samples.names), len(samples.rows))
    if samples.degrees:
        samples = geography.without_lost_fixes(samples)
    if np.isnan(samples.rows[:, 1]).all():
        raise InputError(
            f"{path} holds no usable motion: no position with a time"
            + "".join(f"; {why}" for why in samples.warnings[:3])
        )
    for row in np.flatnonzero((np.abs(samples.rows) > _LARGEST_VALUE).any(axis=1))[:1]:
        raise InputError(f"{path}, line {samples.lines[row]}: a value is not a finite time or position")
    names, user = _numbered(samples.names, samples.user)
    order = np.lexsort((samples.rows[:, 0], user))
    user, rows, lines, warnings = (
        user[order],
        samples.rows[order],
        samples.lines[order],
        list(samples.warnings),
    )
    _warn_of_lookalikes(names, warnings)

    centre = None
    if samples.degrees:
        geography.check_degrees(path, samples)
        centre = users_frame.centre if users_frame else projection.centre_of(rows[:, 1:])
        if centre is None:
            raise InputError(f"{path} is in degrees, so the users must come from a file in degrees too")
        rows[:, 1:] = projection.project(rows[:, 1:], centre)
        if not np.nanmax(np.abs(rows[:, 1:])) < 5e6:
            raise InputError(
                f"{path} spans too much of the globe for one flat map; remove its stray positions"
            )
    first_s = min(float(rows[:, 0].min()), np.inf if samples.starts_at_s is None else samples.starts_at_s)
    if users_frame is None:
        frame = Frame(first_s, samples.dated, centre, _shift_into_area(rows[:, 1:], samples))
    else:
        time_s = users_frame.time_s if samples.dated == users_frame.dated else first_s * samples.dated
        frame = Frame(
            time_s, samples.dated, centre, users_frame.shift_m if centre == users_frame.centre else (0, 0)
        )
    rows += (-frame.time_s, *frame.shift_m)
    if samples.comes_and_goes:
        rows[:, 0] = rows[:, 0].round(6)  # a float holds a date to no better
        keep = _without_repeats(user, rows, lines, warnings)
        user, rows, lines = user[keep], rows[keep], lines[keep]
        if np.ptp(rows[:, 0]) < 0.1 or len(rows) == len(names):
            raise InputError(
                f"{path} holds no usable motion: no user has two positions 0.1 s or more apart"
                + "".join(f"; {why}" for why in warnings[:3])
            )
    _warn_of_jumps(user, rows, lines, warnings)
    if (
        samples.comes_and_goes and users_frame is None
    ):  # a UAV waits at its first point, and stays at its last
        user, rows, lines = _with_absences(user, rows, lines, max_gap_s, warnings)
    fits = samples.area_m and np.nanmax(rows[:, 1:]) <= samples.area_m + 1e-6
    starts = np.searchsorted(user, np.arange(len(names) + 1))
    trace = Trace(
        starts, rows, name, samples.area_m if fits else None, samples.duration_s, lines, tuple(names)
    )
    return replace(trace, frame=frame, warnings=tuple(warnings))


def _numbered(names: list[str], user: Ints) -> tuple[list[str], Ints]:
    """Users with whole numbers for names go in their order, and others as they first appear."""
    used = np.flatnonzero(np.bincount(user, minlength=len(names))).tolist()
    if all(re.fullmatch(r"\d{1,18}", names[index]) for index in used):
        used.sort(key=lambda index: int(names[index]))
    rank = np.zeros(len(names), np.int32)
    rank[used] = np.arange(len(used))
    return [names[index] for index in used], rank[user]


def _warn_of_lookalikes(names: list[str], warnings: list[str]) -> None:
    """Warn of names that are probably one user, spelled in two ways."""
    groups: dict[str, list[str]] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
        groups.setdefault(" ".join(plain.translate(_INVISIBLE).split()).rstrip(". "), []).append(name)
    alike = [group for group in groups.values() if len(group) > 1]
    if alike:
        shown = "; ".join(" and ".join(map(_spelled, group[:4])) for group in alike[:_NAMES_SHOWN])
        more = f"; and {len(alike) - _NAMES_SHOWN:,} more" * (len(alike) > _NAMES_SHOWN)
        warnings.append(
            "names that differ only in letter case, Unicode form, spacing or a final full stop are read as "
            f"different users: {shown}{more}; if they are one user, spell them alike"
        )


def _spelled(name: str) -> str:
    """With its code points, where it would look just like its twin."""
    name = name[:60]
    return repr(name) if unicodedata.is_normalized("NFKC", name) else f"{name!r} ({name!a})"


def _shift_into_area(xy: Floats, samples: Samples) -> tuple[float, float]:
    """Nothing moves unless it is below 0, beyond a declared area, or a map grid's far-off coordinates."""
    low, high = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
    beyond = (
        high > samples.area_m + 1e-6 if samples.area_m else low > max(FAR_FROM_ORIGIN_M, (high - low).max())
    )
    x, y = np.where((low < 0) | beyond | samples.degrees, 0 - low, 0.0).tolist()
    return x, y


def _without_repeats(user: Ints, rows: Floats, lines: Ints, warnings: list[str]) -> Ints:
    """A mask that keeps only the last of a user's samples at the same time, with a warning."""
    repeated = np.flatnonzero((user[1:] == user[:-1]) & (rows[1:, 0] == rows[:-1, 0]))
    if len(repeated):
        differing = (rows[repeated, 1:] != rows[repeated + 1, 1:]).any(axis=1).sum()
        warnings.append(
            f"{len(repeated):,} repeated times, {differing:,} of them with another position "
            f"(first in line {lines[repeated + 1].min()}); the last of each is kept"
        )
    keep = np.ones(len(rows), bool)
    keep[repeated] = False
    return keep


def _warn_of_jumps(user: Ints, rows: Floats, lines: Ints, warnings: list[str]) -> None:
    """Warn of moves that are too fast to be true."""
    length_m = np.hypot(np.diff(rows[:, 1]), np.diff(rows[:, 2]))
    jumps = np.flatnonzero((user[1:] == user[:-1]) & (length_m > _JUMP_M_S * np.diff(rows[:, 0]) + 1))
    if len(jumps):
        longest = jumps[length_m[jumps].argmax()]
        warnings.append(
            f"{len(jumps):,} jumps faster than {_JUMP_M_S:g} m/s (the longest, {length_m[longest]:,.0f} m, in line {lines[longest + 1]})"
        )


def _with_absences(
    user: Ints, rows: Floats, lines: Ints, max_gap_s: float, warnings: list[str]
) -> tuple[Ints, Floats, Ints]:
    """Insert rows of NaN before a user's first sample, after its last, and in each long gap."""
    another = user[1:] != user[:-1]
    gap = ~another & (np.diff(rows[:, 0]) > max_gap_s)
    if gap.any():
        warnings.append(
            f"{gap.sum():,} gaps longer than trace.max_gap_s = {max_gap_s:g}; the user is absent during them"
        )
    leaves, arrives = np.flatnonzero(np.r_[another | gap, True]), np.flatnonzero(np.r_[True, another])
    marks = np.full((len(leaves) + len(arrives), 3), np.nan)
    marks[:, 0] = np.r_[np.nextafter(rows[leaves, 0], np.inf), rows[arrives, 0]]
    places, beside = np.r_[leaves + 1, arrives], np.r_[leaves, arrives]
    return (
        np.insert(user, places, user[beside]),
        np.insert(rows, places, marks, axis=0),
        np.insert(lines, places, lines[beside]),
    )
