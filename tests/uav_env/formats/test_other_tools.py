"""Files as BonnMotion, ns-2 and the ONE write them and need them."""

import gzip
import re
import tracemalloc
from importlib import import_module

import numpy as np
import pytest

from uav_env import InputError, load_scenario, load_trace
from uav_env.formats import samples, text, traces

pytestmark = pytest.mark.filterwarnings("ignore::uav_env.errors.TraceWarning")
GONE = [np.nan, np.nan]


@pytest.fixture
def load(tmp_path):
    def read(content, params=None, **options):
        (tmp_path / "file.txt").write_text(content, encoding="utf-8")
        if params:
            (tmp_path / "file.params").write_text(params)
        return load_trace(tmp_path / "file.txt", **options)

    return read


@pytest.mark.parametrize(
    ("name", "users"),
    [("flights_3d.txt", 3), ("marked_3d.txt", 2), ("flights_3d.ns_movements", 2), ("one_paths.txt", 2)],
)
def test_reported_files(shared, name, users):
    trace = load_trace(shared / "faults" / name)
    assert (trace.users, trace.end_s, trace.warnings) == (users, 240, ())
    for time_s in (0, 100, 240):
        np.testing.assert_allclose(np.diff(trace.positions(time_s), axis=0), [(0, 1001)] * (users - 1))


@pytest.mark.parametrize(
    ("content", "params"),
    [
        ("0 10 20 5 10 30 20 5\n0 1 1 5 10 2 2 5\n", None),
        ("0 10 20 5 10 30 20 5\n2 1 1 5 10 2 2 5\n", None),
        ("#3D\n0 10 20 5 10 30 20 5\n0 1 1 5\n", None),
        ("#3D\n0 10 20 5 10 30 20 5\n", "x=100\ny=100\n"),
        ("0 10 20 5 10 30 20 5\n", "x=100\ny=100\nz=10\n"),
        ("0 10 20 10 30 20\n", "z=10\nJ=2D\n"),
        ("0 10 0 100 0 100 0 50\n0 0 10 20 5\n10 0 30 20 9\n", "J=3D\n"),
    ],
)
def test_heights_are_ignored(load, content, params):
    assert load(content, params).positions(5)[0].tolist() == [20, 20]


def test_numbers_that_fit_two_formats(load):
    with pytest.raises(InputError, match=r"trace\.format=bonnmotion"):
        load("0 10 20 50 60 70 80 90\n0 1 1 5\n")
    table = "1 0 10 20 3 0 0 0\n1 10 30 20 3 0 0 0\n"
    assert load(table, columns="id,time,x,y,-,-,-,-", units="metres").positions(5).tolist() == [[20, 20]]


def test_disaster_area(load):
    first, second = "0 0 0 0 10 10 0 2 20 0 0 0 30 10 0 1 40 20 0 0", "0 5 5 0 40 5 45 0"
    trace = load("\n".join(f"{first} {second}".split()))
    np.testing.assert_array_equal(
        [trace.positions(time_s) for time_s in (5, 20, 35)],
        [[[5, 0], [5, 10]], [GONE, [5, 25]], [[15, 0], [5, 40]]],
    )
    assert "1 nodes are switched off" in trace.warnings[0]
    with pytest.raises(InputError, match="time x y status"):
        load("1\n2\n3\n4\n")


def test_an_ns2_speed_is_along_the_slope(load):
    start = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"
    climb = '$ns_ at 0 "$node_(0) setdest 30 0 50 5"\n$ns_ at 10 "$node_(0) setdest 60 0 50 1"\n'
    trace = load(start + "$node_(0) set Z_ 10\n" + climb)
    assert [trace.positions(time_s)[0, 0] for time_s in (5, 10, 25)] == [15, 30, 45]
    with pytest.raises(InputError, match="DisasterArea"):
        load(start + '$ns_ at 9 "$node_(0) setdest 30 0 1.5 0.0"\n')


def test_the_ones_paths(load):
    trace = load("2 100 200 0 500 0 500\n0 160,50,0 170,60,0\n2 100,5,5\n0 110,0,0 120,10,0\n")
    assert (trace.format, trace.names, trace.area_m, trace.duration_s) == ("one", ("0", "2"), 500, 100)
    assert [trace.positions(time_s)[0, 0] for time_s in (0, 15, 59, 65, 99)] == [0, 5, 10, 55, 60]
    assert "1 of the ids" in trace.warnings[0]
    with pytest.raises(InputError, match="line 3: time goes back"):
        load("0 0 9 0 9 0 9\n0 0,0,0 5,1,1\n0 4,1,1 9,2,2\n")
    with pytest.raises(InputError, match="line 2: expected `time,x,y`"):
        load("0 0 9 0 9 0 9\n0 0,0,0 5,1\n")


def test_what_bonnmotion_needs(load, tmp_path):
    traces.save_trace(
        load("0 0 0 5 0 0 5 120 0 9.5 130 0\n", dimensions=2), tmp_path / "o.movements.gz", "bonnmotion"
    )
    params = dict(line.split("=") for line in (tmp_path / "o.params").read_text().split())
    assert params == {"model": "uav-env", "x": "200", "y": "200", "duration": "10", "nn": "1", "J": "2D"}
    rows = np.array(gzip.decompress((tmp_path / "o.movements.gz").read_bytes()).split(), float)
    assert (np.diff(rows[::3]) > 0).all()


@pytest.mark.parametrize(
    ("content", "params"),
    [
        ("id,time,lat,lon\na,0,50,8\na,90,50.001,8.001\na,180,50,8\n", None),
        ("0 0 0 50 100 100\n", "x=100\ny=100"),
    ],
)
def test_ns2_destinations_lie_strictly_inside(load, tmp_path, content, params):
    trace = load(content, params)
    traces.save_trace(trace, tmp_path / "out", "ns2")
    written = (tmp_path / "out").read_text()
    goals = np.array(re.findall(r"setdest (\S+) (\S+)", written), float)
    assert 0 < goals.min() <= goals.max() < float(re.search(r"least (\S+) m", written)[1])
    np.testing.assert_allclose(load_trace(tmp_path / "out").positions(40), trace.positions(40), atol=2e-3)


def test_words_are_the_same_wherever_a_line_is_cut(tmp_path, monkeypatch):
    content = "# a b\n10 200  3.5#x y\n\n\t4 55 # z\n666 7"
    (tmp_path / "file").write_text(content)
    expected = [
        (number, word) for number, line in text.content_lines(content.split("\n")) for word in line.split()
    ]
    for size in range(1, 12):
        monkeypatch.setattr(text, "_RUN_CHARACTERS", size)
        assert [
            (number, word) for number, run in text.word_runs(tmp_path / "file") for word in run
        ] == expected


@pytest.mark.parametrize(
    ("start", "repeated"),
    [
        ("", "10 20 30 "),
        ("", "123456789"),
        ("0 9 0 9 0 9\n0 a 1 1\n", "10 20 30 "),
        ("0 0 9 0 9 0 9\n0 ", "10,20,30 "),
        ("$node_(0) set X_ 1\n", "10 20 30 "),
        ("id,time,x,y\n" + "a,1,500,500\n" * 2000, "10,20,30,"),
    ],
    ids=["bonnmotion", "one word", "one", "one paths", "ns2", "table"],
)
def test_an_endless_line_is_refused_in_little_memory(tmp_path, monkeypatch, start, repeated):
    monkeypatch.setattr(samples, "MAX_SAMPLES", 1000)
    monkeypatch.setattr(text, "MAX_LINE_CHARACTERS", 2**17)
    monkeypatch.setattr(traces, "_HEAD_CHARACTERS", 2**12)
    (tmp_path / "file").write_text(start + repeated * 4_000_000)
    import_module("uav_env.formats.table.reader")  # so that its imports are not measured
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="past the limit"):
            load_trace(tmp_path / "file")
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_a_lack_of_memory_is_a_refusal(load, monkeypatch):
    monkeypatch.setattr(traces, "assemble", lambda *_: bytearray(2**62))
    with pytest.raises(InputError, match="too large for the memory"):
        load("0 1 1\n")


@pytest.mark.parametrize(
    "path", [r"C:\Users\me\a.csv", r"C:\new\trace.txt", r"data\walk.csv", "data\\", r"\\pc\b.csv"]
)
@pytest.mark.parametrize("line", ['users.trace = "{}"\n', 'dtn = {{messages = "{}"}}'])
def test_a_windows_path_in_toml(tmp_path, path, line):
    (tmp_path / "s.toml").write_text(line.format(path))
    with pytest.raises(InputError, match=r"backslash must be doubled.*single quotes"):
        load_scenario(tmp_path / "s.toml")


def test_other_toml_errors_do_not_blame_a_backslash(tmp_path):
    (tmp_path / "s.toml").write_text("users.trace = 'C:\\a.csv' oops\n")
    with pytest.raises(InputError, match="not valid TOML"):
        load_scenario(tmp_path / "s.toml")
