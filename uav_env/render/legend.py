"""The rows below the panel's charts: groups, fleets and kinds of traffic with their figures, and the marks."""

from collections.abc import Set
from typing import NamedTuple

import numpy as np

from uav_env.config.scenario import TICKS_PER_S
from uav_env.render import palette, style
from uav_env.render.looks import fleet_look, group_look, is_mixed, place_look
from uav_env.render.scene import Scene


class Key(NamedTuple):
    """The mark beside a row."""

    shape: str
    colour: palette.Colour
    radius: int
    edge: palette.Colour | None = None


class Row(NamedTuple):
    """A label on the left, perhaps after a mark, and a value on the right."""

    label: str
    value: str = ""
    key: Key | None = None
    is_heading: bool = False


def legend_rows(scene: Scene, layers: Set[str], most: int) -> list[Row]:
    """About `most` rows at the most: the longest tables are cut short."""
    tables = [_groups(scene), _fleets(scene)] if is_mixed(scene.scenario) else []
    tables += [_kinds(scene)] if len(scene.created) else []
    rest = mark_rows(scene, layers) + _journey(scene)
    longest = most
    while longest > 3 and sum(min(len(table), longest) for table in tables) + len(rest) > most:
        longest -= 1
    rows: list[Row] = []
    for table in tables:
        more = Row(f"and {len(table) - longest + 1} more")
        rows += table if len(table) <= longest else [*table[: longest - 1], more]
    return rows + [Row("", is_heading=True)] * bool(rows) + rest


def share(value: float) -> str:
    """As a whole percentage, or a dash for NaN."""
    return "–" if np.isnan(value) else f"{value:.0%}"


def _groups(scene: Scene) -> list[Row]:
    """Each group's mark and mean coverage."""
    rows = [Row("groups", "mean coverage", is_heading=True)]
    for number, group in enumerate(scene.scenario.user_groups):
        look = group_look(number)
        if group.demand:
            rows.append(Row(group.name, share(scene.now.by_group[number]), Key(*look, 5)))
        else:
            rows.append(
                Row(group.name, "mast" if group.cell.share else "no demand", Key(*look, 7, palette.INK))
            )
    return rows


def _fleets(scene: Scene) -> list[Row]:
    """Each fleet's mark, and how many of its UAVs fly."""
    rows = [Row("fleets", "flying", is_heading=True)]
    for number, fleet in enumerate(scene.scenario.uav_fleets):
        flying = f"{scene.now.airborne[fleet.uavs].sum()} of {fleet.count}"
        rows.append(Row(fleet.name, flying, Key(*fleet_look(number), 7, palette.INK)))
    return rows


def _kinds(scene: Scene) -> list[Row]:
    """Each kind's share delivered and mean delay."""
    rows = [Row("traffic", "delivered, delay", is_heading=True)]
    for kind, created, (delivered, ticks) in zip(
        scene.scenario.traffic_kinds, scene.created, scene.now.by_kind
    ):
        delay = f", {style.clock(float(ticks / delivered) / TICKS_PER_S)}" if delivered else ""
        rows.append(Row(kind.name, f"{delivered / created:.0%}{delay}" if created else "–"))
    return rows


def mark_rows(scene: Scene, layers: Set[str]) -> list[Row]:
    """What the marks mean, for those that this scene can have."""
    now, mixed, blue = scene.now, is_mixed(scene.scenario), palette.uav_colour(0)
    unsensed = Key("dot", palette.FAINT, 4) if mixed else Key("cross", palette.FAINT, 5)
    streets, zones = scene.terrain.streets, scene.terrain.zones
    marks = [
        (
            not mixed,
            "UAV" if now.shown("signal") else "UAV and its cell",
            Key("triangle", blue, 8, palette.INK),
        ),
        *(
            (
                "cells" in layers and now.shown("signal"),
                f"signal from {least_db} dB SINR",
                Key("box", colour, 7, palette.RULE),
            )
            for least_db, colour in reversed(palette.SIGNAL.items())
        ),
        (not mixed, "user served by it", Key("dot", blue, 4)),
        (not mixed, "unserved user", Key("cross", palette.INK, 5)),
        (mixed, "hollow: unserved", Key("dot", palette.PAPER, 4, palette.MUTED)),
        *((True, sign.label, unsensed) for sign in now.shown("faint")),
        ("links" in layers, "DTN link", Key("ring", palette.ACCENT, 7)),
        ("plan" in layers and len(now.plan), "planner's stop", Key("square", palette.MUTED, 8)),
        *((True, sign.label, Key(*place_look(number), 8)) for number, sign in enumerate(now.shown("places"))),
        (now.shown("bar"), "UAV on the ground", Key("triangle", palette.PAPER, 8, palette.INK)),
        *((True, sign.label, Key("bar", palette.DEPOT, 8)) for sign in now.shown("bar")),
        *((True, f"number: {sign.label}", None) for sign in now.shown("number")),
        *(
            (True, sign.label, Key("cross", palette.FAILED, 7))
            for sign in now.shown("crossed") + now.shown("struck")
        ),
        ("zones" in layers and zones and len(zones.xy), "no-fly zone", Key("zone", palette.ZONE, 8)),
        (
            "zones" in layers and scene.terrain.flood,
            "flooded or closed",
            Key("diamond", palette.WATER, 8, palette.SHORE),
        ),
        ("map" in layers and streets, "streets and buildings", Key("street", palette.MAIN_ROAD, 8)),
    ]
    return [Row(label, key=key) for shown, label, key in marks if shown]


def _journey(scene: Scene) -> list[Row]:
    """The followed message's state and marks, if there is one."""
    if not (journey := scene.journey):
        return []
    route = "route and hand-overs" if journey.deliver == "one" else "route of the first to arrive"
    return [
        Row(f"message {journey.name}", journey.kind, is_heading=True),
        Row("", journey.status),
        Row(f"carriers: {len(journey.carriers)}", key=Key("dot", palette.CARRIER, 8)),
        Row(route, key=Key("dot", palette.ROUTE, 4)),
        *[Row("waiting for it", key=Key("square", palette.ROUTE, 7))] * (journey.deliver != "one"),
    ]
