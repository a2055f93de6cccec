"""The settings that files decide: counts, the area and the duration."""

import math
from collections.abc import Mapping
from typing import Any

from uav_env.config.scenario import MAX_DURATION_S, Scenario
from uav_env.config.tables import TOP_LEVEL, naming
from uav_env.errors import InputError
from uav_env.formats.frames import corners
from uav_env.mobility.trace import Trace
from uav_env.world.given_places import DEPOTS, given_places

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
    if depots := given_places(scenario).get(DEPOTS):
        found["depots.count"] = count = len(depots.points)
        if float(chosen.get("depots.count", count)) != count:
            raise InputError(
                f"depots.count is {chosen['depots.count']}, but {count} positions are given; leave depots.count unset"
            )
    return found


def extent(scenario: Scenario, users: Traces, paths: Traces) -> dict[str, float]:
    """The area and duration that traces declare, or else what they span, rounded up."""
    sides, durations, files = [], [], [group for group in scenario.user_groups if group.trace]
    for group in files:
        trace = users[group.name]
        if trace.area_m and (len(users) == 1 or corners([trace])[1].max() <= trace.area_m + 1e-6):
            sides.append(trace.area_m)
        else:
            sides.append(_side_m([trace, *paths.values()]))
        with naming(group.table):
            durations.append(_duration_s(trace, group.trace, scenario.step_s))
    sides += [
        _side_m([users[name]]) for name, one in given_places(scenario).items() if files or one.in_degrees
    ]
    if not durations:
        return {"area_m": max([scenario.area_m, *sides])}
    return {"area_m": max(sides), "duration_s": max(durations)}


def _side_m(traces: list[Trace]) -> float:
    """Of a square that holds them, in whole hundreds."""
    return max(100, 100 * math.ceil(corners(traces)[1].max() / 100))


def _duration_s(trace: Trace, name: str, step_s: float) -> float:
    """The duration that the trace declares, or else its end, rounded up to whole steps."""
    if trace.end_s > MAX_DURATION_S:
        raise InputError(
            f"{name} spans {trace.end_s:.3g} s; choose a part with trace.start_s and trace.end_s"
        )
    return trace.duration_s or round(max(1, math.ceil(trace.end_s / step_s - 1e-9)) * step_s, 1)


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
