"""What the adapters of a single world share."""

from collections.abc import Mapping
from typing import Any

from gymnasium import logger

from uav_env.compiled.arrays import Floats
from uav_env.envs.interface import inputs_for
from uav_env.envs.measuring import MeasuringSimulator
from uav_env.envs.options import ResetOptions
from uav_env.envs.scenarios import Scenarios, ScenarioSources
from uav_env.envs.simulator import episode_seed
from uav_env.envs.viewing import view_in
from uav_env.errors import unknown
from uav_env.render.display import RENDER_FPS, Display
from uav_env.task.metrics import EpisodeResult
from uav_env.task.state import global_state
from uav_env.task.view import View
from uav_env.world.inputs import Inputs, Overrides

RENDER_METADATA = {"render_modes": ["human", "rgb_array"], "render_fps": RENDER_FPS}


class SingleWorld:
    """One world, with its state, view, result and picture."""

    def __init__(
        self, scenario: ScenarioSources, overrides: Overrides, render_mode: str | None, max_uavs: int | None
    ) -> None:
        if render_mode not in (None, "human", "rgb_array"):
            raise unknown("render_mode", render_mode, ["human", "rgb_array"])
        self._scenarios = Scenarios(scenario, overrides, max_uavs)
        self._simulator = MeasuringSimulator(self._scenarios.first)
        self._display = Display(self._simulator.inputs, render_mode == "human") if render_mode else None
        self.scenario = self._simulator.scenario
        self.render_mode = render_mode
        self.state_space = self._scenarios.state.space()

    def state(self) -> Floats:
        """The whole world as one vector in `state_space`."""
        return global_state(self._simulator.world, self.scenario, self._scenarios.state)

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
        """An episode with other inputs than the last, or a `policy` with `env_settings`, gets a new simulator."""
        last, chosen = self._simulator, ResetOptions.of(options)
        seed = episode_seed(seed, last.seeds[0] if last.seeds else None)
        own = self._scenarios.inputs(seed, chosen.scenario)
        self._admit(own)
        inputs = inputs_for(policy, own)
        simulator = last if inputs is last.inputs else MeasuringSimulator(inputs)
        simulator.per_agent = last.per_agent
        observations = simulator.begin({0: seed}, {0: chosen})
        self._simulator, self.scenario = simulator, own.scenario
        if self._display and simulator is not last:
            self._display.change_to(inputs)
        if self._display:
            self._display.follow(self._simulator.world)
        coverage = float(self._simulator.world.progress[0]["coverage"])
        return observations[0], dict.fromkeys(self._simulator.info_keys, 0.0) | {
            "coverage": coverage,
            "seed": self._simulator.seeds[0],
            **self._by_uav(),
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
                **self._by_uav(),
            ),
        )

    def _by_uav(self) -> dict[str, Any]:
        """The entries of an info that have a row for each UAV."""
        return {
            key: rows[0] for key, rows in (self._simulator.present() | self._simulator.take_tallies()).items()
        }

    def _admit(self, inputs: Inputs) -> None:
        """Refuse a scenario that the spaces cannot hold."""
        self._scenarios.check_room(inputs)
