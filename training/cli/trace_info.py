"""Facts about a trace, and its picture."""

from pathlib import Path
from typing import Any

import numpy as np

from uav_env import InputError, Trace
from uav_env.formats.files import atomic_path
from uav_env.geography.terrain import Terrain

_MOST_TRACKS = 300


def describe(trace: Trace) -> dict[str, Any]:
    """The facts that `trace info` prints, as plain values."""
    legs = np.diff(trace.waypoints, axis=0)
    legs[trace.starts[1:-1] - 1] = np.nan
    legs = legs[~np.isnan(legs[:, 1]) & (legs[:, 0] > 0)]
    length_m = np.hypot(legs[:, 1], legs[:, 2])
    low, high = np.nanmin(trace.waypoints[:, 1:], axis=0), np.nanmax(trace.waypoints[:, 1:], axis=0)
    return {
        "format": trace.format,
        "users": trace.users,
        "most_present": trace.most_present(trace.end_s),
        "start_s": round(trace.start_s, 6),
        "end_s": round(trace.end_s, 6),
        "x_m": [round(float(low[0]), 2), round(float(high[0]), 2)],
        "y_m": [round(float(low[1]), 2), round(float(high[1]), 2)],
        "speed_mean_m_s": round(float(length_m.sum() / legs[:, 0].sum()), 3) if len(legs) else None,
        "speed_max_m_s": round(float((length_m / legs[:, 0].clip(1e-6)).max()), 3) if len(legs) else None,
        "shift_s": 0 - trace.frame.time_s,
        "shift_m": [round(shift, 3) for shift in trace.frame.shift_m],
        "centre_lon_lat": trace.frame.centre and [round(angle, 6) for angle in trace.frame.centre],
        "warnings": list(trace.warnings),
    }


def plot_trace(trace: Trace, title: str, path: Path, overwrite: bool, terrain: Terrain | None = None) -> None:
    """Save a chart of the tracks, beside one of how many users are present over time."""
    from uav_env.training.evaluation import plots

    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"cannot tell the format of {path}; end its name in .png, .pdf or .svg")
    figure, (tracks, presence) = plots.new_figure(2, height=4.6)
    if terrain:
        from uav_env.training.cli.terrain_plot import plot_terrain

        figure.set_size_inches(11, 7)
        tracks.get_gridspec().set_width_ratios([7, 3])
        plot_terrain(tracks, terrain)
    for user in range(min(trace.users, _MOST_TRACKS)):
        track, colour = trace.track(user), plots.look(user)["color"]
        tracks.plot(*track[:, 1:].T, color=colour, linewidth=1.2 if trace.users < 30 else 0.4, alpha=0.7)
        tracks.plot(*trace.samples(user)[0, 1:], "o", color=colour, markersize=3)
    shown = f" (the first {_MOST_TRACKS} users)" * (trace.users > _MOST_TRACKS)
    tracks.set(
        xlabel="x, m",
        ylabel="y, m",
        aspect="equal",
        adjustable="box" if terrain else "datalim",
        title=plots.plain(title) + shown,
    )
    _, arrivals, departures = trace.presence()
    times_s = np.linspace(0, max(trace.end_s, 1), 1000)
    present = np.searchsorted(np.sort(arrivals), times_s, side="right") - np.searchsorted(
        np.sort(departures), times_s
    )
    presence.fill_between(times_s, present, step="mid", color=plots.look(0)["color"], alpha=0.6)
    presence.set(xlabel="time, s", ylabel="users present", ylim=(0, None))
    with atomic_path(path, overwrite) as draft:
        figure.savefig(draft)
