"""A policy may choose how it sees and acts. That changes neither the world nor how it is scored."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from uav_env.errors import InputError
from uav_env.parts.settings import flatten
from uav_env.world.inputs import Inputs, load_scenario
from uav_env.world.limits import check_size

SUBJECTS = ("observation", "action")


def inputs_for(policy: Any, inputs: Inputs) -> Inputs:
    """`inputs` with the policy's `env_settings`, or the very same if they change nothing."""
    asked = getattr(policy, "env_settings", None)
    if callable(asked):
        asked = asked(inputs.scenario)
    if not asked:
        return inputs
    name, scenario = type(policy).__name__, inputs.scenario
    if not isinstance(asked, Mapping):
        raise InputError(
            f"env_settings of {name} is {asked!r}, but must be a dict, such as {{'action.repeat': 3}}"
        )
    for key in (asked := flatten(asked)):
        if str(key).partition(".")[0] not in SUBJECTS:
            raise InputError(
                f"env_settings of {name} has {key}; a policy may only set observation.* and action.*"
            )
    if asked.get("action.altitude", scenario.action.altitude) != scenario.action.altitude:
        raise InputError(f"{name} sets action.altitude, which changes the world; set it in the scenario")
    present, usual = _interface_of(scenario), _interface_of(load_scenario())
    kept = present
    if asked.get("observation.kind", scenario.observation.kind) != scenario.observation.kind:
        kept = {key: present[key] for key in usual}  # without the options of a user's own kind
    try:
        chosen = load_scenario(overrides=kept | asked)
    except InputError as error:
        raise InputError(f"env_settings of {name}: {error}") from None
    if (now := _interface_of(chosen)) == present:
        return inputs
    for key in usual:
        if present[key] not in (usual[key], now[key]):
            warnings.warn(
                f"{name} flies with its own {key} of {now[key]}, not the scenario's {present[key]}",
                stacklevel=2,
            )
    scenario = scenario.model_copy(update={subject: getattr(chosen, subject) for subject in SUBJECTS})
    check_size(scenario, inputs.messages)
    return replace(inputs, scenario=scenario)


def changes_by(policy: Any, inputs: Inputs) -> dict[str, Any]:
    """The settings in which the policy's episodes differ from `inputs`."""
    with warnings.catch_warnings(action="ignore"):
        own, given = _interface_of(inputs_for(policy, inputs).scenario), _interface_of(inputs.scenario)
    return {key: value for key, value in own.items() if given.get(key) != value}


def _interface_of(scenario: Any) -> dict[str, Any]:
    """The scenario's `observation.*` and `action.*` settings, by dotted name."""
    return flatten({subject: getattr(scenario, subject).model_dump() for subject in SUBJECTS})
