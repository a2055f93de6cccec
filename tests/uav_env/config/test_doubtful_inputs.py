"""Inputs that would mislead are explained or refused, and a table may be empty."""

import numpy as np
import pytest

import uav_env
from uav_env import InputError
from uav_env.errors import TraceWarning
from uav_env.mobility.streets import OnStreets
from uav_env.network.state import with_room
from uav_env.world.inputs import load_inputs
from uav_env.world.state import create_world

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        ("groups.camp.positions_m", [[26.95, 60.53]], "groups.camp.positions_lon_lat"),
        ("groups.camp.positions_m", [[35.6, 139.7], [35.7, 139.8]], "groups.camp.positions_lon_lat"),
        ("zones.circles_m", [[900, 900, 50], [26.95, 60.53, 20]], "zones.file"),
        ("zones.polygons_m", [[[26.1, 60.1], [27.95, 60.1], [27.95, 61.9]]], "zones.file"),
    ],
)
def test_degrees_in_a_key_for_metres_are_noticed(key, value, advice):
    with pytest.warns(UserWarning, match=f"{key} .* looks like degrees.*{advice}"):
        load_inputs("tiny", {"groups.people.count": 5, key: value})


@pytest.mark.parametrize(
    "points", [[[10, 20]], [[10.5, 20.5]], [[10.25, 20], [80.75, 60]], [[500.25, 20.33]]]
)
def test_metres_near_the_corner_pass(points):
    scenario = uav_env.load_scenario("tiny", {"groups.people.count": 5, "groups.camp.positions_m": points})
    assert scenario.users.count == 5 + len(points)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ('map = "streets.osm"', "such as map.file"),
        ('users = "walk.csv"', "users.trace"),
        (
            "[groups.walkers]\ncount = 6\nduration_s = 60",
            r"duration_s stands below \[groups.walkers\].*above",
        ),
        ('[dtn.prophet]\nbase = "tiny"', "base stands below .*above the first table"),
        ("[cell]\nuavs.count = 3", "uavs.count stands below .*above the first table"),
    ],
)
def test_slips_in_a_scenario_file_are_explained(tmp_path, text, advice):
    with pytest.raises(InputError, match=advice):
        load_inputs(written(tmp_path, "s.toml", text))


@pytest.mark.parametrize(
    "text",
    [
        "0.1 CONN 0 1 up\n9 CONN 0 1 down\n",
        "time,node1,node2\n0,1,2\n20,3,4\n",
        "user_a,user_b,start,end\nada,bo,0,5\ncy,di,9,20\n",
        "timestamp,id,peer_id,rssi\n0,1,2,-60\n20,3,4,-70\n",
        "20 1 2\n40 2 3\n60 1 3\n",
        "1\t2\t100\t160\n2\t3\t130\t400\n1\t3\t500\t520\n",
    ],
)
def test_a_contact_trace_is_called_one(tmp_path, text):
    with pytest.raises(InputError, match=r"a contact trace.*needs positions"):
        uav_env.load_trace(written(tmp_path, "met.txt", text))


def test_conn_lines_among_messages_get_a_note(tmp_path):
    path = written(tmp_path, "events.txt", "1 CONN 0 1 up\n2 C M1 0 1 100\n3 CONN 0 1 down\n")
    with pytest.warns(TraceWarning, match=r"CONN lines are ignored \(2 of them\)"):
        inputs = load_inputs("tiny", {"dtn.messages": path})
    assert "CONN" in inputs.notes()[0]


def test_a_path_keeps_the_absences_that_its_file_names(tmp_path):
    rows = (
        "id,time,x_m,y_m\na,50,500,500\na,100,600,500\na,101,absent,absent\na,110,1900,500\na,200,1900,600\n"
    )
    between = {"zones.circles_m": [[1200, 500, 100]]}
    paths = load_inputs("tiny", {"uavs.paths": written(tmp_path, "p.csv", rows)} | between).uav_paths
    xs = [paths.positions(time_s)[0, 0] for time_s in (0, 75, 105, 150, 900)]
    np.testing.assert_array_equal(xs, [500, 550, np.nan, 1900, 1900])


@pytest.mark.parametrize("with_users", [False, True])
def test_paths_take_the_option_that_they_ask_for(tmp_path, with_users):
    settings = {"uavs.paths": written(tmp_path, "p.movements", "0 10 10 20 30 30 35 40 40 50 50 60\n")}
    if with_users:
        rows = "id,time,x_m,y_m\na,0,0,0\na,100,900,900\nb,0,5,5\nb,100,5,9\n"
        settings |= {"users.trace": written(tmp_path, "u.csv", rows), "trace.format": "table"}
    with pytest.raises(InputError, match=r"trace\.dimensions"):
        load_inputs(overrides=settings)
    assert len(load_inputs(overrides=settings | {"trace.dimensions": 2}).uav_paths.waypoints) == 4


def test_a_crowd_is_refused_before_its_contacts_are_sought():
    settings = {"users.count": 20_000, "duration_s": 60}
    assert load_inputs("paper-rwp", settings).trace_of_users(0).users == 20_000
    with pytest.raises(InputError, match=r"crowd together.*users\.count"):
        load_inputs("paper-smooth", settings).trace_of_users(0)


def test_room_for_a_step_s_contacts_is_limited():
    network = create_world(load_inputs("tiny"), 0).network
    network.totals["events"] = 10**12
    with pytest.raises(InputError, match="limit is 8 GB"):
        with_room(network)


def test_too_long_a_walk_is_refused_before_it_is_planned(monkeypatch):
    trips = OnStreets._trips

    def short_trips(self, network, users, span_s, *rest):
        assert users * span_s < 1e6
        return trips(self, network, users, span_s, *rest)

    monkeypatch.setattr(OnStreets, "_trips", short_trips)
    with pytest.raises(InputError, match="waypoints"):
        load_inputs("town", {"duration_s": 1e8}).trace_of_users(0)


def test_a_table_with_a_count_of_0_is_left_out():
    scenario = uav_env.load_scenario("relief", {"fleets.cells.count": 0, "groups.base.count": 0})
    assert [(fleet.name, fleet.nodes) for fleet in scenario.uav_fleets] == [("ferries", slice(99, 102))]
    assert [kind.name for kind in scenario.traffic_kinds] == ["help", "chat"]
    assert uav_env.load_scenario(scenario) == scenario
    back = uav_env.load_scenario(scenario, {"fleets.cells.count": 7, "groups.base.count": 1})
    assert back == uav_env.load_scenario("relief")
    with pytest.raises(InputError, match="every fleet has a count of 0"):
        uav_env.load_scenario(scenario, {"fleets.ferries.count": 0})


def test_an_empty_group_leaves_the_others_as_they_were():
    full, fewer = (
        load_inputs("relief", {"duration_s": 60, "groups.crews.count": count}).trace_of_users(3).positions(30)
        for count in (6, 0)
    )
    np.testing.assert_array_equal(fewer, np.delete(full, slice(90, 96), axis=0))


@pytest.mark.parametrize(("middle", "on_air"), [("50,500,500", True), ("50,absent,absent", False)])
def test_an_absent_uav_neither_covers_nor_relays(tmp_path, middle, on_air):
    rows = "\n".join(f"a,{row}" for row in ("0,500,500", "20,500,500", middle, "100,500,500"))
    env = uav_env.parallel_env(
        "tiny",
        {
            "duration_s": 120,
            "groups.people.positions_m": [[420, 500], [580, 500]],  # only the UAV links them
            "uavs.paths": written(tmp_path, "p.csv", f"id,time,x_m,y_m\n{rows}\n"),
            "dtn.messages": written(tmp_path, "m.txt", "45 C M1 0 1 100\n"),
            "dtn.ttl_s": 20,
        },
    )
    env.reset(seed=0)
    coverage = []
    while env.agents:
        observations, _, _, _, infos = env.step({"uav_0": [0, 0]})
        assert np.isfinite(observations["uav_0"]).all()
        coverage.append(infos["uav_0"]["coverage"])
    assert (coverage[0], coverage[5], coverage[-1]) == (1, on_air, 1)
    assert env.result().delivered == on_air
