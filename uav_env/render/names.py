"""What is written on the map: its places, settlements, groups, stations and depots."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.resolved import UserGroup
from uav_env.config.scenario import Scenario
from uav_env.flight.component import Sign
from uav_env.geography.terrain import Terrain

_MOST_OF_A_KIND, _MOST_PLACES = 12, 300


class Name(NamedTuple):
    """Words for a point. Where two would overlap, the earlier one is written."""

    text: str
    xy: Floats  # (..., 2) m; NaN for none
    is_place: bool = False  # it is written above its point, and otherwise beside the mark there


def map_names(terrain: Terrain) -> list[Name]:
    """Of the map's own places."""
    streets = terrain.streets
    places = zip(streets.names[:_MOST_PLACES], streets.names_xy) if streets else ()
    return [Name(text, xy, is_place=True) for text, xy in places]


def moving_names(scenario: Scenario, xy: Floats, signs: Sequence[Sign]) -> list[Name]:
    """Of what may move. `xy` is (..., nodes, 2), and the signs' values have the same first axes."""
    names = [
        Name(numbered(label, number, values.shape[-2]), values[..., number, :])
        for look, label, values in signs
        if look == "places" and values.shape[-2] <= _MOST_OF_A_KIND
        for number in range(values.shape[-2])
    ]
    groups = sorted(scenario.user_groups, key=lambda group: bool(group.demand))
    several = sum(bool(group.demand) for group in groups) > 1
    for group in groups[: 2 * _MOST_OF_A_KIND]:
        names += _group_names(group, xy[..., group.nodes, :], several)
    return names


def _group_names(group: UserGroup, xy: Floats, several: bool) -> Iterator[Name]:
    """Each settlement's or station's, or else the group's beside its first member."""
    if group.model == "around" and not group.trace:
        places = min(
            len(group.positions_m or group.positions_lon_lat or ()) or group.around.places, group.count
        )
        for place in range(places if places <= _MOST_OF_A_KIND else 0):
            middle = xy[..., place::places, :].reshape(-1, 2).mean(axis=0)
            above = np.broadcast_to(middle + np.array([0, 1.2 * group.around.radius_m]), xy[..., 0, :].shape)
            yield Name(numbered(group.name if several else "settlement", place, places), above, is_place=True)
    elif is_station(group) and group.count <= _MOST_OF_A_KIND:
        yield from (Name(numbered(group.name, k, group.count), xy[..., k, :]) for k in range(group.count))
    elif group.count and (several or is_station(group)):
        yield Name(group.name, xy[..., 0, :])


def is_station(group: UserGroup) -> bool:
    """Whether its members are masts, shelters or the like, and no people."""
    return not group.demand or bool(group.cell.share)


def numbered(name: str, index: int, count: int) -> str:
    """With its number from 1, unless it is the only one."""
    return f"{name} {index + 1}" if count > 1 else name
