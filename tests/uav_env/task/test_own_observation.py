"""Observations with blocks of the user's own."""

import pickle

import gymnasium
import numpy as np
import pytest
from helpers import ROOT, episode, staged

import uav_env

CROWD = {"observation.kind": f"{ROOT}/examples/own_observation.py:WithCrowd", "duration_s": 300}


class Backwards(uav_env.Vector):
    def blocks(self, scenario):
        return super().blocks(scenario)[::-1]


def test_every_adapter_has_the_block():
    env = uav_env.parallel_env("tiny", CROWD)
    rows, view = np.array(list(env.reset(seed=0)[0].values())), env.view()
    np.testing.assert_allclose(
        rows[:, -2:], (view.users_xy.mean(0) - view.uavs_xy) / env.scenario.area_m, 1e-6
    )
    assert env.observation_space("uav_0").contains(rows[0])
    turns = uav_env.env("tiny", CROWD)
    turns.reset(seed=0)
    assert np.array_equal(turns.observe("uav_0"), rows[0])
    central = gymnasium.make("UavSwarm-v0", scenario="tiny", overrides=CROWD)
    assert np.array_equal(central.reset(seed=0)[0].ravel(), rows.ravel())


@pytest.mark.parametrize("policy", ["ppo", "rwp", "courier"])
def test_policies_find_their_blocks_wherever_they_are(policy):
    flights = []
    for settings in ({}, CROWD, {"observation.kind": Backwards}):
        flown = episode(uav_env.parallel_env("tiny", {"duration_s": 300, **settings}), policy)
        flown.finish()
        flights.append(flown.simulator.world.xy)
    np.testing.assert_allclose(flights[1:], [flights[0]] * 2, atol=0.01)


def test_a_pickled_env_keeps_a_local_class_and_its_state():
    class Counting(uav_env.Vector):
        calls = 0

        def count(self, view):
            self.calls += 1
            return np.full((len(view.uavs_xy), 1), self.calls / 8)

        def blocks(self, scenario):
            return [uav_env.Block("calls", 1, self.count)]

    env = uav_env.parallel_env("tiny", {"observation.kind": Counting})
    env.reset(seed=0)
    for one in (pickle.loads(pickle.dumps(env)), env):
        assert one.step(dict.fromkeys(one.agents, np.zeros(2)))[0]["uav_0"] == [2 / 8]


def test_the_batch_has_the_block():
    rows = uav_env.SwarmBatch(2, "tiny", CROWD, threads=2).reset(seed=[0, 1])[0]
    assert np.array_equal(rows[1, 0], uav_env.parallel_env("tiny", CROWD).reset(seed=1)[0]["uav_0"])


def test_an_unseen_user_leaves_no_mark():
    seen = [
        staged([(100, 100), far], [(0, 0)], uavs__sensing_range_m=1500, **CROWD).reset(seed=0)[0]["uav_0"]
        for far in ((7000, 7000), (5000, 7500))
    ]
    assert np.array_equal(*seen)
    assert seen[0][-2:] == pytest.approx([100 / 8000] * 2)


def test_a_trained_model_remembers_its_blocks(cli):
    pytest.importorskip("stable_baselines3")
    settings = [word for key, value in CROWD.items() for word in ("--set", f"{key}={value}")]
    cli("train", "--scenario", "tiny", *settings, "--steps", "1", "--set", "ppo.agents=4", "--out", "model")
    model = uav_env.policies.make("model/model.npz")
    assert uav_env.run_episode(uav_env.parallel_env("tiny", CROWD), model).distance_km > 0
    with pytest.raises(uav_env.InputError, match=r"observes crowd.*observation\.kind"):
        uav_env.run_episode(uav_env.parallel_env("tiny"), model)
