"""Recordings and a model of format version 2, which every later release must open. Never write these fixtures again."""

import csv
from pathlib import Path

import pytest

import uav_env
from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.recording import Recording

STORED = Path(__file__).parent / "fixtures" / "format_2"


@pytest.mark.parametrize(
    ("name", "created", "delivered", "coverage"),
    [("town", 28, 22, 0.239583), ("own_router", 39, 14, 0.32125)],
)
def test_a_recording_opens_and_follows_its_messages(cli, name, created, delivered, coverage):
    recording = Recording.load(STORED / f"{name}.rec")
    arrived = (recording.messages["delivered"] >= 0).nonzero()[0]
    assert (len(recording.snapshots), len(recording.messages), len(arrived)) == (41, created, delivered)
    assert recording.scene(40).now.figures[2] / 40 == pytest.approx(coverage, rel=1e-4)
    assert all(len(FollowedMessage(recording, int(k)).hops) == recording.messages["hops"][k] for k in arrived)
    cli("view", STORED / f"{name}.rec", "--follow", arrived[0] + 1, "--video", "clip.gif", "--frames", 3)


def test_the_town_keeps_its_parts():
    recording = Recording.load(STORED / "town.rec")
    streets, zones, last = recording.terrain.streets, recording.terrain.zones, recording.snapshots[-1]
    assert (len(streets.segments), streets.buildings, zones.count) == (124, 476, 2)
    assert streets.length_m == pytest.approx(15037.74)
    assert [450, 550] in zones.xy.tolist()
    assert [fleet.name for fleet in recording.scenario.uav_fleets] == ["cells", "ferries"]
    assert (len(last.by_group), len(last.by_kind), last.by_kind[:, 0].sum()) == (2, 2, 22)


def test_an_attention_model_flies_as_it_did():
    env = uav_env.parallel_env("tiny", overrides={"duration_s": 100})
    with pytest.warns(UserWarning, match="does not record the action.repeat"):
        result = uav_env.run_episode(env, uav_env.policies.make(STORED / "model.npz"), 0)
    assert (result.coverage, result.distance_km) == pytest.approx((0.94, 3.665137), rel=1e-5)


def test_what_components_showed_is_shown_and_messages_for_all_travel_as_they_did():
    recording = Recording.load(STORED / "extensions.rec")
    signs = {sign.label: sign.values.tolist() for sign in recording.snapshots[-1].signs}
    assert signs["charge"] == pytest.approx([0.5107, 0.852, float("nan")], abs=1e-3, nan_ok=True)
    assert (signs["failed UAV"], signs["depot"], signs["separation"]) == ([1, 1, 0], [[300, 300]], [30])
    assert (signs["user out of sight"], signs["cell"]) == ([1, 1, 0, 1, 0, 1, 0, 0, 1], [150] * 3)
    assert [len(FollowedMessage(recording, k).arrivals) for k in range(9)] == [7, 6, 3, 3, 3, 3, 3, 3, 2]


def test_a_benchmark_folder_opens():
    rows = list(uav_env.training.Results(STORED / "benchmark").rows())
    with (STORED / "benchmark/episodes.csv").open() as file:
        assert [row["score"] for row in rows] == [float(row["score"]) for row in csv.DictReader(file)]
    assert sum(row["score"] for row in rows) / 10 == pytest.approx(0.263, abs=5e-4)
