import numpy as np
import pytest
from helpers import episode, slow_except, staged
from uav_env.policies.courier.mail import meeting_values

import uav_env
from uav_env.mobility import generate_trace


@pytest.mark.parametrize("model", slow_except(["rwp", "slaw", "smooth"], "slaw"))
def test_it_beats_the_papers_planner(model):
    env = uav_env.parallel_env(f"paper-{model}")
    scores = {name: episode(env, name).finish().score for name in ("courier", "tsp", "binary")}
    assert scores["courier"] > max(scores["tsp"], scores["binary"]) + 0.04


def test_its_option_trades_coverage_for_delay():
    env = uav_env.parallel_env("paper-rwp", {"duration_s": 12_000})
    staying, ferrying = (episode(env, "courier", ferry=ferry).finish() for ferry in (0, 4))
    assert staying.coverage > ferrying.coverage + 0.03
    assert staying.timeliness < ferrying.timeliness - 0.03


def test_it_puts_a_cell_where_no_user_is():
    ring = 3000 + 900 * np.array([(np.cos(angle), np.sin(angle)) for angle in np.arange(7) * 0.9])
    env = staged(list(ring), uavs__count=1, duration_s=1000)
    episode(env, "courier", ferry=0).finish()
    assert (env.view().server == 0).all()


def test_it_does_not_see_the_future():
    trace = generate_trace(uav_env.load_scenario("paper-rwp", {"users.count": 20}), 0)
    past = np.array(
        [np.column_stack([np.full(20, t), trace.positions(t)]) for t in range(0, 501, 10)]
    ).transpose(1, 0, 2)
    flights = []
    for corner in (0, 8000):
        run = episode(staged([[*track, (900, corner, corner)] for track in past], duration_s=900), "courier")
        flights.append([world.xy[20:].tobytes() for world in run])
    assert flights[0][:51] == flights[1][:51]
    assert flights[0][-1] != flights[1][-1]


def test_it_explores():
    env = uav_env.parallel_env("blind", {"duration_s": 10_000})
    scores = {name: episode(env, name).finish().score for name in ("courier", "rwp", "circular")}
    assert scores["courier"] > max(scores["rwp"], scores["circular"]) + 0.1


def test_meeting_values_match_their_twin():
    env = uav_env.parallel_env("paper-slaw", {"duration_s": 3000, "dtn.ttl_s": 1500})
    episode(env, "rwp").finish()
    view = env.view()
    differing = view.holds[103] ^ view.holds
    news = differing & ~view.message_delivered
    deliveries = (news & (view.message_destination == np.arange(110)[:, None])).sum(axis=1)
    spread = news @ (2 / view.holds.sum(axis=0).clip(1)) * 10 / differing.sum(axis=1).clip(10)
    np.testing.assert_allclose(
        meeting_values(*view._packed(), view.message_weight, np.array([103]), 2.0, 10.0)[0],
        deliveries + spread,
    )
    assert deliveries.any()
