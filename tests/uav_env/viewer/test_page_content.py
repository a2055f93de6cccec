"""What a replay page is told, and the commands that write one. No browser is needed here."""

import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pages import CRISIS, HOSTILE, content_of, recorded

import uav_env
from uav_env.network import state
from uav_env.render.camera import Camera
from uav_env.render.framing import focus_of
from uav_env.render.names import moving_names
from uav_env.render.picture import picture
from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.recording import Recording
from uav_env.viewer.web import ground, journeys, thinning
from uav_env.viewer.web.packing import Numbers, pack

SHORT = ("--scenario", "tiny", "--policy", "rwp", "--set", "duration_s=200")


def told(recording):
    return content_of(uav_env.ReplayPage(recording)._html)["episodes"][0]


def lists_of(lists):
    return np.split(lists["values"].astype(int), lists["lengths"].astype(int).cumsum()[:-1])


@pytest.mark.parametrize("differences", [0, 1, 2])
def test_numbers_come_back_as_they_were_packed(differences):
    values = np.r_[np.nan, 0, -0.1, 6.3, 6.4, -6.5, np.nan, np.nan, 1e12, -1e12, 2.0 ** np.arange(40)]
    packed = pack({"a": [Numbers(values, 10, differences), np.zeros(0), np.array([True, False])]})
    found = content_of(f'id="content">{packed}<')["a"]
    np.testing.assert_array_equal(found[0], values)
    assert [one.tolist() for one in found[1:]] == [[], [1, 0]]


@pytest.mark.parametrize("network", ["one", "ideal", "wifi", "paged"])
def test_every_message_is_as_the_window_follows_it(network, monkeypatch):
    settings = {"dtn.link": network.replace("paged", "one"), "dtn.message_interval_s": 2, "dtn.ttl_s": 60}
    if network == "paged":
        monkeypatch.setattr(state, "_pays_to_page", lambda *sizes: True)
    recording, _ = recorded(settings | {"duration_s": 400, "area_m": 800}, scenario="tiny")
    table, nodes = told(recording)["messages"], 14
    assert len(table["number"]) == len(recording.messages) > 128  # more than there are slots
    flips, hops = lists_of(table["flips"]), lists_of(table["hops"])
    for index in range(0, len(flips), 9):
        followed = FollowedMessage(recording, index)
        assert hops[index].reshape(-1, 3).tolist() == followed.hops
        for step in range(recording.step_at(min(followed.created_s + 59.9, 400)) + 1):
            so_far = flips[index][flips[index] // nodes <= step] % nodes
            assert np.flatnonzero(np.bincount(so_far) % 2).tolist() == followed.at(step).carriers.tolist()


def test_failures_outages_and_names():
    recording, result = recorded(CRISIS)
    episode = told(recording)
    incidents = {one["text"]: one["start_s"] for one in episode["incidents"] if one["kind"] == "failure"}
    assert (incidents.pop("mast: failed"), incidents.pop("UAV 2: failed")) == (120, 200)
    assert result.strandings > 0
    assert incidents
    assert all(text.endswith("battery empty") for text in incidents)
    coverage = np.array([one.figures[1] for one in recording.snapshots])
    marked = [
        step
        for one in episode["incidents"]
        if one["kind"] == "outage"
        for step in range(round(one["start_s"] / 10), round(one["end_s"] / 10) + 1)
    ]
    assert marked == np.flatnonzero(coverage <= 0.75 * np.median(coverage)).tolist() != []
    assert [one["text"] for one in episode["names"]] == ["depot", "mast", "settlement 1", "settlement 2"]
    assert [plot["title"] for plot in episode["plots"]] == ["Coverage", "Messages", "Charge"]


def test_a_recording_without_its_result_gives_the_same_figures():
    recording, result = recorded(CRISIS)
    assert dict(told(recording)["result"]) == {k: v for k, v in result.metrics().items() if v is not None}
    worked_out = dict(told(replace(recording, metrics={}))["result"])
    assert len(worked_out) == 12
    assert worked_out == pytest.approx({name: getattr(result, name) for name in worked_out}, rel=1e-6)


def test_the_picture_is_framed_and_named():
    recording, _ = recorded(CRISIS | {"area_m": 4000, "uavs.start": "depot"}, "idle")
    scene, box = recording.scene(1), focus_of(recording.scenario, recording.snapshots)
    assert ((box[0] < scene.now.xy / 4000) & (scene.now.xy / 4000 < box[1])).all()
    assert Camera.on(box).zoom > 4
    depot, mast, *settlements = moving_names(scene.scenario, scene.now.xy, scene.now.signs)
    assert (depot.xy.tolist(), mast.xy.tolist()) == ([500, 800], [250, 450])
    np.testing.assert_allclose([one.xy for one in settlements], [(250, 396), (700, 596)], atol=60)
    assert (picture(scene, layers={"names"}) != picture(scene, layers=set())).any()


PLACES = {
    "map.osm": """<osm><node id="1" lon="8" lat="50"/><node id="2" lon="8.02" lat="50.02"/>
        <node id="3" lon="8.01" lat="50.01"><tag k="place" v="village"/><tag k="name" v="A &lt;b&gt;"/></node>
        <node id="4" lon="9" lat="50"><tag k="place" v="city"/><tag k="name" v="Far away"/></node>
        <way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way></osm>""",
    "map.geojson": """{"type": "FeatureCollection", "features": [
        {"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[8, 50], [8.02, 50.02]]}},
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [8.01, 50.01]},
         "properties": {"place": "village", "name": "A <b>"}}]}""",
}


@pytest.mark.parametrize("name", [*PLACES, "map.osm.pbf"])
def test_the_places_of_a_map_are_named(name, tmp_path):
    (path := tmp_path / name.removesuffix(".pbf")).write_text(PLACES[path.name])
    if name != path.name:
        import osmium

        path.write_text(PLACES[path.name].replace("<osm>", '<osm version="0.6">'))
        with osmium.SimpleWriter(tmp_path / name) as writer:
            for one in osmium.FileProcessor(path):
                writer.add(one)
    recording, _ = recorded({"map.file": tmp_path / name, "duration_s": 10, "users.count": 5})
    recording.save(tmp_path / "a.rec")
    (place,) = told(Recording.load(tmp_path / "a.rec"))["ground"]["names"]
    assert place["text"] == "A <b>"
    np.testing.assert_allclose([place["x"], place["y"]], recording.terrain.streets.xy.mean(axis=0), atol=1)


def test_what_is_too_large_is_thinned_with_a_note(cli, monkeypatch):
    cli("run", "--scenario", "flood", "--policy", "idle", "--set", "duration_s=500", "--record", "a.rec")
    monkeypatch.setattr(thinning, "MOST_FRAMES", 20)
    monkeypatch.setattr(journeys, "MOST_MESSAGES", 3)
    monkeypatch.setattr(journeys, "MOST_FLIPS", 1)
    monkeypatch.setattr(ground, "MOST_POINTS", 1000)
    cli("view", "a.rec", "--html", "a.html", "--follow", "7")
    (episode,) = content_of(Path("a.html").read_text(encoding="utf-8"))["episodes"]
    assert episode["steps"].tolist() == [*range(0, 50, 3), 50]
    assert ["one step in 3" in episode["notes"][0], "buildings" in episode["notes"][1]] == [True, True]
    assert "3 of the 8 messages" in episode["notes"][2]
    assert episode["messages"]["number"][episode["messages"]["has_flips"] > 0].tolist() == [7]
    cli("view", "a.rec", "--html", "b.html", "--start-s", 100, "--end-s", 250)
    assert content_of(Path("b.html").read_text(encoding="utf-8"))["episodes"][0]["steps"].tolist() == [
        *range(10, 26)
    ]


def test_bad_requests_are_refused_before_any_flight(cli, monkeypatch):
    monkeypatch.setattr(uav_env.envs.episode.Episode, "__init__", None)
    Path("there.html").touch()
    assert "--overwrite" in cli("run", *SHORT, "--html", "there.html", status=2)
    assert "end its name in .html" in cli("run", *SHORT, "--html", "a.rec", status=2)
    assert "of their own" in cli("run", *SHORT, "--html", "a.html", "--record", "a.html", status=2)
    assert "--video" in cli("view", "a.rec", "--html", "a.html", "--scale", 2, status=2)
    monkeypatch.setattr(thinning, "MOST_NODES", 13)
    assert "lower users.count" in cli("run", *SHORT, "--html", "a.html", status=2)
    with pytest.raises(uav_env.InputError, match="one or two"):
        uav_env.ReplayPage()


def test_names_never_meet_the_html_parser():
    page = uav_env.ReplayPage(recorded({"duration_s": 10}, scenario="tiny", title=HOSTILE)[0])
    assert (page._html.count("</script"), page._html.count("<img"), page._html.count("<!--")) == (2, 0, 0)
    assert html.unescape(re.search(r'srcdoc="([^"]*)"', page._repr_html_())[1]) == page._html


@pytest.mark.parametrize(
    "command",
    [
        ("evaluate", *SHORT, "--policy", "idle", "--episodes", 3),
        ("size", *SHORT, "--vary", "uavs.count=1..2", "--need", "score>=0", "--episodes", 3),
        pytest.param(
            ("benchmark", "--suite", "v2", "--policy", "rwp", "--task", "villages"), marks=pytest.mark.slow
        ),
    ],
    ids=lambda command: command[0],
)
def test_a_report_links_the_worst_episodes_on_request(command, cli, monkeypatch):
    from uav_env.training.benchmark.suites import suite_named

    monkeypatch.setitem(suite_named("v2").tasks["villages"].settings, "duration_s", 100)
    cli(*command, "--jobs", 1, "--out", "out")
    report = Path("out/report.html")
    assert "--replays" in report.read_text(encoding="utf-8")
    assert not list(Path("out").rglob("replays"))
    cli(*command, "--jobs", 1, "--out", "out", "--replays")
    pages = [
        Path("out", link) for link in re.findall(r'<a href="([^"]*)"', report.read_text(encoding="utf-8"))
    ]
    results = uav_env.training.Results(pages[0].parents[1])
    assert len(pages) == len(results.policies)
    for page, policy in zip(pages, results.policies):
        (episode,) = content_of(page.read_text(encoding="utf-8"))["episodes"]
        scores = [row["score"] for row in results.rows() if row["policy"] == policy["label"]]
        assert dict(episode["result"])["score"] == min(scores) < max(scores)


def test_an_episode_that_does_not_repeat_gets_no_replay(cli):
    Path("moody.py").write_text(
        "import numpy as np\nclass Moody:\n    def reset(self, scenario, seed): pass\n"
        "    def act(self, observations, view): return np.random.default_rng().uniform(-0.5, 0.5, (2, 2))\n"
    )
    flags = ("--set", "duration_s=100", "--episodes", 1, "--jobs", 1, "--out", "out", "--replays")
    cli("evaluate", "--scenario", "tiny", "--policy", "moody.py:Moody", *flags)
    assert "came out otherwise" in Path("out/report.html").read_text(encoding="utf-8")
    assert not Path("out/replays").exists()
