"""From the scenario's kind of observation to the stages and calls that fill one world's observations."""

import copy
from functools import cached_property
from itertools import accumulate
from operator import attrgetter
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.compiled.packed import Packed
from uav_env.compiled.stages import Stage
from uav_env.config.nodes import NodeTable, node_table
from uav_env.config.scenario import Scenario
from uav_env.parts.blame import PartError, blamed_on, name_of, require_hook
from uav_env.parts.part import make_part
from uav_env.task.observations.block import PATTERN_SIZES, Block, CompiledBlock, Strip
from uav_env.task.observations.physics import stay_blank
from uav_env.task.sight import Knower, count_live, sight_of
from uav_env.task.view import view_of
from uav_env.world.state import World

_size = attrgetter("size")


def layout_of(scenario: Scenario) -> tuple[Block, ...]:
    """The blocks of the scenario's observation, in order."""
    return Observer(scenario).blocks


class Observer:
    """One episode's instance of the kind of observation."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._part = scenario, make_part(scenario, "observation.kind")
        require_hook(self._part, "observation", "blocks(self, scenario)")
        with blamed_on(self._part, "blocks"):
            self.blocks = _checked(self._part, self._part.blocks(scenario))
        self._placed = list(zip(self.blocks, accumulate((block.size for block in self.blocks), initial=0)))
        self._plain = [
            (block, start) for block, start in self._placed if not isinstance(block, CompiledBlock)
        ]
        self.has_plain_blocks = bool(self._plain)
        surveys = (block.survey for block in self.blocks if isinstance(block, CompiledBlock))
        self.reads_rows = any(survey and survey.reads_rows for survey in surveys)

    @cached_property
    def _table(self) -> NodeTable:
        return node_table(self._scenario)

    def __reduce__(self) -> tuple[Any, ...]:
        # The class may be the user's, which only the scenario knows how to bring along.
        kept = {
            name: value
            for name, value in vars(self._part).items()
            if name != "options" and not callable(value)
        }
        return Observer, (self._scenario,), kept

    def __setstate__(self, kept: dict[str, Any]) -> None:
        vars(self._part).update(copy.deepcopy(kept))  # Ray and joblib hand over read-only arrays

    def stages(self, knower: Knower, out: Floats, *more: Block) -> list[Stage]:
        """The stages that fill the compiled blocks of the knower's rows in `out` (uavs, size), and `more` after them."""
        placed = [
            *self._placed,
            *zip(more, accumulate(map(_size, more), initial=sum(map(_size, self.blocks)))),
        ]
        world, packed, uavs = knower[:3]
        sight, stages = Packed(sight_of(world)), []
        surveys: dict[Any, Any] = {None: 0}

        def stage(fill: Any, survey: Any, part: Any = None, start: int = 0, size: int = 0) -> Stage:
            members: Any = (packed, sight, surveys[survey], out, uavs.start, uavs.stop, start, size)
            return Stage(fill, Packed(Strip(*members)), part)

        def surveyed(survey: Any) -> Any:
            if survey not in surveys:
                surveys[survey] = Packed(survey.create(world, *map(surveyed, survey.after)))
                if survey.fill:
                    stages.append(stage(survey.fill, survey, world.components["cell"]))
            return surveys[survey]

        for block, start in placed:
            if isinstance(block, CompiledBlock) and block.fill is not stay_blank:
                surveyed(block.survey)
                stages.append(stage(block.fill, block.survey, block.part, start, block.size))
        return [stage(count_live, None), *stages]

    def fill_plain_blocks(self, world: World, out: Floats, uavs: range) -> None:
        """Fill the other blocks."""
        view = view_of(world, self._table)
        for block, start in self._plain:
            about = f"the block {block.name} of {name_of(self._part)}"
            with blamed_on(about, ""):
                values = np.asarray(block.fill(view), np.float32)
            if block.shape and values.shape == (len(out), *block.shape):
                values = values.reshape(len(out), -1)
            if values.shape != (len(out), block.size):
                raise PartError(
                    f"{about} has shape {values.shape}, but must have a row for each UAV: {(len(out), block.size)}"
                )
            values = values[uavs.start : uavs.stop]
            if not (inside := np.abs(values) <= 1).all():
                raise PartError(
                    f"{about} holds {values[~inside][0]:g}, but must stay from -1 to 1; "
                    "scale it, and mind that an absent or unseen user is at NaN"
                )
            out[uavs.start : uavs.stop, start : start + block.size] = values


def _checked(part: Any, blocks: Any) -> tuple[Block, ...]:
    """What a part's `blocks` returned, if the names, sizes, shapes and patterns are sound."""
    about = f"the observation {name_of(part)}"
    if (
        not isinstance(blocks, list | tuple)
        or not blocks
        or not all(isinstance(one, Block) for one in blocks)
    ):
        raise PartError(f"{about} gave {blocks!r}, but blocks must return a list of uav_env.Block")
    names = [block.name for block in blocks]
    for block in blocks:
        if names.count(block.name) > 1:
            raise PartError(f"{about} has two blocks named {block.name}; rename one")
        if not isinstance(block.size, int | np.integer) or block.size < 1 or not callable(block.fill):
            raise PartError(f"{about}: write Block({block.name!r}, size, fill), with a size of 1 or more")
        if block.shape and (np.prod(block.shape) != block.size or block.name == "self"):
            raise PartError(
                f"{about}: {block.name} needs a shape that holds its {block.size} entries, and no name self"
            )
        unit = sum(PATTERN_SIZES.get(letter, block.size + 1) for letter in block.pattern or "s")
        if block.size % unit:
            raise PartError(
                f"{about}: the pattern of {block.name} must be of s, v and d, and fill its entries"
            )
    return tuple(blocks)
