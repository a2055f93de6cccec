"""A column of times: numbers, clock times or dates."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from uav_env.compiled.arrays import Floats, Ints
from uav_env.errors import InputError
from uav_env.formats.samples import ambiguous
from uav_env.formats.table.numbers import MISSING, read_number
from uav_env.formats.time_zones import without_zone_name

SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0}
_CLOCK = re.compile(r"(\d{1,4}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?(?:Z|UTC|GMT)?", re.I)
_SHORT_DATE = re.compile(r"(\d{1,2})([-./])(\d{1,2})\2(\d{4}|\d\d)(?![\d]),?(.*)", re.S)
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d")
_FULL_DATE = re.compile(r"(?=.*\d{4})(?:\d{4}\D\d\d?\D\d.*|\d{8}T?\d{6}.*|.*[A-Za-z]{3}.*\d.*)")
_ZONED = re.compile(r"(?:Z|UTC|GMT|:\d\d(?:[.,]\d+)? ?[-+]\d\d(?::?\d\d)?)$")
_TIME_IN_DATE = re.compile(r"[ T]\d\d?:\d\d.*")
_DIGITS_ALIKE = str.maketrans("123456789", "0" * 9)


def is_numeric(cells: Sequence[str]) -> bool:
    """Whether the first given time is a plain number, and no date written in digits alone."""
    first = next((cell.strip() for cell in cells if cell.strip().lower() not in MISSING), "0")
    return not _COMPACT_DATE.fullmatch(first) and any(
        read_number(first, mark) is not None for mark in ("point", "comma")
    )


def joined(dates: Sequence[str], clocks: Sequence[str]) -> list[str]:
    """Each date with its clock time, or "" if either is missing. A time within the date's cell is dropped."""
    days = {
        date: "" if date.strip().lower() in MISSING else _TIME_IN_DATE.sub("", date.strip())
        for date in set(dates)
    }
    return [
        f"{days[date]} {clock.strip()}" if days[date] and clock.strip().lower() not in MISSING else ""
        for date, clock in zip(dates, clocks)
    ]


def to_seconds(path: Path, values: Floats, unit: str | None) -> tuple[Floats, bool]:
    """Numbers as seconds, and whether they count from 1970. Without a unit, an epoch's size tells it."""
    if unit not in SECONDS_IN:
        low, high = np.abs(values).min(), np.abs(values).max()
        steps = np.diff(np.unique(values[:100_000]))
        if 30_000 < low <= high < 60_000 and len(steps) and np.median(steps) < 0.05 and high - low < 400:
            raise ambiguous(
                path,
                f"a time such as {low:.10g} could be a spreadsheet's date or seconds",
                "time_unit",
                "d",
                "s",
            )
        unit = next((name for name in ("ns", "us", "ms") if low * SECONDS_IN[name] >= 1e8), "s")
        if high * SECONDS_IN[unit] > 1e10:
            raise ambiguous(
                path,
                f"its times run from {low:.10g} to {high:.10g}, in no one likely unit",
                "time_unit",
                "s",
                "ms",
            )
    seconds = values * SECONDS_IN[unit]
    return (seconds.round(3) if unit == "d" else seconds), bool(seconds.min() >= 1e8)


class Dates:
    """Reads dates chunk by chunk. Where day and month could be swapped, both readings are kept to the end."""

    def __init__(self, path: Path, order: str) -> None:
        self._path, self._order, self.dated = path, order, False
        self._chunks: list[dict[str, Floats]] = []  # seconds, by the order of day, month and year
        self._orders = ["dmy", "mdy", "ymd"] if order == "auto" else [order]
        self._zoned: set[bool] = set()
        self._example = ""

    def add(self, cells: Sequence[str], lines: Ints) -> None:
        """Read a chunk of cells, and rule out the orders of day and month that cannot read it."""
        codes, unique = pd.factorize(np.array(cells, object))
        texts = list(map(str.strip, unique))
        if "[" in "".join(texts):
            texts = list(map(without_zone_name, texts))
        shapes = set("\n".join(texts).translate(_DIGITS_ALIKE).split("\n"))  # a few, for thousands of times
        blanks = {shape for shape in shapes if shape.lower() in MISSING}
        given = np.array([text not in blanks for text in texts]) if blanks else np.ones(len(texts), bool)
        first = texts[int(given.argmax())]
        if _CLOCK.fullmatch(first) and not self.dated:
            readings = dict.fromkeys(self._orders, np.array([_clock(text) for text in texts]))
        else:
            self.dated |= bool(given.any())
            readings = self._read_dates(texts, first)
            self._zoned |= {bool(_ZONED.search(shape)) for shape in shapes - blanks}
            if len(self._zoned) > 1:
                raise InputError(
                    f"{self._path}: some times have a UTC offset and some have none; give all or none of them one"
                )
        unread = {
            order: np.flatnonzero((np.isnan(seconds) & given)[codes]) for order, seconds in readings.items()
        }
        self._orders = [order for order in self._orders if not len(unread[order])]
        if not self._orders:
            row = max(rows[0] for rows in unread.values())
            raise InputError(
                f"{self._path}, line {lines[row]}: {cells[row][:40]!r} is not a time like those before it; ISO 8601 is safest"
            )
        expanded = {id(seconds): seconds[codes] for seconds in readings.values()}
        self._chunks.append({order: expanded[id(readings[order])] for order in self._orders})

    def seconds(self) -> Floats:
        """Only differences of time matter, so readings that agree on them are not in doubt."""
        first, *others = (
            np.concatenate([chunk[order] for chunk in self._chunks])
            for order in self._orders[: None if self._example else 1]
        )
        if any(np.nanmax(other - first) - np.nanmin(other - first) > 1e-3 for other in others):
            raise ambiguous(
                self._path,
                f"day and month can be read in either order, as in {self._example!r}",
                "date_order",
                *self._orders,
            )
        return first

    def _read_dates(self, texts: list[str], first: str) -> dict[str, Floats]:
        """The seconds of `texts`, under each order of day, month and year that is still possible."""
        if not _SHORT_DATE.match(first):
            return dict.fromkeys(self._orders, _parse(texts))
        self._example, found = first, [_SHORT_DATE.match(text) for text in texts]
        if self._order == "auto" and (match := _SHORT_DATE.match(first)):
            # Nobody puts the month first between dots, or the year first with a four-digit day.
            unused = {"mdy"} if match[2] == "." else set()
            unused |= {"ymd"} if len(match[4]) == 4 or match[2] != "-" else set()
            self._orders = [order for order in self._orders if order not in unused] or self._orders
        return {
            order: _parse([_year_first(match, order) if match else text for match, text in zip(found, texts)])
            for order in self._orders
        }


def _year_first(match: re.Match[str], order: str) -> str:
    """A short date rewritten as an ISO one. A year of two digits is from 1970 to 2069."""
    parts = dict(zip(order, (match[1], match[3], match[4])))
    century = "" if len(parts["y"]) == 4 else "19" if parts["y"] >= "70" else "20"
    if int(parts["m"]) > 12:
        return "?"
    return f"{century}{parts['y']:0>2}-{parts['m']:0>2}-{parts['d']:0>2}{match[5]}"


def _parse(texts: list[str]) -> Floats:
    """Seconds since 1970, or NaN."""

    def convert(some: list[str], form: str) -> Floats:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            moments = (
                pd.to_datetime(some, format=form, utc=True, errors="coerce").tz_localize(None).to_numpy()
            )
        return (moments.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")

    seconds = convert(texts, "ISO8601")
    seconds[np.fromiter(map(len, texts), int) < 8] = np.nan  # pandas would take a year or a month, or "now"
    for index in np.flatnonzero(np.isnan(seconds)).tolist():  # names of months, AM and PM, decimal commas
        text = re.sub(r"(:\d\d),(\d)", r"\1.\2", texts[index])
        if _FULL_DATE.fullmatch(text) and not re.search(r"(GMT|UTC) ?[-+]|^\d{4}\D(1[3-9]|[2-9]\d)\D", text):
            seconds[index] = convert([text], "mixed")[0]
        if np.isnan(seconds[index]) and text.lower() not in MISSING:
            break
    return seconds


def _clock(text: str) -> float:
    """Seconds since midnight, or NaN if `text` is no time of day."""
    found = _CLOCK.fullmatch(text)
    if not found:
        return np.nan
    hours = int(found[1]) % 12 + 12 * (found[4].upper() == "PM") if found[4] else int(found[1])
    return 3600 * hours + 60 * int(found[2]) + float((found[3] or "0").replace(",", "."))
