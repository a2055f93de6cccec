"""The view and the policies with several groups, fleets and kinds of traffic."""

import numpy as np
import ot
import pytest
from helpers import episode
from scipy.spatial.distance import cdist
from uav_env.policies.courier.mail import meeting_values
from uav_env.policies.paper.clustering import Clustering
from uav_env.policies.registry import BUILT_IN

import uav_env
from uav_env.config.nodes import node_table
from uav_env.task.view import view_of

PLANNERS = ["hover", "tsp", "binary", "alternating", "courier"]
TOWN = """
area_m = 3000
duration_s = 1500
[groups.people]
count = 16
[groups.crews]
count = 3
demand = 2.5
[groups.shelters]
model = "fixed"
positions_m = [[200, 200], [2800, 2800]]
demand = 0
dtn = { range_m = 250 }
[fleets.ferries]
count = 1
speed_m_s = 35
cell = { share = 0 }
dtn = { range_m = 200 }
[fleets.large]
count = 2
speed_m_s = 12
cell = { share = 2, range_m = 900 }
[fleets.small]
count = 2
cell = { range_m = 600 }
[traffic.help]
from = "people"
to = "shelters"
deliver = "any"
interval_s = 40
message_bytes = 2000
ttl_s = 700
weight = 3
[traffic.alerts]
from = "crews"
to = ["people", "crews"]
deliver = "all"
interval_s = 150
[traffic.chat]
from = "people"
to = "people"
interval_s = 50
"""
# One UAV, a pair of people, and a distant crew of one.
APART = """
area_m = 6000
duration_s = 900
[groups.people]
model = "fixed"
positions_m = [[500, 500], [520, 500]]
[groups.crews]
model = "fixed"
positions_m = [[3500, 3500]]
[fleets.cells]
count = 1
"""


@pytest.fixture
def made(tmp_path):
    def make(text=TOWN, **settings):
        (tmp_path / "mixed.toml").write_text(text)
        values = {key.replace("__", "."): value for key, value in settings.items()}
        return uav_env.parallel_env(tmp_path / "mixed.toml", values)

    return make


def flown(env, name, seed=0, **options):
    return episode(env, name, seed, **options).finish()


def test_the_view_describes_nodes_and_messages(made):
    env = made()
    result, view = flown(env, "hover"), env.view()
    assert view.users_group.tolist() == [0] * 16 + [1] * 3 + [2] * 2
    assert view.users_demand.tolist() == [1] * 16 + [2.5] * 3 + [0] * 2
    assert view.uavs_fleet.tolist() == [0, 1, 1, 2, 2]
    assert view.uavs_speed_m_s.tolist() == [35, 12, 12, 20, 20]
    assert view.uavs_cell_range_m[1:].tolist() == [900, 900, 600, 600]
    assert view.uavs_capacity == pytest.approx(1.3 * 23.5 * np.array([0, 2, 2, 1, 1]) / 6)
    assert view.dtn_range_m[18:23].tolist() == [100, 250, 250, 200, 100]
    calls, alerts, chat = (view.message_kind == kind for kind in range(3))
    assert np.array_equal(view.message_weight, np.where(calls, 3, 1))
    assert (view.message_bytes[calls] == 2000).all()
    assert (view.message_expires_s - view.message_created_s)[calls] == pytest.approx(700)
    assert np.array_equal(view.message_destination < 0, ~chat)
    waiting = view.awaits.sum(axis=0)
    assert np.array_equal(waiting == 0, view.message_delivered)
    assert set(waiting[calls]) == {0, 2}
    assert np.flatnonzero(view.awaits[:, calls].any(axis=1)).tolist() == [19, 20]
    assert 1 - waiting[alerts] / 18 == pytest.approx(result.messages["reached"][result.messages["kind"] == 1])
    for name in dir(view):
        if not name.startswith("_") and isinstance(getattr(view, name), np.ndarray):
            assert not getattr(view, name).flags.writeable, name


def test_arrivals_out_of_sight_stay_unknown(made):
    env, hidden = made(uavs__sensing_range_m=900), 0
    for world in episode(env, "rwp"):
        view, truth = env.view(), view_of(world, node_table(env.scenario), whole=True)
        names = [list(zip(each.message_kind, each.message_created_s)) for each in (view, truth)]
        awaits = truth.awaits[:21, [names[1].index(name) for name in names[0]]]
        addressed = np.arange(21)[:, None] == view.message_destination
        addressed[19:, view.message_kind == 0] = addressed[:19, view.message_kind == 1] = True
        addressed[view.message_source, np.arange(len(names[0]))] = False
        seen, calls = view.users_seen_s == view.time_s, view.message_kind == 0
        assert np.array_equal(view.awaits[:21][seen][:, ~calls], awaits[seen][:, ~calls])
        assert np.array_equal(view.awaits[:21][~seen], (addressed & ~view.message_delivered)[~seen])
        assert not (view.message_delivered & awaits.any(axis=0)).any()
        assert not (view.message_delivered & ~addressed[seen].any(axis=0)).any()
        assert not (view.message_delivered & ~calls & addressed[~seen].any(axis=0)).any()
        hidden += (view.awaits[:21] & ~awaits).sum()
    assert hidden > 100


def test_meeting_values_of_all_kinds_match_their_twin(made):
    env, delivering = made(), set()
    for _ in episode(env, "rwp"):
        view = env.view()
        share = view.message_weight / np.where(view.message_kind == 1, 18, 1)
        owed = np.where(view.message_kind == 1, view.awaits.sum(axis=0), ~view.message_delivered)
        differing = view.holds[21] ^ view.holds
        spread = differing @ (2 * share * owed / view.holds.sum(axis=0).clip(1))
        expected = (differing & view.awaits) @ share + spread * 10 / differing.sum(axis=1).clip(10)
        found = meeting_values(*view._packed(), view.message_weight, np.array([21]), 2.0, 10.0)
        np.testing.assert_allclose(found[0], expected)
        delivering |= set(view.message_kind[(differing & view.awaits).any(axis=0)].tolist())
    assert delivering == {0, 1, 2}


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("ratio", [0.6, 1.0, 1.5])
def test_plans_with_unlike_users_and_cells_match_pot(ratio, sparse):
    rng = np.random.default_rng(0)
    users, demand, range_m = rng.random((40, 2)) * 4000, rng.uniform(0.2, 3, 40), rng.uniform(300, 1500, 5)
    capacity = rng.dirichlet(np.full(5, 5)) * ratio * demand.sum()
    clustering = Clustering(rng.random((5, 2)) * 4000, range_m, capacity, sparse)

    def leaky(distances, own_m):
        return np.where(distances <= own_m, distances, range_m.max() + 0.01 * distances)

    for _ in range(10):
        users += rng.normal(0, 30, users.shape)
        costs = np.pad(leaky(cdist(users, clustering.centroids_xy), range_m), (0, 1))
        spare = capacity.sum() - demand.sum()
        best = ot.emd2(np.r_[demand, max(spare, 0)], np.r_[capacity, max(-spare, 0)], costs)
        assert clustering.cost(users, demand) == pytest.approx(best, rel=1e-4 if sparse else 1e-9)
        plan = clustering.plan(users, demand)
        clustering.update(users, 1, demand)
        for cluster in () if sparse else set(plan.centroid):
            mine, places = plan.centroid == cluster, np.vstack([clustering.centroids_xy[cluster], users])
            totals = leaky(cdist(places, users[plan.user[mine]]), range_m[cluster]) @ plan.weight[mine]
            assert totals[0] == pytest.approx(totals.min())


@pytest.mark.parametrize("name", ["hover", "courier"])
@pytest.mark.parametrize(
    ("people", "crews", "served"), [(1, 0, [0, 0, -1]), (0, 1, [-1, -1, 0]), (1, 9, [-1, -1, 0])]
)
def test_cells_go_where_the_demand_is(made, name, people, crews, served):
    env = made(APART, groups__people__demand=people, groups__crews__demand=crews, cell__range_m=1500)
    flown(env, name, **{"ferry": 0} if name == "courier" else {})
    assert env.view().server.tolist() == served


@pytest.mark.parametrize("name", PLANNERS)
def test_planners_beat_staying_put(made, name):
    env = made(duration_s=3000)
    planned, idle = flown(env, name), flown(env, "idle")
    assert planned.score > idle.score + 0.05
    assert planned.by_traffic["help"]["p_deliver"] > idle.by_traffic["help"]["p_deliver"] + 0.1


@pytest.mark.parametrize(("heavy", "light"), [("east", "west"), ("west", "east")])
def test_the_courier_favours_weighty_messages(made, heavy, light):
    text = "area_m = 4000\nduration_s = 4000\n[fleets.ferry]\ncount = 1\ncell = { share = 0 }\n"
    for name, x in (("west", 500), ("base", 2000), ("east", 3500)):
        text += f'[groups.{name}]\nmodel = "fixed"\npositions_m = [[{x}, 2000]]\n'
    for name, weight in ((heavy, 10), (light, 1)):
        text += f'[traffic.{name}]\nfrom = "base"\nto = "{name}"\ninterval_s = 30\nweight = {weight}\n'
    kinds = flown(made(text), "courier").by_traffic
    assert kinds[heavy]["ttd_mean_s"] < kinds[light]["ttd_mean_s"] / 2


def test_a_ferry_calls_at_every_station(made):
    env = made()
    nearest_m = np.min([cdist(world.xy[19:21], world.xy[21:22]) for world in episode(env, "hover")], axis=0)
    assert (nearest_m <= 200).all()


def test_each_uav_stops_on_its_target(made):
    run = episode(made(action__repeat=3), "hover")
    offsets = np.tile([300.0, 0], (5, 1))
    np.testing.assert_allclose(
        run.policy.toward(0 * offsets, offsets)[:, 0], 10 / np.array([35, 12, 12, 20, 20])
    )


@pytest.mark.parametrize("name", PLANNERS)
def test_those_left_carry_on_after_failures(made, name):
    env = made(
        APART + "[fleets.frail]\ncount = 3\nmean_failure_s = 60\n",
        groups__crews__demand=4,
        cell__capacity_ratio=4,
        cell__range_m=1500,
        duration_s=1500,
    )
    run = episode(env, name, **{"ferry": 0} if name == "courier" else {})
    run.finish()
    assert env.view().failed.tolist() == [False, True, True, True]
    assert env.view().server.tolist() == [-1, -1, 0]
    assert len(run.policy.drawn_plan()[0]) == 1


@pytest.mark.parametrize("name", ["hover", "courier"])
def test_a_cell_on_a_path_is_left_its_users(made, tmp_path, name):
    (tmp_path / "mast.movements").write_text("0 3500 3500 900 3500 3500\n")
    env = made(
        APART + '[fleets.mast]\npaths = "mast.movements"\n',
        groups__crews__demand=3,
        cell__capacity_ratio=2,
        cell__range_m=1500,
    )
    flown(env, name, **{"ferry": 0} if name == "courier" else {})
    assert env.view().server.tolist() == [0, 0, 1]


@pytest.mark.parametrize("name", ["binary", "courier"])
def test_each_uav_keeps_its_own_reserve(made, name):
    env = made(
        fleets__ferries__battery_s=1500, fleets__large__battery_s=700, duration_s=3000, action__repeat=2
    )
    landed = np.any([~world.airborne for world in episode(env, name)], axis=0)
    assert landed.tolist() == [True, True, True, False, False]
    assert env.result().strandings == 0


ODD = {
    "no cells": {"fleets__large__cell__share": 0, "fleets__small__cell__share": 0},
    "no demand": {"groups__people__demand": 0, "groups__crews__demand": 0},
    "all fail": {"uavs__mean_failure_s": 150},
    "everything": {
        "action__kind": "discrete",
        "action__repeat": 3,
        "uavs__sensing_range_m": 1000,
        "uavs__separation_m": 20,
        "fleets__small__battery_s": 500,
        "fleets__large__mean_failure_s": 400,
    },
}


@pytest.mark.parametrize("case", ODD)
@pytest.mark.parametrize("name", [name for name in BUILT_IN if name not in ("idle", "none")])
def test_odd_mixtures_are_flown(made, name, case):
    result = flown(made(duration_s=900, **ODD[case]), name)
    assert result.distance_km > 1
    assert result.p_deliver > 0
