"""What the adapters of a single world share."""

from collections.abc import Mapping
from typing import Any

from gymnasium import logger

from uav_env.compiled.arrays import Floats
from uav_env.envs.interface import inputs_for
from uav_env.envs.measuring import MeasuringSimulator
from uav_env.envs.options import ResetOptions
from uav_env.envs.viewing import view_in
from uav_env.errors import unknown
from uav_env.render.display import RENDER_FPS, Display
from uav_env.task.metrics import EpisodeResult
from uav_env.task.state import global_state, state_space
from uav_env.task.view import View
from uav_env.world.inputs import Overrides, ScenarioSource, load_inputs

RENDER_METADATA = {"render_modes": ["human", "rgb_array"], "render_fps": RENDER_FPS}


class SingleWorld:
    """One world, with its state, view, result and picture."""

    def __init__(self, scenario: ScenarioSource, overrides: Overrides, render_mode: str | None) -> None:
        if render_mode not in (None, "human", "rgb_array"):
            raise unknown("render_mode", render_mode, ["human", "rgb_array"])
        self._simulator = self._own_simulator = MeasuringSimulator(load_inputs(scenario, overrides))
        self._display = Display(self._simulator.inputs, render_mode == "human") if render_mode else None
        self.scenario = self._simulator.scenario
        self.render_mode = render_mode
        self.state_space = state_space(self.scenario)

    def state(self) -> Floats:
        """The whole world as one vector in `state_space`."""
        return global_state(self._simulator.world, self.scenario)

    def view(self, uav: int | None = None) -> View:
        """The present as a centralised policy sees it, or as the UAV with the number `uav` knows it."""
        return view_in(self._simulator, 0, uav)

    def result(self) -> EpisodeResult:
        """The episode's metrics so far. `qos` is None unless it began with `reset(options={"qos": True})`."""
        return self._simulator.result(0)

    def render(self) -> Any:
        """Draw the present: in a window, or as an array (height, width, 3) of bytes, as `render_mode` says."""
        if self._display is None:
            logger.warn("render() draws nothing unless the environment was made with a render_mode")
            return None
        return self._display.render(self._simulator.world)

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._display:
            self._display.close()

    def _begin(
        self, seed: int | None, options: Mapping[str, Any] | None, policy: Any = None
    ) -> tuple[Floats, dict[str, Any]]:
        """A `policy` with `env_settings` gets a simulator of its own, for this one episode."""
        seeds, own = self._simulator.seeds, self._own_simulator
        inputs = inputs_for(policy, own.inputs)
        self._simulator = own if inputs is own.inputs else MeasuringSimulator(inputs)
        self._simulator.seeds, self._simulator.per_agent = seeds, own.per_agent
        observations = self._simulator.begin({0: seed}, {0: ResetOptions.of(options)})
        if self._display:
            self._display.follow(self._simulator.world)
        coverage = float(self._simulator.world.progress[0]["coverage"])
        return observations[0], dict.fromkeys(self._simulator.info_keys, 0.0) | {
            "coverage": coverage,
            "seed": self._simulator.seeds[0],
            **self._masks(),
        }

    def _advance(
        self, velocities: Floats, steps: int = 0, observe: bool = True
    ) -> tuple[Floats, Floats, bool, dict[str, Any]]:
        """Observations, each agent's reward, whether time is up, and the info."""
        self._simulator.check_running()
        observations, parts, rewards = self._simulator.step(
            velocities[None], steps or self.scenario.action.repeat, observe
        )
        if self._display:
            self._display.follow(self._simulator.world)
        return (
            observations[0],
            rewards[0],
            not self._simulator.steps_left[0],
            dict(
                zip(self._simulator.info_keys, parts[0].tolist()),
                seed=self._simulator.seeds[0],
                **self._masks(),
            ),
        )

    def _masks(self) -> dict[str, Any]:
        """This world's part of the simulator's action masks."""
        return {key: masks[0] for key, masks in self._simulator.masks().items()}
