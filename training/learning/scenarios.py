"""The scenarios of a training: loaded, checked, and described for its folder."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from uav_env.training.evaluation.effects import Effects
from uav_env.training.evaluation.provenance import input_digests
from uav_env.training.evaluation.terminal import say

from uav_env import InputError
from uav_env.config.crises import CRISES, MOST_UAVS, crisis, draw_crisis
from uav_env.config.named_scenarios import DEFAULT_SCENARIO
from uav_env.envs.scenarios import Scenarios
from uav_env.parts.settings import flatten
from uav_env.world.inputs import Inputs, ScenarioSource, load_inputs
from uav_env.world.limits import MAX_BATCH_BYTES, check_size

_CRISES_LOADED = (
    16  # checkpoints are scored on these. ppo and mappo, with a batch for each, also learn only from them
)


def load_for_training(
    scenarios: Sequence[ScenarioSource], overrides: dict[str, Any], variant: dict[str, Any] | None = None
) -> list[Inputs]:
    """The inputs of each scenario. Their notes are printed, and one with nothing to learn is refused.

    If some worlds will have the settings `variant` on top, what only those read does not count as unread.
    """
    worlds, effects = [], Effects([], [])
    for source, settings in (one for named in scenarios for one in _members(named)):
        with effects.loading():
            worlds.append(load_inputs(source, settings | overrides))
        effects.add(worlds[-1])
        if variant:
            effects.add(load_inputs(worlds[-1], variant, warn_unread=False))
    effects.judge()
    if any(inputs.uav_paths for inputs in worlds):
        raise InputError(
            "the UAVs fly given paths, so there is nothing to learn for them; unset uavs.paths, or the paths of the fleet"
        )
    for label, note in {(inputs.label, note): None for inputs in worlds for note in inputs.notes()}:
        say(f"note: {label}: {note}")
    return worlds


def _members(source: ScenarioSource) -> list[tuple[ScenarioSource, dict[str, Any]]]:
    """A scenario, or those that stand for a distribution, each with its settings."""
    if source == "crises":
        return [(DEFAULT_SCENARIO, crisis(number)) for number in range(_CRISES_LOADED)]
    return [(source, {})]


def note_sample(sources: Sequence[ScenarioSource]) -> None:
    """For a method that learns only from what `load_for_training` gives."""
    if "crises" in sources:
        say(
            f"note: this method learns from the first {_CRISES_LOADED} of the {CRISES} crises; mappo-2 draws from all"
        )


def drawing(
    sources: Sequence[ScenarioSource], overrides: dict[str, Any], variant: dict[str, Any], share: float
) -> Scenarios:
    """For a batch whose episodes each draw one of `sources`, and in that `share` have the settings `variant` too."""
    overrides = overrides | {
        "observation.all_features": True
    }  # as in `crises`, so that others can join those
    plain = [None if one == "crises" else load_inputs(one, overrides, warn_unread=False) for one in sources]
    pairs = [one and (one, load_inputs(one, variant, warn_unread=False)) for one in plain]

    def draw(rng: np.random.Generator) -> Any:
        pair, varied = pairs[rng.integers(len(pairs))], int(rng.random() < share)
        return pair[varied] if pair else draw_crisis(rng) | (variant if varied else {})

    most = max(one.scenario.uavs.count if one else overrides.get("uavs.count", MOST_UAVS) for one in plain)
    return Scenarios(draw, overrides, most)


def check_memory(worlds: list[Inputs], agents: int, bytes_for: Callable[[int], float], method: str) -> None:
    """Refuse a training whose worlds, or whose learner with `bytes_for` so many UAVs, would pass the limit."""
    swarms = sum(inputs.scenario.uavs.count for inputs in worlds)
    each = math.ceil(agents / swarms)
    if (needed := bytes_for(each * swarms)) > MAX_BATCH_BYTES:
        raise InputError(
            f"learning from {each * swarms:,} UAVs at once needs {needed / 1e9:,.0f} GB, and the limit is "
            f"{MAX_BATCH_BYTES / 1e9:g} GB; lower {method}.agents, {method}.rollout_steps or {method}.width, "
            "or use a smaller swarm or observation"
        )
    for inputs in worlds:  # each scenario has a batch of its own, and an equal share of the limit
        try:
            check_size(inputs.scenario, inputs.messages, each * len(worlds))
        except InputError as error:
            raise InputError(f"{method}.agents is {agents:,}: {error}") from None


def described(worlds: list[Inputs]) -> list[dict[str, Any]]:
    """What must be the same for a training to go on."""
    return [
        {"settings": flatten(inputs.scenario.model_dump()), "sha256": input_digests(inputs)}
        for inputs in worlds
    ]
