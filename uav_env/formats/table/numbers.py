"""Columns of numbers and WKT points, however their decimals and thousands are marked."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.errors import InputError
from uav_env.formats.samples import ambiguous

MISSING = frozenset({"", "na", "n/a", "nan", "nat", "null", "none", "-", "#n/a", "\\n"})
ABSENT = "absent"  # in place of a position: the user leaves
_TIDY = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "'": " ", "’": " ", "°": None})
_POINT = re.compile(r"(?:SRID=\d+;)?\s*POINT[ ZM]*\(\s*([^\s()]+)\s+([^\s()]+)(?:\s[^()]*)?\)", re.I)


def _number_with(decimal: str, thousands: str) -> re.Pattern[str]:
    """The pattern of a number with these marks."""
    return re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{thousands} ]\d{{3}})+|\d*)(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?"
    )


_CONVENTIONS = {
    "point": (_number_with(".", ","), str.maketrans("", "", ", ")),
    "comma": (_number_with(",", "."), str.maketrans(",", ".", ". ")),
}


def read_number(cell: str, decimal: str) -> float | None:
    """NaN for a missing value, and None for what is no number under this convention."""
    cell = cell.translate(_TIDY).strip()
    if cell.lower() in MISSING or cell == ABSENT:
        return np.nan
    pattern, plain = _CONVENTIONS[decimal]
    try:
        return float(cell.translate(plain)) if pattern.fullmatch(cell) else None
    except ValueError:
        return None


def decimal_marks(path: Path, columns: Sequence[Sequence[str]], option: str) -> list[str]:
    """For each column, "point" or "comma": by its own cells, or else by those of the others."""
    if option != "auto":
        return [option] * len(columns)
    own: list[set[str]] = []
    for cells in columns:
        marked = [cell for cell in cells if "," in cell] or cells[:200]
        fits = [
            {mark for mark in _CONVENTIONS if read_number(cell, mark) is not None}
            for cell in {*marked[:2000], *cells[:200]}
        ]
        own.append({mark for marks in fits if len(marks) == 1 for mark in marks})
    shared = set().union(*own)
    for cells, marks in zip(columns, own):
        doubtful = next(
            (cell for cell in cells if "," in cell and read_number(cell, "point") is not None), None
        )
        if doubtful and len(marks or shared) != 1:
            raise ambiguous(
                path,
                f"the comma in {doubtful!r} could mark decimals or thousands",
                "decimal",
                "comma",
                "point",
            )
    return ["comma" if (marks or shared) == {"comma"} or len(marks) == 2 else "point" for marks in own]


def read_numbers(path: Path, cells: Sequence[str], lines: Ints, decimal: str) -> Floats:
    """A column as floats: all at once if its cells are plain, or else one by one."""
    joined = "\n".join(cells)
    try:
        if "_" not in joined and ("," if decimal == "point" else ".") not in joined:
            return np.array(
                cells if decimal == "point" else joined.replace(",", ".").split("\n"), np.float64
            ).reshape(len(cells))
    except ValueError:
        pass
    values = [read_number(cell, decimal) for cell in cells]
    if None in values:
        row = values.index(None)
        raise InputError(
            f"{path}, line {lines[row]}: {cells[row][:40]!r} is not a number with a decimal {decimal} (see trace.decimal)"
        )
    return np.array(values, np.float64)


def split_points(path: Path, cells: Sequence[str], lines: Ints) -> tuple[list[str], list[str]]:
    """The first and second coordinates of WKT points, as text; empty for a missing point."""
    first, second = [], []
    for cell, line in zip(cells, lines):
        found = _POINT.fullmatch(cell.strip())
        if not found and cell.strip().lower() not in MISSING and "EMPTY" not in cell.upper():
            raise InputError(f"{path}, line {line}: {cell[:40]!r} is not a point such as POINT(8.65 49.87)")
        first.append(found[1] if found else "")
        second.append(found[2] if found else "")
    return first, second
