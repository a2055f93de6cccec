"""Calling a user's metric, and checking its name and value."""

import math
import reprlib
from numbers import Real
from typing import Any

import numpy as np

from uav_env.parts.blame import PartError, blamed_on, name_of
from uav_env.task.hooks import check_hooks, main_hook
from uav_env.task.metrics import METRICS, EpisodeResult

_OTHER_COLUMNS = ("policy", "scenario", "seed", "error")


def check_metric(name: str, part: Any) -> None:
    """Refuse a `part` that cannot be called as a metric, or whose column `name` is taken."""
    if (
        name in (*METRICS, *_OTHER_COLUMNS)
        or name in ("by_group", "by_traffic")
        or hasattr(EpisodeResult, name)
    ):
        raise PartError(
            f"the metric {name_of(part)} would be called {name!r}, which results use already; rename it"
        )
    check_hooks(part, "metric", "value(self, result)", "reset(self, scenario, seed)", "update(self, step)")


def value_of(part: Any, result: EpisodeResult) -> float | None:
    """What `part` makes of `result`, as a plain int or float, or None."""
    with blamed_on(part, "value"):
        value = main_hook(part, "value")(result)
    if isinstance(value, np.ndarray | np.generic) and not value.shape:
        value = value.item()
    if value is None:
        return None
    if isinstance(value, Real) and math.isfinite(value):
        return int(value) if isinstance(value, int) else float(value)
    found = f"shape {value.shape}" if isinstance(value, np.ndarray) else reprlib.repr(value)
    raise PartError(
        f"the metric {name_of(part)} returned {'NaN' if found == 'nan' else found}; "
        "return one finite number, or None if the episode has no value"
    )
