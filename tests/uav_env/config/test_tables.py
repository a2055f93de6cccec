"""Groups, fleets and kinds of traffic as settings."""

import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT
from uav_env.training.cli.listing import table_rows
from uav_env.training.evaluation.provenance import input_digests

import uav_env
from uav_env import InputError, Trace, load_scenario, policies
from uav_env.config.nodes import node_table
from uav_env.parts.settings import build, flatten
from uav_env.world.inputs import load_inputs

MODEL = """
import numpy as np, uav_env
class Row(uav_env.Part):
    class Options(uav_env.Settings):
        x_m: float = 1.0
        y_m: float = 2.0
    def generate(self, scenario, rng):
        xy = [self.options.x_m, self.options.y_m + scenario.users.demand]
        return uav_env.Trace.from_arrays([0], np.tile(xy, (1, scenario.users.count, 1)))
"""
TWO = {"groups.a.count": 3, "groups.b.count": 2}


def test_what_is_left_out_follows_the_top_level(tmp_path):
    text = "[groups.z]\n[groups.a]\ncount = 2\ndtn.range_m = 7\n[fleets.f]\n[traffic.chat]\n"
    (tmp_path / "s.toml").write_text('base = "tiny"\n' + text)
    first = load_scenario(tmp_path / "s.toml")
    assert [(one.name, one.nodes) for one in first.user_groups] == [("z", slice(0, 12)), ("a", slice(12, 14))]
    assert load_scenario(first) == first
    changes = {"dtn.range_m": 50, "users.count": 3, "uavs.count": 1, "dtn.ttl_s": 60, "users.model": "rwp"}
    later = load_scenario(first, changes)
    assert later == load_scenario(tmp_path / "s.toml", changes)
    assert node_table(later).range_m.tolist() == [50, 50, 50, 7, 7, 50]
    assert (later.users.count, later.traffic_kinds[0].ttl_s, later.user_groups[1].model) == (5, 60, "rwp")


def test_a_scenario_survives_being_stored():
    scenario = load_scenario("relief", {"groups.shelters.positions_m": "[[1, 2], [3, 4]]"})
    stored = json.loads(json.dumps(flatten(scenario.model_dump())))
    rebuilt = build(uav_env.Scenario, stored), uav_env.Scenario(**scenario.model_dump())
    for again in (*rebuilt, pickle.loads(pickle.dumps(scenario)), load_scenario(overrides=stored)):
        assert (again, hash(again)) == (scenario, hash(scenario))
        assert (again.user_groups, again.traffic_kinds) == (scenario.user_groups, scenario.traffic_kinds)
    assert scenario.users.count == 99


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"traffic.help.from": "resident"}, "traffic.help.from: unknown group 'resident'; did you mean"),
        ({"traffic.help.to": []}, "traffic.help.to is empty"),
        ({"traffic.alerts.to": "base"}, "traffic.alerts.to holds only the sender"),
        ({"traffic.help.deliver": "some"}, "traffic.help.deliver 'some'"),
        ({"traffic.help.start_s": 9, "traffic.help.end_s": 5}, "traffic.help: end_s is 5"),
        ({"traffic.help.message_bytes": 10**9}, "traffic.help.message_bytes.*groups.residents.dtn.buffer"),
        ({"groups.crews.count": -1}, "groups.crews.count is -1"),
        ({"groups.crews.cuont": 1}, "did you mean 'groups.crews.count'"),
        ({"groups.crew.count": 1}, "did you mean groups.crews"),
        ({"groups.count": 1}, "groups.count is no table"),
        ({"groups": [1]}, "groups is a value and no table"),
        ({"groups.crews.model": "rpw"}, "groups.crews.*did you mean 'rwp'"),
        ({"groups.crews.rwp.min_speed_m_s": 20}, "groups.crews.rwp.min_speed_m_s is 20"),
        ({"groups.crews.positions_m": [[1, 1]]}, "set groups.crews.model to fixed"),
        ({"groups.base.positions_m": []}, "groups.base.positions_m.*pairs"),
        ({"groups.base.positions_m": [[1, 9000]]}, "groups.base.positions_m.*outside the area"),
        ({"groups.base.positions_m": [[1, 1]], "groups.base.count": 2}, "groups.base.count is 2, but 1"),
        ({"groups.base.positions_lon_lat": [[60, 120]]}, "groups.base.positions_lon_lat.*globe"),
        ({"fleets.cells.separation_m": 5}, "fleets.cells.separation_m.*cannot differ"),
        ({"users.count": 50}, "sum of the groups"),
        ({"dtn.messages": "any.txt"}, "traffic.help would send nothing"),
        ({"groups.crews.count": 150_000, "groups.base.count": 150_000}, "together, and the limit"),
        (
            {"traffic.help.interval_s": 0.007, "traffic.chat.interval_s": 0.008},
            "raise traffic.help.interval_s",
        ),
        ({"groups.crews.count": 20_000, "groups.crews.dtn.range_m": 8000}, "within groups.crews.dtn.range_m"),
    ],
)
def test_errors_name_the_table_and_the_key(overrides, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario("relief", overrides)


def test_fleets_that_agree_set_the_separation():
    assert (
        load_scenario("tiny", {"fleets.a.separation_m": 9, "fleets.b.separation_m": 9}).uavs.separation_m == 9
    )


def test_one_table_of_each_is_the_papers_episode():
    short = {"duration_s": 1800}
    tables = {
        "groups.all": {"count": 100, "model": "slaw"},
        "fleets.all.count": 10,
        "traffic.all.from": "all",
    }
    plain, tabled = (
        uav_env.run_episode(uav_env.parallel_env("paper-slaw", overrides), policies.make("rwp"), 3)
        for overrides in (short, short | tables)
    )
    assert plain.delivered > 0
    for name in ("score", "relayed", "distance_km", "ttd_mean_s"):
        assert getattr(plain, name) == getattr(tabled, name)
    np.testing.assert_equal(dict(plain.messages), dict(tabled.messages))


def test_each_group_has_its_own_stream():
    def start(overrides):
        return load_inputs("tiny", overrides).trace_of_users(1).positions(0)

    both = start(TWO | {"groups.b.count": 3})
    assert (both[:3] == start({"users.count": 3})).all()
    assert (both[:3] != both[3:]).all()
    assert (both[3:] == start({"groups.a.model": "fixed", "groups.b.count": 3})[-3:]).all()


def test_groups_take_models_of_ones_own(tmp_path):
    (tmp_path / "row.py").write_text(MODEL)
    (tmp_path / "s.toml").write_text(
        '[users]\ncount = 1\nmodel = "row.py:Row"\nrow.x_m = 5\n[groups.a]\nrow.y_m = 7\n'
        '[groups.b]\nmodel = "row.py:Row"\ndemand = 3\n[groups.c]\npositions_m = [[8, 9]]\n'
    )
    inputs = pickle.loads(pickle.dumps(load_inputs(tmp_path / "s.toml")))
    assert inputs.trace_of_users(0).positions(0).tolist() == [[5, 8], [5, 5], [8, 9]]
    later = load_inputs(inputs, {"users.row.x_m": 6, "groups.b.row.y_m": "10"})
    assert later.trace_of_users(0).positions(0).tolist() == [[6, 8], [6, 13], [8, 9]]
    assert any(key.startswith("groups.b.model") for key in input_digests(inputs))
    assert (
        build(uav_env.Scenario, json.loads(json.dumps(flatten(later.scenario.model_dump())))).users.count == 3
    )
    with pytest.raises(InputError, match=r"groups\.b.*row\.z_m"):
        load_inputs(inputs, {"groups.b.row.z_m": 1})


def test_digests_cover_traces_and_the_order_of_tables():
    def digests(x_m=1, order=1):
        given = {"groups.a.trace": Trace.from_arrays([0, 10], [[[0, 0]], [[x_m, 1]]]), "groups.b.count": 1}
        return input_digests(load_inputs("tiny", dict([*given.items()][::order])))

    assert digests(2) != digests() == digests() != digests(order=-1)


def test_a_sweep_reaches_the_tables(cli):
    Path("row.py").write_text(MODEL)
    sets = ("--set", "groups.a.count=2", "--set", "groups.a.row.x_m=3", "--set", "duration_s=50")
    sweeps = ("--sweep", "groups.a.model=fixed,row.py:Row", "--sweep", "traffic.t.interval_s=10,20")
    cli(
        "evaluate",
        "--policy",
        "idle",
        "--scenario",
        "tiny",
        "--episodes",
        1,
        "--jobs",
        1,
        "--out",
        "out",
        *sets,
        *sweeps,
    )
    with Path("out/episodes.csv").open() as file:
        assert [float(row["created"]) for row in csv.DictReader(file)] == [4, 2, 4, 2]


def test_the_manual_lists_the_keys(cli):
    page = (ROOT / "docs/reference/settings.md").read_text(encoding="utf-8")
    assert all(f"| `{key}` | {' | '.join(rest)} |" in page for key, *rest in table_rows())
    assert "traffic.NAME.weight" in cli("list", "--settings")
