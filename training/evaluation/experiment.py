"""Which episodes an evaluation consists of: scenarios x swept values x seeds x policies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from uav_env.training.evaluation.effects import Effects
from uav_env.training.evaluation.policy_spec import PolicySpec
from uav_env.training.evaluation.provenance import input_digests

from uav_env import InputError, Scenario, Trace
from uav_env.config.scenario import DEFAULT_SCENARIO
from uav_env.config.seeds import checked_seed
from uav_env.config.table_loading import own_option_tables, parts_among
from uav_env.config.tables import top_level_key
from uav_env.errors import unknown
from uav_env.parts.part import own_parts
from uav_env.parts.settings import (
    RENAMED,
    build,
    current_names,
    fields,
    flatten,
    named_parts,
    outside,
)
from uav_env.parts.user_code import isolated
from uav_env.world.inputs import Inputs, Overrides, ScenarioSource, given_trace, load_inputs

MAX_EPISODES = 1_000_000


@dataclass(frozen=True)
class Job:
    """One episode, with all that a worker needs for it."""

    index: int
    inputs: Inputs
    policy: PolicySpec
    seed: int
    qos: bool = True  # whether to measure it
    lone_breakdowns: bool = False  # whether a single group or kind of traffic gets columns too
    apart: bool = False  # whether each UAV runs its own copy of a policy that is not centralised


@dataclass
class _Place:
    """A scenario or trace file, at one value of each swept setting."""

    source: ScenarioSource
    overrides: dict[str, Any]  # with the swept values
    swept: dict[str, Any]

    def load(self, warn_unread: bool = False) -> Inputs:
        """Parts stay as they were first read, so that an edit during a run does not reach its episodes."""
        inputs = load_inputs(self.source, self.overrides, warn_unread)
        values = flatten(inputs.scenario.model_dump())
        self.overrides |= {key: values[key] for key, _ in own_parts(inputs.scenario)}
        return inputs


class Experiment:
    """Checks every policy and place up front, so that a long run does not fail late on a slip.

    `seed_offsets` has a number for each place, which is added to its seeds. An experiment `in_search` is one value of a
    range that was judged as a whole. Its columns do not depend on how many groups or kinds of traffic that value leaves.
    """

    def __init__(
        self,
        policies: Sequence[Any],
        scenarios: Sequence[ScenarioSource],
        users: Sequence[str | PathLike[str] | Trace],
        overrides: Overrides,
        sweep: Mapping[str, Sequence[Any]],
        episodes: int,
        first_seed: int,
        seed_offsets: Sequence[int] = (),
        qos: bool = True,
        in_search: bool = False,
        apart: bool = False,
    ) -> None:
        if not isinstance(episodes, int) or episodes < 1:
            raise InputError(f"episodes is {episodes!r}, but must be a whole number, 1 or more")
        specs = [policy if isinstance(policy, PolicySpec) else PolicySpec.of(policy) for policy in policies]
        if not specs:
            raise InputError("name at least one policy")
        self.seeds = range(checked_seed(first_seed), first_seed + episodes)
        settings, options = _split_sweep(sweep, specs)
        self._policies = [
            (replace(spec, options=spec.options | chosen), chosen)
            for spec in specs
            for chosen in _combinations(
                {key: values for key, values in options.items() if key in spec.option_names()}
            )
        ]
        self._places = [
            _Place(
                source,
                _in_use(flatten(overrides or {}) | ({"users.trace": file} if file else {}), swept, settings),
                {key: _shown(value) for key, value in swept.items()},
            )
            for source in scenarios or [DEFAULT_SCENARIO]
            for file in [*users] or [""]
            for swept in _combinations(settings)
        ]
        if len(self) > MAX_EPISODES:
            raise InputError(
                f"that is {len(self):,} episodes, and the limit is {MAX_EPISODES:,}; split the run"
            )
        _refuse_repeats("policy", [spec.label for spec, _ in self._policies])
        effects = Effects([spec for spec, _ in self._policies], list(settings))
        self.description: dict[str, Any] = {
            "policies": [describe_policy(spec, swept) for spec, swept in self._policies],
            "places": _describe_places(self._places, effects, name_both=len(scenarios) > 1),
            "seeds": [self.seeds.start, self.seeds.stop],
        }
        self._qos, self._in_search, self._apart = qos, in_search, apart
        for place, offset in zip(self.description["places"], seed_offsets):
            place["seed_offset"] = offset
        _refuse_steering_of_given_paths(specs, self.description["places"])
        if not in_search:
            effects.judge()

    def __len__(self) -> int:
        return len(self._places) * len(self.seeds) * len(self._policies)

    def inputs(self) -> list[Inputs]:
        """Every place, loaded."""
        return [place.load() for place in self._places]

    def jobs(self, wanted: Sequence[bool]) -> Iterator[Job]:
        """The episodes whose index is wanted. Files are read as they are reached, so memory stays flat."""
        index = 0
        for place, described in zip(self._places, self.description["places"]):
            inputs = None
            for seed, (policy, _) in product(self.seeds, self._policies):
                if wanted[index]:
                    inputs = inputs or place.load()
                    seed += described.get("seed_offset", 0)
                    yield Job(index, inputs, policy, seed, self._qos, self._in_search, self._apart)
                index += 1


def _split_sweep(sweep: Mapping[str, Sequence[Any]], specs: list[PolicySpec]) -> tuple[dict, dict]:
    """Swept settings, and swept policy options. `policy.` before an option's name is optional."""
    settings, options = {}, {}
    known = sorted({name for spec in specs for name in spec.option_names()})
    for key, values in sweep.items():
        if isinstance(values, str) or not len(values):
            raise InputError(f"the sweep of {key} needs a list of values")
        values = [_named(key, flatten({key: value})[key]) for value in values]
        _refuse_repeats(f"value of {key}", [str(value) for value in values])
        if (
            key in fields(Scenario) or key in RENAMED or key.count(".") > 1
        ):  # loading checks a part's settings
            settings[key] = values
        elif key.removeprefix("policy.") in known:
            options[key.removeprefix("policy.")] = values
        else:
            raise unknown("setting or policy option to sweep", key, [*fields(Scenario), *known])
    return settings, options


def _named(key: str, value: Any) -> Any:
    """A swept value, with a name in place of an object."""
    if kind := parts_among([key]).get(key):
        return kind.value(named_parts(kind, key, value))
    return given_trace(value, key) if isinstance(value, Trace) else value


def _shown(value: Any) -> Any:
    """A swept value as one cell of a table."""
    if isinstance(value, np.ndarray):
        return str(value.tolist())
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value


def _in_use(
    overrides: dict[str, Any], swept: dict[str, Any], sweep: Mapping[str, Sequence[Any]]
) -> dict[str, Any]:
    """The settings of one place. Where parts are swept, each gets its own settings alone."""
    values = current_names(overrides) | current_names(swept)
    parts = [{key: value} for key in parts_among(sweep) for value in sweep[key]]
    tables = {table for part in parts for table in own_option_tables(part, values)}
    kept, built_in = outside(values, tables - own_option_tables(values)), fields(Scenario)
    return {key: one for key, one in values.items() if key in kept or top_level_key(key) in built_in}


def _combinations(sweep: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Every choice of one value for each key."""
    return [dict(zip(sweep, values)) for values in product(*sweep.values())]


def _refuse_repeats(kind: str, names: list[str]) -> None:
    """Two of the same name could not be told apart in the results."""
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the {kind} {name} is given twice; leave one out, or name them apart")
        seen.add(name)


def describe_policy(spec: PolicySpec, swept: dict[str, Any]) -> dict[str, Any]:
    """What the manifest keeps of a policy. It is made once here, so that bad options are refused early."""
    try:
        with isolated():
            policy: Any = spec.make()
    except InputError:
        raise
    except Exception:  # a user's constructor: it fails again in each episode, where that is reported
        policy = None
    options = policy.options.model_dump() if hasattr(getattr(policy, "options", None), "model_dump") else {}
    return {
        "label": spec.label,
        "swept": swept,
        "options": {key: str(value) for key, value in (options or spec.options).items()},
        "centralised": bool(getattr(policy, "centralised", True)),
        "sha256": spec.digests(),
    } | ({"reads_view": True} if getattr(policy, "reads_view", False) else {})


def _describe_places(places: list[_Place], effects: Effects, name_both: bool) -> list[dict[str, Any]]:
    """What the manifest keeps of each place, with labels that tell them apart."""
    described: list[dict[str, Any]] = []
    for place in places:
        with effects.loading():
            inputs = place.load(warn_unread=True)
        effects.add(inputs)
        described.append(
            {
                "label": inputs.label,
                "swept": place.swept,
                "settings": flatten(inputs.scenario.model_dump()),
                "notes": inputs.notes(),
                "sha256": input_digests(inputs),
            }
        )
    traces = {entry["settings"]["users.trace"] for entry in described} - {None}
    names_clash = len({Path(trace).name for trace in traces}) < len(traces)
    for entry in described:
        if trace := entry["settings"]["users.trace"]:
            prefix = f"{entry['settings']['name']}:" if name_both else ""
            entry["label"] = prefix + (trace if names_clash else entry["label"])
    _refuse_repeats("scenario", [f"{entry['label']} {entry['swept'] or ''}".strip() for entry in described])
    return described


def _refuse_steering_of_given_paths(specs: list[PolicySpec], places: list[dict[str, Any]]) -> None:
    """Where all UAVs fly given paths, a policy's name would be put on a score that it had no part in."""
    steering = [spec.label for spec in specs if not (spec.built_in and spec.name in ("idle", "none"))]
    if steering and any(_all_on_paths(place["settings"]) for place in places):
        raise InputError(
            f"the UAVs fly the paths of uavs.paths or of their fleets, so {steering[0]} has nothing to steer; "
            "unset uavs.paths, or score the paths with the policy idle"
        )


def _all_on_paths(settings: Mapping[str, Any]) -> bool:
    """Whether these settings leave no UAV to steer."""
    return all(fleet.paths for fleet in build(Scenario, settings).uav_fleets)
