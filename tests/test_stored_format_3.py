"""Recordings of format version 3, which every later release must open. Never write these fixtures again."""

from pathlib import Path

import pytest

from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.recording import Recording

STORED = Path(__file__).parent / "fixtures" / "format_3"


def last_signs(name):
    return {sign.label: sign.values.tolist() for sign in Recording.load(STORED / name).snapshots[-1].signs}


@pytest.mark.parametrize(
    ("name", "steps", "created", "delivered", "coverage"),
    [("flood", 60, 24, 17, 0.619167), ("radio", 40, 26, 5, 0.997496)],
)
def test_a_recording_opens_and_follows_its_messages(cli, name, steps, created, delivered, coverage):
    recording = Recording.load(STORED / f"{name}.rec")
    arrived = (recording.messages["delivered"] >= 0).nonzero()[0]
    assert (len(recording.snapshots) - 1, len(recording.messages), len(arrived)) == (
        steps,
        created,
        delivered,
    )
    assert recording.scene(steps).now.figures[2] / steps == pytest.approx(coverage, rel=1e-4)
    assert all(len(FollowedMessage(recording, int(k)).hops) == recording.messages["hops"][k] for k in arrived)
    cli("view", STORED / f"{name}.rec", "--follow", arrived[0] + 1, "--video", "clip.gif", "--frames", 3)


def test_the_flood_keeps_its_mast_its_depot_and_its_wind():
    signs = last_signs("flood.rec")
    assert (signs["cell"], signs["depot"]) == ([600, 600, 600, 1000], [[2400, 2900]])
    assert signs["failed on the ground"] == [0] * 21 + [1]
    assert signs["wind, 4 m/s"] == pytest.approx([4, 0])


def test_radio_cells_keep_their_heights_and_their_signal():
    signs = last_signs("radio.rec")
    assert signs["height, m"] == [46, 46]
    assert signs["signal quality"][1][:5] == pytest.approx([250.5, 400.5, 0, -95, -41.9], abs=0.01)
