"""Bringing traces that were read one by one into one frame of place and time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.errors import InputError
from uav_env.formats.assembly import FAR_FROM_ORIGIN_M
from uav_env.formats.features import to_degrees
from uav_env.geography import projection
from uav_env.mobility.trace import Frame, Trace

_ON_GRID_M = 125_000  # from the map's middle


class MapFrame(Frame):
    """The frame of a map, which remembers the coordinate system of its file."""

    grid: str | None = None


def corners(traces: Sequence[Trace]) -> tuple[Floats, Floats]:
    """The least and the greatest x and y."""
    return (
        np.min([np.nanmin(trace.waypoints[:, 1:], axis=0) for trace in traces], axis=0),
        np.max([np.nanmax(trace.waypoints[:, 1:], axis=0) for trace in traces], axis=0),
    )


def common_frame(files: Sequence[Trace], places: Sequence[Trace]) -> Frame:
    """The frame for `files` and fixed `places`. The first in degrees gives the projection, and all get one shift."""
    if len(files) == 1 and not places:
        return files[0].frame
    if in_degrees := [trace for trace in (*files, *places) if trace.frame.centre]:
        frame = Frame(centre=in_degrees[0].frame.centre)
        low, _ = corners([placed(trace, frame) for trace in in_degrees])
        return frame._replace(shift_m=tuple((0 - low).tolist()))
    if not files:
        return Frame()
    unshifted = [placed(trace, Frame()) for trace in files]
    low, _ = corners([*unshifted, *places])
    all_shifted = np.all([trace.frame.shift_m for trace in files], axis=0)
    needed = (corners(unshifted)[0] < 0) | (all_shifted & ((low > FAR_FROM_ORIGIN_M) | (not places)))
    return Frame(shift_m=tuple(np.where(needed, 0 - low, 0.0).tolist()))


def placed(trace: Trace, frame: Frame) -> Trace:
    """`trace` at its place in `frame`. Metres in a frame of degrees count from the area's corner."""
    old = trace.frame
    if old.centre and not frame.centre:
        raise InputError("it is in degrees, but the frame is in metres")
    centre, shift_m = (frame.centre, frame.shift_m) if old.centre or not frame.centre else (None, (0.0, 0.0))
    if (centre, shift_m) == (old.centre, old.shift_m):
        return trace
    xy = trace.waypoints[:, 1:] - old.shift_m
    if centre and old.centre and centre != old.centre:
        xy = projection.project(projection.unproject(xy, old.centre), centre)
    return replace(
        trace,
        waypoints=np.column_stack([trace.waypoints[:, 0], xy + shift_m]),
        frame=old._replace(centre=centre, shift_m=shift_m),
    )


def from_grid(trace: Trace, frame: Frame) -> Trace:
    """A trace in metres as one in degrees, if the map's own coordinate system or UTM zone puts it near the map."""
    if trace.frame.centre or not frame.centre:
        return trace
    (longitude, latitude), xy = frame.centre, trace.waypoints[:, 1:] - trace.frame.shift_m
    utm = f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"
    grids = {getattr(frame, "grid", None): "the map's own coordinate system"}
    if np.nanmin(xy[:, 0]) > 100_000:  # as every easting of UTM is
        grids.setdefault(utm, f"the map's UTM zone, {utm}")
    for grid in filter(None, grids):
        transformer = to_degrees(grid)
        if projection.distance_m(frame.centre, transformer.transform(*np.nanmedian(xy, axis=0))) < _ON_GRID_M:
            degrees = np.column_stack(transformer.transform(*xy.T))
            degrees[np.isnan(xy[:, 0])] = np.nan
            return replace(
                trace,
                waypoints=np.column_stack([trace.waypoints[:, 0], projection.project(degrees, frame.centre)]),
                frame=trace.frame._replace(centre=frame.centre, shift_m=(0.0, 0.0)),
                warnings=(*trace.warnings, f"x and y are read in {grids[grid]}, which puts them at the map"),
            )
    return trace


def on_one_clock(trace: Trace, files: Sequence[Trace]) -> Trace:
    """`trace`, with time 0 where the earliest of `files` starts. Dates are compared with dates alone."""
    first_s = min(file.frame.time_s for file in files if file.frame.dated == trace.frame.dated)
    late_s = trace.frame.time_s - first_s
    if not late_s:
        return trace
    rows = trace.waypoints + np.array([late_s, 0, 0])
    leaves = np.r_[False, np.isnan(rows[1:, 1]) & ~np.isnan(rows[:-1, 1])]
    leaves[trace.starts[:-1]] = False
    marks = np.flatnonzero(leaves)  # addition may have rounded a mark of leaving onto the sample before it
    rows[marks, 0] = np.maximum(rows[marks, 0], np.nextafter(rows[marks - 1, 0], np.inf))
    return replace(
        trace,
        waypoints=rows,
        duration_s=trace.duration_s and trace.duration_s + late_s,
        frame=trace.frame._replace(time_s=first_s),
    )
