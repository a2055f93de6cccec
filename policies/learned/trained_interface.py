"""A saved model brings the observation and the action that it was trained with."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

from uav_env import InputError, Scenario, load_scenario
from uav_env.task.actions import far_settings, target_count
from uav_env.task.observations import OBSERVATION_VERSION

_KINDS = {
    "observation.kind": ("entities", "offers", "image"),
    "action.kind": ("target",),
    "observation.all_features": (True,),
}
_NUMBERS = (
    "observation.nearest_users",
    "observation.nearest_uavs",
    "observation.far_settlements",
    "observation.far_stations",
    "observation.image.pixels",
    "observation.image.ranges",
)


def check_observation_version(name: str, version: int) -> None:
    """Refuse the model in the file `name` if observations meant something else when it was trained."""
    if version != OBSERVATION_VERSION:
        raise InputError(
            f"{name} was trained on observation version {version}, "
            f"and this environment has version {OBSERVATION_VERSION}; train it again"
        )


def checked_interface(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The settings in a model's file. No other kinds pass, since a kind may name code."""
    for key, value in stored.items():
        if not (value in _KINDS.get(key, ()) or (key in _NUMBERS and isinstance(value, int | float))):
            raise ValueError(f"it asks for {key} = {value!r}")
    try:
        if stored:
            load_scenario(overrides=stored)
    except InputError as error:
        raise ValueError(error) from None
    return dict(stored)


def settings_in(scenario: Scenario, trained: Mapping[str, Any], decision_s: float) -> dict[str, Any]:
    """The `env_settings` for `scenario` of a model that was `trained` with these, to decide every `decision_s`."""
    settings = dict.fromkeys(far_settings(scenario), 0) | dict(trained)
    if scenario.observation.kind in _KINDS["observation.kind"]:  # a user's own kind stays
        settings.setdefault("observation.kind", "vector")
    if scenario.observation.all_features:
        settings.setdefault("observation.all_features", False)
    if (
        "action.kind" in trained
    ):  # a target's number means another place later on, so only the env can hold it
        settings["action.repeat"] = max(1, round(decision_s / scenario.step_s))
    return settings


def warn_of_other_pace(trained_s: float, flown_s: float) -> None:
    """Say so if a model's decisions do not last as long as in its training."""
    if not math.isclose(trained_s, flown_s):
        warnings.warn(
            f"the model was trained to decide every {trained_s:g} s, and here decides every {flown_s:g} s; "
            f"choose step_s and action.repeat whose product is {trained_s:g}",
            stacklevel=3,
        )


def check_targets(count: int, calls_held: int, scenario: Scenario) -> None:
    """Refuse a loop of the user's own, in which a model's `count` targets would not mean what it learned."""
    if scenario.action.kind != "target" or target_count(scenario) != count or calls_held > 1:
        raise InputError(
            f"the model chooses among {count} targets; "
            "use the action.kind, action.repeat, observation.nearest_* and observation.far_* that it was trained with"
        )
