"""SUMO's floating car data as CSV, where vehicles and persons have columns of their own."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from uav_env.compiled.arrays import Ints
from uav_env.errors import InputError
from uav_env.formats.table.cells import Cells
from uav_env.formats.table.columns import Columns
from uav_env.formats.table.layout import SUMO_TIME


def kinds_in(path: Path, header: list[str] | None) -> dict[str, list[int]]:
    """The columns of id, time, x and y, for each kind of user. Empty for any other table."""
    names = [name.lower().replace(" ", "_") for name in header or []]
    wanted = {kind: [f"{kind}_id", SUMO_TIME, f"{kind}_x", f"{kind}_y"] for kind in ("vehicle", "person")}
    for own in wanted.values():
        if len(missing := {*own} - {*names}) == 1 and missing < {*own[2:]}:
            raise InputError(f"{path} has no column {missing.pop()}; export it again with both x and y")
    return {kind: [names.index(name) for name in own] for kind, own in wanted.items() if {*own} <= {*names}}


def merged_columns() -> Columns:
    """The roles of the columns that `merged` gives."""
    return Columns(at={"time": 1, "x": 2, "y": 3}, ids={0: "given"}, units={"time": "s"})


def merged(chunks: Iterable[tuple[Cells, Ints]], kinds: dict[str, list[int]]) -> Iterator[tuple[Cells, Ints]]:
    """Chunks of id, time, x and y. A vehicle and a person may share an id, so with both the kind is part of the name."""
    for cells, lines in chunks:
        found = sorted(
            (row, f"{kind} {name.strip()}" if len(kinds) > 1 else name, time, x, y)
            for kind, at in kinds.items()
            for row, (name, time, x, y) in enumerate(zip(*(cells[index] for index in at)))
            if name.strip()
        )
        if found:
            rows, *columns = zip(*found)
            yield columns, lines[np.array(rows)]
