"""A table's cells, a chunk of rows at a time."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from uav_env.compiled.arrays import Ints
from uav_env.errors import InputError
from uav_env.formats.samples import check_counts
from uav_env.formats.table.layout import Layout, split_rows
from uav_env.formats.text import open_text

_CHUNK_ROWS = 5000  # few enough to stay in the processor's cache

Cells = Sequence[Sequence[str]]  # by column


def chunks(path: Path, layout: Layout) -> Iterator[tuple[Cells, Ints]]:
    """Cells and their lines; without empty rows, comments and repeats of the header."""
    width, separator = len(layout.header) if layout.header else max(map(len, layout.sample)), layout.separator
    with open_text(path) as text:
        above = islice(split_rows(text, separator), layout.skip)
        done, headings = layout.skip, {tuple(row) for row in above if len(row) > 2}
        heads = {row[0] for row in headings}
        while block := list(islice(text, _CHUNK_ROWS)):
            cells, rows = _split_plain("".join(block), separator, width), []
            if not (cells and _all_data(cells[0], heads)):
                # A quoted cell may hold line ends, and so go on past the block.
                rows = list(islice(split_rows(chain(block, text), separator), len(block)))
                cells = list(zip(*rows)) if set(map(len, rows)) == {width} else None
            count = len(rows or block)
            lines = np.arange(done + 1, done + 1 + count, dtype=np.int32)
            done += count
            check_counts(path, 0, done)
            if cells and _all_data(cells[0], heads):
                yield cells, lines
                continue
            for k, row in enumerate(rows):
                if len(row) == width and row[0] not in heads and row[0][:1] not in "#\ufeff":
                    continue
                if _is_filler(row, width, headings):
                    lines[k] = 0
                elif any(cell.strip() for cell in row[width:]) or (separator == " " and len(row) < width):
                    raise InputError(
                        f"{path}, line {lines[k]}: {len(row)} cells, where the table has {width} columns"
                    )
                else:
                    rows[k] = (row + [""] * width)[:width]
            if lines.any():
                yield list(zip(*(row for row, line in zip(rows, lines) if line))), lines[lines > 0]


def _split_plain(block: str, separator: str, width: int) -> Cells | None:
    """Several times faster than `csv`, for full rows without quotes or padding. None for any others."""
    if separator == " " or '"' in block or not block.endswith("\n"):
        return None
    marked = separator + block.replace("\n", f"{separator}\n{separator}")
    if f"{separator} " in marked:
        return None
    flat, rows = marked.split(separator)[1:-1], block.count("\n")
    if flat[width :: width + 1] != ["\n"] * rows:
        return None
    return [flat[column :: width + 1] for column in range(width)]


def _all_data(first_column: Sequence[str], heads: set[str]) -> bool:
    """A quick test that a chunk has no repeated header and no comment."""
    joined = "".join(first_column)
    return heads.isdisjoint(first_column) and "#" not in joined and "\ufeff" not in joined


def _is_filler(row: list[str], width: int, headings: set[tuple[str, ...]]) -> bool:
    """Whether a row is blank, a comment, or the header again."""
    return (
        not "".join(row).strip("\x1a \t")
        or (len(row) != width and row[0].startswith("#"))
        or (row[0].lstrip("\ufeff"), *row[1:]) in headings
    )
