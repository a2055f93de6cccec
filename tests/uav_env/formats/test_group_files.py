"""The files of several groups and fleets."""

from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod

from uav_env import InputError
from uav_env.errors import TraceWarning
from uav_env.world.inputs import load_inputs

FILES = {"groups.a.trace": "a.csv", "groups.b.trace": "b.csv"}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stand(name, x, y, start_s=0, columns="x,y", who=None):
    who = who or f"{name}nn"
    Path(f"{name}.csv").write_text(
        f"id,time,{columns}\n{who},{start_s},{x},{y}\n{who},{start_s + 100},{x},{y}\n"
    )


@pytest.mark.parametrize("area", [{}, {"area_m": 3000}])
@pytest.mark.parametrize("origin", [0, -700, 500_000])
def test_metres_keep_their_distances(origin, area):
    stand("a", origin + 1000, origin + 900, start_s=1030)
    stand("b", origin + 300, origin + 2000, start_s=1000)
    Path("f.movements").write_text(f"0 {origin + 400} {origin + 1000}\n")
    more = {"groups.c.positions_m": [[origin + 500, origin + 1500]], "fleets.f.paths": "f.movements"}
    inputs = load_inputs("tiny", FILES | more | area)
    trace = inputs.trace_of_users(0)
    xy = np.vstack([trace.positions(50), inputs.uav_paths.positions(50)])
    assert (xy - xy[0]).tolist() == [[0, 0], [-700, 1100], [-500, 600], [-600, 100]]
    assert 0 <= xy.min() <= xy.max() <= inputs.scenario.area_m
    assert np.isnan(trace.positions(20)[:, 0]).tolist() == [True, False, False]
    assert (inputs.scenario.duration_s, trace.positions(130)[0, 0]) == (130, xy[0, 0])


@pytest.mark.parametrize("from_files", [True, False])
def test_degrees_line_up(from_files):
    places = [(26.95, 60.47), (26.93, 60.46), (26.92, 60.48)]
    for name, place in zip("ab", places):
        stand(name, *place, columns="lon,lat")
    fixed = {f"groups.{name}.positions_lon_lat": [place] for name, place in zip("abc", places)}
    inputs = load_inputs("tiny", FILES | dict([*fixed.items()][2:]) if from_files else fixed)
    xy = inputs.trace_of_users(0).positions(50)
    assert -1e-6 <= xy.min() <= xy.max() <= inputs.scenario.area_m
    for a, b in ((0, 1), (0, 2), (1, 2)):
        true_m = Geod(ellps="WGS84").inv(*places[a], *places[b])[2]
        assert np.hypot(*(xy[a] - xy[b])) == pytest.approx(true_m, abs=0.01)


def test_far_degrees_are_refused_and_metres_beside_them_noted():
    stand("a", 26.95, 60.47, columns="lon,lat")
    with pytest.raises(InputError, match=r"groups\.b\.positions_lon_lat lies 4,\d+ km"):
        load_inputs("tiny", {"groups.a.trace": "a.csv", "groups.b.positions_lon_lat": [[60.47, 26.95]]})
    stand("b", 300, 400)
    with pytest.warns(TraceWarning, match="in metres beside"):
        inputs = load_inputs("tiny", FILES)
    assert inputs.trace_of_users(0).positions(5)[1].tolist() == [300, 400]
    assert inputs.notes()[-1].startswith("groups.b: ")


@pytest.mark.filterwarnings("ignore:.*groups.b.trace_options.max_gap_s")
def test_a_group_has_its_own_reading_options():
    stand("a", 300, 400)
    stand("b", 500, 600)
    trace = load_inputs("tiny", FILES | {"groups.b.trace_options.time_unit": "min"}).users
    assert [trace.samples(user)[-1, 0] for user in range(2)] == [100, 6000]
    with pytest.raises(InputError, match=r"groups\.b\.trace_options\.start_s is 500"):
        load_inputs("tiny", FILES | {"groups.b.trace_options.start_s": 500})


def test_hosts_are_found_across_tables():
    stand("a", 300, 400)
    stand("b", 500, 600)
    stand("f", 700, 800, who="hawk")
    Path("m.txt").write_text("1 C M1 ann bnn 10\n2 C M2 hawk 2 2000\n3 C M3 uav3 ann 5\n")
    more = {"groups.c.count": 1, "fleets.free.count": 1, "fleets.f.paths": "f.csv", "dtn.messages": "m.txt"}
    inputs = load_inputs("tiny", FILES | more)
    assert (inputs.messages.sources.tolist(), inputs.messages.destinations.tolist()) == ([0, 4, 3], [1, 2, 0])
    assert set(inputs.files()) == {*FILES, "fleets.f.paths", "dtn.messages"}
    with pytest.raises(InputError, match=r"fleets\.f\.count is 2, but the file has 1 \(fleets\.f\.paths"):
        load_inputs("tiny", FILES | more | {"fleets.f.count": 2})


def test_a_file_of_the_top_level_moves_one_group():
    stand("a", 300, 400)
    groups = load_inputs("relief", {"users.trace": "a.csv"}).scenario.user_groups
    assert [(group.count, group.trace) for group in groups] == [(1, "a.csv"), (6, None), (3, None), (1, None)]
    with pytest.raises(InputError, match="would move a and b"):
        load_inputs("tiny", {"users.trace": "a.csv", "groups.a.demand": 1, "groups.b.demand": 2})
