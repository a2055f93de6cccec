"""Where users are. Each model turns a scenario and a random stream into a `Trace`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from inspect import signature
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.resolved import UserGroup
from uav_env.config.scenario import Scenario
from uav_env.config.seeds import Stream, generator
from uav_env.config.subjects.users import PLACED_MODELS
from uav_env.config.tables import naming
from uav_env.errors import InputError, unknown
from uav_env.geography.terrain import Terrain
from uav_env.mobility.checks import checked_for
from uav_env.mobility.trace import Trace, joined
from uav_env.mobility.walks import check_waypoints
from uav_env.parts.blame import blamed_on
from uav_env.parts.part import is_built_in, make_part


def generate_trace(
    scenario: Scenario, seed: int, given: Sequence[Trace | None] = (), terrain: Terrain | None = None
) -> Trace:
    """The movements that the groups' models give for `seed`. `given` has a trace, or None, for each group."""
    groups = scenario.user_groups
    names, begun = [group.name for group in groups], set()
    made = {index: trace for index, trace in enumerate(given) if trace}

    def trace_of(index: int) -> Trace:
        """A group's trace, made once, from a random stream of its own. Groups that wait for each other are refused."""
        if index not in made:
            if index in begun:
                raise InputError(
                    f"the group {names[index]} heads for itself, or for one that heads for it; name another"
                )
            begun.add(index)
            ground = terrain or Terrain()
            offers = {
                "terrain": ground,
                "positions_of": positions_of,
                "places_xy": _places(groups[index], ground),
            }
            with naming(groups[index].table):
                table = [*scenario.groups].index(names[index]) if scenario.groups else 0  # empty ones count
                rng = generator(seed, Stream.MOBILITY, table)
                made[index] = _generate(scenario.of_group(groups[index]), rng, offers)
                check_waypoints(sum(len(trace.waypoints) for trace in made.values()))
        return made[index]

    def positions_of(name: str) -> Floats:
        """(members, 2) where the group `name` starts."""
        if name not in names:
            raise unknown("group", name, names)
        trace = trace_of(names.index(name))
        return trace.never_absent().positions(0)

    traces = [trace_of(index) for index in range(len(groups))]
    if len(traces) == 1 and traces[0].duration_s:
        return traces[0]
    return replace(joined(traces), area_m=scenario.area_m, duration_s=scenario.end_s)


def _places(group: UserGroup, terrain: Terrain) -> Floats | None:
    """(places, 2) the group's given positions in the frame, or None."""
    if group.table in terrain.places:
        return terrain.places[group.table]
    if group.positions_lon_lat and group.model in PLACED_MODELS:
        raise InputError("users.positions_lon_lat needs a frame; use Inputs.trace_of_users")
    return np.array(group.positions_m) if group.positions_m else None


def _generate(scenario: Scenario, rng: np.random.Generator, offers: Mapping[str, Any]) -> Trace:
    """A model gets those `offers` that it names as further parameters."""
    model = make_part(scenario, "users.model")
    generate = getattr(model, "generate", model)
    try:
        wanted = {name: offers[name] for name in [*signature(generate).parameters][2:] if name in offers}
    except (TypeError, ValueError):
        wanted = {}
    if is_built_in(scenario, "users.model"):  # the tests check these, which spares each episode the time
        return generate(scenario, rng, **wanted)
    with blamed_on(model, "__call__" if generate is model else "generate"):
        result = generate(scenario, rng, **wanted)
    try:
        return checked_for(scenario, result)
    except InputError as error:
        raise InputError(f"the mobility model {scenario.users.model}: {error}") from None
