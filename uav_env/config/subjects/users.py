"""Settings of the users, and of reading their movements from a file."""

import json
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, WrapValidator, model_validator

from uav_env.config.bounds import MAX_USERS
from uav_env.parts.kinds import MOBILITY_MODEL
from uav_env.parts.settings import Section, Settings, setting


class GivenTrace(str):
    """What `users.trace` holds for a `Trace` object: a label, with the trace."""

    trace: Any


def _keep_given_trace(value: Any, check: Any) -> Any:
    """Let a `GivenTrace` pass unchecked, since the check would turn it into plain text."""
    return value if isinstance(value, GivenTrace) else check(value)


def _pairs(value: Any) -> Any:
    """Positions from lists, an array, or the text of a command line."""
    if value is None:
        return None
    try:
        points = np.array(json.loads(value) if isinstance(value, str) else value)
    except (TypeError, ValueError, RecursionError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points) or points.dtype.kind not in "iuf":
        raise ValueError("should be one or more pairs of numbers, as in [[10, 20], [30, 40]]")
    return points.tolist()


Positions = Annotated[tuple[tuple[float, float], ...] | None, BeforeValidator(_pairs)]
PLACED_MODELS = frozenset({"fixed", "around", "streets"})  # the built-in models that take positions


def check_positions(table: str, metres: Positions, degrees: Positions) -> None:
    """Positions are given in one way only, and those in degrees are on the globe."""
    if metres and degrees:
        raise ValueError(f"{table}.positions_m and {table}.positions_lon_lat are both set; leave out one")
    for longitude, latitude in degrees or ():
        if abs(longitude) > 360 or abs(latitude) > 90:
            raise ValueError(
                f"{table}.positions_lon_lat has [{longitude:g}, {latitude:g}], which is not on the globe; "
                "give longitude first, in degrees"
            )


class Users(Section):
    """How many users there are, what they need, and what moves them."""

    count: int = setting(100, "number of users; a trace sets it", ge=1, le=MAX_USERS)
    model: Annotated[str, MOBILITY_MODEL] = setting("slaw", "mobility model, without a trace")
    trace: Annotated[str | None, WrapValidator(_keep_given_trace)] = setting(None, "file of user movements")
    demand: float = setting(1.0, "capacity that a user needs of the cells; 0 for none", ge=0, le=1e6)
    positions_m: Positions = setting(
        None, "of fixed users or of settlements, as [[x, y], ...]; without any, random places"
    )
    positions_lon_lat: Positions = setting(None, "the same in degrees of longitude and latitude")

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_positions("users", self.positions_m, self.positions_lon_lat)
        return self

    @property
    def positions(self) -> tuple[tuple[float, float], ...] | None:
        """The positions in either unit, if these users stand at them."""
        return (
            self.positions_m or self.positions_lon_lat if self.model == "fixed" and not self.trace else None
        )


# The options that say how to read a file, which UAVs' paths take too. The others choose a part of the users'.
FILE_OPTIONS = (
    "format",
    "columns",
    "units",
    "axis_order",
    "time_unit",
    "frame_rate",
    "date_order",
    "decimal",
    "dimensions",
)


class TraceOptions(Settings):
    """What a mobility file does not say about itself, and which part of it to keep."""

    format: Literal["auto", "bonnmotion", "ns2", "one", "sumo", "gpx", "geolife", "table"] = setting(
        "auto", "of users.trace"
    )
    columns: str | None = setting(None, "of a table: roles in order (id,time,x,y) or by name (id=uid,time=t)")
    units: Literal["auto", "metres", "degrees"] = setting("auto", "of x and y")
    axis_order: Literal["auto", "lon-lat", "lat-lon"] = setting("auto", "of points, or of x and y in degrees")
    time_unit: Literal["auto", "s", "ms", "us", "ns", "min", "h", "d"] = setting(
        "auto", "of times that are numbers"
    )
    frame_rate: float | None = setting(None, "frames per second, of times that count frames", ge=1e-6, le=1e6)
    date_order: Literal["auto", "dmy", "mdy", "ymd"] = setting("auto", "of dates such as 01/05/2024")
    decimal: Literal["auto", "point", "comma"] = setting("auto", "the decimal mark")
    dimensions: int | None = setting(None, "of a BonnMotion file", ge=2, le=3)
    max_gap_s: float = setting(
        3600.0, "a user is absent across a longer gap between samples", ge=0.001, le=1e12
    )
    start_s: float = setting(0.0, "start of a time window, from the trace's start", ge=0, le=1e12)
    end_s: float | None = setting(None, "its end", ge=0.1, le=1e12)
    area: str | None = setting(None, "a square to keep: left,bottom,side in metres")

    @model_validator(mode="after")
    def _check(self) -> Self:
        """The unit of time is given once, and the window and the square are well formed."""
        if self.frame_rate and self.time_unit != "auto":
            raise ValueError("times count either frames or a unit; unset trace.frame_rate or trace.time_unit")
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(
                f"trace.end_s is {self.end_s:g}, but must be after trace.start_s ({self.start_s:g})"
            )
        try:
            valid = self.square is None or (
                self.square[2] >= 1 and all(abs(value) < 1e12 for value in self.square)
            )
        except ValueError:
            valid = False
        if not valid:
            raise ValueError(
                f"trace.area is {self.area!r}, but must be left,bottom,side in metres, as in 0,500,2000"
            )
        return self

    @property
    def square(self) -> tuple[float, float, float] | None:
        """The left, bottom and side of `area` in metres, or None."""
        if self.area is None:
            return None
        left, bottom, side = map(float, self.area.split(","))
        return left, bottom, side
