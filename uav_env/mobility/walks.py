"""What the walking models share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.mobility.trace import MAX_WAYPOINTS, Trace

WARM_UP_S = 3600.0  # walked before time 0, so that an episode starts in the steady state


def check_waypoints(count: float) -> None:
    """Refuse a trace of `count` waypoints before it is allocated, if that is too many."""
    if count > MAX_WAYPOINTS:
        raise InputError(
            f"the users' trace would have about {count:.3g} waypoints, and the limit is {MAX_WAYPOINTS:,}; "
            "lower users.count or duration_s"
        )


def walk_all(
    walk: Callable[..., None], scenario: Scenario, rng: np.random.Generator, *settings: Any
) -> Trace:
    """Run the kernel `walk(rng, starts, rows, duration_s, *settings)`, again if its rows ran out."""
    users, duration_s = scenario.users.count, scenario.end_s
    state = rng.bit_generator.state
    # One walker tells the size of all, so that too large a trace is refused before it is made.
    starts = np.zeros(2, np.int64)
    walk(rng, starts, np.empty((0, 3)), min(duration_s, 1e5), *settings)
    size = starts[1] * users * max(1.0, duration_s / 1e5)
    check_waypoints(size)
    starts, size = np.zeros(users + 1, np.int64), int(2 * size)
    while True:
        rng.bit_generator.state = state
        rows = np.empty((size, 3))
        walk(rng, starts, rows, duration_s, *settings)
        if starts[-1] <= size:
            return Trace(starts, rows[: starts[-1]].copy(), area_m=scenario.area_m, duration_s=duration_s)
        size = starts[-1]
        check_waypoints(size)
