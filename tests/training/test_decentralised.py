"""Each UAV runs its own copy of a policy, and learns nothing from the others or from the seed."""

from pathlib import Path

import numpy as np
import pytest
from uav_env.training.evaluation import decentralised
from uav_env.training.evaluation.experiment import Job
from uav_env.training.evaluation.policy_spec import PolicySpec
from uav_env.training.evaluation.workers import run_job

import uav_env
from uav_env.world.inputs import load_inputs

OWN = {"uavs.knowledge": "own", "uavs.mesh_range_m": 1, "uavs.sensing_range_m": 100}
MINE = """
import numpy as np
import uav_env

class Rebuilds:
    centralised = False
    def reset(self, scenario, seed):
        self.twin = uav_env.parallel_env(scenario, {"uavs.knowledge": "shared", "uavs.sensing_range_m": None})
        self.twin.reset(seed=self.guess(seed))
        self.users_xy = self.twin.view().users_xy
    def guess(self, seed):
        return seed
    def act(self, observations, view):
        return view.toward(self.users_xy)

class Guesses(Rebuilds):
    def guess(self, seed):
        return 77

HEARD = []

class Gossips:
    centralised = False
    def reset(self, scenario, seed):
        HEARD.append(seed)
    def act(self, observations, view):
        assert len(HEARD) == 1
        return np.zeros((len(observations), 2))

class Peeks(Gossips):
    def act(self, observations, view):
        return view.of(0).toward([0, 0])

class Terse(Gossips):
    def act(self, observations, view):
        return np.zeros(2)

class Nearest(Gossips):
    reads_view = True
    def act(self, observations, view):
        targets = view.uavs_xy.copy()
        for uav in range(len(targets)):
            known = view.of(uav)
            if not np.isnan(known.users_xy).all():
                away = np.hypot(*(known.users_xy - known.uavs_xy[uav]).T)
                targets[uav] = known.users_xy[np.nanargmin(away)]
        return view.toward(targets)
"""


@pytest.fixture(autouse=True)
def _mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)


def flown(policy, settings, apart=True, seed=3):
    inputs = load_inputs("tiny", {"duration_s": 300, "uavs.count": 3} | settings)
    outcome = run_job(Job(0, inputs, PolicySpec.parse(policy), seed, qos=False, apart=apart))
    return outcome.get("error") or outcome["metrics"]


def test_rebuilding_the_world_from_the_seed_gains_nothing():
    hidden = OWN | {"users.model": "fixed", "users.count": 3, "cell.range_m": 100, "duration_s": 600}

    def coverage(policy, apart):
        return np.mean([flown(policy, hidden, apart, seed)["coverage"] for seed in range(4)])

    assert coverage("mine.py:Rebuilds", False) > 0.8
    assert coverage("mine.py:Rebuilds", True) < coverage("mine.py:Guesses", True) + 0.1 < 0.25


@pytest.mark.parametrize("knowledge", [{}, OWN])
def test_a_copy_is_told_of_its_own_uav_alone(knowledge):
    told, seeds = [], []

    class Listens:
        centralised = False

        def reset(self, scenario, seed):
            seeds.append(seed)

        def act(self, observations, view):
            told.append((observations, view))
            return np.full((3, 2), 0.1 * view.uav)

    class Spec(PolicySpec):
        def make(self):
            return Listens()

    env = uav_env.parallel_env("tiny", {"uavs.count": 3, "uavs.battery_s": 600} | knowledge)
    episode = decentralised.episode_apart(env, Spec(""), 5, False, lambda seed: None)
    truth = env.view()
    next(iter(episode))
    assert len({5, *seeds}) == 4 and episode.action[:, 0] == pytest.approx([0, 0.1, 0.2])
    for uav, (observations, view) in enumerate(told):
        assert (observations == episode.seen[uav]).all() and (view.uavs_xy == truth.uavs_xy[uav]).all()
        assert (view.charge == truth.charge[uav]).all() and np.isnan(view.users_xy).all()


def test_copies_share_no_module_and_slips_are_named():
    assert flown("mine.py:Gossips", {})["distance_km"] == 0
    assert "must set reads_view = True" in flown("mine.py:Peeks", {})
    assert "a row for each of the 3 UAVs" in flown("mine.py:Terse", {})


@pytest.mark.parametrize("knowledge", [{}, OWN | {"uavs.sensing_range_m": 500}])
@pytest.mark.parametrize("policy", ["mine.py:Nearest", "circular", "ppo", "mappo", "mappo-2"])
def test_a_policy_that_was_decentralised_and_draws_nothing_flies_as_before(policy, knowledge, monkeypatch):
    monkeypatch.setattr(decentralised, "_acts_row_by_row", lambda policy: False)
    settings = knowledge | {"uavs.battery_s": 200}
    apart, together = flown(policy, settings), flown(policy, settings, apart=False)
    assert apart["distance_km"] > 0
    for metric in ("score", "distance_km"):
        assert apart[metric] == pytest.approx(together[metric], rel=1e-4)


@pytest.mark.parametrize("policy", ["rwp", "scout"])
def test_random_policies_fly_apart_and_alike_each_time(policy):
    assert flown(policy, OWN) == flown(policy, OWN) and flown(policy, OWN)["distance_km"] > 0
