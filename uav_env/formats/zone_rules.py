"""Which zones of a file hold for the UAVs: by their type, the height at which they begin, and their dates."""

import json
import re
from collections import defaultdict
from contextlib import suppress
from datetime import date
from typing import Any

from uav_env.formats.features import lowered, value_of

CEILING_M = 120.0  # the highest that a UAV may fly where no altitude is set
UNRESTRICTED = "zones left out, as their type is NO_RESTRICTION"
_FOOT_M = 0.3048
_UNITS_M = {"m": 1, "meters": 1, "metres": 1, "ft": _FOOT_M, "feet": _FOOT_M, "fl": 100 * _FOOT_M}
_GROUND = ("", "agl", "gnd", "sfc", "asfc", "ground", "surface")
_HEIGHT = re.compile(r"(fl)?\s*(\d+(?:\.\d*)?)\s*(meters|metres|m|feet|ft)?\b\s*([a-z]+(?:84)?)?")
_MOST_NAMES = 5


class Rules:
    """Judges zones one by one, and keeps what is worth a note. Today's date plays no part."""

    def __init__(self, about: dict[str, Any], ceiling_m: float, day: date | None) -> None:
        """`about` is what the file says of itself. Without a `day`, only its own date can end a zone."""
        said = lowered(about) | lowered(about.get("metadata"))
        self._issued = _day(value_of(said, "issued", "validfrom", "createdat"))
        self._ceiling_m, self._day = ceiling_m, day
        self.noted: dict[str, dict[str, None]] = defaultdict(dict)  # the zones, by what is said of them

    def notes(self) -> list[str]:
        """Each remark, with the number of zones that it concerns and the first of their names."""
        return [
            f"{remark}: {len(zones)} ({', '.join(list(zones)[:_MOST_NAMES])}{', ...' * (len(zones) > _MOST_NAMES)})"
            for remark, zones in self.noted.items()
        ]

    def note(self, remark: str, name: str) -> None:
        """Say `remark` of the zone `name`."""
        self.noted[remark][name] = None

    def restricts(self, properties: dict[str, Any], name: str) -> bool:
        """Whether the zone's type and dates make it a no-fly zone."""
        kinds = {
            re.sub(r"[\W_]", "", str(value_of(properties, key))).upper() for key in ("type", "restriction")
        }
        if "NORESTRICTION" in kinds:
            self.note(UNRESTRICTED, name)
        elif "USPACE" in kinds and "PROHIBITED" not in kinds:
            self.note(
                "zones left out, as their type is USPACE, where drones fly under a traffic service", name
            )
        else:
            return self._in_force(properties, name)
        return False

    def _in_force(self, properties: dict[str, Any], name: str) -> bool:
        """A zone holds all day if any of its periods touches the day."""
        periods = _periods(properties)
        last = max(end for _, end in periods)
        if self._day:
            if not any(start <= self._day <= end for start, end in periods):
                self.note(f"zones left out, as they are not in force on {self._day} (zones.date)", name)
                return False
        elif self._issued and last < self._issued:
            self.note(f"zones left out, as they ended before the file's own date, {self._issued}", name)
            return False
        elif last < date.max or min(periods)[0] > (self._issued or date.min):
            when = f"until {last}" if last < date.max else f"from {min(periods)[0]}"
            self.note(
                "zones that are kept, though they may have ended or not begun; set zones.date to choose a day",
                f"{name} {when}",
            )
        return True

    def reaches_down(self, layer: dict[str, Any], name: str) -> bool:
        """Whether a volume begins below the ceiling. `layer` has its heights, by names in lower case."""
        least_m, most_m, above_ground = _floor_m(layer)
        if above_ground and least_m >= self._ceiling_m:
            self.note(
                f"zones left out where they begin at or above {self._ceiling_m:g} m, the UAVs' ceiling", name
            )
            return False
        if most_m >= self._ceiling_m:
            self.note(
                "zones that are kept, though they may begin above the UAVs, as their lower limit is not a height "
                "above the ground in a known unit",
                name,
            )
        elif most_m or value_of(layer, "upper", "upperlimit", "uppermeters"):
            self.note("zones that hold at every height here, as they begin below the UAVs' ceiling", name)
        return True


def _floor_m(layer: dict[str, Any]) -> tuple[float, float, bool]:
    """The least and the most that a lower limit can mean in metres, and whether it counts from the ground."""
    value = value_of(layer, "lowerlimit", "lower", "lower_val", "lower_limit_altitude", "lower_limit")
    unit = value_of(layer, "uomdimensions", "uom", "lower_uom", "lower_limit_unit", "unit")
    base = value_of(layer, "lowerverticalreference", "lowerreference", "lower_code", "lower_limit_alt_ref")
    if value is None and "map_eff" in layer:  # the FAA's grids, in which one may fly up to the "ceiling"
        value, unit = layer.get("ceiling"), "ft"
    if isinstance(value, dict):  # openAIP numbers its units and references
        value, unit, base = map(value.get, ("value", "unit", "referenceDatum"))
        unit = {"0": "m", "1": "ft", "6": "fl"}.get(str(unit), unit)
    text = str(value or 0).strip().lower()
    if found := _HEIGHT.fullmatch(text):
        number, unit, base = float(found[2]), found[1] or found[3] or unit, found[4] or base
    else:
        number = 0.0 if text in _GROUND or text.startswith("-") else float("inf")
    unit = str(unit).lower()
    above_ground = str(base or "").lower() in _GROUND and unit != "fl"
    with suppress(TypeError, ValueError, OverflowError):
        metres = float(value_of(layer, "lowermeters", "lowermetres", "lower_m"))
        return metres, metres, above_ground
    least, most = (_UNITS_M[unit],) * 2 if unit in _UNITS_M else (_FOOT_M, 1)
    return number * least if found else 0, number * most, above_ground


def _periods(properties: dict[str, Any]) -> list[tuple[date, date]]:
    """The first and the last day of each period in which a zone holds."""
    listed = value_of(properties, "limitedapplicability", "applicability")
    if isinstance(listed, str):  # a GIS keeps lists as text
        with suppress(ValueError, RecursionError):
            listed = json.loads(listed)
    periods = [
        lowered(one) for one in (listed if isinstance(listed, list) else [listed]) if isinstance(one, dict)
    ]
    return [
        (date.min, date.max)
        if str(period.get("permanent")).upper() in ("YES", "TRUE")
        else (
            _day(value_of(period, "startdatetime", "validfrom", "begin")) or date.min,
            _day(value_of(period, "enddatetime", "validto", "end")) or date.max,
        )
        for period in periods or [properties]
    ]


def _day(text: Any) -> date | None:
    """The day with which a date and time begin, as it is written there."""
    try:
        day = date.fromisoformat(str(text)[:10].replace("/", "-"))
    except ValueError:
        return None
    return day if day.year < 9999 else None
