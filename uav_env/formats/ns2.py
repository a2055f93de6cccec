"""ns-2 movement: Tcl commands, which are matched as text and never run."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uav_env.config.scenario import TraceOptions
from uav_env.errors import InputError
from uav_env.formats.samples import Collector, Samples, check_counts
from uav_env.formats.text import content_lines, open_text
from uav_env.mobility import Trace

MOVEMENT = re.compile(r"\$node_?\(\s*(\d{1,18})\s*\)\s+(?:set\s+([XYZ])_|setdest)\s")
_AT = re.compile(r"""\$ns_?\s+at\s+(\S+)\s+["{]\s*\\?(.*?)["}]""")
_MARGIN_M = 0.001  # ns-2 aborts on a destination that lies on the edge of its area


class _Command(NamedTuple):
    """A timed statement about one node."""

    time_s: float
    line: int
    axis: str  # that it sets, or "" for a new destination
    values: list[float]  # the coordinate; or x, y, perhaps z, and the speed


def read(path: Path, options: TraceOptions) -> Samples:
    """Gather each node's starting place and commands, and turn those into waypoints."""
    starts: dict[int, dict[str, float]] = defaultdict(dict)
    commands: dict[int, list[_Command]] = defaultdict(list)
    first_line: dict[int, int] = {}
    skipped, statements = [], 0
    with open_text(path) as text:
        for number, line in content_lines(text):
            check_counts(path, len(first_line), statements)
            for statement in filter(None, map(str.strip, line.split(";"))):
                statements += 1
                timed = _AT.fullmatch(statement)
                found = MOVEMENT.match(timed[2] if timed else statement)
                if not found:
                    if re.search(r"setdest|\b[XY]_", statement):
                        raise InputError(
                            f"{path}, line {number}: cannot read {statement[:70]!r}; Tcl is never run"
                        )
                    skipped += [number] * ("$god" not in statement)
                    continue
                node, axis = int(found[1]), found[2] or ""
                time_s, *values = _numbers(
                    path, number, [timed[1] if timed else "0", *found.string[found.end() :].split()], axis
                )
                first_line.setdefault(node, number)
                if axis and not timed:
                    starts[node][axis] = values[0]
                else:
                    commands[node].append(_Command(time_s, number, axis, values))
    _refuse_disaster_area(path, starts, commands)
    first_s = min([0.0, *(command.time_s for listed in commands.values() for command in listed)])
    collector = Collector(path)
    for node, line_number in first_line.items():
        ordered = sorted(commands[node], key=lambda command: command.time_s)
        start = starts[node]
        while ordered and ordered[0].axis and ordered[0].axis not in start:  # placed by a timed command
            start[ordered[0].axis] = ordered[0].values[0]
            ordered.pop(0)
        if not {"X", "Y"} <= start.keys():
            raise InputError(
                f"{path}, line {line_number}: node {node} has no starting position (`set X_` and `set Y_`)"
            )
        for row in _waypoints(first_s, [start.get(axis, 0.0) for axis in "XYZ"], line_number, ordered):
            collector.add(str(node), *row)
    warnings = (
        [f"{len(skipped)} lines are not movement, and are skipped (first: line {skipped[0]})"]
        if skipped
        else []
    )
    return collector.samples(comes_and_goes=False, warnings=warnings)


def _refuse_disaster_area(
    path: Path, starts: dict[int, dict[str, float]], commands: dict[int, list[_Command]]
) -> None:
    """Its `setdest x y speed status` looks like three dimensions, but no node has a height."""
    long = [command for listed in commands.values() for command in listed if len(command.values) == 4]
    heights = any("Z" in start for start in starts.values())
    if long and not heights and all(command.values[3] in (0, 1, 2) for command in long):
        raise InputError(
            f"{path}, line {long[0].line}: `setdest` may end in `z speed`, or in DisasterArea's `speed status`; "
            "give the nodes a height with `set Z_`, or read BonnMotion's own .movements file"
        )


def _numbers(path: Path, line: int, words: list[str], axis: str) -> list[float]:
    """The time and the arguments of a `set`, if there is an `axis`, or else of a `setdest`."""
    try:
        values = [float(word) for word in words]
        if (
            len(values) in ((2,) if axis else (4, 5))
            and all(abs(value) < 1e15 for value in values)
            and (axis or values[-1] >= 0)
        ):
            return values
    except ValueError:
        pass
    expected = (
        f"`set {axis}_ number`"
        if axis
        else "`setdest x y speed` or `setdest x y z speed`, with a speed of 0 or more"
    )
    raise InputError(f"{path}, line {line}: expected {expected}, in plain numbers")


def _waypoints(
    now_s: float, place: list[float], line: int, commands: list[_Command]
) -> Iterator[tuple[float, float, float, int]]:
    """The height is followed though not given out, because a speed is measured along the slope."""
    yield now_s, place[0], place[1], line
    arrival_s, goal = None, place
    for command in commands:
        if command.axis == "Z" and (arrival_s is None or goal[2] == place[2]):  # no change on the ground
            place[2] = goal[2] = command.values[0]
            continue
        if arrival_s is not None and arrival_s <= command.time_s:
            yield arrival_s, goal[0], goal[1], line
            now_s, place = arrival_s, goal
        elif arrival_s is not None:  # turned or stopped in mid-flight
            share = (command.time_s - now_s) / (arrival_s - now_s)
            place = [here + share * (there - here) for here, there in zip(place, goal)]
        if command.time_s > now_s:
            yield command.time_s, place[0], place[1], command.line
        now_s, arrival_s, line = command.time_s, None, command.line
        if command.axis:
            place["XYZ".index(command.axis)] = command.values[0]
            yield now_s, place[0], place[1], line
        elif command.values[-1] > 0:
            goal = [*command.values[:-1], place[2]][:3]
            arrival_s = now_s + math.dist(place, goal) / command.values[-1]
    if arrival_s is not None:
        yield arrival_s, goal[0], goal[1], line


def write(trace: Trace) -> Iterator[str]:
    """Tcl for each user. Positions are kept just inside the area, and a jump becomes a `set`."""
    reach_m = float(np.nanmax(trace.waypoints[:, 1:]))
    side_m = (
        trace.area_m if trace.area_m and reach_m <= trace.area_m + _MARGIN_M else reach_m // 100 * 100 + 100
    )
    yield f"# The topography must be at least {side_m:.10g} m by {side_m:.10g} m.\n"
    for user in range(trace.users):
        inside = trace.samples(user).clip(
            (-np.inf, _MARGIN_M, _MARGIN_M), (np.inf, *[side_m - _MARGIN_M] * 2)
        )
        rows, node = inside.tolist(), f"$node_({user})"
        yield f"{node} set X_ {rows[0][1]!r}\n{node} set Y_ {rows[0][2]!r}\n{node} set Z_ 0.0\n"
        for (time_s, x, y), (end_s, to_x, to_y) in zip(rows, [*rows[1:], rows[-1]]):
            length_m = math.hypot(to_x - x, to_y - y)
            if end_s == time_s and length_m:
                yield f'$ns_ at {time_s!r} "{node} set X_ {to_x!r}"\n$ns_ at {time_s!r} "{node} set Y_ {to_y!r}"\n'
            else:
                yield f'$ns_ at {time_s!r} "{node} setdest {to_x!r} {to_y!r} {length_m and length_m / (end_s - time_s)!r}"\n'
