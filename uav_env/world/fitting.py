"""The settings that files decide: counts, the area and the duration."""

import math
from collections.abc import Mapping
from typing import Any

from uav_env.config.scenario import MAX_DURATION_S, Scenario
from uav_env.config.tables import TOP_LEVEL, naming
from uav_env.errors import InputError
from uav_env.formats.frames import corners
from uav_env.mobility.trace import Trace

FITTED = frozenset({"area_m", "duration_s"})  # a trace sets these, unless the user has
Traces = Mapping[str, Trace]  # by the name of a group or fleet


def counts(scenario: Scenario, users: Traces, paths: Traces, chosen: Mapping[str, Any]) -> dict[str, int]:
    """The counts that files and positions give. Those that the user has `chosen` must agree."""
    found = {}
    members: Any
    for members, traces, source in (
        (scenario.user_groups, users, "trace"),
        (scenario.uav_fleets, paths, "paths"),
    ):
        for member in (member for member in members if member.name in traces):
            key, count = f"{member.table}.count", traces[member.name].users
            if key in chosen and float(chosen[key]) != count:
                has = f"the file has {count}" if getattr(member, source) else f"{count} positions are given"
                named = (
                    f" ({member.table}.{source})" if "." in member.table and getattr(member, source) else ""
                )
                raise InputError(f"{key} is {chosen[key]}, but {has}{named}; leave {key} unset")
            found[key] = count
    return found


def extent(scenario: Scenario, users: Traces, paths: Traces) -> dict[str, float]:
    """The area and duration that traces declare, or else what they span, rounded up."""
    sides, durations = [], []
    for group in (group for group in scenario.user_groups if group.name in users):
        trace = users[group.name]
        reach_m = corners([trace])[1].max()
        if group.trace and trace.area_m and (len(users) == 1 or reach_m <= trace.area_m + 1e-6):
            sides.append(trace.area_m)
        elif (
            group.trace or group.settings.positions_lon_lat or any(one.trace for one in scenario.user_groups)
        ):
            reach_m = corners([trace, *paths.values()])[1].max() if group.trace else reach_m
            sides.append(max(100, 100 * math.ceil(reach_m / 100)))
        if group.trace:
            with naming(group.table):
                durations.append(_duration_s(trace, group.trace, scenario.step_s))
    if not durations:
        return {"area_m": max([scenario.area_m, *sides])}
    return {"area_m": max(sides), "duration_s": max(durations)}


def _duration_s(trace: Trace, name: str, step_s: float) -> float:
    """The duration that the trace declares, or else its end, rounded up to whole steps."""
    if trace.end_s > MAX_DURATION_S:
        raise InputError(
            f"{name} spans {trace.end_s:.3g} s; choose a part with trace.start_s and trace.end_s"
        )
    return trace.duration_s or round(max(1, math.ceil(trace.end_s / step_s - 1e-9)) * step_s, 1)


def check_places(scenario: Scenario, users: Traces) -> None:
    """Fixed positions must lie in the area."""
    for group in (group for group in scenario.user_groups if group.settings.positions):
        key = "positions_m" if group.settings.positions_m else "positions_lon_lat"
        for given, xy in zip(group.settings.positions or (), users[group.name].waypoints[:, 1:].tolist()):
            if min(xy) < -1e-6 or max(xy) > scenario.area_m + 1e-6:
                there = "" if tuple(xy) == given else " (at x = {:.0f} m, y = {:.0f} m)".format(*xy)
                fix = "move it, or set area_m"
                if key == "positions_m" and min(xy) < 0:
                    fix = "metres count from its south-west corner, so move it, or give positions_lon_lat"
                raise InputError(
                    f"{group.table}.{key} has {list(given)}{there}, outside the area, "
                    f"0 to {scenario.area_m:g} m; {fix}"
                )


def check_top_level(scenario: Scenario, overrides: Mapping[str, Any]) -> None:
    """Refuse a file of the top level that is not for exactly one table, and a count that changes nothing."""
    members: Any
    for section, key, members in (
        ("groups", "trace", scenario.user_groups),
        ("fleets", "paths", scenario.uav_fleets),
    ):
        top, tables = TOP_LEVEL[section], getattr(scenario, section)
        settings = getattr(scenario, top)
        if tables and getattr(settings, key):
            takers = [
                one.name for one in members if getattr(one, key) and key not in tables[one.name].written()
            ]
            if len(takers) != 1:
                raise InputError(
                    f"{top}.{key} would move {' and '.join(takers) or f'none of the {section}'}; "
                    f"give the file to one of them, as in {section}.{members[0].name}.{key}"
                )
        if (
            tables
            and f"{top}.count" in overrides
            and not any(name.startswith(f"{section}.") for name in overrides)
            and all("count" in table.model_fields_set for table in tables.values())
            and float(overrides[f"{top}.count"]) != settings.count
        ):
            raise InputError(
                f"{top}.count is the sum of the {section}, {settings.count}; "
                f"set the count of one, such as {section}.{members[0].name}.count"
            )
