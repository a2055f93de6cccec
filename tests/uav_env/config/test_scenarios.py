import gzip

import numpy as np
import pytest

from uav_env import InputError, load_scenario, load_trace

WALK = "0 10 20 95 1210 20\n0 5 5\n"


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"uavs.cuont": 3}, "unknown setting 'uavs.cuont'; did you mean 'uavs.count'"),
        ({"uavs.count": 0}, r"uavs.count is 0.*1 to 20000"),
        ({"uavs.count": 2.5}, "uavs.count is 2.5"),
        ({"uavs.count": True}, "uavs.count is True"),
        ({"area_m": "nan"}, "area_m is 'nan'"),
        ({"dtn.router": "profet"}, "did you mean 'prophet'"),
        ({"step_s": 0.25}, "multiple of"),
        ({"dtn.buffer_bytes": 10}, "must not exceed dtn.buffer_bytes"),
        ({"users.count": 10**9}, "users.count"),
        ({"dtn.message_interval_s": 0.001}, "limit is 10,000,000"),
        ({"users.count": 100_000, "dtn.router": "prophet"}, "another dtn.router"),
    ],
)
def test_bad_settings_are_named(overrides, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(overrides=overrides)


def test_text_values_and_nested_overrides():
    scenario = load_scenario("tiny", {"dtn.buffer_bytes": "2e6", "uavs": {"count": np.int64(3)}})
    assert (scenario.dtn.buffer_bytes, scenario.uavs.count, scenario.area_m) == (2_000_000, 3, 2000)
    assert load_scenario(scenario) == scenario


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_scenario_file(tmp_path, encoding):
    (tmp_path / "walk.movements").write_text(WALK)
    text = '# Übung\r\nbase = "city"\r\nduration_s = 50\r\n[users]\r\ntrace = "walk.movements"\r\n'
    (tmp_path / "drill.toml").write_bytes(text.encode(encoding))
    scenario = load_scenario(tmp_path / "drill.toml")
    assert (scenario.name, scenario.duration_s, scenario.area_m) == ("drill", 50, 1300)
    assert (scenario.users.count, scenario.uavs.count) == (2, 4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("area_m = ", "not valid TOML"),
        ("[uavs]\ncuont = 2", "bad.toml: unknown setting"),
        ("format_version = 2", "upgrade"),
        ('format_version = "1"', "plain number"),
    ],
)
def test_a_bad_scenario_file(tmp_path, text, cause):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_scenario(tmp_path / "bad.toml")


def test_a_trace_sets_what_the_user_does_not(tmp_path):
    path = tmp_path / "walk.movements.gz"
    path.write_bytes(gzip.compress(WALK.encode(), mtime=0))

    def extent(source, **overrides):
        scenario = load_scenario(source, {"users.trace": path, **overrides})
        return scenario.users.count, scenario.area_m, scenario.duration_s

    assert extent("tiny") == extent(load_scenario("tiny")) == (2, 1300, 100)
    assert extent("tiny", area_m=5000) == extent(load_scenario("tiny", {"area_m": 5000})) == (2, 5000, 100)
    (tmp_path / "walk.params").write_text("x=1500.0\ny=2000.0\nduration=90.0\ndim=3")
    assert extent("tiny") == (2, 2000, 90)
    with pytest.raises(InputError, match="the file has 2"):
        load_scenario(overrides={"users.trace": path, "users.count": 5})


def test_bonnmotion_in_three_dimensions(tmp_path):
    (tmp_path / "up.movements").write_text("0 0 0 9 10 10 20 9 20 30 40 9\n")
    (tmp_path / "up.params").write_text("J=3D\n")
    assert load_trace(tmp_path / "up.movements").positions(5).tolist() == [[5, 10]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"0 1 2 5 3 4\n0 1 2 5 3\n", "line 2: 5 numbers"),
        (b"0 1 2 5 3 4\n0 1 x\n", "line 2"),
        (b"0 1 2 5 3 4\n5 1 2 4 1 2\n", "line 2: time goes back"),
        (b"0 1 2 5 nan 4\n", "finite"),
        (b"", "no"),
        (gzip.compress(WALK.encode(), mtime=0)[:-9], "damaged gzip"),
    ],
)
def test_a_broken_trace(tmp_path, content, cause):
    (tmp_path / "bad.movements").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.movements.*{cause}"):
        load_trace(tmp_path / "bad.movements")
