"""All that a page is told. static/types.d.ts describes the same from the other side.

An array with a value for each frame has time as its last axis, since neighbours in time differ least.
"""

from collections.abc import Sequence, Set
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.nodes import node_table
from uav_env.config.scenario import Scenario
from uav_env.coverage.signal_map import PROFILE_SQUARES_M2
from uav_env.flight.component import Sign
from uav_env.render import palette, style
from uav_env.render.framing import focus_of
from uav_env.render.legend import mark_rows
from uav_env.render.looks import fleet_look, group_look, is_mixed, place_look, uav_looks
from uav_env.render.map import DEFAULT_LAYERS, LAYERS
from uav_env.render.names import is_station, moving_names, numbered
from uav_env.render.scene import HAS_TOUR, TRAIL_S
from uav_env.viewer.recording import Recording
from uav_env.viewer.web.figures import Figures
from uav_env.viewer.web.ground import ground
from uav_env.viewer.web.incidents import incidents
from uav_env.viewer.web.journeys import journeys
from uav_env.viewer.web.packing import Numbers
from uav_env.viewer.web.thinning import check_size, kept_steps

_PER_UNIT = {
    "bar": 1000,
    "places": 10,
    "signal": 10,
    "cells": 10,
}  # other signs keep six digits of their largest value


def content(
    recordings: Sequence[Recording],
    start_s: float,
    end_s: float,
    layers: Set[str] | None,
    followed: int | None,
) -> dict[str, Any]:
    """The recordings between the two times, with the layers that are on and the message that is followed at first."""
    for recording in recordings:
        check_size(recording.scenario)
    return {
        "episodes": [_episode(recording, start_s, end_s, followed) for recording in recordings],
        "layers": sorted(DEFAULT_LAYERS if layers is None else layers),
        "followed": None if followed is None else followed + 1,
        "colours": {
            name.lower(): value
            for name, value in vars(palette).items()
            if name.isupper() and isinstance(value, tuple)
        },
        "signal": {"shades": list(palette.SIGNAL.items()), "nearest_m2": PROFILE_SQUARES_M2[0]},
        "shapes": {name: np.round(corners, 3).tolist() for name, corners in style.CORNERS.items()},
        "trail_s": TRAIL_S,
    }


def _episode(recording: Recording, start_s: float, end_s: float, followed: int | None) -> dict[str, Any]:
    scenario = recording.scenario
    recording.reach(scenario.steps)
    start_s, end_s = min(start_s, scenario.end_s), min(end_s, scenario.end_s)
    steps, thinned = kept_steps(recording, start_s, end_s)
    frames, figures = [recording.snapshots[step] for step in steps], Figures(recording, steps)
    shapes, left_out = ground(recording.terrain)
    messages, unfollowed = journeys(recording, start_s, end_s, followed)
    xy, names = np.array([one.xy for one in frames]), _node_names(scenario)
    signs = [
        Sign(look, label, np.array([one.signs[number].values for one in frames]))
        for number, (look, label, _) in enumerate(frames[0].signs)
    ]
    places = [number for number, sign in enumerate(signs) if sign.look == "places"]
    return {
        "title": [line for line in recording.title.split("\n") if line] or [scenario.name],
        "notes": thinned + left_out + unfollowed,
        "area_m": scenario.area_m,
        "step_s": scenario.step_s,
        "steps": steps,
        "focus": focus_of(scenario, frames).ravel().tolist(),
        **_cast(scenario),
        "node_names": names,
        "xy": _over_time(xy, 10, differences=2),
        "airborne": _over_time(np.array([one.airborne for one in frames])),
        "server": _over_time(np.array([one.server for one in frames])),
        "links": _lists([np.sort(one.links.astype(np.int64) @ (len(names), 1)) for one in frames], 1),
        "plan": _lists([one.plan.ravel() for one in frames], 0),
        "has_tour": np.array([one.figures[HAS_TOUR] for one in frames]),
        "signs": [
            _sign(sign) | ({"key": place_look(places.index(number))._asdict()} if number in places else {})
            for number, sign in enumerate(signs)
        ],
        "names": [
            {"text": name.text, "is_place": name.is_place, "xy": _over_time(name.xy, 10, differences=2)}
            for name in moving_names(scenario, xy, signs)
        ],
        "depots": _depots(scenario),
        "ground": shapes,
        "legend": _legend(recording, steps),
        "tables": figures.tables(),
        "plots": figures.plots(),
        "result": figures.result(),
        "incidents": incidents(recording, names, steps[0], steps[-1]),
        "messages": messages,
    }


def _cast(scenario: Scenario) -> dict[str, Any]:
    """Who takes part, and how each is marked."""
    cell_nodes = node_table(scenario).cell_nodes
    groups = [
        {"name": one.name, "count": one.count, "demand": one.demand, "is_station": is_station(one)}
        | group_look(number)._asdict()
        for number, one in enumerate(scenario.user_groups)
    ]
    fleets = [
        {"name": one.name, "count": one.count} | fleet_look(number)._asdict()
        for number, one in enumerate(scenario.uav_fleets)
    ]
    colours = [look.colour for look in uav_looks(scenario)]
    return {
        "is_mixed": is_mixed(scenario),
        "groups": groups,
        "fleets": fleets,
        "cell_nodes": cell_nodes,
        "cell_colours": colours + [palette.MUTED] * (len(cell_nodes) - len(colours)),
    }


def _node_names(scenario: Scenario) -> list[str]:
    """People have their numbers as nodes, as in the tables of messages and contacts, and UAVs theirs as agents."""
    users = [
        numbered(group.name, k, group.count) if is_station(group) else f"person {group.nodes.start + k}"
        for group in scenario.user_groups
        for k in range(group.count)
    ]
    return users + [f"UAV {uav}" for uav in range(scenario.uavs.count)]


def _depots(scenario: Scenario) -> dict[str, Any]:
    depots = scenario.depots
    facts = [
        ("pads", str(depots.pads or "no limit")),
        ("spare batteries at the start", str(depots.spare_batteries)),
    ]
    return {"radius_m": depots.radius_m, "facts": facts}


def _legend(recording: Recording, steps: Ints) -> list[dict[str, Any]]:
    """The picture's own rows, each with the layer that it belongs to, if any."""
    scene = recording.scene(max(steps.tolist(), key=lambda step: len(recording.snapshots[step].plan)))
    without = {layer: mark_rows(scene, set(LAYERS) - {layer}) for layer in LAYERS}
    return [
        {
            "label": row.label,
            "key": row.key and row.key._asdict(),
            "layer": next((layer for layer in LAYERS if row not in without[layer]), None),
        }
        for row in mark_rows(scene, set(LAYERS))
    ]


def _sign(sign: Sign) -> dict[str, Any]:
    largest = float(np.abs(np.nan_to_num(sign.values)).max(initial=0)) or 1
    per_unit = _PER_UNIT.get(sign.look, 10.0 ** (5 - np.floor(np.log10(largest))))
    if np.array_equal(sign.values, sign.values.round(), equal_nan=True) and largest < 1e6:
        per_unit = 1
    values = _over_time(sign.values, per_unit)
    return {"look": sign.look, "label": sign.label, "count": sign.values.shape[1], "values": values}


def _over_time(values: Floats, per_unit: float = 1, differences: int = 1) -> Numbers:
    return Numbers(np.moveaxis(values, 0, -1), per_unit, differences)


def _lists(lists: list[Any], differences: int) -> dict[str, Any]:
    """One list for each frame, end to end."""
    return {
        "lengths": np.array([len(one) for one in lists]),
        "values": Numbers(np.concatenate(lists), 1, differences),
    }
