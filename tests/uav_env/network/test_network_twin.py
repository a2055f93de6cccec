"""The engine against its twin, and properties that hold on any episode."""

from collections import defaultdict

import naive
import numpy as np
import pytest
from helpers import ROOT, episode, held_messages, staged
from naive_network import NaiveNetwork

import uav_env
from uav_env.config.nodes import node_table
from uav_env.network.contacts import UP
from uav_env.task.view import view_of

ROUTERS = ["epidemic", "prophet", "spray-and-wait", "direct", "maxprop"]
FIRST_CONTACT = f"{ROOT / 'examples/first_contact.py'}:FirstContact"
CROWD = {
    "duration_s": 300,
    "area_m": 420,
    "users.count": 9,
    "users.model": "rwp",
    "users.rwp.max_pause_s": 20,
    "uavs.count": 2,
    "dtn.message_interval_s": 0.7,
    "dtn.ttl_s": 60,
}
VARIANTS = {
    "roomy": {},
    "tight": {"dtn.buffer_bytes": 600_000},
    "one message fits": {"dtn.buffer_bytes": 25_000, "dtn.bytes_per_s": 20_000},
    "slow and uneven": {
        "dtn.buffer_bytes": 400_000,
        "dtn.uav_buffer_bytes": 70_000,
        "dtn.message_max_bytes": 90_000,
        "dtn.bytes_per_s": 150_000,
        "step_s": 3.7,
    },
    "dense": {"area_m": 150, "users.count": 12, "duration_s": 120, "dtn.buffer_bytes": 500_000},
    "sparse": {"area_m": 900, "dtn.buffer_bytes": 1_000_000, "dtn.message_interval_s": 0.3, "dtn.ttl_s": 100},
    "sparse and uneven": {
        "area_m": 800,
        "dtn.buffer_bytes": 900_000,
        "dtn.message_max_bytes": 90_000,
        "dtn.bytes_per_s": 300_000,
    },
}


def crowd(variant, seed, **dtn):
    overrides = CROWD | VARIANTS[variant] | {f"dtn.{key}": value for key, value in dtn.items()}
    return episode(uav_env.parallel_env(overrides=overrides), "rwp", seed)


def run_beside_twin(run):
    net = run.simulator.world.network
    twin = NaiveNetwork(run.simulator.scenario, net.messages, net.rules.key, net.hops.shape[1])
    next_tick = 0
    for world in run:
        changes = defaultdict(list)
        for tick, _, kind, a, b in run.simulator.events.tolist():
            changes[tick].append((kind == UP, a, b))
        end = world.progress[0]["step"] * world.physics.ticks_per_step + 1
        for tick in range(next_tick, end):
            twin.run_tick(tick, changes[tick])
        next_tick, totals = int(end), net.totals[0]
        assert held_messages(world, run.simulator.scenario) == [set(buffer) for buffer in twin.buffers]
        assert (totals["relayed"], totals["dropped"]) == (twin.relayed, twin.dropped)
    for message, row in enumerate(net.messages):
        arrivals = sorted(twin.arrivals[message].values())[: row["recipients"]]
        assert row["reached"] == len(arrivals)
        assert row["delay_ticks"] == sum(tick - row["created"] for tick, _ in arrivals)
        assert row["delivered"] == (arrivals[0][0] if arrivals else -1)
        if len(twin.arrivals[message]) == len(arrivals):  # two members may get one message in the same tick
            assert row["hops"] == sum(hops for _, hops in arrivals)
    assert net.messages["reached"].any()
    return twin


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("router", ROUTERS)
def test_engine_matches_the_twin_exactly(router, variant):
    twin = run_beside_twin(crowd(variant, seed=len(router), router=router))
    if variant == "slow and uneven":
        assert twin.broken


@pytest.mark.parametrize(("ttl_s", "words"), [(90, 16), (190, 32), (290, 64)])
@pytest.mark.parametrize("most_bytes", [25_000, 40_000])
def test_long_rows_match_the_twin_exactly(ttl_s, words, most_bytes):
    """Rows of these lengths are counted in lanes, and streaks differ between alike and unlike messages."""
    run = crowd("sparse", 1, message_interval_s=0.1, ttl_s=ttl_s, message_max_bytes=most_bytes)
    assert run.simulator.world.network.holds.shape[1] == words
    assert run_beside_twin(run).dropped


@pytest.mark.parametrize("variant", ["dense", "slow and uneven"])
def test_a_cut_off_sender_that_stays_busy_matches_the_twin_exactly(variant):
    busy, free = (crowd(variant, seed=4, cut_off_sender=rule) for rule in ("busy", "free"))
    assert run_beside_twin(busy).relayed != free.finish().relayed


MIXED = {
    "duration_s": 240,
    "area_m": 520,
    "users": {"model": "rwp", "rwp": {"max_pause_s": 20}},
    "groups": {
        "people": {"count": 7, "dtn": {"range_m": 70, "bytes_per_s": 100_000, "buffer_bytes": 150_000}},
        "crews": {"count": 2, "dtn": {"range_m": 150, "buffer_bytes": 600_000}},
        "shelters": {"model": "fixed", "count": 3, "demand": 0, "dtn": {"range_m": 200}},
    },
    "fleets": {
        "cells": {"count": 1, "dtn": {"buffer_bytes": 50_000}},
        "ferries": {"count": 2, "speed_m_s": 35, "mean_failure_s": 300, "dtn": {"range_m": 130}},
    },
    "traffic": {
        "help": {"from": "people", "to": "shelters", "deliver": "any", "interval_s": 2.1, "ttl_s": 40},
        "alerts": {
            "from": "crews",
            "to": ["people", "crews"],
            "deliver": "all",
            "interval_s": 7,
            "ttl_s": 90,
        },
        "chat": {
            "from": ["people", "crews"],
            "to": "people",
            "interval_s": 1.3,
            "message_bytes": 60_000,
            "ttl_s": 25,
        },
    },
}


@pytest.mark.parametrize(
    "dtn", [*({"router": router} for router in (*ROUTERS, FIRST_CONTACT)), {"link": "ideal"}]
)
def test_unlike_nodes_and_messages_match_the_twin_exactly(dtn):
    twin = run_beside_twin(episode(uav_env.parallel_env(overrides=MIXED | {"dtn": dtn}), "rwp", 3))
    several = {twin.for_all[message] for message, arrivals in twin.arrivals.items() if len(arrivals) > 1}
    assert True in several


@pytest.mark.parametrize("variant", VARIANTS)
def test_first_contact_matches_the_twin_exactly(variant):
    run_beside_twin(crowd(variant, seed=2, router=FIRST_CONTACT))


def test_maxprop_matches_the_twin_with_many_nodes_and_few_cached_costs(monkeypatch):
    monkeypatch.setattr("uav_env.network.routers.maxprop._CACHED_COSTS", 0)
    many = {"users.count": 68, "uavs.count": 3, "area_m": 800, "duration_s": 20, "dtn.buffer_bytes": 100_000}
    run_beside_twin(
        episode(uav_env.parallel_env(overrides=CROWD | many | {"dtn.router": "maxprop"}), "rwp", 1)
    )


@pytest.mark.parametrize("variant", ["roomy", "dense", "sparse"])
def test_ideal_link_matches_the_twin_exactly(variant):
    run_beside_twin(crowd(variant, seed=1, link="ideal"))


@pytest.mark.parametrize("seed", range(3))
def test_contacts_match_dense_sampling(seed):
    rng = np.random.default_rng(seed)
    tracks = [np.column_stack([np.arange(0, 101, 10.0), rng.uniform(0, 700, (11, 2))]) for _ in range(25)]
    tracks[0][3:6, 1:] = tracks[1][:2, 1:] = tracks[2][8:, 1:] = np.nan
    run = episode(staged(tracks, duration_s=100, area_m=700, uavs__count=3), "rwp", seed)
    before, links, seen = run.simulator.world.xy.copy(), set(), 0
    for step, world in enumerate(run):
        events = run.simulator.events.tolist()
        seen += len(events)
        for offset in range(1, 101):
            while events and events[0][0] <= 100 * step + offset:
                _, _, kind, a, b = events.pop(0)
                assert ((a, b) in links) != (kind == UP)
                links ^= {(a, b)}
            assert links == naive.links_at(before, world.xy, offset / 100, 100)
        before = world.xy.copy()
    assert seen > 500


@pytest.mark.parametrize("variant", ["tight", "slow and uneven", "one message fits"])
@pytest.mark.parametrize("router", ROUTERS)
def test_properties(router, variant):
    run, delivered = crowd(variant, seed=7, router=router), np.array([])
    for world in run:
        net, view = world.network, view_of(world, node_table(run.simulator.scenario))
        live = np.arange(net.totals[0]["expired"], net.totals[0]["created"])
        assert np.array_equal(view.holds @ net.messages["bytes"][live], net.nodes["used_bytes"])
        assert (net.nodes["used_bytes"] <= net.nodes["buffer_bytes"]).all()
        assert not view.holds[view.message_destination, np.arange(len(live))].any()
        if router == "spray-and-wait":
            copies = run.simulator.linked[0].networking.router.copies[:, live % net.hops.shape[1]]
            assert (copies[view.holds] >= 1).all()
            assert ((copies * view.holds).sum(axis=0) <= 6).all()
        now = net.messages["delivered"].copy()
        assert len(delivered) == 0 or np.array_equal(now[delivered >= 0], delivered[delivered >= 0])
        assert net.totals[0]["delivered"] == (now >= 0).sum()
        delivered = now
    real, ideal = (
        run.finish().messages["delivered_s"],
        crowd(variant, 7, link="ideal").finish().messages["delivered_s"],
    )
    assert (ideal[~np.isnan(real)] <= real[~np.isnan(real)]).all()
