"""Recordings and a model of format version 2, which every later release must open. Never write these fixtures again."""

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
