import pickle

import numpy as np
import pytest
from helpers import episode

import uav_env
from uav_env import InputError, Trace
from uav_env.mobility import generate_trace
from uav_env.mobility.checks import checked_for

XY = np.array([[[0, 0], [50, 0], [900, 900]], [[600, 0], [650, 0], [900, 300]]])
STILL = [[0, 5, 5]]


def test_a_trace_from_arrays():
    assert Trace.from_arrays([0, 600], XY).positions(300).tolist() == [[300, 0], [350, 0], [900, 600]]
    leaving = Trace.from_arrays([0, 600], XY, present=[[1, 1, 1], [1, 0, 1]])
    assert np.isnan(leaving.positions(300)[:, 0]).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 600], XY.swapaxes(0, 1)), r"must be \(times, users, 2\)"),
        (([600, 0], XY), "ascending"),
        (([0, np.inf], XY), "finite"),
        (([0, 600], np.where(XY == 650, np.nan, XY)), "user 1 is at NaN"),
        (([0, 600], [[[0, 0]], []]), "from_tracks"),
        (([0, 600], XY, [True]), "present has the shape"),
    ],
)
def test_bad_arrays(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Trace.from_arrays(*arguments)


@pytest.mark.parametrize("present", [None, [[1, 1, 1], [1, 1, 0]]])
def test_a_model_and_a_given_trace_make_the_same_episode(present):
    trace = Trace.from_arrays([0, 600], XY, present)
    given = uav_env.load_scenario("tiny", {"users.trace": trace})
    assert (given.users.count, given.area_m, given.duration_s) == (3, 900, 600)
    size = {"users.count": 3, "area_m": 900, "duration_s": 600}
    first, second = (
        episode(env, "rwp").finish()
        for env in (
            uav_env.parallel_env(pickle.loads(pickle.dumps(given))),
            uav_env.parallel_env("tiny", size | {"users.model": lambda scenario, rng: trace}),
        )
    )
    assert first.delivered > 0
    assert first.metrics() == second.metrics()
    assert uav_env.load_scenario(given, {"trace.start_s": 200}).duration_s == 400


def test_a_given_trace_is_checked():
    with pytest.raises(InputError, match=r"users\.trace: user 0 .* at 0 or above"):
        uav_env.load_scenario("tiny", {"users.trace": Trace.from_arrays([0, 600], XY - 1)})


def test_each_world_of_a_batch_draws_its_own_users():
    drawn = []

    def scatter(scenario, rng):
        drawn.append(rng.uniform(0, 2000, (1, 12, 2)))
        return Trace.from_arrays([0], drawn[-1])

    uav_env.SwarmBatch(2, "tiny", {"users.model": scatter}).reset(seed=0)
    assert len({xy.tobytes() for xy in drawn}) >= 2


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (XY, "returned ndarray"),
        (Trace.from_tracks([STILL]), "made 1 users, but users.count is 2"),
        (Trace.from_tracks([[[0, 1]], [[0, 1]]]), "rows of time, x and y"),
        (Trace.from_tracks([STILL, np.empty((0, 3))]), "user 1 has no waypoint"),
        (Trace.from_tracks([STILL, [[9, 1, 1], [8, 1, 1]]]), "user 1 .* 8 s.*sort"),
        (Trace.from_tracks([STILL, [[np.nan, 1, 1]]]), "times must be finite"),
        (Trace.from_tracks([STILL, [[0, np.inf, 1]]]), "must be finite"),
        (Trace.from_tracks([STILL, [[0, 1, 1], [1, np.nan, np.nan]]]), "is NaN"),
        (Trace.from_tracks([STILL, [[0, np.nan, np.nan]]]), "only NaN"),
        (Trace.from_tracks([STILL, [[0, 2001, 1]]]), "within 0 to 2000 m"),
        (Trace(np.array([0, 1, 5]), np.zeros((2, 3))), "starts must"),
    ],
)
def test_a_bad_result_names_the_model(result, cause):
    def faulty(scenario, rng):
        return result

    with pytest.raises(InputError, match=f"mobility model <faulty>: .*{cause}"):
        generate_trace(uav_env.load_scenario("tiny", {"users.model": faulty, "users.count": 2}), 0)


@pytest.mark.parametrize("model", ["rwp", "slaw", "smooth", "gaussian"])
def test_the_built_in_models_pass_the_same_checks(model):
    scenario = uav_env.load_scenario("tiny", {"users.model": model})
    trace = generate_trace(scenario, 0)
    assert np.array_equal(checked_for(scenario, trace).waypoints, trace.waypoints)
