"""A paged network against its twin, the same network with a row for every node."""

import numpy as np
import pytest
from helpers import episode
from test_network_twin import CROWD, MIXED, VARIANTS

import uav_env
from uav_env.network import state
from uav_env.network.holdings import holders_of
from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.recording import Recording

UNLIKE = MIXED | {
    "traffic": {
        "slow": {"from": "people", "to": "shelters", "interval_s": 2.1, "ttl_s": 70},
        "chat": {"from": "crews", "to": "people", "interval_s": 0.9, "message_bytes": 45_000, "ttl_s": 25},
    }
}
CASES = {name: CROWD | variant for name, variant in VARIANTS.items()} | {
    "slow and uneven": CROWD | VARIANTS["slow and uneven"] | {"dtn.uav_buffer_bytes": 90_000},
    "direct": CROWD | {"dtn.router": "direct", "dtn.buffer_bytes": 100_000},
    "many slots": CROWD | {"dtn.message_interval_s": 0.1, "dtn.ttl_s": 250, "dtn.buffer_bytes": 900_000},
    "unlike": UNLIKE,
    "unlike and half seen": UNLIKE | {"uavs.sensing_range_m": 120},
}


@pytest.fixture
def page(monkeypatch):
    return lambda wanted: monkeypatch.setattr(state, "_pays_to_page", lambda *sizes: wanted)


def course(overrides):
    """All that can be seen after each step, and the network at the end."""
    env, steps = uav_env.parallel_env(overrides=overrides), []
    run = episode(env, "rwp", 5)
    for _ in run:
        view, net = env.view(), run.simulator.world.network
        totals = [net.totals[name] for name in ("relayed", "dropped", "delivered", "delay_ticks", "changes")]
        nodes = [net.nodes[name] for name in state.NODE.names if name not in ("row", "hops")]  # paging's own
        seen = [run._observations, view.holds, view.awaits, view.message_created_s, view.message_delivered]
        steps.append([part.copy() for part in (*totals, *nodes, *seen, net.messages, net.queue)])
        steps[-1] += [holders_of(net, message) for message in state.live_indices(net)[::40]]
    return steps, net


@pytest.mark.parametrize("case", CASES)
def test_paging_changes_nothing(case, page):
    plain, plain_net = course(CASES[case])
    page(True)
    paged, net = course(CASES[case])
    assert net.rules.paged
    assert not plain_net.rules.paged
    assert net.messages["reached"].any()
    assert not (net.holds | net.closed | net.awaited).any()
    for ours, theirs in zip(paged, plain, strict=True):
        assert [part.tobytes() for part in ours] == [part.tobytes() for part in theirs]


def test_a_paged_replay_follows_a_message_alike(page):
    recording = Recording.of(episode(uav_env.parallel_env(overrides=CASES["tight"]), "rwp"), "")
    recording.reach(steps := recording.scenario.steps)
    index = int(recording.messages["hops"].argmax())
    plain = FollowedMessage(recording, index)
    page(True)
    paged = FollowedMessage(recording, index)
    assert paged.hops == plain.hops != []
    for step in range(steps + 1):
        assert np.array_equal(paged.at(step).carriers, plain.at(step).carriers)


@pytest.mark.parametrize(
    "obstacle",
    [
        MIXED,
        {"dtn.link": "ideal"},
        {"dtn.router": "prophet"},
        {"dtn.uav_buffer_bytes": 9},
        {"uavs.knowledge": "own"},
        {"observation.kind": "entities"},
        {"reward.per_agent": True, "reward.spreading": 1},
    ],
)
def test_what_cannot_be_paged_is_not(obstacle, page):
    def paged(overrides):
        return episode(uav_env.parallel_env(overrides=overrides)).simulator.world.network.rules.paged

    page(True)
    assert paged(CROWD)
    assert not paged(obstacle if obstacle is MIXED else CROWD | obstacle)


def test_a_group_too_large_for_its_rows_is_refused(page, monkeypatch):
    page(True)
    run = episode(uav_env.parallel_env(overrides=CASES["dense"]))
    monkeypatch.setattr(state, "_BYTES_PER_SLOT", 2e9 / run.simulator.world.network.hops.shape[1])
    with pytest.raises(uav_env.InputError, match="nodes are connected at once"):
        run.finish()


def test_memory_follows_the_users_and_their_traffic():
    def size(k):
        crowd = {"users.count": 100 * k, "uavs.count": 10 * k, "area_m": 8000 * k**0.5, "duration_s": 7200}
        run = episode(uav_env.parallel_env("paper-rwp", crowd | {"dtn.message_interval_s": 10 / k}))
        next(iter(run))
        return sum(part.nbytes for part in run.simulator.world.network[1:])

    assert size(100) <= 15 * size(10)
