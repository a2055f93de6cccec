"""The user's reward and metrics, through one episode."""

from copy import copy, deepcopy
from dataclasses import replace
from typing import Any

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Scenario
from uav_env.parts.blame import blamed_on
from uav_env.parts.part import is_built_in, make_part, make_parts
from uav_env.parts.user_code import load_in_place
from uav_env.parts.user_objects import UserObject
from uav_env.task.metrics import EpisodeResult
from uav_env.task.own_metric import check_metric, value_of
from uav_env.task.own_reward import check_reward, reward_of
from uav_env.task.step import StepMaker
from uav_env.world.state import World


class OwnParts:
    """New instances of the parts that `scenario` names, so that no episode feels another."""

    def __init__(self, scenario: Scenario) -> None:
        self.reward: Any = None  # the standard one is compiled
        if not is_built_in(scenario, "reward.function"):
            self.reward = make_part(scenario, "reward.function")
            check_reward(self.reward)
        self.metrics = make_parts(scenario, "metrics")
        for name, metric in self.metrics.items():
            check_metric(name, metric)
        self._steps: StepMaker

    @property
    def need_steps(self) -> bool:
        """Whether any part must be called after every step."""
        return self.reward is not None or any(hasattr(metric, "update") for metric in self.metrics.values())

    def begin(self, scenario: Scenario, seed: int, world: World) -> None:
        """Tell the parts that the episode of `seed` has begun in `world`."""
        for part in (self.reward, *self.metrics.values()):
            if hasattr(part, "reset"):
                with blamed_on(part, "reset"):
                    part.reset(scenario, seed)
        self._steps = StepMaker(world, scenario)

    def after_step(
        self, world: World, standard_reward: float, standard_by_uav: Floats | None
    ) -> Floats | None:
        """Show the parts the step that `world` has just taken. Returns the user's reward, if there is one."""
        step = self._steps.after_step(world, standard_reward, standard_by_uav)
        for metric in self.metrics.values():
            if hasattr(metric, "update"):
                with blamed_on(metric, "update"):
                    metric.update(step)
        return None if self.reward is None else reward_of(self.reward, step)

    def added_to(self, result: EpisodeResult) -> EpisodeResult:
        """`result` with the values of the user's metrics."""
        return replace(
            result,
            _own=result._own | {name: value_of(metric, result) for name, metric in self.metrics.items()},
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "OwnParts":
        twin = object.__new__(OwnParts)
        twin.reward, twin.metrics = deepcopy((self.reward, self.metrics), memo)
        twin._steps = copy(self._steps)  # it holds only read-only values
        return twin

    def __getstate__(self) -> tuple[UserObject, StepMaker]:
        # Plain pickle would look for the user's classes in a module that the reader may not have.
        return UserObject.of((self.reward, self.metrics)), self._steps

    def __setstate__(self, state: tuple[UserObject, StepMaker]) -> None:
        frozen, self._steps = state
        self.reward, self.metrics = load_in_place(frozen.sources, frozen.load)
