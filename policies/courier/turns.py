"""What both couriers share: their option, their picture of the present, and whose turn it is to plan."""

import numpy as np
from uav_env.policies.cell_questions import CellQuestions
from uav_env.policies.charging import Reserve
from uav_env.policies.courier.forecast import Forecast
from uav_env.policies.courier.search import Abilities, Plans, Swarm
from uav_env.policies.navigation import Scripted, steered, usual_demand

from uav_env import Scenario, View
from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.config.scenario import Settings, setting


class CourierOptions(Settings):
    """The options of `courier` and `courier-2`."""

    ferry: float = setting(
        1.0, "weight of delivery against coverage; 0 never leaves a station for a message", ge=0, le=1000
    )


class TakingTurns(Scripted):
    """A planner whose UAVs plan one after another. Each has a station, and may call on a node on its way there."""

    Options = CourierOptions
    _able: Abilities

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        uavs = scenario.uavs.count
        self._forecast, self._reserve = (
            Forecast(scenario, self.rng),
            Reserve(scenario, hand_over=self._hand_over),
        )
        self._questions = CellQuestions(scenario)
        self._decisions, self._failed, self._steered = 0, np.zeros(uavs, bool), steered(self.table)
        self._demand = self.table.demand / usual_demand(self.table)
        self._plans = Plans(np.zeros((uavs, 2)), np.full(uavs, -1), np.zeros((uavs, 2)), np.zeros(uavs))

    def drawn_plan(self) -> tuple[Floats | None, bool]:
        """The stations for the viewer, which form no ring."""
        return (self._plans.station[~self._failed] if self._decisions else None), False

    def _present(self, view: View) -> Swarm:
        """The places and velocities (nodes, 2) of all nodes, and which UAVs (uavs,) are on duty."""
        users_xy, velocities = self._forecast.update(view)
        self._able.demand[:] = self._demand * self._questions.left_by_masts(view, users_xy)
        on_duty = view.airborne & ~self._reserve.homing
        self._plans.call[~on_duty] = -1
        np.copyto(self._plans.station, view.uavs_xy, where=~self._steered[:, None] | (not self._decisions))
        return Swarm(np.vstack([users_xy, view.uavs_xy]), np.vstack([velocities, 0 * view.uavs_xy]), on_duty)

    def _hand_over(self, a: int, b: int) -> None:
        """Let two UAVs exchange their stations."""
        self._plans.station[[a, b]], self._plans.call[[a, b]] = self._plans.station[[b, a]], -1

    def _has_turn(self, every_steps: int) -> Bools:
        every = max(1, round(every_steps / self.scenario.action.repeat))
        return np.arange(self.scenario.uavs.count) % every == self._decisions % every

    def _due(self, view: View, on_duty: Bools, turn: Bools) -> Ints:
        """The UAVs that plan now: those whose `turn` it is, or all if one has just failed."""
        if (view.failed != self._failed).any():
            self._failed, turn = view.failed, on_duty
            self._plans.call[np.isin(self._plans.call, len(view.users_xy) + np.flatnonzero(view.failed))] = -1
        return np.flatnonzero(on_duty & self._steered & turn)

    def _fly(self, view: View, targets_xy: Floats) -> Floats:
        """End the decision with the actions that lead to `targets_xy`, or to a depot."""
        self._decisions += 1
        return self.toward(view.uavs_xy, self._reserve.redirect(view, targets_xy), view)
