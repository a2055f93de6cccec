"""The `courier` policy."""

import numpy as np
from uav_env.policies.courier.mail import meeting_values
from uav_env.policies.courier.search import DRAWS, LOOKS, NEARBY, SPANS, Abilities, Looks, Terms, replan
from uav_env.policies.courier.turns import TakingTurns
from uav_env.policies.navigation import airspace_in, usual_demand

from uav_env import Scenario, View
from uav_env.compiled.arrays import Floats
from uav_env.config.nodes import NodeTable
from uav_env.traffic.generation import active_s

# Tuned on generated users, under seeds from 500.
_PERSISTENCE_S = 350.0
_PATIENCE_S = 2000.0
STAY_S = 30.0  # that a plan counts on for a call
COURIER_LOOKS = Looks(LOOKS, SPANS, 0.03 + 0.04 * LOOKS, relieves=False)
_PER_M = 0.07  # user-seconds
_PER_VALUE = 130.0  # user-seconds, at the paper's users and traffic
SPREADING = 0.6
PER_VISIT = 20.0  # transfers
_TURNS = 6  # steps between one UAV's plans


class Courier(TakingTurns):
    """Our planner: cells go where they serve most, and UAVs call on users when that costs little.

    Args:
        **options: `ferry` (default 1) multiplies the worth of messages against coverage. With 0 it only covers.

    Example:
        >>> import uav_env
        >>> policy = uav_env.policies.make("courier", ferry=2.5)
        >>> uav_env.run_episode(uav_env.parallel_env("tiny"), policy).p_deliver > 0.5
        True
    """

    def act(self, observations: Floats, view: View) -> Floats:
        """Let the UAVs whose turn it is plan anew, and fly each to its call or its station."""
        if not self._decisions:
            self._able = abilities_of(self.table, view)
            self._terms = terms_of(self.scenario, self._able, self.options.ferry)
        swarm, plans, users, airspace = (
            self._present(view),
            self._plans,
            len(view.users_xy),
            airspace_in(view),
        )
        # A share of the UAVs plan in each step, and those at a call in every second step.
        arrived = (plans.call >= 0) & self._has_turn(2) & self.can_arrive(view.uavs_xy, plans.call_xy, view)
        due = self._due(view, swarm.on_duty, arrived | self._has_turn(_TURNS))
        values = meeting_values(*view._packed(), view.message_weight, users + due, SPREADING, PER_VISIT)
        values[:, users:] *= swarm.on_duty
        for uav, worth, draws in zip(due.tolist(), values, self.rng.random((len(due), DRAWS, 3))):
            plans.call[uav] = -1
            worth[plans.call[plans.call >= 0]] = 0  # one caller is enough
            calls = np.array([worth, np.full(len(worth), STAY_S)])
            replan(self._terms[uav], self._able, plans, swarm, COURIER_LOOKS, uav, calls, draws, airspace)
        return self._fly(view, np.where(plans.call[:, None] >= 0, plans.call_xy, plans.station))


def abilities_of(table: NodeTable, view: View) -> Abilities:
    """What each node needs and can do, with demand counted in usual users."""
    unit = usual_demand(table)
    return Abilities(
        table.demand / unit,
        view.uavs_capacity / unit,
        view.uavs_cell_range_m.copy(),
        table.speed_m_s,
        table.meeting_m,
    )


def terms_of(scenario: Scenario, able: Abilities, ferry: float) -> list[Terms]:
    """The terms on which each UAV plans. `ferry` multiplies the worth of messages."""
    # The score weighs one message as much as serving all users from one message to the next.
    per_message = float(able.demand.sum() or len(able.demand)) * message_interval_s(scenario) / 1000
    nearby_m = NEARBY * float(able.range_m[able.capacity > 0].max(initial=0))
    return [
        Terms(
            range_m,
            nearby_m if capacity else np.inf,  # a pure ferry may call on anyone
            speed_m_s,
            scenario.area_m,
            capacity,
            _PERSISTENCE_S,
            _PATIENCE_S,
            0.0,
            # With few users a message is worth few user-seconds, and a ferry would never set out.
            _PER_M if capacity else _PER_M * min(per_message, 1.0),
            _PER_VALUE * ferry * per_message,
        )
        for range_m, speed_m_s, capacity in np.column_stack(
            [able.range_m, able.speed_m_s, able.capacity]
        ).tolist()
    ]


def message_interval_s(scenario: Scenario) -> float:
    """The mean time in which messages of weight 1 in all are created; 0 if there are none."""
    first_s = scenario.traffic_kinds[0].interval_s
    weight = sum(
        kind.weight * (first_s / kind.interval_s) * (active_s(scenario, kind) / scenario.duration_s)
        for kind in scenario.traffic_kinds
    )
    return first_s / weight if weight else 0.0
