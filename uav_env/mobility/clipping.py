"""The part of a trace within a time window and a square."""

from dataclasses import replace

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.errors import InputError
from uav_env.mobility.trace import Trace


def clipped(
    trace: Trace, start_s: float, end_s: float, square: tuple[float, float, float] | None = None
) -> Trace:
    """Users are absent while outside `square` (left, bottom, side), and left out if they never are inside.

    The window's start and the square's corner become 0.
    """
    left, bottom, side_m = square or (0.0, 0.0, 0.0)
    low = np.array([start_s, left, bottom] if square else [start_s, -np.inf, -np.inf])
    high = np.array([end_s, left + side_m, bottom + side_m] if square else [end_s, np.inf, np.inf])
    tracks = {user: _clip_track(trace.track(user), low, high) for user in range(trace.users)}
    tracks = {user: track - (start_s, left, bottom) for user, track in tracks.items() if len(track)}
    if not tracks:
        raise InputError(
            "nobody is within trace.start_s, trace.end_s and trace.area; `uav-env trace info` shows the extent"
        )
    for track in tracks.values():  # subtraction may have rounded a mark of leaving onto the sample before it
        marks = np.flatnonzero(np.isnan(track[1:, 1])) + 1
        track[marks, 0] = np.nextafter(track[marks - 1, 0], np.inf)
    part, frame = Trace.from_tracks(list(tracks.values())), trace.frame
    left_out = (f"{trace.users - len(tracks):,} users are never within the window, and are left out",)
    return replace(
        trace,
        starts=part.starts,
        waypoints=part.waypoints,
        lines=None,
        names=trace.names and tuple(trace.names[user] for user in tracks),
        area_m=side_m or trace.area_m,
        duration_s=trace.duration_s and end_s - start_s,
        frame=frame._replace(
            time_s=frame.time_s + start_s, shift_m=(frame.shift_m[0] - left, frame.shift_m[1] - bottom)
        ),
        warnings=trace.warnings + left_out * (len(tracks) < trace.users),
    )


def _clip_track(track: Floats, low: Floats, high: Floats) -> Floats:
    """Liang and Barsky's clipping of each leg, in time and space at once."""
    holds = ~np.isnan(track[[0, -1], 1])
    track = np.vstack(
        [(min(track[0, 0], low[0]), *track[0, 1:]), track, (max(track[-1, 0], high[0]), *track[-1, 1:])]
    )
    index = np.flatnonzero(~np.isnan(track[:-1, 1]))
    begin = track[index]
    end = np.where(np.isnan(track[index + 1, 1:2]), begin, track[index + 1])
    leg, inside = end - begin, (low <= begin) & (begin <= high)
    with np.errstate(all="ignore"):
        crossings = np.sort([(low - begin) / leg, (high - begin) / leg], axis=0)
    enters = np.where(leg == 0, np.where(inside, 0, 2), crossings[0]).max(axis=1, initial=0)
    leaves = np.where(leg == 0, 1, crossings[1]).min(axis=1, initial=1)
    kept = enters <= leaves
    if not kept.any():
        return np.empty((0, 3))
    index, begin, end, leg, enters, leaves = (
        values[kept] for values in (index, begin, end, leg, enters, leaves)
    )
    rows = np.full((len(index), 3, 3), np.nan)  # for each leg: a mark of absence, its start and its end
    rows[:, 1] = (begin + enters[:, None] * leg).clip(low, high)
    rows[:, 2] = np.where(leaves[:, None] == 1, end, begin + leaves[:, None] * leg).clip(low, high)
    rows[:, 0, 0] = rows[:, 1, 0]
    fresh = np.r_[True, (np.diff(index) > 1) | (leaves[:-1] < 1) | (enters[1:] > 0)]
    wanted = np.column_stack([fresh, fresh, (rows[:, 1] != rows[:, 2]).any(axis=1)])
    wanted[0, 0] = not holds[0] or rows[0, 1, 0] > low[0] + 1e-6
    departs = not holds[1] or rows[-1, 2, 0] < high[0] - 1e-6
    return np.vstack([rows[wanted], *[(rows[-1, 2, 0], np.nan, np.nan)] * int(departs)])
