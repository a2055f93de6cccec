"""What a page's timeline marks: failures, empty batteries, and outages of coverage."""

from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.viewer.recording import Recording
from uav_env.viewer.web.figures import coverage_now

OUTAGE = 0.75  # coverage of at most this share of the episode's median
_MOST = 100  # of each kind


def incidents(recording: Recording, names: list[str], first: int, last: int) -> list[dict[str, Any]]:
    """Those from the step `first` to `last`, in order of time. Every step counts, also in a thinned page."""
    found = [
        {
            "kind": kind,
            "start_s": start * recording.scenario.step_s,
            "end_s": end * recording.scenario.step_s,
            "text": text,
        }
        for kind, rows in (("failure", _failures(recording, names)), ("outage", _outages(recording)))
        for start, end, text in [row for row in rows if row[0] <= last and row[1] >= first][:_MOST]
    ]
    return sorted(found, key=lambda one: one["start_s"])


def _failures(recording: Recording, names: list[str]) -> list[tuple[int, int, str]]:
    """What begins in one step under one sign is one incident."""
    users, found = recording.scenario.users.count, []
    for number, (look, label, _) in enumerate(recording.snapshots[0].signs):
        if look not in ("crossed", "struck") and (look, label) != ("bar", "charge"):
            continue
        values = np.array([one.signs[number].values for one in recording.snapshots])
        true = values <= 0 if look == "bar" else values > 0
        begins = true & ~np.r_[np.zeros_like(true[:1]), true[:-1]]
        what = "battery empty" if look == "bar" else "failed" if label.startswith("failed") else label
        for step in np.flatnonzero(begins.any(axis=1)).tolist():
            nodes = np.flatnonzero(begins[step]) + users * (look != "struck")
            more = f" and {len(nodes) - 1} more" * (len(nodes) > 1)
            found.append((step, step, f"{names[nodes[0]]}{more}: {what}"))
    return sorted(found)


def _outages(recording: Recording) -> list[tuple[int, int, str]]:
    """The deepest first. Dips that lie too close to tell apart on a timeline are joined."""
    coverage: Floats = coverage_now(recording, np.arange(len(recording.snapshots)))
    if np.isnan(coverage).all():
        return []
    low: Ints = np.flatnonzero(coverage <= OUTAGE * np.nanmedian(coverage))
    runs = np.split(low, np.flatnonzero(np.diff(low) > max(1, len(coverage) // 200)) + 1) if len(low) else []
    runs.sort(key=lambda run: coverage[run].min())
    return [
        (int(run[0]), int(run[-1]), f"outage: coverage down to {coverage[run].min():.0%}") for run in runs
    ]
