"""Files of format version 1, which every later release must open. Never write these fixtures again."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from helpers import episode
from uav_env.training.evaluation.summary import Summary

import uav_env
from uav_env import training
from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.recording import Recording

STORED = Path(__file__).parent / "fixtures" / "format_1"
EXPECTED = json.loads((STORED / "expected.json").read_text())


def assert_same_metrics(result, expected):
    assert {name: getattr(result, name) for name in expected} == pytest.approx(expected, rel=1e-4)


def test_the_scenario_file():
    assert_same_metrics(
        episode(uav_env.parallel_env(STORED / "scenario.toml"), "rwp").finish(), EXPECTED["rwp"]
    )


def test_the_model():
    assert_same_metrics(
        episode(uav_env.parallel_env(STORED / "scenario.toml"), STORED / "model.npz").finish(),
        EXPECTED["model"],
    )


def test_the_recording(cli):
    recording = Recording.load(STORED / "recording.rec")
    arrived = (recording.messages["delivered"] >= 0).nonzero()[0]
    assert len(arrived) == EXPECTED["rwp"]["delivered"]
    assert recording.scene(60).now.figures[2] / 60 == pytest.approx(EXPECTED["rwp"]["coverage"])
    assert all(len(FollowedMessage(recording, int(k)).hops) == recording.messages["hops"][k] for k in arrived)
    cli("view", STORED / "recording.rec", "--video", "still.png")


def test_the_result_folder_opens_but_is_not_mixed_with_new_rows(tmp_path):
    with (STORED / "results/episodes.csv").open() as file:
        stored = list(csv.DictReader(file))
    folder = shutil.copytree(STORED / "results", tmp_path / "results")
    with pytest.raises(uav_env.InputError, match=r"another version of uav-env \(0.1.0 there.*another folder"):
        training.evaluate(
            ["rwp", "idle"], scenarios=[STORED / "scenario.toml"], episodes=2, jobs=1, out=folder
        )
    assert Summary(training.Results(folder)).pooled[0].episodes(0) == 2
    for results in (training.Results(STORED / "results"), training.Results(folder)):
        assert [
            {key: "" if row[key] is None else str(row[key]) for key in stored[0]} for row in results.rows()
        ] == stored
    assert (folder / "journal.jsonl").read_bytes() == (STORED / "results/journal.jsonl").read_bytes()
