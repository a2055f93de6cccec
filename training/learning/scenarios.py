"""The scenarios of a training: loaded, checked, and described for its folder."""

from collections.abc import Sequence
from typing import Any

from uav_env.training.evaluation.provenance import input_digests
from uav_env.training.evaluation.terminal import say

from uav_env import InputError
from uav_env.config.settings import flatten
from uav_env.world.inputs import Inputs, ScenarioSource, load_inputs


def load_for_training(scenarios: Sequence[ScenarioSource], overrides: dict[str, Any]) -> list[Inputs]:
    """The inputs of each scenario. Their notes are printed, and one with nothing to learn is refused."""
    worlds = [load_inputs(source, overrides) for source in scenarios]
    if any(inputs.uav_paths for inputs in worlds):
        raise InputError(
            "the UAVs fly given paths, so there is nothing to learn for them; unset uavs.paths, or the paths of the fleet"
        )
    for label, note in {(inputs.label, note): None for inputs in worlds for note in inputs.notes()}:
        say(f"note: {label}: {note}")
    return worlds


def described(worlds: list[Inputs]) -> list[dict[str, Any]]:
    """What must be the same for a training to go on."""
    return [
        {"settings": flatten(inputs.scenario.model_dump()), "sha256": input_digests(inputs)}
        for inputs in worlds
    ]
