"""What a recording keeps of its terrain: enough to draw it."""

from typing import Any

import numpy as np

from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.geography.terrain import Streets, Terrain, Zones
from uav_env.geography.zones import shape_of
from uav_env.viewer.byte_planes import from_planes, to_planes

_UNITS_PER_M = 10
_FARTHEST_M = 1e9
_ZONES = {"zones": "zone_count", "flood": "flood_count"}  # the fields of a terrain, and their entries


def pack_terrain(terrain: Terrain) -> tuple[dict[str, Any], dict[str, Floats]]:
    """Its entries in the archive's description, and its arrays."""
    about: dict[str, Any] = {}
    arrays: dict[str, Floats] = {}
    if streets := terrain.streets:
        about["map_credit"] = streets.credit
        about["map_names"] = [
            [name, *xy] for name, xy in zip(streets.names, streets.names_xy.round(1).tolist())
        ]
        arrays |= {
            "streets_xy": _pack(streets.xy * _UNITS_PER_M),
            "streets_segments": _pack(streets.segments),
            "streets_kinds": np.array([streets.by_foot, streets.by_car, streets.major], bool),
            "buildings_xy": _pack(streets.outlines_xy * _UNITS_PER_M),
            "buildings_corners": np.diff(streets.outline_starts).astype(np.int32),
        }
    for name, count in _ZONES.items():
        if zones := getattr(terrain, name):
            about[count] = int(zones.count)
            arrays |= {
                f"{name}_xy": zones.xy,  # exact: they place the depots, and rounding could break a thin one
                f"{name}_corners": np.diff(zones.ring_starts).astype(np.int32),
                f"{name}_holes": zones.is_hole,
            }
    return about, arrays


def unpack_terrain(about: dict[str, Any], arrays: dict[str, Floats]) -> Terrain:
    """Raises ValueError or KeyError if the parts do not fit together."""
    streets = None
    if "map_credit" in about:
        xy, segments = _metres(arrays["streets_xy"]), _unpack(arrays["streets_segments"])
        _require(((segments >= 0) & (segments < len(xy))).all())
        by_foot, by_car, major = _flags(arrays["streets_kinds"], 3, len(segments))
        outlines = _rings(_metres(arrays["buildings_xy"]), arrays["buildings_corners"])
        places = about.get("map_names", [])
        names, names_xy = tuple(str(one[0]) for one in places), np.array([one[1:] for one in places], float)
        _require((np.abs(names_xy) <= _FARTHEST_M).all())
        streets = Streets(
            xy,
            segments,
            by_foot,
            by_car,
            major,
            *outlines,
            str(about["map_credit"]),
            names=names,
            names_xy=names_xy.reshape(len(names), 2),
        )
    zones, flood = (
        _zones(arrays, name, int(about[count])) if count in about else None for name, count in _ZONES.items()
    )
    return Terrain(streets, zones, flood=flood)


def _zones(arrays: dict[str, Floats], name: str, count: int) -> Zones:
    """The checked rings that are stored under `name`."""
    xy, starts = _rings(arrays[f"{name}_xy"], arrays[f"{name}_corners"])
    zones = Zones(xy, starts, _flags(arrays[f"{name}_holes"], len(starts) - 1), count)
    _require(not zones.is_hole[:1].any() and shape_of(zones).is_valid)
    return zones


def _pack(pairs: Floats) -> Ints:
    """Neighbours differ little, and the bytes of the differences, sorted by significance, compress well."""
    return to_planes(np.diff(np.rint(pairs).astype("<i8"), axis=0, prepend=0).T)


def _unpack(planes: Ints) -> Ints:
    """(points, 2) whole numbers, from the byte planes of their differences."""
    _require(planes.dtype == np.uint8 and planes.ndim == 3 and planes.shape[:2] == (8, 2))
    return np.ascontiguousarray(from_planes(planes).T).cumsum(axis=0)


def _metres(planes: Ints) -> Floats:
    """(points, 2) unpacked positions, which must lie within reason."""
    xy = _unpack(planes) / _UNITS_PER_M
    _require((np.abs(xy) <= _FARTHEST_M).all())
    return xy


def _rings(xy: Floats, corners: Ints) -> tuple[Floats, Ints]:
    """The points and where each ring starts, checked against each ring's number of `corners`."""
    _require(xy.dtype == np.float64 and xy.shape[1:] == (2,))
    _require(corners.dtype == np.int32 and corners.ndim == 1 and (corners > 0).all())
    starts = np.r_[0, corners.cumsum(dtype=np.int64)]
    _require(starts[-1] == len(xy))
    return xy, starts


def _flags(flags: Bools, *shape: int) -> Bools:
    """`flags`, checked to be truth values of this shape."""
    _require(flags.dtype == bool and flags.shape == shape)
    return flags


def _require(sound: object) -> None:
    """Refuse the recording unless `sound`."""
    if not sound:
        raise ValueError("its map or its zones do not fit together")
