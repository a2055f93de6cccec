"""Streets, buildings and no-fly zones, in the scenario's metres."""

import math
from dataclasses import dataclass, field

import numpy as np

from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.errors import InputError
from uav_env.geography.projection import unproject
from uav_env.geography.routes import StreetNetwork, network_of


@dataclass(frozen=True, eq=False)
class Streets:
    """A street map, as straight segments between points."""

    xy: Floats  # (points, 2) m
    segments: Ints  # (segments, 2) points
    by_foot: Bools  # (segments,)
    by_car: Bools  # (segments,)
    major: Bools  # (segments,) a main road, which is drawn wider
    outlines_xy: Floats  # (corners, 2) m of the buildings, one after another
    outline_starts: Ints  # (buildings + 1,) where each building's corners begin
    credit: str = ""  # to show wherever the map is drawn
    min_part_m: float = math.inf  # people use the largest connected part, and any other that is this long
    water_wkb: bytes = (
        b""  # the shape of the flood that has closed streets, which parts buildings from them too
    )
    names: tuple[str, ...] = ()  # of towns, villages and quarters, the largest first
    names_xy: Floats = field(
        default_factory=lambda: np.zeros((0, 2))
    )  # (names, 2) m; each is written above its point

    @property
    def buildings(self) -> int:
        """Their number."""
        return len(self.outline_starts) - 1

    @property
    def building_xy(self) -> Floats:
        """(buildings, 2) m, the mean of each one's corners."""
        return (
            np.add.reduceat(self.outlines_xy, self.outline_starts[:-1])
            / np.diff(self.outline_starts)[:, None]
        )

    @property
    def length_m(self) -> float:
        """Of all streets together."""
        start, end = self.xy[self.segments.T]
        return float(np.hypot(*(end - start).T).sum())

    @property
    def corners(self) -> tuple[Floats, Floats]:
        """The least and the greatest x and y of streets and buildings."""
        points = np.r_[self.xy, self.outlines_xy]
        return points.min(axis=0), points.max(axis=0)

    def network(self, mode: str = "foot") -> StreetNetwork:
        """The connected streets for the `mode` "foot" or "car", with places and routes on them."""
        if mode not in ("foot", "car"):
            raise InputError(f"the mode is {mode!r}, but must be foot or car")
        segments = self.segments[self.by_foot if mode == "foot" else self.by_car]
        if not len(segments):
            dry = "dry " * bool(self.water_wkb)
            raise InputError(
                f"the map has no {dry}street for the mode {mode}; change users.streets.mode, or the map"
            )
        return network_of(self.xy, segments, self.building_xy, self.min_part_m, self.water_wkb)

    @property
    def any_mode(self) -> str:
        """The mode whose streets have the random places of those who do not travel."""
        return "foot" if self.by_foot.any() else "car"


@dataclass(frozen=True, eq=False)
class Zones:
    """No-fly zones or floods, as closed rings whose last corner repeats the first. A zone's holes follow its outer ring."""

    xy: Floats  # (corners, 2) m
    ring_starts: Ints  # (rings + 1,) where each ring's corners begin
    is_hole: Bools  # (rings,)
    count: int  # of the zones as they were given, before any were joined or cut to the area
    notes: tuple[str, ...] = ()  # of what was left out or guessed

    @property
    def edges(self) -> Floats:
        """(edges, 2, 2) the ends of each side of each ring."""
        return np.delete(np.stack([self.xy[:-1], self.xy[1:]], axis=1), self.ring_starts[1:-1] - 1, axis=0)


@dataclass(frozen=True, eq=False)
class Terrain:
    """What a scenario has on the ground, and where on the globe it lies."""

    streets: Streets | None = None
    zones: Zones | None = None
    centre: tuple[float, float] | None = (
        None  # longitude and latitude of the projection, if anything is in degrees
    )
    shift_m: tuple[float, float] = (0.0, 0.0)  # added to projected x and y
    flood: Zones | None = None  # ground that is closed to people
    places: dict[str, Floats] = field(
        default_factory=dict
    )  # the positions that settings give, by their table

    def to_lon_lat(self, xy: Floats) -> Floats:
        """(points, 2) degrees of (points, 2) metres. It needs `centre`."""
        assert self.centre
        return unproject(xy - np.array(self.shift_m), self.centre)
