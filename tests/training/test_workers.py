"""Workers that die, and workers on another machine, which have other files or none."""

import pickle
from pathlib import Path

import pytest
from uav_env.training.evaluation import named_files, workers
from uav_env.training.evaluation.experiment import Experiment
from uav_env.training.evaluation.provenance import code_digest

from uav_env import InputError, training

OWN = """
import os, pathlib
import numpy as np
import uav_env

def read(path):
    return float(pathlib.Path(path).read_text())

class Deadly:
    def reset(self, scenario, seed):
        if seed == 1:
            os._exit(7)
    def act(self, observations, view):
        return np.zeros((len(observations), 2))

class Drift(Deadly):
    def __init__(self, files, mode="fast"):
        assert mode == "fast"
        self.share = sum(map(read, files)) if isinstance(files, list) else read(files)
    def act(self, observations, view):
        return np.full((len(observations), 2), self.share)

class Camp(uav_env.Part):
    class Options(uav_env.Settings):
        file: str = uav_env.setting("", "holds the camp's place")
    def generate(self, scenario, rng):
        return uav_env.Trace.from_arrays([0], np.full((1, scenario.users.count, 2), read(self.options.file)))
"""
SHORT = {"duration_s": 50}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    Path("own.py").write_text(OWN)


def test_only_the_episode_that_kills_its_worker_fails():
    def errors():
        results = training.evaluate(
            ["own.py:Deadly", "idle"], scenarios="tiny", overrides=SHORT, episodes=2, jobs=2, out="out"
        )
        return [(row["error"] or "").partition(":")[0] for row in results.rows()]

    assert errors() == ["", "", "WorkerDied", ""]
    assert errors()[2] == "WorkerDied"  # left alone, it must still not run in this process


def sent_away(policy, overrides, monkeypatch):
    """An episode's outcome here, and on a node where each of the files holds something else."""
    (job,) = Experiment([policy], ["tiny"], [], SHORT | overrides, {}, 1, 0).jobs([True])
    here, paths = workers.run_job(job), workers._paths_named_by(job)
    parcel = pickle.dumps((job, code_digest(), *map(named_files.SentFile.read, paths)))
    Path("../node/deep").mkdir(parents=True)
    monkeypatch.chdir("../node/deep")
    for path in paths:
        Path(path).write_text("0")
    assert "error" not in here
    assert workers.run_job(job) != here
    return here, workers._run_with_code(*pickle.loads(parcel))


@pytest.mark.parametrize(
    "value", ["w.txt", "../w.txt", "{home}/w.txt", "['{home}/w.txt']", "w.txt,mode=fast"]
)
def test_a_file_of_a_policy_goes_with_the_job(value, monkeypatch):
    for name in ("w.txt", "../w.txt", "fast"):
        Path(name).write_text("0.5")
    here, there = sent_away(f"own.py:Drift,files={value.format(home=Path.cwd())}", {}, monkeypatch)
    assert there == here


@pytest.mark.parametrize("table", ["users", "groups.campers"])
@pytest.mark.parametrize("absolute", [False, True])
def test_a_file_of_a_part_goes_with_the_job(table, absolute, monkeypatch):
    Path("place.txt").write_text("500")
    file = str(Path("place.txt").absolute()) if absolute else "place.txt"
    overrides = {f"{table}.model": "own.py:Camp", f"{table}.camp.file": file, f"{table}.count": 4}
    here, there = sent_away("hover", overrides, monkeypatch)
    assert there == here


def test_a_file_too_large_to_send_must_be_the_same_there(monkeypatch):
    monkeypatch.setattr(named_files, "MAX_SENT_BYTES", 2)
    Path("w.txt").write_text("0.5")
    with pytest.raises(InputError, match="is not sent"):
        sent_away("own.py:Drift,files=w.txt", {}, monkeypatch)
