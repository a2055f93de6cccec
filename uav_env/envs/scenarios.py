"""Which scenario each episode has: one of a list, or one that a function draws."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from os import PathLike
from typing import Any

import numpy as np

from uav_env.config.bounds import MAX_UAVS
from uav_env.config.crises import DISTRIBUTIONS
from uav_env.config.named_scenarios import DEFAULT_SCENARIO
from uav_env.config.seeds import Stream, generator
from uav_env.envs.linked import reads_rows
from uav_env.errors import InputError
from uav_env.mobility import Trace
from uav_env.parts.part import is_built_in
from uav_env.parts.settings import flatten
from uav_env.parts.user_code import load_in_place
from uav_env.parts.user_objects import UserObject
from uav_env.task.observations import Observer
from uav_env.task.state import StateForm
from uav_env.world.inputs import Inputs, Overrides, ScenarioSource, load_inputs
from uav_env.world.limits import check_size

Choice = ScenarioSource | Mapping[str, Any]
ScenarioSources = Choice | Sequence[Choice] | Callable[[np.random.Generator], Choice]
_KEPT, _KEPT_WITH_FILES = 512, 32  # scenarios, so that one that is drawn again is not loaded again
_PLAIN = str | int | float | np.ndarray | Trace | None


class Scenarios:
    """Those of one environment, whose agents all observe and act alike. `first` stands for them in the spaces."""

    def __init__(
        self,
        source: ScenarioSources,
        overrides: Overrides = None,
        max_uavs: int | None = None,
        worlds: int = 1,
    ) -> None:
        if max_uavs is not None and not (isinstance(max_uavs, int | np.integer) and 0 < max_uavs <= MAX_UAVS):
            raise InputError(f"max_uavs is {max_uavs!r}, but must be a whole number, 1 to {MAX_UAVS:,}")
        if isinstance(source, str) and source in DISTRIBUTIONS:
            source, most = DISTRIBUTIONS[source]
            max_uavs = max_uavs or most
        self._overrides, self._worlds = flatten(overrides or {}), worlds
        self._draw = source if callable(source) else None
        self._kept: dict[Any, tuple[Choice, Inputs]] = {}
        choices: Any = source if isinstance(source, list | tuple) else [source]
        if not choices:
            raise InputError("the list of scenarios is empty; give at least one")
        self.listed = [] if self._draw else [self._load(choice) for choice in choices]
        known = self.listed or [self._load(self._drawn(0))]
        self.first, self._layout = known[0], _layout(Observer(known[0].scenario))
        self.max_uavs = int(max_uavs or max(one.scenario.uavs.count for one in known))
        for inputs in known:
            self._check_alike(inputs)
            self.check_room(inputs)
        self.state = StateForm.holding([one.scenario for one in known], self.max_uavs, bool(self._draw))

    def inputs(self, seed: int, chosen: Choice | None = None, world: int | None = None) -> Inputs:
        """Those of the episode of `seed`, unless its scenario is `chosen`. A batch's `world` has its place in a list."""
        if chosen is not None or self._draw:
            inputs = self._alike(self._drawn(seed) if chosen is None else chosen)
        elif world is not None or len(self.listed) == 1:
            inputs = self.listed[(world or 0) % len(self.listed)]
        else:
            inputs = self.listed[generator(seed, Stream.SCENARIO).integers(len(self.listed))]
        return inputs.at(seed)

    def check_room(self, inputs: Inputs) -> None:
        """Refuse a swarm that is larger than the spaces."""
        if (uavs := inputs.scenario.uavs.count) > self.max_uavs:
            raise InputError(
                f"the scenario {inputs.label} has {uavs} UAVs, and there is room for {self.max_uavs}; "
                "set the argument max_uavs to the size of the largest swarm"
            )

    def _drawn(self, seed: int) -> Choice:
        assert self._draw
        choice = self._draw(generator(seed, Stream.SCENARIO))
        return str(choice) if isinstance(choice, np.str_) else choice

    def _alike(self, choice: Choice) -> Inputs:
        """A scenario that was not known at the start, loaded and checked."""
        key = _key(choice)
        if key not in self._kept:
            inputs = self._load(choice)
            self._check_alike(inputs)
            has_files = inputs.scenario.map.file or inputs.users or any(inputs.group_traces)
            for old in list(self._kept)[: -(_KEPT_WITH_FILES if has_files else _KEPT)]:
                del self._kept[old]
            self._kept[key] = choice, inputs  # while the choice lives, no other has its id
        return self._kept[key][1]

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scenarios":
        twin = object.__new__(Scenarios)
        vars(twin).update(vars(self), _draw=deepcopy(self._draw, memo), _kept={})
        return twin

    def __getstate__(self) -> dict[str, Any]:
        # Plain pickle would look for the user's functions and classes in a module that the reader may not have.
        code = {key: value for key, value in self._overrides.items() if not isinstance(value, _PLAIN)}
        frozen = UserObject.of((self._draw, code)) if self._draw or code else None
        overrides = self._overrides | dict.fromkeys(code)
        return vars(self) | {"_kept": {}, "_draw": None, "_overrides": overrides, "frozen": frozen}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if frozen := vars(self).pop("frozen"):
            self._draw, code = load_in_place(frozen.sources, frozen.load)
            self._overrides |= code

    def _load(self, choice: Choice) -> Inputs:
        """A dict holds settings, as a file does."""
        if not isinstance(choice, Mapping):
            return load_inputs(choice, self._overrides)
        settings = flatten(choice)
        return load_inputs(settings.pop("base", DEFAULT_SCENARIO), settings | self._overrides)

    def _check_alike(self, inputs: Inputs) -> None:
        """Refuse a scenario that is too large for so many worlds, or whose agents see or act unlike the first one's."""
        first, scenario = self.first.scenario, inputs.scenario
        pair = f"the scenarios {first.name} and {scenario.name} share an environment, but"
        for key in ("action", "observation"):
            if getattr(scenario, key) != getattr(first, key):
                ours, theirs = (flatten({key: getattr(one, key)}) for one in (first, scenario))
                odd = ", ".join(sorted(name for name in ours | theirs if ours.get(name) != theirs.get(name)))
                raise InputError(f"{pair} differ in {odd or key}; set that in overrides")
        if is_built_in(scenario, "reward.function") != is_built_in(first, "reward.function"):
            raise InputError(f"{pair} only one has a reward of your own; set reward.function in overrides")
        observer = Observer(scenario)
        if (layout := _layout(observer)) != self._layout:
            odd = ", ".join(sorted({block[0] for block in set(layout) ^ set(self._layout)}))
            fix = "give both the same parts of your own"
            raise InputError(
                f"{pair} their observations differ in the blocks {odd}; "
                + (fix if first.observation.all_features else "set observation.all_features in overrides")
            )
        if self._worlds > 1 or reads_rows(scenario, observer):
            check_size(scenario, inputs.messages, self._worlds, reads_rows(scenario, observer))


def _key(choice: Choice) -> Any:
    """Equal for choices that are sure to give the same scenario."""
    if not isinstance(choice, Mapping):
        return choice if isinstance(choice, str | PathLike) else id(choice)
    settings = tuple(flatten(choice).items())
    try:
        hash(settings)
    except TypeError:  # it holds a list, which may have been changed
        return object()
    return settings


def _layout(observer: Observer) -> list[tuple[Any, ...]]:
    """What an agent can tell of the blocks."""
    return [(block.name, block.size, block.pattern, block.shape) for block in observer.blocks]
