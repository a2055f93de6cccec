"""From what agents say to velocities, as shares of top speed."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from uav_env.compiled import inline
from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.flight.altitude import LEVELS
from uav_env.flight.compass import DIRECTIONS

MOVES = np.vstack([(0, 0), DIRECTIONS])
# In cell ranges: rings of places around a UAV, with one in each direction.
PLACE_STEPS = (0.15, 0.45, 1.0, 2.0, 3.5)
PLACES = len(PLACE_STEPS) * len(DIRECTIONS) + 2  # with the UAV's own first, and the nearest depot last
DECISION_MARK, INTERFACE_MARK = "uav_env_decision_s", "uav_env_interface"


class AtHeldHeight(NamedTuple):
    """Moves or targets without levels: under `action.altitude`, the UAVs hold a good height."""

    choices: Ints


def far_count(scenario: Scenario) -> int:
    """The rows of the table `far`, each of which is also a target."""
    return scenario.observation.far_settlements + scenario.observation.far_stations


def target_count(scenario: Scenario) -> int:
    """Target actions are: the places, the nearest users, the nearest UAVs, and the far things."""
    seen = scenario.observation
    return PLACES + seen.nearest_users + seen.nearest_uavs + far_count(scenario)


def choice_count(scenario: Scenario) -> int:
    """The number of actions, unless they are continuous."""
    return target_count(scenario) if scenario.action.kind == "target" else len(MOVES)


def far_settings(scenario: Scenario) -> dict[str, int]:
    """Those that ask for far things."""
    counts = {key: getattr(scenario.observation, key) for key in ("far_settlements", "far_stations")}
    return {f"observation.{key}": count for key, count in counts.items() if count}


def interface_settings(scenario: Scenario) -> dict[str, Any]:
    """What a model must keep of the settings, to see entities or an image and to name targets as it did here."""
    seen, targets = scenario.observation, scenario.action.kind == "target"
    settings: dict[str, Any] = {"action.kind": "target"} if targets else {}
    if seen.kind in ("entities", "offers", "image"):
        settings["observation.kind"] = seen.kind
    if seen.all_features:
        settings["observation.all_features"] = True
    if targets or seen.kind in ("entities", "offers"):
        settings |= {f"observation.{key}": getattr(seen, key) for key in ("nearest_users", "nearest_uavs")}
        settings |= far_settings(scenario)
    if seen.kind == "image":
        settings |= {f"observation.image.{key}": value for key, value in seen.model_dump()["image"].items()}
    return settings


def action_space(scenario: Scenario, whole_swarm: bool = False, uavs: int = 0) -> spaces.Space:
    """One UAV's actions, or those of all UAVs laid end to end. Their number is the scenario's unless given."""
    uavs, choices = (
        (uavs or scenario.uavs.count) if whole_swarm else 1,
        [choice_count(scenario), *[LEVELS] * scenario.action.altitude],
    )
    space: spaces.Space = spaces.Box(-1, 1, ((2 + scenario.action.altitude) * uavs,), np.float32)
    if scenario.action.kind != "continuous":
        space = (
            spaces.MultiDiscrete(choices * uavs)
            if whole_swarm or len(choices) > 1
            else spaces.Discrete(choices[0])
        )
    # SB3 saves the space with a model, which thereby records how it saw and acted.
    setattr(space, DECISION_MARK, scenario.decision_s)
    setattr(space, INTERFACE_MARK, interface_settings(scenario))
    return space


def decode(actions: ArrayLike, scenario: Scenario, agents: tuple[int, ...] = ()) -> Floats:
    """Velocities (*agents, 2) for actions of the scenario's kind, or the targets' numbers. `agents` is (uavs,) unless given.

    Under `action.altitude`, each agent has one more entry: its climb, or its level of height.
    """
    agents, up = agents or (scenario.uavs.count,), scenario.action.altitude
    if scenario.action.kind == "continuous":
        return checked_velocities(actions, (*agents, 2 + up))
    if isinstance(actions, AtHeldHeight):
        chosen = _moves_or_targets(_numbers(actions.choices, agents), scenario)
        held = np.full((*agents, 1), np.nan)
        return np.concatenate([chosen.reshape(*agents, -1), held], axis=-1) if up else chosen
    if not up:
        return _moves_or_targets(_numbers(actions, agents), scenario)
    pairs = _numbers(actions, (*agents, 2))
    chosen = _moves_or_targets(pairs[..., 0], scenario).reshape(*agents, -1)
    return np.concatenate([chosen, _choices(pairs[..., 1], LEVELS, "height")[..., None]], axis=-1)


def _moves_or_targets(numbers: Floats, scenario: Scenario) -> Floats:
    choices = _choices(numbers, choice_count(scenario), "action")
    return choices if scenario.action.kind == "target" else MOVES[choices]


def _choices(numbers: Floats, count: int, what: str) -> Ints:
    """`numbers` as whole ones below `count`. The error names the agent."""
    if not (valid := (numbers >= 0) & (numbers < count) & (numbers == np.floor(numbers))).all():
        where = tuple(np.argwhere(~valid)[0])
        raise InputError(
            f"the {what} of uav_{where[-1]} is {numbers[where]:g}, but must be a whole number, 0 to {count - 1}"
        )
    return numbers.astype(np.int64)


def policy_velocities(actions: ArrayLike, scenario: Scenario) -> Floats:
    """The same for a policy's answer, without heights: velocities, or where actions are choices also their numbers.

    Velocities become the nearest discrete moves. Under target actions they stay as they are.
    """
    uavs = scenario.uavs.count
    if scenario.action.kind == "continuous":
        return checked_velocities(actions, (uavs, 2))
    with suppress(TypeError, ValueError):  # what is no array is refused below
        actions = np.asarray(actions, np.float64)
    if isinstance(actions, np.ndarray) and actions.size == uavs:
        return _moves_or_targets(actions.ravel(), scenario)
    velocities = checked_velocities(actions, (uavs, 2))
    return velocities if scenario.action.kind == "target" else MOVES[nearest_moves(velocities)]


def checked_velocities(actions: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """`actions` as floats of `shape`. The error for NaN or infinity names the agent."""
    velocities = _numbers(actions, shape)
    if not np.isfinite(velocities).all():
        where = tuple(np.argwhere(~np.isfinite(velocities))[0][:-1])
        raise InputError(
            f"the action of uav_{where[-1]} is {velocities[where]}; NaN and infinity are not velocities"
        )
    return velocities


def nearest_moves(velocities: Floats) -> Ints:
    """The discrete actions that come closest to these velocities."""
    return np.argmin(((velocities[..., None, :] - MOVES) ** 2).sum(axis=-1), axis=-1)


def _numbers(actions: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """A float copy of `shape`. Velocities may also come laid end to end."""
    try:
        values = np.array(actions, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"actions must be numbers in an array of shape {shape}") from None
    if values.shape == shape:
        return values
    if len(shape) > 1 and values.shape == (*shape[:-2], shape[-2] * shape[-1]) and shape[-1] in (2, 3):
        return values.reshape(shape)
    raise InputError(f"actions have shape {values.shape}, but must have shape {shape}")


@inline
def limit_speed(velocities: Floats) -> None:
    """Scale each velocity that is longer than 1 back to 1, in place."""
    for uav in range(len(velocities)):
        if velocities[uav, 0] ** 2 + velocities[uav, 1] ** 2 < 0.999:  # `hypot` is slow
            continue
        length = np.hypot(velocities[uav, 0], velocities[uav, 1])
        if length > 1:
            velocities[uav, 0] /= length
            velocities[uav, 1] /= length
