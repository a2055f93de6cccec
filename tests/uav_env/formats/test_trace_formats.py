"""Every format but tables (see test_trace_tables.py), and what all share."""

import gzip
import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from helpers import episode, staged
from hypothesis import given, settings
from hypothesis import strategies as st
from uav_env.policies.registry import BUILT_IN

import uav_env
from uav_env import InputError, load_trace
from uav_env.mobility import generate_trace

NS2 = r"""# out of order, with gaps in the ids
$ns_ at 30 "$node_(7) setdest 0 0 0"
$ns_ at 10.0 "\$node_(7) setdest 100 50 5"  ;# turns in mid-flight
$god_ set-dist 0 1 2
$ns_ at -10 "$node_(7) setdest 1000 0 5"
$ns_ at 15 "$node_(7) setdest 100 500 1"
$ns_ at 20 "$node_(2) setdest 5 305 10"
$node_(7) set Y_ 0
$node_(7) set X_ 0
$node_(2) set X_ 5; $node_(2) set Y_ 5
exec touch ran
"""
SUMO = """<?xml version="1.0" encoding="UTF-8"?>
<fcd-export><timestep time="100"><vehicle id="a" x="-10" y="400"/></timestep>
<timestep time="110"><vehicle id="a" x="90" y="400"/><person id="a" x="0" y="5"/></timestep>
<timestep time="00:02:00"><person id="a" x="10" y="5"/></timestep></fcd-export>"""
GPX = """<gpx><time>2001-01-01T00:00:00Z</time><wpt lat="1" lon="1"><time>2001-01-01T00:00:00Z</time></wpt><trk/>
<trk><trkseg><trkpt lat="0" lon="179.999"><time>2024-05-01T08:00:00Z</time><extensions><a:time>1</a:time></extensions></trkpt>
<trkpt lat="5" lon="5"/><trkpt lat="0" lon="-179.999"><time>2024-05-01T10:01:40+02:00</time></trkpt></trkseg></trk></gpx>"""
ONE = "0 20 0 500 0 300\n0 p1 10 10\n0 p0 20 20\n10 p1 30 10\n"
TABLE = 'user;time;lat;lon\n"a";01.05.2024 08:00;49,87;8,65\na;02.05.2024 08:01;49,88;8,65\nb;01.05.2024 08:00;49,8;8,6\n'
POINTS = "1,2024-05-01T08:00:00Z,POINT(120.5 30.2)\n1,2024-05-01T08:10:00Z,POINT(120.51 30.2)\n"
BONNMOTION = "0 10 20 95 1210 20\n0 5 5\n"


@pytest.fixture
def load(tmp_path):
    def read(text, **options):
        (tmp_path / "file").write_bytes(gzip.compress(text.encode(), mtime=0))
        return load_trace(tmp_path / "file", **options)

    return read


def test_ns2(load):
    trace = load(NS2)
    assert (trace.format, trace.names, trace.start_s, trace.end_s) == ("ns2", ("2", "7"), 0, 60)
    expected = {0: (0, 0), 20: (100, 0), 25: (100, 25), 40: (100, 40), 500: (100, 40)}
    np.testing.assert_allclose([trace.positions(time_s)[1] for time_s in expected], [*expected.values()])
    assert trace.positions(45)[0].tolist() == [5, 155]
    assert "line 11" in trace.warnings[0]
    with pytest.raises(InputError, match="line 1: expected `set X_ number`"):
        load("$node_(0) set X_ [exec touch ran]")


def test_sumo(load):
    trace = load(SUMO)
    assert (trace.format, trace.users, trace.end_s, trace.frame.shift_m) == ("sumo", 2, 20, (10, 0))
    np.testing.assert_array_equal(
        [trace.positions(t) for t in (5, 10, 15)],
        [[(50, 400), (np.nan,) * 2], [(100, 400), (10, 5)], [(np.nan,) * 2, (15, 5)]],
    )
    degrees = (
        '<fcd-export><timestep time="0"><person id="a" x="8.65" y="49.87"/></timestep><timestep time="60">'
    )
    assert load(degrees + '<person id="a" x="8.657" y="49.87"/></timestep></fcd-export>').positions(60)[
        0, 0
    ] == pytest.approx(503.2, abs=0.2)


def test_gpx(load, tmp_path):
    trace = load(GPX)
    assert (trace.format, trace.users, trace.end_s, len(trace.warnings)) == ("gpx", 1, 100, 2)
    assert trace.positions(100)[0, 0] == pytest.approx(222.64, abs=0.01)  # across the date line
    for name in ("a.gpx", "b.GPX", "._a.gpx"):
        (tmp_path / name).write_text(GPX, "utf-16")
    assert load_trace(tmp_path).users == 2


def test_the_ones_movement(load):
    trace = load(ONE)
    assert (trace.format, trace.area_m, trace.positions(5).tolist()) == ("one", 500, [[20, 10], [20, 20]])


def test_bonnmotion_without_params(load):
    assert load("0 1 2 9 10 11 2 9\n0 4 4 9\n0 1 1 0 5 2 2 0 9 3 3 0").positions(5)[0].tolist() == [6, 2]
    with pytest.raises(InputError, match=r"trace\.dimensions"):
        load("0 1 2 3 4 5 6 7 8 9 10 11")
    assert load("0 1 2 3 4 5 6 7 8 9 10 11", dimensions=3).end_s == 8


def test_entities_and_bombs_are_refused(load, tmp_path):
    with pytest.raises(InputError, match="entities"):
        load('<!DOCTYPE gpx [<!ENTITY a "aaaa">]><gpx>&a;</gpx>')
    (tmp_path / "bomb").write_bytes(gzip.compress(b"0 " * 2**23, mtime=0) * 70)
    with pytest.raises(InputError, match="limit of 1024 MiB"):
        load_trace(tmp_path / "bomb")


def test_a_window_and_an_area(load):
    trace = load("0 0 50 100 1000 50\n0 900 900\n0 250 60", start_s=10, end_s=60, area="200,0,300")
    assert (trace.names, trace.area_m, trace.end_s) == (("0", "2"), 300, 50)
    np.testing.assert_allclose(
        [trace.positions(t)[0] for t in (9, 10, 40, 41)], [(np.nan,) * 2, (0, 50), (300, 50), (np.nan,) * 2]
    )
    assert trace.positions(0)[1].tolist() == trace.positions(50)[1].tolist() == [50, 60]


def test_uav_paths_shift_with_the_users(cli):
    Path("users").write_text("0 500000 5500000 100 500300 5500000\n0 500100 5500200\n")
    Path("paths").write_text("0 500050 5500050\n")
    env = uav_env.parallel_env(overrides={"users.trace": "users", "uavs.paths": "paths"})
    env.reset(seed=0)
    assert (env.scenario.area_m, env.view().uavs_xy.tolist()) == (300, [[50, 50]])
    assert "shifted by -500000 m" in load_trace("users").notes()[0]


@pytest.mark.parametrize("ending", [".movements.gz", ".ns_movements", ".one", ".csv"])
def test_every_written_format_reads_back(cli, ending):
    settings = {"duration_s": 9000, "users.count": 5}
    cli(
        "trace",
        "generate",
        f"out{ending}",
        "--scenario",
        "paper-rwp",
        "--seed",
        2,
        *(f"--set={k}={v}" for k, v in settings.items()),
    )
    cli("trace", "convert", f"out{ending}", "again.csv")
    expected = generate_trace(uav_env.load_scenario("paper-rwp", settings), 2)
    for trace in (load_trace(f"out{ending}"), load_trace("again.csv")):
        assert (trace.start_s, trace.end_s) == (0, pytest.approx(9000))
        for time_s in range(0, 9001, 125):
            np.testing.assert_allclose(trace.positions(time_s), expected.positions(time_s), atol=2e-3)
    assert "exists" in cli("trace", "convert", "again.csv", f"out{ending}", status=2)


def test_csv_keeps_absences_and_info_describes_them(cli):
    Path("in.csv").write_text(
        "id,t,x,y\n=a,0,0,0\n=a,10,900,0\n=a,100,0,5000\n=a,110,9,5000\nb,50,1,1\nb,60,2000,1\n"
    )
    cli("trace", "convert", "in.csv", "out.csv", "--set", "trace.max_gap_s=30")
    assert [np.isnan(load_trace("out.csv").positions(t)[:, 0]).tolist() for t in (10, 55, 100)] == [
        [0, 1],
        [1, 0],
        [0, 1],
    ]
    assert "\n'=a," in Path("out.csv").read_text()
    facts = json.loads(cli("trace", "info", "out.csv", "--json", "--plot", "tracks.png"))
    assert [facts[key] for key in ("format", "users", "most_present", "start_s", "end_s")] == [
        "table",
        2,
        1,
        0,
        110,
    ]
    assert "jumps" in facts["warnings"][0]
    assert Path("tracks.png").stat().st_size > 5000


@pytest.mark.parametrize("name", BUILT_IN)
def test_policies_cope_with_absent_users(name):
    gone = (np.nan, np.nan)
    users = [
        [(100, *gone), (100, 500 * k, 900), (end, 500 * k, 950), (end + 1e-6, *gone)]
        for k, end in enumerate((400, 400, 900))
    ]
    users[0] += [(1500, 7000, 7000), (1600, 7000, 7000), (1600.01, *gone)]
    env = staged(users, duration_s=2000, uavs__count=2)
    env = uav_env.parallel_env(env._simulator.inputs, render_mode="rgb_array")
    run = episode(env, name)
    for step, world in enumerate(run, 1):
        absent = np.isnan(world.xy[:3, 0])
        assert not world.network.nodes["degree"][:3][absent].any()
        assert np.abs(run._observations).max() <= 1
        assert world.progress[0]["coverage"] == 1 or not absent.all()
        if step % 50 == 5:
            assert env.render().std() > 0
            assert env.state_space.contains(env.state())
    assert run.finish().messages["created_s"].tolist() == list(range(100, 401, 10))


PUBLIC = {
    "bonnmotion/inet_scenario.movements": (100, 900),
    "bonnmotion/rwp_10.movements.gz": (10, 600),
    "gpx/korita-zbevnica.gpx": (2, 13_381),
    "gpx/trackintel_track2.gpx": (1, 3600),
    "ns2/core_sample1.scen": (4, 22),
    "ns2/pons_negative_times.txt": (3, 3989.5),
    "ns2/rwp_10.ns_movements": (10, 599.6),
    "ns2/scen-670x670-50-600-20-2": (50, 895.1),
    "one/pons_movements.one": (17, 600),
    "one/pons_scenario1.one": (1, 3599),
    "sumo/grid_metres.fcd.xml": (24, 471),
    "sumo/sumo_person_riding.fcd.xml": (2, 1),
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_files(name, shared, cli):
    file, (users, last_s) = shared / "traces/public" / name, PUBLIC[name]
    trace = load_trace(file)
    assert (trace.format, trace.users, trace.start_s) == (name.split("/")[0], users, 0)
    assert (
        trace.end_s >= last_s if trace.format == "ns2" else trace.end_s == last_s
    )  # motion outlasts the last command
    row = json.loads(cli("run", "--users", file, "--json"))
    assert row["distance_km"] > 0
    assert row["created"] > 0 or users <= 2


def test_the_public_twins_agree_and_bogus_times_are_refused(shared):
    ns2, native = (
        load_trace(shared / "traces/public" / name)
        for name in ("ns2/rwp_10.ns_movements", "bonnmotion/rwp_10.movements.gz")
    )
    for time_s in np.arange(0, 620, 0.5):
        np.testing.assert_allclose(ns2.positions(time_s) - 10, native.positions(time_s), atol=0.1)
    with pytest.raises(InputError, match="no usable motion"):
        load_trace(shared / "traces/public/gpx/Mojstrovka.gpx")


JUNK = st.sampled_from(
    [
        "",
        "nan",
        "inf",
        "1e999",
        "-",
        '"',
        "\n",
        "\0",
        ",",
        ";",
        " ",
        "9" * 25,
        "<",
        "é",
        "0",
        "#",
        "1e-320",
        ":",
        ".",
    ]
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "text",
    [NS2, SUMO, GPX, ONE, TABLE, POINTS, BONNMOTION, "id,t,x,y\n1,0,5,500\n1,9.5,7,500\n2,3,1,1\n"],
    ids=range(8),
)
@settings(max_examples=400)
@given(edits=st.lists(st.tuples(st.integers(0, 999), st.integers(0, 8), JUNK), min_size=1, max_size=4))
def test_damaged_text_gives_only_our_error(tmp_path, text, edits):
    for place, length, junk in edits:
        at = place % (len(text) + 1)
        text = text[:at] + junk + text[at + length :]
    (tmp_path / "file").write_text(text, encoding="utf-8")
    with suppress(InputError):
        trace = load_trace(tmp_path / "file")
        assert not np.isinf(trace.positions(trace.end_s / 2)).any()
        assert all((np.diff(trace.track(user)[:, 0]) >= 0).all() for user in range(trace.users))
