import naive
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import uav_env
from uav_env.mobility import generate_trace

# Mean and deviation between BonnMotion's traces: speed, share of time at rest, others within 100 m
# and within 1 km, and displacement in an hour.
REFERENCE = {
    "rwp": [(1.62, 0.01), (0.34, 0.01), (0.056, 0.004), (5.4, 0.1), (3680, 40)],
    "slaw": [(0.97, 0.0), (0.018, 0.001), (0.22, 0.02), (11.4, 1.4), (1870, 60)],
    "smooth": [(1.30, 0.08), (0.55, 0.01), (1.90, 0.13), (17.7, 1.0), (1840, 140)],
}


def statistics(trace):
    """Neighbours are counted every 600 s: that is how BonnMotion's own traces give the figures above."""
    xy = np.array([trace.positions(time_s) for time_s in range(0, 43_201, 10)])
    speed = np.linalg.norm(np.diff(xy, axis=0), axis=2) / 10
    apart = np.array([pdist(instant) for instant in xy[::60]])
    moved = np.linalg.norm(xy[360:] - xy[:-360], axis=2)
    return (
        speed.mean(),
        (speed < 0.05).mean(),
        99 * (apart <= 100).mean(),
        99 * (apart <= 1000).mean(),
        moved.mean(),
    )


def assert_like_reference(model, traces):
    for measured, (mean, deviation) in zip(
        np.mean([statistics(trace) for trace in traces], axis=0), REFERENCE[model]
    ):
        assert abs(measured - mean) <= max(0.1 * mean, 2 * deviation)


@pytest.mark.parametrize("model", REFERENCE)
def test_generated_users_are_like_bonnmotions(model):
    assert_like_reference(
        model, [generate_trace(uav_env.load_scenario(f"paper-{model}"), seed) for seed in range(10)]
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", REFERENCE)
def test_the_statistics_give_the_reference_figures_on_bonnmotions_traces(model, shared):
    assert_like_reference(model, map(uav_env.load_trace, (shared / "traces/paper").glob(f"{model}_*.gz")))


@pytest.mark.parametrize("area_m", [1, 300, 30_000])
@pytest.mark.parametrize("model", ["rwp", "slaw", "smooth", "gaussian"])
def test_traces_stay_inside_and_follow_their_seed(model, area_m):
    scenario = uav_env.load_scenario(
        overrides={"users.model": model, "area_m": area_m, "users.count": 7, "duration_s": 3000}
    )
    trace = generate_trace(scenario, 1)
    assert trace.users == 7
    assert ((trace.waypoints[:, 1:] >= 0) & (trace.waypoints[:, 1:] <= area_m)).all()
    assert all((np.diff(trace.track(user)[:, 0]) >= 0).all() for user in range(7))
    assert np.array_equal(trace.waypoints, generate_trace(scenario, 1).waypoints)
    assert not np.array_equal(trace.positions(100), generate_trace(scenario, 2).positions(100))
    for time_s in (-9000, 0, 0.5, 1234.5, 3000, 1e6):
        np.testing.assert_allclose(trace.positions(time_s), naive.positions(trace, time_s), atol=1e-6)


def test_random_waypoint_matches_its_twin():
    from uav_env.config.seeds import Stream, generator

    rng, rows = generator(3, Stream.MOBILITY), []
    time_s, here = -3600, 8000 * rng.random(2)
    rows.append((time_s, *here))
    while time_s < 43_200:
        there = 8000 * rng.random(2)
        time_s += np.linalg.norm(there - here) / rng.uniform(1, 5)
        rows.append((time_s, *there))
        time_s, here = time_s + rng.uniform(0, 1800), there
        rows.append((time_s, *here))
    np.testing.assert_allclose(generate_trace(uav_env.load_scenario("paper-rwp"), 3).track(0), rows)


def test_orbit_turns_counter_clockwise():
    trace = generate_trace(uav_env.load_scenario("orbit"), 0)
    (x0, y0), (x1, y1) = (trace.positions(0) - 4000).T, (trace.positions(500) - 4000).T
    assert (x0 * y1 - y0 * x1 > 0).all()
