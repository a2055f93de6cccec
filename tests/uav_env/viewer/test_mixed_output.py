"""Pictures, recordings, results and exports of scenarios with groups, fleets and kinds of traffic."""

import csv
import json
from pathlib import Path

import numpy as np
import pygame
import pytest
from helpers import episode

import uav_env
from uav_env import training
from uav_env.render import palette, picture, style
from uav_env.render.camera import Camera
from uav_env.render.legend import legend_rows
from uav_env.render.looks import fleet_look, group_look
from uav_env.viewer import travels
from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.recording import Recording

MIXED = """
duration_s = 300
area_m = 700
cell.range_m = 150
users = { model = "rwp", rwp.max_pause_s = 20 }
groups.people = { count = 9, dtn = { range_m = 70, bytes_per_s = 100_000, buffer_bytes = 150_000 } }
groups.shelters = { model = "fixed", positions_m = [[100, 100], [600, 500]], demand = 0, dtn.range_m = 200 }
fleets.cells = { count = 2, mean_failure_s = 100 }
fleets.ferries = { count = 1, speed_m_s = 35, cell.share = 0 }
traffic.help = { from = "people", to = "shelters", deliver = "any", interval_s = 21, ttl_s = 60, weight = 3 }
traffic.alerts = { from = "shelters", to = "people", deliver = "all", interval_s = 37, ttl_s = 120 }
traffic.chat = { from = "people", to = "people", interval_s = 13, ttl_s = 180, message_bytes = 60_000 }
"""


class Flood(uav_env.Router):
    def offers(self, net, node, other, slot):
        return True


@pytest.fixture
def mixed(tmp_path):
    (path := tmp_path / "mixed.toml").write_text(MIXED)
    return path


def recorded(source, overrides=None):
    run = episode(uav_env.parallel_env(source, overrides), "rwp")
    (recording := Recording.of(run, "")).travels()
    return recording, run.finish()


@pytest.mark.parametrize("dtn", [{}, {"router": Flood}, {"link": "ideal"}])
def test_every_message_is_followed_as_it_went(mixed, dtn, monkeypatch):
    monkeypatch.setattr(travels, "_SETTLE_ROWS", 5)
    recorded(mixed, {"dtn": dtn} if dtn else None)[0].save(mixed.with_suffix(".rec"))
    recording = Recording.load(mixed.with_suffix(".rec"))
    for index, about in enumerate(recording.messages):
        followed = FollowedMessage(recording, index)
        assert len(followed.arrivals) == about["reached"]
        assert (followed.arrivals[:, 0] - about["created"]).sum() == about["delay_ticks"]
        if about["reached"]:
            ticks, senders, receivers = zip(*followed.hops)
            assert (senders, ticks[-1]) == ((about["source"], *receivers[:-1]), about["delivered"])
            assert about["reached"] > 1 or len(ticks) == about["hops"]
        if about["kind"] == 1:
            assert len(followed.at(recording.scenario.steps).destinations) == 9 - about["reached"]
    assert set(recording.messages["kind"][recording.messages["reached"] > 0]) == {0, 1, 2}


@pytest.mark.parametrize(
    ("field", "value"),
    [("kind", 3), ("kind", -1), ("destination", -1), ("destination", 14), ("bytes", 10**6)],
)
def test_messages_that_do_not_fit_are_damage(mixed, field, value):
    recording = recorded(mixed)[0]
    recording.messages[field][0] = value
    recording.save(mixed.with_suffix(".rec"))
    with pytest.raises(uav_env.InputError, match="damaged"):
        Recording.load(mixed.with_suffix(".rec"))


def test_the_picture_shows_the_result(mixed):
    recording, result = recorded(mixed)
    scene = recording.scene(recording.scenario.steps)
    rows = {row.label: row.value for row in legend_rows(scene, set(), 30)}
    assert rows["people"] == f"{result.by_group['people']['coverage']:.0%}"
    assert rows["alerts"].startswith(f"{result.by_traffic['alerts']['p_deliver']:.0%}")
    assert rows["cells"] == f"{2 - result.failures} of 2" != "2 of 2"
    assert scene.now.figures[-2:].tolist() == [result.fairness, result.overhead]
    frame = picture.frames_of(pygame.Rect((0, 0), picture.SIZE), 1)[0][0]
    image, points = (
        picture.picture(scene, layers=set()),
        Camera().project(scene.now.xy, 700, frame).astype(int),
    )
    wreck = 11 + scene.now.shown("crossed")[0].values.argmax()
    for node, colour in ((9, group_look(1).colour), (13, fleet_look(1).colour), (wreck, palette.FAILED)):
        np.testing.assert_allclose(image[points[node, 1], points[node, 0]], colour, atol=30)
    scene.now.airborne[:2] = False
    assert np.array_equal(picture.picture(scene, layers={"cells"}), picture.picture(scene, layers=set()))


def test_many_and_long_names_fit():
    groups = {f"{'long_' * 6}{k}": {"count": 1, "model": "fixed"} for k in range(30)}
    scene = recorded("tiny", {"groups": groups, "duration_s": 10})[0].scene(1)
    labels = [row.label for row in legend_rows(scene, set(), 20)]
    assert len(labels) <= 21
    assert f"and {30 - sum('long' in label for label in labels)} more" in labels
    assert len({style.shortened(name, 20, 120) for name in groups} - set(groups)) == 30


def test_run_breaks_its_metrics_down(cli, mixed):
    flags = ("run", "--scenario", mixed, "--policy", "rwp")
    found = json.loads(cli(*flags, "--json", "--message-table", "m.csv"))
    assert list(found["by_group"]) == ["people", "shelters"]
    assert list(found["by_traffic"]["help"]) == ["created", "p_deliver", "timeliness", "ttd_mean_s"]
    alerts = [
        row for row in csv.DictReader(Path("m.csv").read_text().splitlines()) if row["kind"] == "alerts"
    ]
    assert {row["destination"] for row in alerts} == {""}
    assert np.mean([float(row["reached"]) for row in alerts]) == pytest.approx(
        found["by_traffic"]["alerts"]["p_deliver"]
    )
    assert "by traffic" in cli(*flags)


def test_a_free_fleet_beside_one_on_paths_is_evaluated(mixed, tmp_path):
    (paths := tmp_path / "one.movements").write_text("0 10 10 300 600 600\n")
    options = {"scenarios": [mixed], "episodes": 2, "jobs": 1}
    overrides = {"fleets.ferries.paths": paths}
    rows = list(training.evaluate(["idle", "rwp"], out=tmp_path / "a", overrides=overrides, **options).rows())
    assert rows[0]["distance_km"] < rows[1]["distance_km"]
    assert rows[0]["by_group.people.coverage"] == pytest.approx(rows[0]["coverage"])
    assert "<h3>By traffic</h3>" in (tmp_path / "a" / "report.html").read_text()
    overrides |= {"fleets.cells.paths": paths, "fleets.cells.count": 1}
    with pytest.raises(uav_env.InputError, match="nothing to steer"):
        training.evaluate(["rwp"], out=tmp_path / "b", overrides=overrides, **options)


@pytest.mark.filterwarnings("default:the ONE has no weights")
def test_the_export_says_what_it_cannot_express(cli, mixed):
    flags = ("export", "--to", "one", "--out", "out", "--scenario", mixed, "--policy", "rwp")
    error = cli(*flags, status=2)
    assert all(
        key in error for key in ("help.deliver", "alerts.deliver", "help.ttl_s and traffic.chat.ttl_s")
    )
    changes = ("help.deliver=one", "alerts.deliver=one", "chat.ttl_s=60")
    cli(*flags, *(word for change in changes for word in ("--set", f"traffic.{change}")))
    assert set(Path("out/settings.txt").read_text().splitlines()) >= {
        "Scenario.nrofHostGroups = 4",
        "Group.msgTtl = 1",
        "Group2.msgTtl = 2",
        "Group1.bufferSize = 150000",
        "radio1.transmitSpeed = 100000",
        "Group4.nrofInterfaces = 1",
    }
