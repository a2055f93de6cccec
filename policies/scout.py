"""The `scout` policy: each UAV plans alone, from what it knows."""

import numpy as np
from uav_env.policies.cell_questions import CellQuestions
from uav_env.policies.charging import Reserve
from uav_env.policies.courier.mail import meeting_values
from uav_env.policies.courier.planner import (
    COURIER_LOOKS,
    PER_VISIT,
    SPREADING,
    STAY_S,
    abilities_of,
    terms_of,
)
from uav_env.policies.courier.search import DRAWS, Abilities, Plans, Swarm, Terms, replan
from uav_env.policies.navigation import Scripted, airspace_in, fixed_users, steered

from uav_env import Scenario, View
from uav_env.compiled.arrays import Floats
from uav_env.config.nodes import NodeTable

# Tuned on generated users, under seeds from 500.
_PLAN_S = 30.0  # the longest time between a UAV's plans
_LINGER_S = 10.0  # at a call, before it plans again
_TRUSTED_S = 900.0  # a user who has not been seen for longer could be anywhere
_GUESSED = 0.15  # share of the lost users that stand in for what exploring would find
_UNREAD = 1.0  # deliveries that a call is worth on a user whom it has not called on for `_STALE_S`
_STALE_S = 1800.0


class Scout(Scripted):
    """Each UAV covers and ferries by what it alone knows.

    A UAV plans as one of `courier` does, but from `view.of(uav)`, and without knowing the others' plans. It is meant
    for `uavs.knowledge = "own"`. Under shared knowledge, each UAV knows all that the swarm does. It has no options.

    Example:
        >>> import uav_env
        >>> env = uav_env.parallel_env("tiny", {"uavs.knowledge": "own"})
        >>> uav_env.run_episode(env, uav_env.policies.make("scout")).coverage > 0.5
        True
    """

    centralised = False
    reads_view = True

    def reset(self, scenario: Scenario, seed: int) -> None:
        super().reset(scenario, seed)
        uavs = scenario.uavs.count
        self._reserve, self._steered = Reserve(scenario, shared=False), steered(self.table)
        self._pilots: list[_Pilot] = []
        self._targets_xy, self._plans_s = np.empty((uavs, 2)), _PLAN_S * np.arange(uavs) / uavs

    def act(self, observations: Floats, view: View) -> Floats:
        """Of `view` itself, a UAV's action depends only on its own place and charge, and on the map."""
        if not self._pilots:
            able, self._targets_xy[:] = abilities_of(self.table, view), view.uavs_xy
            self._pilots = [
                _Pilot(self.scenario, self.table, uav, terms, able, np.random.default_rng(seed))
                for uav, (terms, seed) in enumerate(
                    zip(terms_of(self.scenario, able, 1.0), self.rng.integers(2**63, size=len(view.uavs_xy)))
                )
            ]
        due = view.airborne & self._steered & ~self._reserve.homing & (self._plans_s <= view.time_s)
        if (own := getattr(view, "uav", None)) is not None:  # this copy flies one UAV alone
            due &= np.arange(len(due)) == own
        for uav in np.flatnonzero(due).tolist():
            self._targets_xy[uav], self._plans_s[uav] = self._pilots[uav].plan(view.of(uav))
        return self.toward(view.uavs_xy, self._reserve.redirect(view, self._targets_xy), view)


class _Pilot:
    """One UAV's memory and random stream. It is shown nothing but that UAV's view."""

    def __init__(
        self,
        scenario: Scenario,
        table: NodeTable,
        uav: int,
        terms: Terms,
        able: Abilities,
        rng: np.random.Generator,
    ) -> None:
        users, senses = scenario.users.count, table.sensing_range_m.any()
        self._uav, self._terms, self._able, self._rng = uav, terms, able, rng
        self._sight_m = (table.sensing_range_m if senses else table.cell_range_m)[uav]
        self._explores = senses or scenario.uavs.knowledge == "own"
        self._trusted_s = np.where(fixed_users(scenario), np.inf, _TRUSTED_S)
        self._last_xy, self._last_s = np.full((users, 2), np.nan), np.full(users, np.nan)
        self._missed_s, self._called_s = np.full(users, -1.0), np.full(users, -_STALE_S)
        self._guesses_xy = terms.area_m * rng.random((users, 2))
        self._guesses_xy[np.roll(np.arange(users) >= _GUESSED * users, rng.integers(users))] = np.nan
        self._station_xy: Floats | None = None
        self._questions, self._demand = CellQuestions(scenario) if table.masts else None, able.demand

    def plan(self, known: View) -> tuple[Floats, float]:
        """Where to fly, and when to plan again. The other UAVs are expected to stay where they were last seen."""
        uav, users, now_s, here_xy = self._uav, len(known.users_xy), known.time_s, known.uavs_xy[self._uav]
        xy, velocities = np.vstack([known.users_xy, known.uavs_xy]), np.zeros((len(self._able.link_m), 2))
        away_m = np.hypot(*(known.users_xy - here_xy).T)
        elapsed_s = (known.users_seen_s - self._last_s)[:, None]
        np.divide(known.users_xy - self._last_xy, elapsed_s, out=velocities[:users], where=elapsed_s > 0)
        self._last_xy, self._last_s = known.users_xy, known.users_seen_s
        self._missed_s[(away_m < self._sight_m) & (known.users_seen_s < now_s)] = now_s
        self._called_s[away_m <= np.minimum(self._able.link_m[:users], self._able.link_m[users + uav])] = (
            now_s
        )
        lost = ~(known.users_seen_s > np.maximum(self._missed_s, now_s - self._trusted_s))
        worth = meeting_values(
            *known._packed(), known.message_weight, np.array([users + uav]), SPREADING, PER_VISIT
        )[0]
        worth[:users] += _UNREAD * np.minimum((now_s - self._called_s) / _STALE_S, 1)
        worth[users:] *= known.airborne
        xy[:users][lost], velocities[:users][lost] = self._guesses(here_xy)[lost], 0
        if self._questions:
            self._able = self._able._replace(
                demand=self._demand * self._questions.left_by_masts(known, xy[:users])
            )
        worth[:users][lost] = 0 if self._terms.capacity else _UNREAD / 10  # a pure ferry searches for calls
        uavs = len(known.uavs_xy)
        plans = Plans(known.uavs_xy.copy(), np.full(uavs, -1), known.uavs_xy.copy(), np.zeros(uavs))
        plans.station[uav] = here_xy if self._station_xy is None else self._station_xy
        swarm, draws = Swarm(xy, velocities, known.airborne.copy()), self._rng.random((DRAWS, 3))
        calls = np.array([worth, np.full(len(worth), STAY_S)])
        replan(self._terms, self._able, plans, swarm, COURIER_LOOKS, uav, calls, draws, airspace_in(known))
        self._station_xy = plans.station[uav]
        if plans.call[uav] < 0:
            return self._station_xy, now_s + _PLAN_S
        flight_s = np.hypot(*(plans.call_xy[uav] - here_xy)) / self._terms.speed_m_s
        return plans.call_xy[uav], now_s + min(flight_s + _LINGER_S, _PLAN_S)

    def _guesses(self, here_xy: Floats) -> Floats:
        """(users, 2) random places for some users, each drawn anew once the UAV has looked there."""
        if not self._explores:
            return np.full_like(self._guesses_xy, np.nan)
        looked = np.hypot(*(self._guesses_xy - here_xy).T) < self._sight_m
        self._guesses_xy[looked] = self._terms.area_m * self._rng.random((int(looked.sum()), 2))
        return self._guesses_xy
