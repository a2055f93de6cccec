"""Where a table's cells are: its separator, its header, and its first row of data."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from uav_env.errors import InputError
from uav_env.formats.table.columns import role_of
from uav_env.formats.text import open_text

_SEPARATORS = "\t;|, "
_SAMPLE_LINES = 300
SUMO_TIME = "timestep_time"
_VALUE = re.compile(
    r"[-+−]?[.,]?\d[\d.,:/ T'\u00a0\u202f+-]*(?:[eE][-+]?\d+|Z|[AaPp][Mm]|UTC)?(?:\[[^\]]*\])*|(?:SRID=\d+;)?POINT[ ZM]*\(.*\)",
    re.I,
)
_UNIT_CELL = re.compile(r"[\[(]?[a-z°/]{0,12}[\])]?", re.I)


@dataclass(frozen=True)
class Layout:
    """How to split a table, and where its data begin."""

    separator: str
    header: list[str] | None
    skip: int  # rows before the data
    sample: list[list[str]]  # the first rows of data


def split_rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The cells of each line. A space as `separator` stands for any run of blanks."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_layout(path: Path) -> Layout:
    """Try each separator on the first lines, and take the one that gives a header, or else the best rows of data."""
    with open_text(path) as text:
        lines = list(islice(iter(lambda: text.readline(2**16), ""), _SAMPLE_LINES))
    splits = {
        separator: [[cell.strip() for cell in row] for row in split_rows(lines, separator)]
        for separator in _SEPARATORS
    }
    for separator in ";,\t":  # SUMO's export may begin with any number of empty time steps
        rows = splits[separator]
        if len(rows) > 1 and len(rows[0]) > 3 and SUMO_TIME in rows[0] and not any(map(_is_data, rows)):
            return Layout(separator, rows[0], 1, rows[1:])
    # A header with three known names settles the separator. Failing that, the most values do.
    named = {separator: _header_row(rows) for separator, rows in splits.items()}
    separator = max(splits, key=lambda one: (named[one] is not None, _evidence(splits[one], one)))
    rows, at = splits[separator], named[separator]
    first = next((k for k, row in enumerate(rows) if _is_data(row) and k > (-1 if at is None else at)), None)
    if first is None:
        raise InputError(
            f"{path} holds no rows of positions, and is in none of the other formats; see trace.format"
        )
    if at is None:
        above = [k for k in range(first) if sum(map(bool, rows[k])) >= max(2, sum(map(bool, rows[first])))]
        at = above[-1] if above and not rows[above[-1]][0].startswith("#") else None
    header = None if at is None else [cell.lstrip("#%\ufeff ") for cell in rows[at]]
    if at is not None and header:
        header, first = header[1:] if separator == " " and not header[0] else header, at + 1
        if sum(map(bool, rows[first])) > 1 and all(
            _UNIT_CELL.fullmatch(cell) for cell in rows[first]
        ):  # a row of units
            header = [
                f"{name} ({unit})" if unit else name
                for name, unit in zip(header, rows[first] + [""] * len(header))
            ]
            first += 1
    return Layout(separator, header, first, [row for row in rows[first:] if _is_data(row)])


def _is_data(row: list[str]) -> bool:
    """Whether a row has at least two values and is no comment."""
    return _values(row) >= 2 and (
        not row[0].startswith("#") or (" " not in row[0].rstrip() and len(row[0]) > 1)
    )


def _values(row: list[str]) -> int:
    """The number of cells that look like data, and not like names."""
    return sum(bool(_VALUE.fullmatch(cell)) for cell in row)


def _evidence(rows: list[list[str]], separator: str) -> float:
    """Commas and spaces also occur within cells, so the other separators win if they give rows of values at all."""
    data = [row for row in rows if _is_data(row) and len(row) > 2]
    return len(data) * (1.0 if separator in "\t;|" else 0.8 if separator == "," else 0.6)


def _header_row(rows: list[list[str]]) -> int | None:
    """The first row that names enough roles, has no values, and is about as wide as the data below it."""
    for index, row in enumerate(rows):
        roles = {role_of(cell) for cell in row} - {None}
        if not _values(row) and (len(roles) >= 3 or {"point", "time"} <= roles):
            below = [len(other) for other in rows[index + 1 :] if _is_data(other)]
            if below and (below[0] >= sum(map(bool, row)) - 1 or max(below) >= len(row) - 1):
                return index
    return None
