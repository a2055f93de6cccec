import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, episode

import uav_env

pytest.importorskip("torch")

import torch
from uav_env.policies.learned.attention import INTERFACE, AttentionModel, Seen
from uav_env.training.learning import mappo
from uav_env.training.learning.mappo_settings import MappoSettings

from uav_env.world.inputs import load_inputs

TRAIN = ("train", "--method", "mappo", "--scenario", "tiny")
SMALL = (*TRAIN, "--set", "mappo.agents=16", "--set", "mappo.rollout_steps=8", "--set", "duration_s=300")


def score(name):
    return np.mean([episode(uav_env.parallel_env("tiny"), name, seed).finish().score for seed in range(10)])


def worlds_of(settings, overrides=None):
    worlds = mappo.Worlds(
        [load_inputs("tiny", INTERFACE | mappo.CREDIT | (overrides or {}))], settings, 1, "cpu"
    )
    worlds.reset(5)
    return worlds


@pytest.mark.slow
def test_mappo_learns_tiny(cli):
    cli(*TRAIN, "--steps", 25_000, "--set", "mappo.agents=48", "--set", "mappo.checkpoints=1", "--out", "out")
    assert score("out") > max(score("rwp"), score("idle")) + 0.2
    assert Path("out/learning_curve.png").stat().st_size > 10_000


def test_numpy_gives_the_chances_that_torch_gives():
    torch.manual_seed(0)
    settings, network = MappoSettings(agents=8, rollout_steps=4), mappo.Network(16)
    worlds = worlds_of(settings)
    network.fit_scale(mappo.roll_out(network, worlds, settings).seen)
    with torch.no_grad():
        for weight in network.parameters():
            weight *= 3  # so that every layer matters
        expected = network(worlds.seen, worlds.swarm)[0].exp()
    marks = AttentionModel(network.actor_weights(), INTERFACE).marks(
        Seen(*(part.numpy() for part in worlds.seen))
    )
    assert expected.max() > 0.15
    np.testing.assert_allclose(torch.tensor(marks).softmax(dim=1), expected, atol=1e-4)


def test_only_the_critic_sees_the_other_uavs():
    torch.manual_seed(0)
    worlds, network = worlds_of(MappoSettings(agents=8, own_share=0)), mappo.Network(16)
    changed = worlds.seen._replace(own=worlds.seen.own + torch.eye(len(worlds.swarm))[:, :1])
    (chances, values), (new_chances, new_values) = (
        network(seen, worlds.swarm) for seen in (worlds.seen, changed)
    )
    assert torch.equal(chances[1:], new_chances[1:]) and not torch.equal(chances[0], new_chances[0])
    assert torch.equal(values != new_values, worlds.swarm[0] > 0)


def test_uavs_in_training_charge_in_time():
    settings = MappoSettings(agents=2, rollout_steps=55)
    worlds = worlds_of(settings, {"uavs.battery_s": 250, "depots.charge_s": 30, "duration_s": 600})
    mappo.roll_out(mappo.Network(4), worlds, settings)
    assert worlds._batches[0].result(0).strandings == 0  # more than two batteries' time has passed


def test_a_seed_gives_one_model(cli):
    for threads in (1, 2):
        cli(*SMALL, "--steps", 200, "--set", "mappo.checkpoints=1", "--threads", threads, "--out", threads)
    assert Path("1/model.npz").read_bytes() == Path("2/model.npz").read_bytes()
    assert "other settings" in cli(*SMALL, "--steps", 300, "--out", 1, status=2)


def test_a_killed_training_goes_on(cli, tmp_path):
    arguments = [*SMALL, "--steps", "640", "--set", "mappo.checkpoints=5", "--out", "out"]
    run = subprocess.Popen([COMMAND, *arguments], cwd=tmp_path)
    while run.poll() is None and not Path("out/resume.pt").exists():
        time.sleep(0.02)
    run.kill()
    assert run.wait() != 0
    first = Path("out/checkpoints/step_128.npz").stat().st_mtime_ns
    cli(*arguments)
    assert Path("out/checkpoints/step_128.npz").stat().st_mtime_ns == first
    assert Path("out/model.npz").read_bytes() == Path("out/checkpoints/step_640.npz").read_bytes()
    Path("out/resume.pt").write_bytes(b"cut short")
    assert "resume.pt is damaged" in cli(*arguments, status=2)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        (("--set", "ppo.gamma=0.9"), "a setting of --method ppo"),
        (("--set", "mappo.gama=0.9"), "gamma"),
        (("--set", "action.kind=discrete"), "action.kind=target"),
        (("--clone", "courier"), "leave out --clone"),
    ],
)
def test_settings_that_do_not_fit_are_refused(cli, more, said):
    assert said in cli(*SMALL, *more, "--out", "out", status=2)
    assert not Path("out").exists()
