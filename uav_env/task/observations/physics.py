"""The blocks that components add to the observation."""

from functools import partial
from typing import Any

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.packed import Packed
from uav_env.config.scenario import Scenario
from uav_env.flight.component import AtWork, Component
from uav_env.task.observations.block import PATTERN_SIZES, Block, CompiledBlock, Strip, Survey, put
from uav_env.world.state import World, swarm_of


def blocks_of(name: str, component: Component, scenario: Scenario) -> list[Block]:
    """Those of the component called `name`."""
    if not (pattern := component._pattern(scenario)):
        return component._blocks()
    size = sum(PATTERN_SIZES.get(letter, 1) for letter in pattern)
    return [
        CompiledBlock(
            component.block_name or name,
            size,
            _observe,
            pattern,
            Survey(partial(_known, name)),
            component,
        )
    ]


def blank(block: Block) -> Block:
    """Zeros in the place of `block`. An episode's observations begin as zeros, so it needs no stage."""
    return CompiledBlock(block.name, block.size, stay_blank, block.pattern)


def stay_blank(strip: Strip) -> int:
    """What marks a block as `blank`."""
    return 0


def _known(name: str, world: World) -> Any:
    """The hook gets only what its component declares."""
    return AtWork(Packed(world.components[name]._known(blank=False), methods=True), Packed(swarm_of(world)))  # type: ignore[arg-type]


@kernel
def _observe(strip: Strip) -> int:
    """Let the component fill blank rows, and copy them within the bounds."""
    rows = np.zeros((strip.end_uav - strip.first_uav, strip.size))
    strip.survey.component.observe(strip.survey.swarm, strip.first_uav, rows)
    for row in range(len(rows)):
        for entry in range(strip.size):
            if np.isnan(rows[row, entry]):
                raise ValueError
            put(strip, strip.first_uav + row, entry, min(max(rows[row, entry], -1.0), 1.0))
    return 0
