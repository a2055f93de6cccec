"""Where users are. Each model turns a scenario and a random stream into a `Trace`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uav_env.config.errors import InputError
from uav_env.config.part_errors import blamed_on
from uav_env.config.parts import is_built_in, make_part
from uav_env.config.scenario import Scenario
from uav_env.config.seeds import Stream, generator
from uav_env.config.tables import naming
from uav_env.mobility.checks import checked_for
from uav_env.mobility.trace import Trace, joined
from uav_env.mobility.walks import check_waypoints


def generate_trace(scenario: Scenario, seed: int, given: Sequence[Trace | None] = ()) -> Trace:
    """The movements that the groups' models give for `seed`. `given` has a trace, or None, for each group."""
    traces, waypoints = [], 0
    for index, group in enumerate(scenario.user_groups):
        with naming(group.table):
            trace = given[index] if given else None
            traces.append(
                trace or _generate(scenario.of_group(group), generator(seed, Stream.MOBILITY, index))
            )
            waypoints += len(traces[-1].waypoints)
            check_waypoints(waypoints)
    if len(traces) == 1 and traces[0].duration_s:
        return traces[0]
    return replace(joined(traces), area_m=scenario.area_m, duration_s=scenario.steps * scenario.step_s)


def _generate(scenario: Scenario, rng: np.random.Generator) -> Trace:
    model = make_part(scenario, "users.model")
    generate = getattr(model, "generate", model)
    if is_built_in(scenario, "users.model"):  # the tests check these, which spares each episode the time
        return generate(scenario, rng)
    with blamed_on(model, "__call__" if generate is model else "generate"):
        result = generate(scenario, rng)
    try:
        return checked_for(scenario, result)
    except InputError as error:
        raise InputError(f"the mobility model {scenario.users.model}: {error}") from None
