"""What a model keeps of its training, and trainings that do not fit the memory or the disk."""

import errno
import os
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("torch")

import torch
from uav_env.policies.learned.model import Learned
from uav_env.training.learning import checkpoints, mappo, ppo
from uav_env.training.learning.mappo_settings import MappoSettings

import uav_env
from uav_env import policies
from uav_env.envs.episode import Episode
from uav_env.formats.archive import write_archive
from uav_env.formats.files import append_text

SHORT = {"duration_s": 300}


def flown(policy, **settings):
    return Episode(uav_env.parallel_env("tiny", SHORT | settings), policy, 0)


def test_mappo_decides_as_often_as_in_training(cli):
    sets = ("mappo.agents=4", "mappo.rollout_steps=2", "action.repeat=10", "observation.nearest_users=3")
    options = [part for one in sets for part in ("--set", one)]
    cli("train", "--method", "mappo", "--scenario", "tiny", "--steps", 1, *options, "--out", "out")
    model = policies.make("out")
    scenario = flown(model).simulator.scenario
    assert (scenario.action.repeat, scenario.observation.nearest_users) == (10, 3)
    assert flown(model).finish().metrics() == flown(model, **{"action.repeat": 10}).finish().metrics()
    assert flown(model, step_s=5).simulator.scenario.action.repeat == 20
    assert flown(policies.make("out", repeat=2)).simulator.scenario.action.repeat == 2
    with pytest.warns(UserWarning, match="every 100 s, and here decides every 10 s"):
        model.reset(uav_env.load_scenario("tiny", model.model.interface), 0)


def test_the_shipped_mappo_decides_every_ten_seconds():
    assert flown(policies.make("mappo"), step_s=2).simulator.scenario.decision_s == 10


def test_a_model_of_moves_flies_alike_under_either_kind_of_action():
    model = policies.make("ppo").model
    last = np.random.default_rng(0).normal(size=(len(model.layers[-1][0]), 9)), np.zeros(9)
    policy = Learned(replace(model, layers=[*model.layers[:-1], last], symmetric=True))
    trained, plain = (flown(policy, **{"action.kind": kind}).finish() for kind in ("discrete", "continuous"))
    assert plain.distance_km == pytest.approx(trained.distance_km)


@pytest.mark.parametrize(
    "sets",
    [
        "mappo.agents=60000",
        "mappo.rollout_steps=10000",
        "mappo.agents=10000 mappo.width=1024",
        "mappo.agents=2000 observation.nearest_users=1000",
        "ppo.rollout_steps=100000",
        "ppo.agents=5000 ppo.width=4096 ppo.minibatches=1",
        "ppo.agents=100000",
    ],
)
def test_a_training_too_large_for_the_memory_is_refused(cli, sets):
    method, options = sets.partition(".")[0], [part for one in sets.split() for part in ("--set", one)]
    error = cli("train", "--method", method, *options, "--out", "out", status=2)
    assert f"{method}.agents" in error
    assert "16 GB" in error


@contextmanager
def room_for(size):
    """Within it, a write fails once its file has `size` bytes, as on a full disk."""
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: checkpoints.write(path.parent, {"weights": torch.zeros(100_000)}),
        lambda path: write_archive(path, "model", 1, {}, {"a": np.random.default_rng(0).random(9999)}, True),
        lambda path: append_text(path, "row" * 9999),
    ],
)
def test_a_full_disk_names_the_file_and_leaves_it_whole(tmp_path, write):
    (path := tmp_path / checkpoints.RESUME_FILE).write_text("before")
    with pytest.raises(OSError, match=f"{os.strerror(errno.EFBIG)}.*{path.name}"), room_for(10_000):
        write(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["before"]


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_full_disk_under_tensorboard_is_one_error(tmp_path):
    class Learner:
        def set_logger(self, logger):
            self.logger = logger

    def log():
        with ppo._curves(Learner(), Path(tmp_path)) as curves, room_for(1000):
            for step in range(1000):
                curves.writer.add_scalar("score", 1, step)
            curves.writer.flush()

    with pytest.raises(OSError, match=os.strerror(errno.EFBIG)):
        log()


@pytest.mark.parametrize("own_share", [0, 0.5])
def test_mappo_calls_a_setting_unread_only_if_none_of_its_worlds_reads_it(tmp_path, recwarn, own_share):
    settings = MappoSettings(steps=16, agents=4, rollout_steps=4, own_share=own_share)
    mappo.train(tmp_path / "out", ["tiny"], {"duration_s": 30, "uavs.mesh_range_m": 500}, settings, 1)
    assert sum("mesh_range_m has no effect" in str(one.message) for one in recwarn) == (own_share == 0)
