"""The `courier-2` policy."""

import numpy as np
from uav_env.policies.calls import usual_transfer_s
from uav_env.policies.courier.planner import abilities_of, message_interval_s, terms_of
from uav_env.policies.courier.search import LOOKS, SPANS, Looks, replan
from uav_env.policies.courier.turns import TakingTurns
from uav_env.policies.courier2.contacts import Calls, aim, attend, call_values
from uav_env.policies.courier2.message_value import Odds, appraise, empty_ledger
from uav_env.policies.navigation import airspace_in

from uav_env import View
from uav_env.compiled.arrays import Floats
from uav_env.config.nodes import link_of

# Tuned on generated users, under seeds from 500.
_ODDS = Odds(survival=2.0, growth_s=1400.0, common=50.0)
_FERRY = 6.0  # times the first courier's worth of a call, whose units are smaller
_PER_M = 0.3  # times its price of distance
_PATIENCE = 2.5  # times to fly one cell range, over which the future fades
_BLUR = (0.015, 0.025)  # of a cell's rim: now, and its growth with each such time
_DWELL_S = 40.0
_LEAST = 0.01  # share of the traffic's weight per second that a contact must gain for a UAV to stay
_EXCHANGE_S = 30.0
_TURNING_S = 20.0
_TRUST = 0.6
_TURNS = 2  # steps between one UAV's plans
_DRAWS = 24  # stations that are tried


class Courier2(TakingTurns):
    """A planner like `courier`, but it keeps rare messages from dying out in full buffers.

    Args:
        **options: `ferry` (default 1) multiplies the worth of messages against coverage. With 0 it only covers.

    Example:
        >>> import uav_env
        >>> policy = uav_env.policies.make("courier-2")
        >>> uav_env.run_episode(uav_env.parallel_env("tiny"), policy).p_deliver > 0.5
        True
    """

    def act(self, observations: Floats, view: View) -> Floats:
        if not self._decisions:
            self._begin(view)
        ledger, calls, plans, airspace = self._ledger, self._calls, self._plans, airspace_in(view)
        (holds, awaited, messages, slots), now_s = view._packed(), view.time_s
        swarm = self._present(view)
        appraise(ledger, _ODDS, holds, messages, slots, self._kinds, now_s, self.scenario.duration_s - now_s)
        over, shunned = attend(ledger, calls, plans.call, holds, awaited, swarm.xy, now_s)
        due = self._due(view, swarm.on_duty, over | self._has_turn(_TURNS))
        for uav, draws in zip(due.tolist(), self.rng.random((len(due), _DRAWS, 3))):
            terms, me, plans.call[uav] = self._terms[uav], len(view.users_xy) + uav, -1
            values = call_values(ledger, calls, holds, awaited, swarm.xy, me, terms.nearby_m / 2, now_s)
            values[0, plans.call[plans.call >= 0]] = 0  # one caller is enough
            replan(terms, self._able, plans, swarm, self._looks, uav, values, draws, airspace)
        return self._fly(view, aim(calls, plans, swarm, self.reach_m, shunned))

    def _begin(self, view: View) -> None:
        scenario, users, uavs = self.scenario, len(view.users_xy), len(view.uavs_xy)
        self._able = abilities_of(self.table, view)
        self._terms = [
            terms._replace(per_m=_PER_M * terms.per_m, dwell_s=_DWELL_S, patience_s=np.inf)
            for terms in terms_of(scenario, self._able, _FERRY * self.options.ferry)
        ]
        self._looks = Looks(LOOKS, SPANS * np.exp(-LOOKS / _PATIENCE), _BLUR[0] + _BLUR[1] * LOOKS)
        self._kinds = np.array([(kind.weight, kind.ttl_s) for kind in scenario.traffic_kinds], float)
        room = np.where(link_of(scenario).limited, self.table.buffer_bytes, np.inf)
        self._ledger = empty_ledger(room, view._packed()[0].shape[1])
        transfer_s = usual_transfer_s(scenario, self.table)
        self._calls = Calls(
            float(scenario.decision_s),
            transfer_s,
            _LEAST * transfer_s / (message_interval_s(scenario) or np.inf),
            _EXCHANGE_S,
            _TURNING_S,
            _TRUST,
            self.table.meeting_m,
            np.zeros(uavs),
            np.zeros(users),
        )
