from pathlib import Path

import numpy as np
import pytest
from helpers import episode

import uav_env

pytest.importorskip("torch")

import torch
from uav_env.policies.learned.attention import OFFERS_INTERFACE, AttentionModel, OfferReader, Seen
from uav_env.training.benchmark.methods import plan_methods
from uav_env.training.learning import mappo2
from uav_env.training.learning.mappo import Network
from uav_env.training.learning.mappo_settings import Mappo2Settings
from uav_env.training.learning.scenarios import drawing

SETTINGS = OFFERS_INTERFACE | mappo2.SIGHT | mappo2.CREDIT
TRAIN = ("train", "--method", "mappo-2", "--scenario", "tiny", "--set", "mappo-2.checkpoints=1")
SMALL = (*TRAIN, "--set", "mappo-2.agents=8", "--set", "mappo-2.rollout_steps=8", "--set", "duration_s=100")


def worlds_of(count, *scenarios, **more):
    overrides = SETTINGS | {key.replace("__", "."): value for key, value in more.items()}
    worlds = mappo2.MixedWorlds(drawing(scenarios, overrides, {}, 0), count, 1, 1.0)
    worlds.reset(5)
    torch.manual_seed(0)
    return worlds, Network(16, OfferReader, mappo2.TOLD)


@pytest.mark.slow
def test_it_learns_tiny(cli):
    cli(*TRAIN, "--steps", 12_000, "--set", "mappo-2.agents=48", "--out", "out")
    learned, *blind = (
        np.mean([episode(uav_env.parallel_env("tiny"), name, seed).finish().score for seed in range(10)])
        for name in ("out", "rwp", "idle")
    )
    assert learned > max(blind) + 0.2


def test_episodes_are_drawn_from_all_crises_and_from_the_scenarios_beside_them():
    scenarios = drawing(["crises", "tiny"], SETTINGS, {"uavs.knowledge": "own"}, 0.25)
    drawn = [scenarios._drawn(seed) for seed in range(2000)]
    crises = [one for one in drawn if isinstance(one, dict)]
    assert len({one["name"] for one in crises}) > 400
    assert np.mean(["uavs.knowledge" in one for one in crises]) == pytest.approx(0.25, abs=0.04)
    tiny = [one.scenario.uavs.knowledge == "own" for one in drawn if not isinstance(one, dict)]
    assert len(tiny) == pytest.approx(1000, abs=70) and np.mean(tiny) == pytest.approx(0.25, abs=0.04)


def test_numpy_gives_the_chances_that_torch_gives():
    worlds, network = worlds_of(4, "tiny", "villages", duration_s=300)
    network.fit_scale([mappo2.roll_out(network, worlds, Mappo2Settings(rollout_steps=4)).seen], ())
    seen = worlds.seen()[0]
    with torch.no_grad():
        for weight in network.parameters():
            weight *= 3  # so that every layer matters
        expected = network.act(seen)[0].exp()
    marks = AttentionModel(network.actor_weights(), OFFERS_INTERFACE).marks(
        Seen(*(one.numpy() for one in seen))
    )
    assert expected.max() > 0.15 and len(set(worlds.free.sum(axis=1))) == 2
    np.testing.assert_allclose(torch.tensor(marks).softmax(dim=1), expected, atol=1e-4)


def test_returns_are_the_discounted_rewards_of_each_uav_up_to_its_episodes_end():
    worlds, network = worlds_of(1, "tiny", duration_s=60)
    paid, step = [], worlds.step
    worlds.step = lambda choices: paid.append(step(choices)) or paid[-1]
    made = mappo2.roll_out(network, worlds, Mappo2Settings(rollout_steps=8, gamma=0.9, gae_lambda=1))
    rewards = np.array([rewards[0] for rewards, _ in paid])
    returns, values = made.returns.view(8, 2).numpy(), (made.returns - made.advantages).view(8, 2).numpy()
    assert [broken.all() for _, broken in paid] == [step == 5 for step in range(8)] and rewards[:5].any()
    np.testing.assert_allclose(
        returns[0], 0.1 * 0.9 ** np.arange(5) @ rewards[:5] + 0.9**5 * values[5], atol=1e-5
    )


def test_uavs_in_training_charge_in_time_and_learn_nothing_meanwhile():
    worlds, network = worlds_of(1, "tiny", uavs__battery_s=400, depots__charge_s=30, duration_s=1000)
    made = mappo2.roll_out(network, worlds, Mappo2Settings(rollout_steps=95))
    assert worlds._simulator.result(0).strandings == 0  # more than two batteries' time has passed
    assert 60 < len(made.actions) < 2 * 95 - 20


def test_a_seed_gives_one_model_which_flies_and_says_its_world_steps(cli):
    for threads in (1, 2):
        cli(*SMALL, "--set", "action.repeat=2", "--steps", 64, "--threads", threads, "--out", threads)
    assert Path("1/model.npz").read_bytes() == Path("2/model.npz").read_bytes()
    flown = episode(uav_env.parallel_env("tiny", {"duration_s": 100}), "1")
    assert flown.simulator.scenario.decision_s == 20 and flown.finish().distance_km > 0
    assert plan_methods({"m": ["1"]}, None, None)[1]["m"][0]["world_steps"] == [128]
    assert "other settings" in cli(*SMALL, "--steps", 300, "--out", 1, status=2)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        (("--set", "mappo.gamma=0.9"), "a setting of --method mappo,"),
        (("--set", "observation.kind=entities"), "observation.kind=offers"),
        (("--set", "mappo-2.agents=90000"), "lower mappo-2.agents"),
        (("--clone", "courier"), "leave out --clone"),
    ],
)
def test_settings_that_do_not_fit_are_refused(cli, more, said):
    assert said in cli(*SMALL, *more, "--out", "out", status=2)
    assert not Path("out").exists()
