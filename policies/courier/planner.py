"""The `courier` policy."""

import numpy as np
from uav_env.policies.charging import Reserve
from uav_env.policies.courier.forecast import Forecast
from uav_env.policies.courier.mail import meeting_values
from uav_env.policies.courier.search import DRAWS, Plans, Terms, replan
from uav_env.policies.navigation import Scripted

from uav_env import Scenario, View
from uav_env.compiled.arrays import Bools, Floats
from uav_env.config.scenario import Settings, setting

# Tuned on generated users, under seeds from 500.
_PERSISTENCE_S = 350.0
_PATIENCE_S = 2000.0
_DWELL_S = 30.0
_PER_M = 0.07  # user-seconds
_PER_VALUE = 130.0  # user-seconds, at the paper's users and traffic
_SPREADING = 0.6
_PER_VISIT = 20.0  # transfers
_TURNS = 6  # steps between one UAV's plans


class CourierOptions(Settings):
    ferry: float = setting(
        1.0, "weight of delivery against coverage; 0 never leaves a station for a message", ge=0, le=1000
    )


class Courier(Scripted):
    """Our planner: cells go where they serve most, and UAVs call on users when that costs little."""

    Options = CourierOptions

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._forecast, self._reserve = Forecast(scenario, self.rng), Reserve(scenario)
        self._plans: Plans | None = None
        self._decisions = 0

    def act(self, observations: Floats, view: View) -> Floats:
        users, uavs = len(view.users_xy), len(view.uavs_xy)
        if self._plans is None:
            self._plans, self._terms = (
                Plans(view.uavs_xy.copy(), np.full(uavs, -1), view.uavs_xy.copy()),
                self._terms_of(view),
            )
        plans = self._plans
        users_xy, velocities = self._forecast.update(view)
        xy, velocities = np.vstack([users_xy, view.uavs_xy]), np.vstack([velocities, np.zeros((uavs, 2))])
        on_duty = view.airborne & ~self._reserve.homing
        plans.call[~on_duty] = -1
        # A share of the UAVs plan in each step, and those at a call in every second step.
        arrived = (plans.call >= 0) & self._has_turn(2) & self.can_arrive(view.uavs_xy, plans.call_xy)
        due = np.flatnonzero(on_duty & (arrived | self._has_turn(_TURNS)))
        values = meeting_values(*view._packed(), users + due, _SPREADING, _PER_VISIT)
        values[:, users:] *= on_duty
        for uav, worth, draws in zip(due.tolist(), values, self.rng.random((len(due), DRAWS, 3))):
            plans.call[uav] = -1
            worth[plans.call[plans.call >= 0]] = 0  # one caller is enough
            replan(self._terms, plans, xy, velocities, on_duty, uav, worth, draws)
        self._decisions += 1
        targets_xy = np.where(plans.call[:, None] >= 0, plans.call_xy, plans.station)
        return self.toward(view.uavs_xy, self._reserve.redirect(view, targets_xy))

    def drawn_plan(self) -> tuple[Floats | None, bool]:
        return (None if self._plans is None else self._plans.station.copy()), False

    def _has_turn(self, every_steps: int) -> Bools:
        every = max(1, round(every_steps / self.scenario.action.repeat))
        return np.arange(self.scenario.uavs.count) % every == self._decisions % every

    def _terms_of(self, view: View) -> Terms:
        scenario = self.scenario
        # The score weighs one message as much as serving all users from one message to the next.
        per_message = scenario.users.count * scenario.dtn.message_interval_s / 1000
        return Terms(
            scenario.cell.range_m,
            scenario.dtn.range_m,
            scenario.uavs.speed_m_s,
            scenario.area_m,
            view.capacity,
            _PERSISTENCE_S,
            _PATIENCE_S,
            _DWELL_S,
            _PER_M,
            _PER_VALUE * self.options.ferry * per_message,
        )
