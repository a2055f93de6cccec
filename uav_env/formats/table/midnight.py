"""Times of day: on which day each one falls."""

from pathlib import Path

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.errors import InputError

_DAY_S = 86_400.0
_SHORT_S = 3 * 3600.0  # times this close around midnight are one night, whatever the order of the rows
_DISORDER_S = 3600.0  # a smaller step back is a row out of order


def across_midnight(clock_s: Floats, user: Ints, warnings: list[str]) -> Floats:
    """Clock times without dates, as seconds from the first day's start. Rows are in the file's order."""
    if clock_s.max() > _DAY_S:  # hours that go on counting
        return clock_s
    order = np.argsort(user, kind="stable")
    first = np.r_[True, np.diff(user[order]) != 0]
    steps = np.where(first, 0, np.diff(clock_s[order], prepend=0))
    seconds = _in_shortest_span(clock_s)
    if np.ptp(seconds) > _SHORT_S:
        if _only_midnights(steps):
            seconds = _by_order_of_rows(clock_s, user, order, first, steps)
        elif _only_midnights(-steps) and (steps < 0).sum() > (steps > 0).sum():  # the newest row is first
            return across_midnight(clock_s[::-1], user[::-1], warnings)[::-1]
        elif np.ptp(seconds) > _DAY_S / 2 or steps.min() > -_DAY_S / 2:
            if steps.min() < -_DISORDER_S or np.ptp(seconds) < min(_DAY_S / 2, np.ptp(clock_s)):
                warnings.append(
                    "the clock times have no date, and are all taken to be of one day; if they are not, add a column of dates"
                )
            return clock_s
    if (seconds != clock_s).any():
        warnings.append(
            "the clock times have no date, and are taken to cross midnight; if they do not, add a column of dates"
        )
    return seconds


def _only_midnights(steps: Floats) -> bool:
    """Whether the clock goes back, and only ever by most of a day."""
    back = steps[steps < -_DISORDER_S]
    return bool(len(back) and back.max() < -_DAY_S / 2 and steps.max() < _DAY_S - _DISORDER_S)


def _in_shortest_span(clock_s: Floats) -> Floats:
    """Those before the day's longest pause move to the next day."""
    distinct = np.unique(clock_s)
    pauses = np.diff(distinct, prepend=distinct[-1] - _DAY_S)
    return clock_s + _DAY_S * (clock_s < distinct[pauses.argmax()])


def _by_order_of_rows(clock_s: Floats, user: Ints, order: Ints, first: Ints, steps: Floats) -> Floats:
    """Add a day wherever the clock falls back by over half a day: in the whole table, or else for each user."""
    all_steps = np.diff(clock_s, prepend=clock_s[0])
    if np.count_nonzero(np.diff(user)) >= first.sum() and _only_midnights(all_steps):  # users take turns
        return clock_s + _DAY_S * np.cumsum(all_steps < -_DAY_S / 2)
    days, run = np.cumsum(steps < -_DAY_S / 2), np.cumsum(first) - 1
    starts = clock_s[order][first]
    seconds = clock_s.copy()
    seconds[order] += _DAY_S * (days - days[first][run]) + (_in_shortest_span(starts) - starts)[run]
    return seconds


def with_dates(
    path: Path, times: Floats, dates_s: Floats, unit_s: float | None, warnings: list[str]
) -> Floats | None:
    """Times that are numbers, joined to their dates. None if they run on by themselves, and need no date."""
    if not 0 <= times.min() <= times.max() * (unit_s or 1) < 240_000 or np.isnan(dates_s).any():
        return None
    hours, minutes, seconds = times // 10_000, times // 100 % 100, times % 100
    order = np.lexsort((times, dates_s))
    starts_again = (np.diff(times[order]) < 0).any()
    fits_digits = unit_s is None and max(minutes.max(), seconds.max()) < 60
    if fits_digits and times.max() > _DAY_S and (starts_again or times.min() > _DAY_S):
        warnings.append(
            "times such as 235800 are read as 23:58:00; if they are seconds, set trace.time_unit=s"
        )
        return dates_s + 3600 * hours + 60 * minutes + seconds
    if not starts_again:
        return None
    if times.max() * (unit_s or 1) > _DAY_S:
        raise InputError(
            f"{path}: its times start again on a later date, but are no times of day; set trace.time_unit, "
            "or list the columns without the date in trace.columns"
        )
    warnings.append(
        "times are counted from the midnight of their date; if they are not, list the columns without the date in trace.columns"
    )
    return dates_s + times * (unit_s or 1)
