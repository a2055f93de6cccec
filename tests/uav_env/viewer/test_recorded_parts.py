"""Recordings that were made with the user's own parts."""

import shutil
from pathlib import Path

import numpy as np
import pygame
import pytest
from helpers import ROOT, episode

import uav_env
from uav_env.render import palette
from uav_env.render.camera import Camera
from uav_env.render.map import Map
from uav_env.viewer import travels
from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.recording import Recording


class Flood(uav_env.Router):
    def offers(self, net, node, other, slot):
        return True


def recorded(router, settings):
    return Recording.of(episode(uav_env.parallel_env("tiny", {"dtn.router": router, **settings}), "rwp"), "")


@pytest.mark.parametrize("settings", [{"dtn.ttl_s": 300, "dtn.buffer_bytes": 200_000}, {"dtn.link": "ideal"}])
def test_stored_journeys_are_those_of_a_replay(settings, tmp_path, monkeypatch):
    monkeypatch.setattr(travels, "_SETTLE_ROWS", 20)
    recorded(Flood, settings).save(tmp_path / "own.rec")
    own, built_in = Recording.load(tmp_path / "own.rec"), recorded("epidemic", settings)
    longest = 0
    for index in range(0, len(own.messages), 5):
        stored, replayed = FollowedMessage(own, index), FollowedMessage(built_in, index)
        assert stored.hops == replayed.hops
        assert np.array_equal(stored._carriers, replayed._carriers)
        longest = max(longest, len(stored.hops))
    assert longest > 1


@pytest.mark.parametrize("limit", ["MAX_FLIPS", "MAX_OPEN_TRANSFERS"])
def test_too_much_traffic_is_refused(limit, monkeypatch):
    monkeypatch.setattr(travels, limit, 3)
    monkeypatch.setattr(travels, "_SETTLE_ROWS", 20)
    with pytest.raises(uav_env.InputError, match="lower duration_s"):
        recorded(Flood, {}).travels()


def test_a_recording_needs_none_of_its_files(cli, tmp_path):
    folder = shutil.copytree(ROOT / "examples", tmp_path / "mine")
    (folder / "rest.py").write_text(
        "import uav_env\ndef reward(step): return 0.0\ndef one(result): return 1\n"
        "def still(scenario, rng):\n"
        "    return uav_env.Trace.from_arrays([0], rng.uniform(0, 200, (1, scenario.users.count, 2)))\n"
    )
    parts = {
        "dtn.router": "first_contact.py:FirstContact",
        "observation.kind": "own_observation.py:WithCrowd",
        "users.model": "rest.py:still",
        "reward.function": "rest.py:reward",
        "metrics": "rest.py:one",
    }
    settings = [word for key, name in parts.items() for word in ("--set", f"{key}={folder}/{name}")]
    cli(
        "run",
        "--scenario",
        "tiny",
        "--set",
        "duration_s=300",
        *settings,
        "--record",
        "a.rec",
        "--video",
        "a.png",
    )
    shutil.rmtree(folder)
    cli("view", "a.rec", "--follow", "1", "--video", "b.png")
    followed = FollowedMessage(recording := Recording.load(Path("a.rec")), 0)
    assert len(followed.hops) == recording.messages[0]["hops"] > 0


def test_the_ground_is_shaded_by_a_path_loss_that_is_no_longer_there(cli):
    shutil.copy(ROOT / "examples" / "own_path_loss.py", "trees.py")
    settings = "--set cell.model=radio --set uavs.altitude_m=60 --set cell.radio.path_loss=trees.py:Forest"
    cli(*f"run --scenario tiny --policy idle --set duration_s=20 {settings} --record a.rec".split())
    Path("trees.py").unlink()
    recording = Recording.load(Path("a.rec"))
    surface, scene = pygame.Surface((300, 300)), recording.scene(2)
    ground = Map(surface, surface.get_rect(), scene, Camera())
    ground.draw({"cells"})
    shown = {tuple(colour) for colour in pygame.surfarray.array3d(surface).reshape(-1, 3).tolist()}
    assert {palette.PAPER, *palette.SIGNAL.values()} <= shown
    beside = ground.project(scene.now.xy[-1] - [0, 120])
    assert surface.get_at(beside.astype(int).tolist())[:3] == palette.SIGNAL[20]
