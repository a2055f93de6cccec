"""A trace as CSV."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from uav_env.formats.files import csv_text
from uav_env.formats.table.numbers import ABSENT
from uav_env.mobility import Trace

_LONGEST_LEG_S = 600.0  # well within the default of trace.max_gap_s, so that no leg reads back as a gap


def write(trace: Trace) -> Iterator[str]:
    """Rows of user, time, x and y. Long legs are split, so that they do not read back as absences."""
    yield "user,time_s,x_m,y_m\n"
    for user in range(trace.users):
        name, track = trace.names[user] if trace.names else user, trace.track(user)
        track = track[int(np.isnan(track[0, 1])) : len(track) - int(np.isnan(track[-1, 1]))].copy()
        rows: list[list[Any]] = []
        for before, after in zip(np.vstack([track[:1], track[:-1]]), track):
            if np.isnan(after[1]):
                rows.append([name, float(before[0]) + 1e-5, ABSENT, ABSENT])
                continue
            if rows and after[0] <= before[0]:  # a table has one position for an instant
                after[0] = before[0] + 1e-5
            pieces = (
                1 if np.isnan(before[1]) else max(1, int(np.ceil((after[0] - before[0]) / _LONGEST_LEG_S)))
            )
            rows += [[name, *row] for row in np.linspace(before, after, pieces + 1)[1:].tolist()]
        yield csv_text(rows[0], rows[1:])
