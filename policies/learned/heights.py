"""Flying a model in a scenario that treats height otherwise than its training did."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from uav_env import InputError, Scenario
from uav_env.compiled.arrays import Floats
from uav_env.task.observations import Block, layout_of
from uav_env.task.observations.entities import FEATURES
from uav_env.task.observations.form import Form
from uav_env.task.observations.image import CHANNELS


class AsTrained:
    """Lays out observations as in training. `fits` says whether the model takes a layout.

    A model that chose heights gets NaN for what a flat world does not show. Another is spared what heights add.
    """

    def __init__(
        self, scenario: Scenario, chooses_height: bool, fits: Callable[[Sequence[Block]], bool]
    ) -> None:
        self.layout = given = layout_of(scenario)
        if chooses_height and not scenario.action.altitude:
            warnings.warn(
                "the model chooses heights, but action.altitude is false here, so that choice is dropped",
                stacklevel=3,
            )
            action = scenario.action.model_copy(update={"altitude": True})
            self.layout = layout_of(scenario.model_copy(update={"action": action}))
        elif not (chooses_height or fits(given)) and fits(flat := _without_heights(given, scenario)):
            self.layout = flat
        self._form = Form(given)
        self._sources = None if self.layout == given else _sources(self.layout, given)

    def __call__(self, observations: Any) -> Floats:
        """Flat rows (agents, entries)."""
        rows = self._form.flat(observations)
        if self._sources is None:
            return rows
        return np.where(self._sources < 0, np.float32("nan"), rows[:, self._sources])


def level_settings(scenario: Scenario) -> dict[str, Any]:
    """The `env_settings` of a model that pairs moves with levels, which only discrete actions can express."""
    return {"action.kind": "discrete"} if scenario.action.altitude else {}


def check_levels(scenario: Scenario) -> None:
    """Refuse a loop of the user's own, in which a move and a level would be read as something else."""
    if scenario.action.altitude and scenario.action.kind != "discrete":
        raise InputError("the model chooses a move and a level of height; set action.kind to discrete")


def _without_heights(layout: Sequence[Block], scenario: Scenario) -> tuple[Block, ...]:
    """Without the blocks, and the last columns or channels, that altitude and radio cells add."""
    blocks = []
    for block in layout:
        if block.shape and scenario.observation.kind in ("entities", "image"):
            shape = (len(CHANNELS), *block.shape[1:]) if block.name == "image" else block.shape
            shape = (shape[0], len(FEATURES[block.name])) if block.name in FEATURES else shape
            blocks.append(replace(block, size=math.prod(shape), shape=shape))
        elif block.name not in ("altitude", "signal"):
            blocks.append(block)
    return tuple(blocks)


def _sources(wanted: Sequence[Block], given: Sequence[Block]) -> Any:
    """For each entry of `wanted`, its place in a row of `given`, or -1."""
    starts = accumulate((block.size for block in given), initial=0)
    places = {
        block.name: np.arange(start, start + block.size).reshape(block.shape or -1)
        for block, start in zip(given, starts)
    }
    parts = [np.full(block.shape or block.size, -1) for block in wanted]
    for block, part in zip(wanted, parts):
        if block.name in places:
            shared = tuple(map(slice, np.minimum(part.shape, places[block.name].shape)))
            part[shared] = places[block.name][shared]
    return np.concatenate(parts, axis=None)
