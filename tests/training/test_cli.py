import errno
import json
import os
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
from helpers import COMMAND
from PIL import Image

import uav_env
from uav_env import policies
from uav_env.render.camera import Camera
from uav_env.render.video import write_video

OWN_POLICY = """
import numpy as np

print("nor must this")

class East:
    def __init__(self, share=1.0):
        self.share = share
    def reset(self, scenario, seed):
        print("this must not spoil the JSON")
    def act(self, observations, view):
        return np.tile([self.share, 0], (len(observations), 1))
"""


def test_json_is_the_result_of_the_library(cli):
    row = json.loads(
        cli("run", "--scenario", "tiny", "--policy", "tsp,rotation_s=200", "--seed", 3, "--json")
    )
    result = uav_env.run_episode(uav_env.parallel_env("tiny"), policies.make("tsp", rotation_s=200), seed=3)
    assert (row.pop("by_group"), row.pop("by_traffic")) == (result.by_group, result.by_traffic)
    assert row == {"policy": "tsp,rotation_s=200", "scenario": "tiny", "seed": 3, **result.metrics()}


def test_tables(cli):
    assert "p_deliver" in cli("run", "--scenario", "tiny")
    assert all(word in cli("list") for word in ("paper-slaw", "circular", "rotation_s", "--settings"))
    assert "dtn.ttl_s" not in cli("list")
    assert all(word in cli("list", "--settings") for word in ("rotation_s", "dtn.ttl_s", "gae_lambda"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--scenario", "papr-slaw"], "did you mean 'paper-slaw'"),
        (["--policy", "binry"], "did you mean 'binary'"),
        (["--policy", "tsp,rotation=5"], "did you mean 'rotation_s'"),
        (["--policy", "tsp,clusters=2"], "at least uavs.count"),
        (["--policy", "missing.py:Mine"], "cannot read missing.py"),
        (["--set", "uavs.count"], "KEY=VALUE"),
        (["--set", "cell.range_m=-4"], "cell.range_m is '-4'"),
        (["--users", "missing.gz"], "cannot read missing.gz"),
        (["--video", "out.avi"], ".gif"),
        (["--seed", "-1"], "--seed"),
    ],
)
def test_mistakes_end_in_status_2(cli, arguments, cause):
    assert cause in cli("run", *arguments, status=2)


def test_a_video_is_never_overwritten_unasked(cli, monkeypatch):
    run = ("run", "--scenario", "tiny", "--set", "duration_s=100", "--video", "out.gif")
    Path("out.gif").write_text("precious")
    assert "--overwrite" in cli(*run, status=2)
    assert Path("out.gif").read_text() == "precious"
    cli(*run, "--overwrite")
    monkeypatch.setattr(Camera, "on", lambda box: Camera())  # a still alone is framed
    cli(*run[:-1], "out.png")
    with Image.open("out.gif") as gif, Image.open("out.png") as still:
        assert gif.n_frames == 10
        gif.seek(9)
        assert np.abs(np.array(gif.convert("RGB"), int) - np.array(still.resize(gif.size))).mean() < 6
    assert sorted(path.name for path in Path().iterdir()) == ["out.gif", "out.png"]


@pytest.mark.parametrize(
    "script", [None, "exit 1", "cat >/dev/null; exit 1", "cat >/dev/null; echo full >&2"]
)
def test_an_mp4_is_whole_or_an_error(cli, monkeypatch, script):
    run = ("run", "--scenario", "tiny", "--set", "duration_s=30", "--video", "out.mp4")
    if script is None:
        cli(*run)
        assert imageio_ffmpeg.count_frames_and_secs("out.mp4")[0] == 3
        return
    Path("ffmpeg").write_text(f'#!/bin/sh\nfor last; do :; done; echo part > "$last"\n{script}\n')
    Path("ffmpeg").chmod(0o755)
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(Path("ffmpeg").absolute()))
    assert "cannot write the MP4" in cli(*run, status=1)
    assert not list(Path().glob("*.mp4"))


@pytest.mark.parametrize(
    ("number", "words"), [(errno.EINVAL, "cannot write the MP4"), (errno.EACCES, "Permission denied")]
)
def test_only_a_closed_pipe_is_put_down_to_ffmpeg(tmp_path, number, words):
    """Windows reports a closed pipe as an invalid argument."""

    def frames():
        yield np.zeros((16, 16, 3), np.uint8)
        raise OSError(number, os.strerror(number))

    with pytest.raises(OSError, match=words):
        write_video(tmp_path / "out.mp4", frames())
    assert not list(tmp_path.iterdir())


def test_watching_without_a_display(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("sys.platform", "linux")
    assert "--video" in cli("run", "--watch", status=2)


def test_files_named_like_our_packages_do_no_harm(tmp_path):
    (tmp_path / "policies.py").write_text(OWN_POLICY)
    (tmp_path / "training").mkdir()
    (tmp_path / "training" / "__init__.py").write_text("raise SystemExit('the wrong training')")
    arguments = ["run", "--scenario", "tiny", "--policy", "policies.py:East,share=0.001", "--json"]
    done = subprocess.run([COMMAND, *arguments], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["distance_km"] == pytest.approx(0.048)
