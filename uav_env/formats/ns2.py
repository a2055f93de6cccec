"""ns-2 movement: Tcl commands, which are matched as text and never run."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from uav_env.errors import InputError
from uav_env.formats.samples import Collector, Samples, check_counts
from uav_env.formats.text import content_lines, open_text
from uav_env.mobility import Trace
from uav_env.scenario import TraceOptions

MOVEMENT = re.compile(r"\$node_?\(\s*(\d{1,18})\s*\)\s+(?:set\s+([XYZ])_|setdest)\s")
_AT = re.compile(r"""\$ns_?\s+at\s+(\S+)\s+["{]\s*\\?(.*?)["}]""")


class _Command(NamedTuple):
    time_s: float
    line: int
    axis: str  # that it sets, or "" for a new destination
    values: list[float]


def read(path: Path, options: TraceOptions) -> Samples:
    starts: dict[int, dict[str, float]] = defaultdict(dict)
    commands: dict[int, list[_Command]] = defaultdict(list)
    first_line: dict[int, int] = {}
    skipped = []
    with open_text(path) as text:
        for count, (number, line) in enumerate(content_lines(text)):
            check_counts(path, len(first_line), count)
            for statement in filter(None, map(str.strip, line.split(";"))):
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
                elif axis != "Z":
                    commands[node].append(_Command(time_s, number, axis, values))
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
        for row in _waypoints(first_s, start["X"], start["Y"], line_number, ordered):
            collector.add(str(node), *row)
    warnings = (
        [f"{len(skipped)} lines are not movement, and are skipped (first: line {skipped[0]})"]
        if skipped
        else []
    )
    return collector.samples(comes_and_goes=False, warnings=warnings)


def _numbers(path: Path, line: int, words: list[str], axis: str) -> list[float]:
    try:
        values = [float(word) for word in words]
        if (
            len(values) == (2 if axis else 4)
            and all(abs(value) < 1e15 for value in values)
            and (axis or values[3] >= 0)
        ):
            return values
    except ValueError:
        pass
    expected = f"`set {axis}_ number`" if axis else "`setdest x y speed`, with a speed of 0 or more"
    raise InputError(f"{path}, line {line}: expected {expected}, in plain numbers")


def _waypoints(
    now_s: float, x: float, y: float, line: int, commands: list[_Command]
) -> Iterator[tuple[float, float, float, int]]:
    yield now_s, x, y, line
    arrival = None
    for command in commands:
        if arrival and arrival[0] <= command.time_s:
            yield arrival
            now_s, x, y, _ = arrival
        elif arrival:  # turned or stopped in mid-flight
            share = (command.time_s - now_s) / (arrival[0] - now_s)
            x, y = x + share * (arrival[1] - x), y + share * (arrival[2] - y)
        if command.time_s > now_s:
            yield command.time_s, x, y, command.line
        now_s, arrival = command.time_s, None
        if command.axis:
            x, y = (command.values[0], y) if command.axis == "X" else (x, command.values[0])
            yield now_s, x, y, command.line
        elif command.values[2] > 0:
            to_x, to_y, speed = command.values
            arrival = (now_s + math.hypot(to_x - x, to_y - y) / speed, to_x, to_y, command.line)
    if arrival:
        yield arrival


def write(trace: Trace) -> Iterator[str]:
    for user in range(trace.users):
        rows, node = trace.samples(user).tolist(), f"$node_({user})"
        yield f"{node} set X_ {rows[0][1]!r}\n{node} set Y_ {rows[0][2]!r}\n{node} set Z_ 0.0\n"
        for (time_s, x, y), (end_s, to_x, to_y) in zip(rows, [*rows[1:], rows[-1]]):
            length_m = math.hypot(to_x - x, to_y - y)
            if end_s == time_s and length_m:
                yield f'$ns_ at {time_s!r} "{node} set X_ {to_x!r}"\n$ns_ at {time_s!r} "{node} set Y_ {to_y!r}"\n'
            else:
                yield f'$ns_ at {time_s!r} "{node} setdest {to_x!r} {to_y!r} {length_m and length_m / (end_s - time_s)!r}"\n'
