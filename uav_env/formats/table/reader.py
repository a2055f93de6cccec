"""Reads a table in chunks, so that only numbers stay in memory."""

import csv
import gc
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import TraceOptions
from uav_env.errors import InputError
from uav_env.formats import geography
from uav_env.formats.samples import Samples, ambiguous
from uav_env.formats.table import frames, midnight, numbers, sumo_export, times
from uav_env.formats.table.cells import Cells, chunks
from uav_env.formats.table.columns import Columns, find_columns
from uav_env.formats.table.layout import Layout, find_layout

_SUMMARY_ROW = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average):?", re.I)
_METRES_IN = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}


def read(path: Path, options: TraceOptions) -> Samples:
    """Find the layout and the columns, and read the rows. Garbage collection is paused, as it slows the many small lists."""
    collecting = gc.isenabled()
    gc.disable()  # millions of short-lived rows would set it off again and again
    try:
        layout = find_layout(path)
        rows = chunks(path, layout)
        if not options.columns and (kinds := sumo_export.kinds_in(path, layout.header)):
            return _read_rows(
                path, layout, sumo_export.merged_columns(), sumo_export.merged(rows, kinds), options
            )
        columns = find_columns(path, layout.header, layout.sample, options.columns, bool(options.frame_rate))
        return _read_rows(path, layout, columns, rows, options)
    except csv.Error as error:
        raise InputError(
            f"{path} is not a well-formed table ({error}); look for a stray quotation mark"
        ) from None
    finally:
        if collecting:
            gc.enable()


def _read_rows(
    path: Path, layout: Layout, columns: Columns, source: Iterable[tuple[Cells, Ints]], options: TraceOptions
) -> Samples:
    """Turn the chunks of `source` into samples. The first chunk settles the decimal marks, and whether times are numbers."""
    at, dates = columns.at, times.Dates(path, options.date_order)
    names: dict[int, dict[str, int]] = {index: {} for index in columns.ids}
    codes: dict[int, list[Ints]] = {index: [] for index in columns.ids}
    values, all_lines, leaving, marks, numeric = [], [], [], None, False
    for cells, lines in source:
        when = cells[at["time"]]
        if "date" in at and columns.time_of_day:
            when = times.joined(cells[at["date"]], when)
        place: Sequence[Sequence[str]] = [cells[at[role]] for role in ("lon", "lat", "x", "y") if role in at]
        place = place or numbers.split_points(path, cells[at["point"]], lines)
        if marks is None:
            numeric = times.is_numeric(when)
            marks = numbers.decimal_marks(path, [*place, when][: 2 + numeric], options.decimal)
        if not numeric:
            dates.add(when, lines)
        elif "date" in at:
            dates.add(times.joined(cells[at["date"]], ["00:00:00"] * len(lines)), lines)
        values.append(
            np.column_stack(
                [numbers.read_numbers(path, one, lines, mark) for one, mark in zip([*place, when], marks)]
            )
        )
        all_lines.append(lines)
        leaving += [
            lines[row]
            for row in np.flatnonzero(np.isnan(values[-1][:, 0])).tolist()
            if place[0][row] == numbers.ABSENT
        ]
        for index, known in names.items():
            codes[index].append(_user_codes(cells[index], known))
            if len(known) == sum(map(len, all_lines)) > 10**6:  # a row number: its names are of no use
                names[index] = known = {}
                columns.ids.pop(index)
        names = {index: known for index, known in names.items() if index in columns.ids}
    if not values:
        raise InputError(f"{path} holds no rows of positions")
    table, lines = np.concatenate(values), np.concatenate(all_lines)
    del values
    rows = np.column_stack([table[:, 2] if numeric else dates.seconds(), table[:, :2]])
    del table
    labels, user = _choose_user(
        path,
        layout,
        columns,
        {index: (list(names[index]), np.concatenate(codes[index])) for index in names},
        rows,
    )

    keep = (
        ~np.isnan(rows[:, 0]) & (user >= 0) & (~np.isnan(rows[:, 1:]).any(axis=1) | np.isin(lines, leaving))
    )
    for code in (code for code, label in enumerate(labels) if _SUMMARY_ROW.fullmatch(label)):
        keep &= (user != code) | ((user == code).sum() > 1)
    partial = np.flatnonzero(~keep & ~(np.isnan(rows).all(axis=1) & ((user < 0) | (not names))))
    warnings = columns.warnings + (
        [
            f"{len(partial):,} rows of totals, or without a user, time or position, are skipped (first: line {lines[partial[0]]})"
        ]
        if len(partial)
        else []
    )
    samples = Samples(
        labels, user[keep], rows[keep], lines[keep], comes_and_goes=True, dated=dates.dated, warnings=warnings
    )
    del rows
    if keep.any():
        if numeric:
            dates_s = dates.seconds()[keep] if "date" in at else None
            samples.rows[:, 0], samples.dated = _numbers_as_seconds(
                path, layout, columns, options, samples, dates_s
            )
        elif not dates.dated:
            samples.rows[:, 0] = midnight.across_midnight(samples.rows[:, 0], samples.user, warnings)
        _settle_units(path, samples, columns, options, has_header=layout.header is not None)
    return samples


def _numbers_as_seconds(
    path: Path,
    layout: Layout,
    columns: Columns,
    options: TraceOptions,
    samples: Samples,
    dates_s: Floats | None,
) -> tuple[Floats, bool]:
    """The seconds, and whether they count from 1970."""
    values = samples.rows[:, 0]
    if rate := frames.frame_rate(path, layout, columns, options, values, samples.warnings):
        return values / rate, False
    unit = columns.units.get("time") if options.time_unit == "auto" else options.time_unit
    if dates_s is not None:
        seconds = midnight.with_dates(
            path, values, dates_s, times.SECONDS_IN.get(unit or ""), samples.warnings
        )
        if seconds is not None:
            return seconds, True
    return times.to_seconds(path, values, unit)


def _user_codes(cells: Sequence[str], known: dict[str, int]) -> Ints:
    """Names are text, so 001 and 1 differ. Only 1.0, as a spreadsheet writes 1, is the same as 1."""
    codes, unique = pd.factorize(np.array(cells, object))
    tidy = [
        name[:-2] if name.endswith((".0", ",0")) and re.fullmatch(r"-?\d+.0", name) else name
        for name in map(str.strip, unique)
    ]
    return np.array([known.setdefault(name, len(known)) if name else -1 for name in tidy], np.int32)[codes]


def _choose_user(
    path: Path, layout: Layout, columns: Columns, candidates: dict[int, tuple[list[str], Ints]], rows: Floats
) -> tuple[list[str], Ints]:
    """The users' names, and each row's user. A column that is a row number does not count, and doubt is an error."""
    # A column with a new value in every row numbers the rows. A person's id goes before that of a trip.
    usable = {
        index: found
        for index, found in candidates.items()
        if columns.ids[index] == "given" or 0 < len(found[0]) < (found[1] >= 0).sum()
    }
    personal = {index: found for index, found in usable.items() if columns.ids[index] != "trip"}
    best = personal or usable
    titles = [layout.header[index] if layout.header else str(index + 1) for index in best]
    if best:
        labels, user = next(iter(best.values()))
        if all(np.array_equal(user, other) for _, other in best.values()):
            return labels, user
        raise ambiguous(
            path, "several columns could name the user", "columns", *(f"id={title}" for title in titles)
        )
    times_s = rows[~np.isnan(rows).any(axis=1)]
    clashes = len(np.unique(times_s[:, 0])) < len(np.unique(times_s, axis=0))
    if columns.unexplained or clashes or candidates:
        choices = [f"id={name}" for name in columns.unexplained[:4]] or ["id=NAME"]
        raise ambiguous(
            path, "no column clearly names the user", "columns", *choices, "id=none (all rows are one user)"
        )
    return ["0"], np.zeros(len(rows), np.int32)


def _settle_units(
    path: Path, samples: Samples, columns: Columns, options: TraceOptions, has_header: bool
) -> None:
    """Leave metres, or longitude and latitude, in `samples`."""
    if "lat" in columns.at:
        samples.degrees = True
        return
    units, stated = options.units, [columns.units.get(role) or columns.units.get("point") for role in "xy"]
    if units == "auto" and any(stated):
        if set(stated) - {None} == {"deg"}:
            units = "degrees"
        elif set(stated) - {None} <= _METRES_IN.keys():
            samples.rows[:, 1:] *= [_METRES_IN[str(unit or stated[0] or stated[1])] for unit in stated]
            units = "metres"
        else:
            raise ambiguous(
                path,
                f"the unit {stated[0] or stated[1]!r} in its header is unknown",
                "units",
                "metres",
                "degrees",
            )
    samples.degrees = geography.are_degrees(
        path, samples, "degrees" if units == "auto" and options.axis_order != "auto" else units
    )
    if not samples.degrees:
        return
    fixes = samples.rows[~geography.placeholders(samples.rows[:, 1:]), 1:]
    order, reach = options.axis_order, np.nanmax(np.abs(fixes), axis=0, initial=0)
    if order == "auto" and reach.max() > 90:
        order = "lon-lat" if reach[0] > 90 else "lat-lon"
    elif order == "auto" and "point" in columns.at and not has_header:
        raise ambiguous(
            path,
            "its points could have the longitude or the latitude first",
            "axis_order",
            "lon-lat",
            "lat-lon",
        )
    elif order == "auto":
        samples.warnings.append(
            "the longitude is taken to come first, as is the rule; if not, set trace.axis_order=lat-lon"
        )
    if order == "lat-lon":
        samples.rows[:, 1:] = samples.rows[:, :0:-1].copy()
