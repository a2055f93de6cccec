"""The Wi-Fi link against its twin, transfer for transfer."""

from collections import defaultdict

import numpy as np
import pytest
from helpers import episode, held_messages
from naive_wifi import NaiveWifi
from test_network_twin import CROWD, FIRST_CONTACT, MIXED, ROUTERS, VARIANTS

import uav_env
from uav_env.network.contacts import UP
from uav_env.network.state import EVERY_MESSAGE


def run_beside_twin(overrides, seed):
    run = episode(uav_env.parallel_env(overrides=overrides | {"dtn.link": "wifi"}), "rwp", seed)
    simulator, world, ticks = run.simulator, run.simulator.world, run.simulator.scenario.ticks_per_step
    net = world.network
    net = net._replace(rules=net.rules._replace(watched=EVERY_MESSAGE), log=np.zeros((10**5, 4), np.int64))
    simulator.replace_world(0, world._replace(network=net))
    twin = NaiveWifi(simulator.scenario, net.messages, net.rules.key, net.hops.shape[1])
    before = np.c_[world.xy, world.heights]
    for step, world in enumerate(run):
        changes, after = defaultdict(list), np.c_[world.xy, world.heights]
        for tick, _, kind, a, b in simulator.events.tolist():
            changes[tick].append((kind == UP, a, b))
        if not step:
            twin.run_tick(0, changes[0])
        moves = np.where(world.radio_on[:, None], after - before, 0)
        for tick in range(ticks):
            since = tick // 5 * 5
            twin.use_air((before + moves * (since + min(since + 5, ticks)) / 2 / ticks).tolist())
            twin.run_tick(step * ticks + tick + 1, changes[step * ticks + tick + 1])
        before, totals = after, net.totals[0]
        assert sorted(net.log[: totals["logged"]].tolist()) == sorted(twin.transfers)
        assert held_messages(world, simulator.scenario) == [set(buffer) for buffer in twin.buffers]
        assert (totals["relayed"], totals["dropped"]) == (twin.relayed, twin.dropped)
    for message, row in enumerate(net.messages):
        arrivals = sorted(twin.arrivals[message].values())[: row["recipients"]]
        assert row["reached"] == len(arrivals)
        assert row["delay_ticks"] == sum(tick - row["created"] for tick, _ in arrivals)
        if len(twin.arrivals[message]) == len(arrivals):
            assert row["hops"] == sum(hops for _, hops in arrivals)
    assert net.messages["reached"].any()
    return twin


SHORT = CROWD | {"duration_s": 70, "dtn.ttl_s": 30, "dtn.message_interval_s": 0.9}


@pytest.mark.parametrize("variant", VARIANTS)
def test_flooding_matches_the_twin(variant):
    twin = run_beside_twin(SHORT | VARIANTS[variant] | {"duration_s": 74}, seed=1)
    if variant == "slow and uneven":
        assert twin.broken
        assert twin.once_dropped


@pytest.mark.parametrize("router", [*ROUTERS[1:], FIRST_CONTACT])
@pytest.mark.parametrize("variant", ["tight", "slow and uneven"])
def test_routers_match_the_twin(router, variant):
    run_beside_twin(SHORT | VARIANTS[variant] | {"dtn.router": router, "area_m": 300}, seed=2)


@pytest.mark.parametrize("router", [*ROUTERS, FIRST_CONTACT])
def test_unlike_nodes_and_messages_match_the_twin(router):
    run_beside_twin(MIXED | {"duration_s": 60, "dtn.router": router}, seed=3)


@pytest.mark.parametrize("seed", range(6))
def test_random_settings_match_the_twin(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr("uav_env.network.links.wifi.regions.FEW_CONTACTS", int(rng.choice([0, 6, 12])))
    settings = {
        "area_m": 1500,
        "users.count": 16,
        "users.model": "fixed",
        "users.positions_m": (rng.uniform(100, 1400, (4, 1, 2)) + rng.uniform(-60, 60, (4, 4, 2)))
        .reshape(-1, 2)
        .tolist(),
        "uavs.count": 3,
        "uavs.speed_m_s": 40,
        "step_s": float(rng.choice([0.1, 1.3, 4])),
        "duration_s": 52,
        "dtn.message_interval_s": 0.5,
        "dtn.ttl_s": 25,
        "dtn.wifi.setup_s": float(rng.choice([0, 0.25, 2])),
        "dtn.bytes_per_s": int(rng.choice([200_000, 1_000_000])),
        "dtn.buffer_bytes": int(rng.choice([100_000, 1_000_000])),
        "dtn.message_max_bytes": 60_000,
        "dtn.air_range_m": [None, 70, 220][seed % 3],
        "uavs.altitude_m": [None, 50][seed % 2],
    }
    run_beside_twin(settings, seed)


def test_long_rows_match_the_twin():
    """Rows of 32 words are searched in another way."""
    many = {"dtn.message_interval_s": 0.01, "duration_s": 12, "step_s": 4, "dtn.buffer_bytes": 500_000}
    assert run_beside_twin(SHORT | many | {"dtn.bytes_per_s": 1_000_000}, seed=1).slots == 32 * 64
