"""Decentralised flying: each UAV runs its own copy of a policy, and that copy is told of no other UAV.

A policy is written for the whole swarm, so a copy gets arrays of the usual shapes in which every row is its own
UAV's. Only that UAV's row of the answer counts.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from uav_env.policies.learned.model import Learned
from uav_env.policies.learned.targeting import Targeting
from uav_env.training.evaluation.policy_spec import PolicySpec

from uav_env import InputError, Policy, Scenario, View
from uav_env.compiled.arrays import Floats, Ints
from uav_env.envs.episode import Episode
from uav_env.envs.simulator import Simulator
from uav_env.task.view import own_view

_ROW_FOR_EACH_UAV = ("uavs_xy", "charge", "airborne", "failed", "targets_xy", "_heights")


def episode_apart(
    env: Any, spec: PolicySpec, seed: int, qos: bool, seed_shared: Callable[[int], None]
) -> Episode:
    """An episode with a copy of the policy in each UAV, unless it is centralised.

    `seed_shared` is given a seed for the random generators that a whole process shares.
    """
    first = spec.make()
    if getattr(first, "centralised", True) or (spec.code is None and _acts_row_by_row(first)):
        seed_shared(seed)
        return Episode(env, first, seed, qos)
    episode = Episode(env, copies := Copies(first), seed, qos)
    seeds = [own_seed(uav, xy) for uav, xy in enumerate(_starts_xy(episode.simulator))]
    seed_shared(seeds[0])
    copies.start(episode.simulator, spec, seeds)
    return episode


def own_seed(uav: int, start_xy: Floats) -> int:
    """Made of what the UAV knows anyway, so that it tells nothing of the world's seed, and is the same in each run."""
    return int(np.random.SeedSequence([uav, *np.abs(start_xy).astype(int).tolist()]).generate_state(1)[0])


def _starts_xy(simulator: Simulator) -> Floats:
    return simulator.world.xy[simulator.world.physics.users :]


def _acts_row_by_row(policy: Policy) -> bool:
    """Plain weights, run by our code with no random choice. One call then gives what all the copies would."""
    return isinstance(policy, Learned) or (isinstance(policy, Targeting) and not policy.options.temperature)


class Copies:
    """The copies, as one policy."""

    centralised = False

    def __init__(self, first: Policy) -> None:
        self._copies = [first]
        self.grounded = getattr(first, "grounded", False)
        self.env_settings = getattr(first, "env_settings", {})
        self._reads_view = getattr(first, "reads_view", False)

    def reset(self, scenario: Scenario, seed: int) -> None:
        """The world's seed stops here."""

    def start(self, simulator: Simulator, spec: PolicySpec, seeds: list[int]) -> None:
        """Make the other copies, each from a fresh run of the user's modules, and reset them all."""
        self._simulator, self._shared = simulator, simulator.scenario.uavs.knowledge != "own"
        self._own_facts = [name for one in simulator.world.components.values() for name in one.own]
        self._copies += [spec.make() for _ in seeds[1:]]
        for copy, seed in zip(self._copies, seeds):
            copy.reset(simulator.scenario, seed)

    def act(self, observations: Any, view: View) -> Floats:
        """Each UAV's row of its own copy's answer."""
        count, told = len(self._copies), view
        sees_all = self._shared and self._reads_view
        if self._shared and not sees_all:
            bare = own_view(self._simulator.world, view._table, False, view.of)
            told = _changed(bare, targets_xy=view.targets_xy)
        known, actions = cache(view.of), []
        for uav, copy in enumerate(self._copies):
            rows = np.full(count, uav)
            if sees_all:
                own = _changed(view, _facts=view._facts | {"uav": uav})
            else:
                of = partial(self._known_as, known, uav) if self._reads_view else _refuse_view
                own = self._with_rows(told, rows, uav, of)
            seen = (
                {name: values[rows] for name, values in observations.items()}
                if isinstance(observations, dict)
                else observations[rows]
            )
            actions.append(_row_of(copy.act(seen, own), uav, count))
        if len({action.shape for action in actions}) > 1:
            raise InputError("the copies of the policy answered in different shapes; give all UAVs one kind")
        return np.array(actions)

    def _known_as(self, known: Callable[[int], View], uav: int, asked: int) -> View:
        """What `uav` knows. Asked for another's view, it stands in for that one, as it does in the observations."""
        rows = np.arange(len(self._copies))
        rows[asked] = uav
        return self._with_rows(known(uav), rows, uav, None)

    def _with_rows(self, view: View, rows: Ints, uav: int, of: Callable[[int], View] | None) -> View:
        """`view` for the copy in `uav`, with these `rows` of all that has one for each UAV."""
        fields = {
            name: values[rows] for name in _ROW_FOR_EACH_UAV if (values := getattr(view, name)) is not None
        }
        facts = {name: view._facts[name][rows] for name in self._own_facts}
        return _changed(view, **fields, _facts=view._facts | facts | {"uav": uav}, _of=of)


def _changed(view: View, **fields: Any) -> View:
    """As `dataclasses.replace`, which is too slow to call for each UAV in each step."""
    changed = object.__new__(View)
    vars(changed).update(vars(view), **fields)
    return changed


def _refuse_view(uav: int) -> View:
    raise InputError("a policy that is not centralised must set reads_view = True to call view.of(uav)")


def _row_of(answer: Any, uav: int, count: int) -> Any:
    """The action of `uav` in an answer for all."""
    try:
        return np.array(answer).reshape(count, -1)[uav]
    except (TypeError, ValueError):
        raise InputError(
            f"a copy of the policy must answer with a row for each of the {count} UAVs, as it is given"
        ) from None
