"""What OpenStreetMap's tags say of a way. Who may use it follows the foot and car profiles of the router OSRM."""

import re
from typing import Any, NamedTuple

from uav_env.formats.features import lowered, value_of

_CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle")  # the most specific first
KEYS = frozenset(
    {
        "highway",
        "building",
        "area",
        "access",
        "foot",
        *_CAR_KEYS,
        "motorroad",
        "service",
        "impassable",
        "status",
    }
)
_NO_STREET = frozenset(
    {"proposed", "planned", "construction", "abandoned", "disused", "razed", "dismantled", "demolished"}
    | {"removed", "no", "platform", "bus_stop", "rest_area", "services", "emergency_bay", "traffic_island"}
)
_MAJOR = frozenset({"motorway", "trunk", "primary", "secondary", "tertiary"})
_FOR_BOTH = frozenset(
    {"primary", "secondary", "tertiary", "unclassified", "residential", "living_street", "service"}
)
_FOR_FOOT = _FOR_BOTH | {"track", "path", "steps", "pedestrian", "footway", "pier"}
_FOR_CARS = _FOR_BOTH | {"motorway", "trunk", "winter_road", "ice_road"}
_OTHER_KINDS = frozenset({"cycleway", "bridleway", "busway"})
_BARS_BOTH = frozenset({"no", "private", "agricultural", "forestry", "delivery"})
_BARS_FOOT = _BARS_BOTH | {"use_sidepath"}
# OSRM lets a car onto a private road at great cost. We have no costs, so only destination and its like stay open.
_BARS_CARS = (
    _BARS_BOTH
    | {"emergency", "emergency_vehicle", "psv", "bus", "minibus", "taxi", "share_taxi", "foot"}
    | {"restricted", "military", "official", "permit"}
)
_HSTORE = re.compile(r'"((?:[^"\\]|\\.)*)"\s*=>\s*"((?:[^"\\]|\\.)*)"')
_LIST = re.compile(r"\[(.*)\]|\{(.*)\}|\(\d+:(.*)\)")  # as Python, PostgreSQL and GDAL write one


class Use(NamedTuple):
    """Who may use a street, and whether it is a main road."""

    by_foot: bool = True
    by_car: bool = True
    major: bool = False


def street_use(tags: Any) -> Use | None:
    """Who may use a way with `tags`, or None if it is no street."""
    kind = (tags.get("highway") or "no").partition(";")[0].strip().removesuffix("_link")
    if kind in _NO_STREET or tags.get("area") == "yes":
        return None
    access, foot, car = (
        tags.get("access"),
        tags.get("foot"),
        next(filter(None, map(tags.get, _CAR_KEYS)), None),
    )
    # A general access=yes opens neither a motorway to walkers nor a footway to cars.
    by_foot = kind in _FOR_FOOT or foot or (access and kind != "motorway")
    by_car = kind in _FOR_CARS or (car and kind != "steps") or (access and kind in ("track", "road"))
    if tags.get("impassable") == "yes" or tags.get("status") == "impassable":
        by_foot = by_car = False
    return Use(
        bool(by_foot) and not _bars(foot or access, _BARS_FOOT) and tags.get("motorroad") != "yes",
        bool(by_car) and not _bars(car or access, _BARS_CARS) and tags.get("service") != "emergency_access",
        kind in _MAJOR,
    )


def _bars(access: str | None, barring: frozenset[str]) -> bool:
    """Whether a value, or each one of several as in agricultural;forestry, keeps the public out."""
    return access is not None and all(value.strip() in barring for value in access.split(";"))


def is_building(tags: Any) -> bool:
    """Whether a way or an area with `tags` is one."""
    return tags.get("building", "no") != "no"


def tags_of(properties: dict[str, Any]) -> list[dict[str, str]]:
    """The tags among a feature's properties, for each of the ways that were merged into it."""
    for key in ("tags", "other_tags", "all_tags"):
        if nested := properties.get(key):
            inner = lowered(dict(_HSTORE.findall(nested)) if isinstance(nested, str) else nested)
            properties = properties | {key: value for key, value in inner.items() if value is not None}
    names = (KEYS & properties.keys()) | ({"motor_vehicle"} if "motor_vehi" in properties else set())
    values = {key: found for key in names if (found := _values(value_of(properties, key)))}
    kind = str(properties.get("fclass")).partition("_grade")[0]  # in Geofabrik's shapefiles
    if kind == "building":
        values.setdefault("building", ["yes"])
    elif any(kind.removesuffix("_link") in kinds for kinds in (_FOR_FOOT, _FOR_CARS, _OTHER_KINDS)):
        values.setdefault("highway", [kind])
    ways = max(map(len, values.values()), default=1)
    return [{key: one[min(way, len(one) - 1)] for key, one in values.items()} for way in range(ways)]


def _values(value: Any) -> list[str]:
    """A property as text. OSMnx gives a list where it merged ways, which may itself have become text."""
    if isinstance(value, bool):
        return ["yes" if value else "no"]
    if isinstance(value, str) and (listed := _LIST.fullmatch(value.strip())):
        value = "".join(listed.groups("")).split(",")
    items = value.tolist() if hasattr(value, "tolist") else value if isinstance(value, list) else [value]
    texts = (str(item).strip(" '\"").lower() for item in items if item)
    return [text for text in texts if text not in ("", "nan", "none")]


def merged_use(ways: list[dict[str, str]]) -> Use | None:
    """A line that was made of several ways is open to those who may use all of them."""
    uses = [street_use(tags) for tags in ways]
    if not any(uses):
        return None
    foot, car, major = zip(*(use or Use(False, False) for use in uses))
    return Use(all(foot), all(car), any(major))
