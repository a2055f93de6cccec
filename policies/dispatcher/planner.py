"""The `dispatcher` policy."""

from typing import Any

import numpy as np
from uav_env.policies.calls import usual_transfer_s
from uav_env.policies.cell_questions import CellQuestions
from uav_env.policies.charging import Reserve
from uav_env.policies.courier.forecast import Forecast
from uav_env.policies.dispatcher.calls import Contacts, aim, follow
from uav_env.policies.dispatcher.errands import Network
from uav_env.policies.dispatcher.outlook import outlook_of
from uav_env.policies.dispatcher.swarm import replan
from uav_env.policies.dispatcher.tours import ARRIVES, LEAVES, MOST_CALLS, USER, Fleet, Ideas, Scene
from uav_env.policies.navigation import Scripted, airspace_in, steered, usual_demand

from uav_env import Scenario, View
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.packed import Packed
from uav_env.config.scenario import Settings, setting

_TURN_S = 30.0  # between one UAV's plans
_REVIEW_S = 300.0  # between looks at how the users are spread
# A mission may end at any time, and lose the messages on their way; on average after this long.
_MISSION_S = 10_800.0
_USABLE = 0.9  # of the time for which a battery lasts in hover


class DispatcherOptions(Settings):
    """The options of `dispatcher`."""

    ferry: float = setting(1.0, "weight of delivery against coverage; 0 only covers", ge=0, le=1000)
    energy_price: float = setting(
        0.0, "user-hours of service that it gives up to save one kWh", ge=0, le=10**6
    )


class Dispatcher(Scripted):
    """Our planner for any scenario: each UAV has a tour of calls that ends at a station, and they improve these in turn.

    Args:
        **options: `ferry` (default 1) multiplies the worth of messages against coverage. `energy_price` (default 0)
            is the service, in user-hours, that it gives up to save one kWh.

    Example:
        >>> import uav_env
        >>> policy = uav_env.policies.make("dispatcher")
        >>> uav_env.run_episode(uav_env.parallel_env("tiny"), policy).p_deliver > 0.5
        True
    """

    Options = DispatcherOptions
    _ideas = Ideas()
    _packed: tuple[Any, ...]

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        self._forecast, self._cells = Forecast(scenario, self.rng), CellQuestions(scenario)
        self._reserve = Reserve(scenario, in_turn=self._ideas.turns)
        self._steered, self._demand = steered(self.table), self.table.demand / usual_demand(self.table)
        self._luck, self._decisions, self._review_s = self.rng.integers(1 << 62, size=1), 0, 0.0
        self._since_s = np.full(scenario.uavs.count, _TURN_S)  # since each UAV's last plan
        self._exact = scenario.action.kind == "continuous"
        self._dives = scenario.action.altitude and self._exact and self._ideas.diving
        if self._dives:
            self._best_height_m = self._cells.best_height_m()
            self._climb_m_s = self.table.of_uavs("climb_m_s")

    def act(self, observations: Floats, view: View) -> Floats:
        """Let the UAVs whose turn it is plan anew, and fly each along its tour."""
        if not self._decisions:
            self._begin(view)
        self._packed = self._packed or tuple(
            map(Packed, (self._scene, self._fleet, self._network, self._contacts))
        )
        (scene, fleet, network, contacts), airspace = self._packed, airspace_in(view)
        holds, awaited, messages, slots = view._packed()
        self._look(view)
        follow(scene, fleet, network, contacts, holds, messages, slots)
        if len(due := self._due()):
            replan(
                scene, fleet, network, holds, awaited, messages, slots, view.time_s, due, self._luck, airspace
            )
        self._decisions += 1
        targets_xy = self._reserve.redirect(view, aim(scene, fleet, network, contacts, holds, airspace))
        velocities = self.toward(view.uavs_xy, targets_xy, view)
        if self.options.energy_price:
            pace = np.where(self._reserve.homing, 1.0, self._fleet.pace)
            velocities *= np.minimum(pace / np.maximum(np.hypot(*velocities.T), 1e-9), 1)[:, None]
        return np.column_stack([velocities, self._climb(view)]) if self._dives else velocities

    def drawn_plan(self) -> tuple[Floats | None, bool]:
        """The stations for the viewer, which form no ring."""
        if not self._decisions:
            return None, False
        uavs = np.flatnonzero(self._fleet.on_duty)
        return self._fleet.tours[uavs, self._fleet.calls[uavs] + 1, :2], False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_packed": ()}  # it holds the addresses of this copy's arrays

    def _begin(self, view: View) -> None:
        scenario, table, users, uavs = self.scenario, self.table, len(view.users_xy), len(view.uavs_xy)
        tours = np.zeros((uavs, MOST_CALLS + 2, 5))
        tours[:, 1, :2], tours[:, 1, LEAVES], tours[:, :, USER] = view.uavs_xy, np.inf, -1
        self._fleet = Fleet(
            tours,
            calls=np.zeros(uavs, np.int64),
            pace=np.ones(uavs),
            on_duty=np.ones(uavs, bool),
            endurance_s=np.full(uavs, np.inf),
            until_s=np.full(uavs, np.inf),
            speed_m_s=table.speed_m_s,
            range_m=np.maximum(view.uavs_cell_range_m, 1.0),
            capacity=view.uavs_capacity / usual_demand(table),
        )
        self._scene = Scene(
            np.zeros((users + uavs, 2)),
            velocity=np.zeros((users, 2)),
            demand=self._demand.copy(),
            link_m=table.meeting_m,
            depots_xy=view.depots_xy.copy(),
            wind_m_s=np.array(getattr(view, "wind_m_s", (0.0, 0.0))),
            area_m=float(scenario.area_m),
            decision_s=float(scenario.decision_s),
            exact=self._exact,
            outlook=np.ones(3),
            per_j=self.options.energy_price / 1000,
            # A message whose recipient is out of sight may have arrived long ago, so its age says nothing.
            ideas=self._ideas._replace(ageing=self._ideas.ageing and not table.sensing_range_m.any()),
        )
        # The score weighs one message as much as serving all users from one message to the next.
        kinds = scenario.traffic_kinds
        weight_per_s = sum(kind.weight / kind.interval_s for kind in kinds)
        per_weight = self.options.ferry * float(self._demand.sum() or users) / (weight_per_s or np.inf)
        rows = [
            (per_weight * kind.weight * (1 / kind.ttl_s + 1 / _MISSION_S), kind.ttl_s, kind.deliver == "all")
            for kind in kinds
        ]
        words = view._packed()[0].shape[1]
        self._network = Network(
            np.array(rows, float),
            room=table.buffer_bytes.astype(float),
            transfer_s=usual_transfer_s(scenario, table),
            flows=np.full((uavs, 3), -1.0),
            resting_s=np.zeros(users),
        )
        holds = np.zeros((uavs, 2, words), np.int64)
        self._contacts = Contacts(np.full(uavs, -1), holds, np.zeros(uavs), np.zeros(uavs, bool))
        self._packed = ()

    def _look(self, view: View) -> None:
        """Bring the scene and the fleet up to the present."""
        scene, fleet, users = self._scene, self._fleet, len(view.users_xy)
        users_xy, scene.velocity[:] = self._forecast.update(view)
        scene.xy[:users], scene.xy[users:] = users_xy, view.uavs_xy
        scene.demand[:] = self._demand * self._cells.left_by_masts(view, users_xy)
        self._network.resting_s[view.users_silenced] = np.inf
        fleet.on_duty[:] = view.airborne & ~self._reserve.homing
        np.copyto(fleet.tours[:, 1, :2], view.uavs_xy, where=~self._steered[:, None])
        if view.charge is not None:
            battery_s = self.table.battery_s
            left_s = _USABLE * view.charge * battery_s - 4 * self.scenario.decision_s
            fleet.endurance_s[:] = np.where(battery_s > 0, left_s, np.inf)
        if view.time_s >= self._review_s:
            self._review_s, scene.outlook[:] = view.time_s + _REVIEW_S, outlook_of(scene, fleet)

    def _due(self) -> Ints:
        """The UAVs that plan now: those whose turn it is, and those in the middle of an exchange."""
        self._since_s += self.scenario.decision_s
        due = (self._since_s >= _TURN_S) | (self._network.flows[:, 0] >= 0)
        self._since_s[due] = 0
        if not self._decisions:  # all plan at the start, and from then on by turns
            self._since_s[:] = np.arange(len(due)) * self.scenario.decision_s % _TURN_S
        return np.flatnonzero(due & self._fleet.on_duty & self._steered)

    def _climb(self, view: View) -> Floats:
        """(uavs,) each keeps to the best height for its cell, and dives just in time for its next call."""
        fleet, decision_s, climb_m_s = self._fleet, self.scenario.decision_s, self._climb_m_s
        spare_s = np.where(fleet.calls > 0, np.maximum(fleet.tours[:, 1, ARRIVES] - decision_s, 0), np.inf)
        wanted_m = np.minimum(self._best_height_m, self.table.heights.held_m + climb_m_s * spare_s)
        return ((wanted_m - view.uavs_altitude_m) / (climb_m_s * decision_s)).clip(-1, 1)
