import json
import tracemalloc
import zipfile
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pygame
import pytest
from helpers import episode, staged
from PIL import Image

import uav_env
from uav_env.render.camera import Camera
from uav_env.render.picture import frames_of
from uav_env.render.video import write_video
from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.playback import Playback
from uav_env.viewer.recording import Recording
from uav_env.viewer.window import BAR_PX, Window

RECORD = ("run", "--scenario", "tiny", "--policy", "tsp,rotation_s=200", "--record")


def recorded(name="tsp", overrides=None):
    return Recording.of(episode(uav_env.parallel_env("tiny", overrides), name, rotation_s=200), name)


@pytest.fixture
def window():
    yield Window(Playback([recorded()]))
    pygame.display.quit()


def send(window, kind, **details):
    pygame.event.post(pygame.event.Event(kind, details))
    window.update(0)
    return pygame.image.tobytes(pygame.display.get_surface(), "RGB")


def press(window, key, mod=0):
    return send(window, pygame.KEYDOWN, key=key, unicode=chr(key) if key < 128 else "", mod=mod)


def test_a_twelve_hour_recording_is_small_and_whole(tmp_path):
    recording = Recording.of(
        episode(uav_env.parallel_env("battery", {"uavs.sensing_range_m": 1500}), "binary"), "title"
    )
    recording.save(tmp_path / "run.rec")
    assert (tmp_path / "run.rec").stat().st_size < 3e6
    loaded = Recording.load(tmp_path / "run.rec")
    assert loaded.scenario == recording.scenario
    assert np.array_equal(loaded.messages, recording.messages)
    for step in (0, 1, 777, 4320):
        for name, ours, theirs in zip(
            loaded.snapshots[0]._fields[:-1], loaded.snapshots[step], recording.snapshots[step]
        ):
            np.testing.assert_allclose(ours, theirs, rtol=0, atol={"xy": 0.051, "plan": 0.51}.get(name, 0))
        np.testing.assert_equal(loaded.snapshots[step].signs, recording.snapshots[step].signs)


def test_absent_users_are_recorded_as_absent(tmp_path):
    env = staged([[(0, 5, 5), (10, 5, 5), (11, np.nan, np.nan), (30, 9, 9)]], duration_s=40)
    Recording.of(episode(env), "").save(tmp_path / "run.rec")
    np.testing.assert_array_equal(
        [one.xy[0, 0] for one in Recording.load(tmp_path / "run.rec").snapshots], [5, 5, np.nan, 9, 9]
    )


@pytest.mark.parametrize(
    "dtn", [{}, {"dtn.router": "prophet"}, {"dtn.link": "ideal"}, {"dtn.buffer_bytes": 300_000}]
)
def test_a_followed_message_has_its_real_carriers_and_route(dtn, tmp_path):
    recorded(overrides=dtn).save(tmp_path / "run.rec")
    recording, env = Recording.load(tmp_path / "run.rec"), uav_env.parallel_env("tiny", dtn)
    arrived = np.flatnonzero(recording.messages["delivered"] >= 0)
    index = int(arrived[recording.messages["hops"][arrived].argmax()])
    followed, about = FollowedMessage(recording, index), recording.messages[index]
    for step, _ in enumerate(episode(env, "tsp", rotation_s=200), 1):
        view = env.view()
        column = view.message_created_s == followed.created_s
        assert (
            followed.at(step).carriers.tolist() == np.flatnonzero(view.holds[:, column].any(axis=1)).tolist()
        )
    ticks, senders, receivers = zip(*followed.hops)
    assert (senders[0], receivers[-1], ticks[-1], len(ticks)) == tuple(
        about[name] for name in ("source", "destination", "delivered", "hops")
    )
    assert senders[1:] == receivers[:-1]
    assert len(followed.at(120).hand_overs) >= about["hops"] > 1


def test_keys_control_time(window):
    playback = window.playback
    window.update(1)
    assert playback.time_s == window.speed
    press(window, pygame.K_SPACE)
    window.update(1)
    assert playback.time_s == 60
    (
        press(window, pygame.K_RIGHT),
        press(window, pygame.K_RIGHT, pygame.KMOD_LSHIFT),
        press(window, pygame.K_LEFT),
    )
    assert playback.time_s == 260
    press(window, pygame.K_UP), press(window, pygame.K_SPACE)
    window.update(1)
    assert playback.time_s == 380
    press(window, pygame.K_END)
    assert playback.time_s == 1200
    press(window, pygame.K_q)
    assert not window.is_open


@pytest.mark.parametrize("key", "caltph")
def test_each_toggle_changes_the_picture_and_back(window, key):
    window.playback.seek(430)
    before = press(window, pygame.K_SPACE)
    assert press(window, ord(key)) != before
    assert press(window, ord(key)) == before


def test_the_mouse_seeks_pans_and_zooms(window):
    line, camera = window.timeline, window.playback.camera
    send(window, pygame.MOUSEBUTTONDOWN, button=1, pos=line.topleft)
    send(window, pygame.MOUSEMOTION, pos=line.center, rel=(0, 0))
    send(window, pygame.MOUSEBUTTONUP, button=1, pos=line.center)
    assert window.playback.time_s == 600
    send(window, pygame.MOUSEBUTTONDOWN, button=1, pos=(300, 300))
    send(window, pygame.MOUSEMOTION, pos=(340, 300), rel=(40, 0))
    assert (camera.x, camera.y) == (pytest.approx(0.5 - 40 / 614.4), 0.5)
    for _ in range(40):
        send(window, pygame.MOUSEWHEEL, y=1)
    assert camera.zoom == 500
    press(window, pygame.K_r)
    assert window.playback.camera == Camera()


def test_zooming_keeps_the_point_under_the_mouse():
    camera, frame, point = Camera(), pygame.Rect(0, 0, 640, 640), np.array([6000.0, 1000.0])
    pixel = camera.project(point, 8000, frame)
    camera.zoom_at(3, tuple(pixel), frame)
    np.testing.assert_allclose(camera.project(point, 8000, frame), pixel)


def test_choosing_a_message(window):
    playback = window.playback
    for key in (pygame.K_1, pygame.K_7, pygame.K_RETURN, pygame.K_m):
        press(window, key)
    assert (playback.scenes()[0].journey.name, playback.time_s) == ("M18", 180)
    frame = frames_of(pygame.Rect(0, 0, 880, pygame.display.get_surface().height - BAR_PX), 1)[0][0]
    pixel = tuple(playback.camera.project(playback.scenes()[0].now.xy[5], 2000, frame))
    (
        send(window, pygame.MOUSEBUTTONDOWN, button=1, pos=pixel),
        send(window, pygame.MOUSEBUTTONUP, button=1, pos=pixel),
    )
    assert playback.scenes()[0].journey.source == 5
    for key in (pygame.K_x, pygame.K_9, pygame.K_9, pygame.K_9, pygame.K_RETURN):
        press(window, key)
    assert playback.scenes()[0].journey is None
    assert "no message '999'" in window.notice


@pytest.mark.parametrize("size", [(1500, 500), (50, 40)])
def test_the_window_can_be_resized(window, size):
    pygame.display.set_mode(size, pygame.RESIZABLE)
    assert len(set(press(window, pygame.K_h))) > 1
    assert window.timeline.right == max(size[0], 320) - 16


def test_two_recordings_play_in_step():
    playback = Playback([recorded(), recorded("binary", {"step_s": 4, "duration_s": 600})])
    playback.seek(500)
    assert [scene.now.figures[0] * scene.scenario.step_s for scene in playback.scenes()] == [500, 500]
    assert next(playback.frames([1200], 1)).shape == (640, 1760, 3)


def test_watching_gives_the_same_result(cli, monkeypatch):
    def watch_briefly(window):
        window.update(3)
        pygame.display.quit()

    monkeypatch.setattr(Window, "run", watch_briefly)
    assert json.loads(cli(*RECORD, "run.rec", "--watch", "--json")) == json.loads(cli(*RECORD[:-1], "--json"))


def test_exports(cli):
    cli(*RECORD, "run.rec")
    cli(
        "view",
        "run.rec",
        "run.rec",
        "--video",
        "two.mp4",
        "--frames",
        12,
        "--follow",
        "M3",
        "--layers",
        "plan,cells",
    )
    cli("view", "run.rec", "--video", "one.gif", "--start-s", 100, "--end-s", 200, "--scale", 0.5)
    cli("view", "run.rec", "--video", "still.png")
    assert imageio_ffmpeg.count_frames_and_secs("two.mp4")[0] == 12
    with Image.open("one.gif") as gif, Image.open("still.png") as still:
        assert (gif.n_frames, gif.size, still.size) == (11, (440, 320), (2640, 1920))
    assert "did you mean 'trails'" in cli("view", "run.rec", "--layers", "trail", status=2)


@pytest.mark.parametrize("ending", [".gif", ".mp4"])
def test_frames_are_streamed(tmp_path, ending):
    peaks = []
    for count in (10, 100):
        tracemalloc.start()
        write_video(
            tmp_path / f"{count}{ending}", (np.full((200, 300, 3), k, np.uint8) for k in range(count))
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_a_damaged_recording_is_named(cli):
    cli(*RECORD, "run.rec")
    whole = Path("run.rec").read_bytes()
    for content in (b"", whole[: len(whole) // 2], whole[:3000] + b"x" * 50 + whole[3050:]):
        Path("bad.rec").write_bytes(content)
        assert "bad.rec is damaged" in cli("view", "bad.rec", "--video", "bad.png", status=2)
    for old, new, cause in (
        (b'"users.count": 12', b'"users.count": 11', "damaged"),
        (b'version": 3', b'version": 99', "upgrade"),
    ):
        with zipfile.ZipFile("run.rec") as source, zipfile.ZipFile("bad.rec", "w") as edited:
            for name in source.namelist():
                edited.writestr(name, source.read(name).replace(old, new))
        assert cause in cli("view", "bad.rec", "--video", "bad.png", status=2)
