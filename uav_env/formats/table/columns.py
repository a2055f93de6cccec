"""Which column is what: from the option, from the header's names, or from the cells."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from uav_env.errors import InputError, unknown
from uav_env.formats import contact_traces
from uav_env.formats.samples import ambiguous
from uav_env.formats.table.numbers import MISSING

_NAMES = {
    "id": "id|uid|name|label|mmsi|mac|imei|callsign|nutzer|benutzer|(user|person|node|vehicle|veh|taxi|cab|car|bus|device|agent|pers|ped|"
    "pedestrian|participant|subject|object|obj|entity|individual|driver|unit|host|team|walker)(id|name|no|nr|number)?|"
    "individuallocalidentifier",
    "trip": "tid|(trajectory|traj|track|trip|trace|route)(id|name|no|nr|number)?",
    "time": "t|ts|tt|(gps|unix|epoch|utc|gmt|local|sim|elapsed|base)?(time|timestamp|datetime|dateandtime)(utc|gmt|local|unix|epoch|iso)?|"
    "epoch|unix|utc|(tracked|recorded|observed)at|timestep(time)?|timeofday|zeit|zeitstempel|uhrzeit|s|secs?|seconds",
    "date": "(gps|utc|gmt|local)?(date|datum)(utc|gmt|local)?",
    "frame": "(video)?frames?(id|no|nr|num|number|idx|index|count)?|fr",
    "x": "(pos|position|loc|location|coord|utm|vehicle)?x(pos|coord|coordinate)?|east|easting",
    "y": "(pos|position|loc|location|coord|utm|vehicle)?y(pos|coord|coordinate)?|north|northing",
    "lat": "(gps|pos|position|location)?(lat|latitude)|breite|breitengrad",
    "lon": "(gps|pos|position|location)?(lon|lng|long|longitude)|länge|längengrad",
    "point": "geom|geometry|thegeom|wkt|point|position|location",
}
_EXTRAS = re.compile(
    "z|ele|elevation|alt|altitude|height|speed|v|v[xyz]|velocity|heading|bearing|course|angle|accuracy|[hvp]dop|sat|"
    "satellites|fid|index|row|seq|sequence|unnamed0|"
)
_UNITS = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres"], "m"),
    **dict.fromkeys(["deg", "degree", "degrees", "°", "wgs84"], "deg"),
    **dict.fromkeys(["s", "sec", "secs", "seconds"], "s"),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], "ms"),
    **dict.fromkeys(["min", "mins", "minutes"], "min"),
    **dict.fromkeys(["h", "hr", "hours"], "h"),
    **dict.fromkeys(["ft", "feet"], "ft"),
    **dict.fromkeys(["us", "µs"], "us"),
    **dict.fromkeys(["d", "days"], "d"),
    **dict.fromkeys(["frames"], "frames"),
    **{unit: unit for unit in ("km", "cm", "mm", "ns")},
}
ROLES = ("id", "time", "date", "frame", "x", "y", "lat", "lon", "point")
_DATE_CELL = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d){1,2}|\d\d?[- ][a-z]{3,9}[- ]\d{4}|[a-z]{3,9} \d\d?, \d{4}|"
    r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d)([ T]0?0:00(:00)?)?",
    re.I,
)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_PART_OF_DATE = re.compile("day|dayof(year|month|week)|doy|weekday|month|year|tag")
EXAMPLES = ("id,time,x,y (every column in order; - skips one)", "id=NAME,time=NAME,lat=NAME,lon=NAME")


@dataclass
class Columns:
    """The index of each role's column, and what is known or still open about them."""

    at: dict[str, int] = field(default_factory=dict)  # of each role but the user's
    units: dict[str, str] = field(default_factory=dict)  # that the header gives
    ids: dict[int, str] = field(default_factory=dict)  # candidates for the user: "given", "id" or "trip"
    unexplained: list[str] = field(default_factory=list)  # columns that might be the user under another name
    time_kind: str | None = "time"  # by its name: "time", "frame", or None if the name does not say
    time_of_day: bool = False  # the times begin as 23:58 does
    warnings: list[str] = field(default_factory=list)


def _split_unit(name: str) -> tuple[str, str | None]:
    """The name in plain lower case, and the unit that ends it: None if there is none, or as written if unknown."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    base, bracketed = re.match(r"([^(\[]*)(.*)", name, re.S).groups()  # type: ignore[union-attr]
    words, inside = re.findall(r"[^\W_]+|°", base), re.findall(r"[^\W_]+|°", bracketed)
    if len(words) > 1 and words[-1] in _UNITS:
        return "".join(words[:-1]).removesuffix("in" if words[-2] == "in" else ""), _UNITS[words[-1]]
    return "".join(words), next((_UNITS[word] for word in inside if word in _UNITS), " ".join(inside) or None)


def role_of(name: str) -> str | None:
    """What a column called `name` holds, whatever unit follows the name; None if the name says nothing."""
    plain = _split_unit(name)[0]
    return next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, plain)), None)


def find_columns(
    path: Path,
    header: list[str] | None,
    sample: list[list[str]],
    option: str | None,
    prefer_frames: bool = False,
) -> Columns:
    """Give each role a column: first as `option` says, then by the header's names and the cells of `sample`."""
    width = len(header) if header else max(map(len, sample))
    given = _given(path, header, width, option) if option else {}
    found: dict[str, list[int]] = {}
    if not option or "=" in option:
        for index in range(width):
            cells = [row[index] for row in sample if index < len(row) and row[index]]
            role = _role(header[index] if header else None, cells)
            if role and index not in given.values():
                found.setdefault(role, []).append(index)
    columns = Columns(ids={index: role for role in ("id", "trip") for index in found.pop(role, [])})
    if "id" in given or (option and "=" not in option):
        columns.ids = {given["id"]: "given"} if given.get("id", -1) >= 0 else {}
    found |= {role: [index] for role, index in given.items() if role != "id"}
    frames = found.get("frame", [])
    if frames and "time" not in given and ("frame" in given or prefer_frames or "time" not in found):
        found["time"] = frames
    if "time" not in found and "date" in found:
        found["time"] = found.pop("date")
    if len(found.get("time", [])) == 1:
        _settle_time(columns, found, header, sample, may_search=not option or "=" in option)
    # Of several kinds of position, what the user named comes first, then what says most about its units.
    kinds = [kind for kind in (("lon", "lat"), ("x", "y"), ("point",)) if all(role in found for role in kind)]
    kind = min(kinds, key=lambda kind: not any(role in given for role in kind), default=None)
    if kind is None or "time" not in found:
        if not kind and header and contact_traces.names_a_pair(header):
            raise contact_traces.refusal(path)
        missing = "time" if kind else "position"
        problem = (
            f"no {missing} is among its columns ({', '.join(header)[:200]})"
            if header
            else "it has no header to name its columns"
        )
        error = ambiguous(path, problem, "columns", *EXAMPLES[: 2 if header else 1])
        if not kind and contact_traces.may_hold_pairs(sample):
            raise InputError(
                f"{path} looks like a contact trace, with times and pairs; {contact_traces.WHAT_WE_NEED}. "
                f"If it does hold positions: {error}"
            )
        raise error
    for role in (*kind, "time", *["date"] * ("date" in found)):
        if len(found[role]) > 1:
            names = [header[index] if header else str(index + 1) for index in found[role]]
            raise ambiguous(
                path, f"several columns could be the {role}", "columns", *(f"{role}={name}" for name in names)
            )
        columns.at[role] = found[role][0]
        if header and (unit := _split_unit(header[found[role][0]])[1]):
            columns.units[role] = unit
    if not option or ("=" in option and "id" not in given):
        used = {index for indices in found.values() for index in indices} | columns.ids.keys()
        spare = [
            index
            for index in range(width)
            if index not in used and any(row[index : index + 1] > [""] for row in sample)
        ]
        if not header and len(spare) == 1:
            columns.ids = {spare.pop(): "id"}
        names = [header[index] if header else str(index + 1) for index in spare]
        columns.unexplained = [name for name in names if not _EXTRAS.fullmatch(_split_unit(name)[0])]
    return columns


def _settle_time(
    columns: Columns,
    found: dict[str, list[int]],
    header: list[str] | None,
    sample: list[list[str]],
    may_search: bool,
) -> None:
    """Note what the column of times holds, and leave a date in `found` only if the times may need one."""

    def cells(index: int) -> list[str]:
        return [row[index] for row in sample if index < len(row) and row[index].lower() not in MISSING]

    (time,) = found["time"]
    name, times = header[time] if header else "", cells(time)
    if time in found.get("frame", []) or role_of(name) == "frame" or _split_unit(name)[1] == "frames":
        columns.time_kind = "frame"
    elif role_of(name) not in ("time", "date"):
        columns.time_kind = None
    columns.time_of_day = bool(times and _TIME_OF_DAY.match(times[0]))
    taken = {index for indices in found.values() for index in indices} | columns.ids.keys()
    dates = [
        index
        for index in range(max(map(len, sample), default=0))
        if cells(index) and all(map(_DATE_CELL.fullmatch, cells(index)))
    ]
    if not columns.time_of_day:
        named = found.pop("date", [])
        small = all(re.fullmatch(r"\d{1,8}([.,]\d*)?", cell) for cell in times)
        if len(named) == 1 and named[0] in dates and small and columns.time_kind != "frame":
            found["date"] = named
    elif "date" not in found and may_search:
        if spare := [index for index in dates if index not in taken]:
            found["date"] = spare
            title = header[spare[0]] if header else str(spare[0] + 1)
            if not re.search("date|day", title, re.I):
                columns.warnings.append(f"column {title[:40]!r} is taken as the date of the clock times")
        elif parts := [name for name in header or [] if _PART_OF_DATE.fullmatch(_split_unit(name)[0])]:
            columns.warnings.append(
                f"{', '.join(parts)} is not read as a date; if there are several days, add a column of whole dates"
            )


def _role(name: str | None, cells: list[str]) -> str | None:
    """A column's role. Points are known by their cells, and so are clock times if there is no name."""
    if cells and all("POINT" in cell.upper() and "(" in cell for cell in cells[:5]):
        return "point"
    if name is None:
        return "time" if cells and all(re.search(r"\d:\d\d", cell) for cell in cells[:5]) else None
    role = role_of(name)
    return None if role == "point" else role


def _given(path: Path, header: list[str] | None, width: int, option: str) -> dict[str, int]:
    """The index of each role that `trace.columns` names; -1 for `id=none`."""
    entries = [[part.strip() for part in entry.split("=", 1)] for entry in option.split(",")]
    if "=" not in option:
        if len(entries) > width:
            raise InputError(f"trace.columns names {len(entries)} columns, but {path} has {width}")
        entries = [
            [role, str(index + 1)] for index, (role,) in enumerate(entries) if role not in ("", "-", "_")
        ]
        header = None
    names, given = [name.lower() for name in header or []], {}
    for role, name in ((entry[0].lower(), entry[-1]) for entry in entries):
        role = role if role in ROLES else role_of(role) or role
        if role not in ROLES or role in given:
            raise unknown("or repeated role in trace.columns:", role, [one for one in ROLES if one != role])
        if name.lower() in names:
            given[role] = names.index(name.lower())
        elif (name.isdecimal() and 0 < int(name) <= width) or (role, name) == ("id", "none"):
            given[role] = -1 if name == "none" else int(name) - 1
        else:
            raise unknown(f"column of {path}:", name, header or map(str, range(1, width + 1)))
    return given
