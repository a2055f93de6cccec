"""A policy's `env_settings` choose how it sees and acts, and nothing else."""

import numpy as np
import pytest

import uav_env
from uav_env import policies

SHORT = {"duration_s": 300}
WISHES = {"observation.kind": "entities", "action.kind": "target", "action.repeat": 3}
pytestmark = pytest.mark.filterwarnings("error")


class NearestUser:
    def __init__(self, env_settings=None):
        self.env_settings, self.calls = env_settings, 0

    def reset(self, scenario, seed):
        self.scenario = scenario

    def act(self, observations, view):
        self.calls, self.seen = self.calls + 1, observations
        return np.full(2, 42)


class Clock(uav_env.Part):
    class Options(uav_env.Settings):
        hand: float = uav_env.setting(0.0, "what it shows")

    def blocks(self, scenario):
        return [uav_env.Block("clock", 1, lambda view: np.full((2, 1), self.options.hand))]


@pytest.mark.parametrize(
    "asked",
    [
        WISHES,
        {"observation": {"kind": "entities"}, "action": {"kind": "target", "repeat": 3}},
        lambda scenario: WISHES | {"action.repeat": round(30 / scenario.step_s)},
    ],
)
def test_the_episode_is_that_of_an_env_with_those_settings(asked):
    env, policy = uav_env.parallel_env("tiny", SHORT), NearestUser(asked)
    found = uav_env.run_episode(env, policy, 3)
    assert found == uav_env.run_episode(uav_env.parallel_env("tiny", SHORT | WISHES), NearestUser(), 3)
    assert found == env.result() and found.distance_km > 0
    assert (policy.calls, policy.scenario.decision_s, policy.seen["users_mask"].shape) == (10, 30, (2, 16))


def test_the_env_is_its_old_self_afterwards():
    env, fresh = uav_env.parallel_env("tiny", SHORT), uav_env.parallel_env("tiny", SHORT)
    uav_env.run_episode(env, NearestUser(WISHES), 3)
    fresh.reset(seed=3)
    np.testing.assert_equal(env.reset(), fresh.reset())
    assert uav_env.run_episode(env, policies.make("rwp")) == uav_env.run_episode(fresh, policies.make("rwp"))


def test_the_scenarios_other_choices_stay_and_one_that_is_overruled_is_told():
    env = uav_env.parallel_env("tiny", SHORT | {"observation.kind": Clock, "observation.clock.hand": 0.5})
    uav_env.run_episode(env, policy := NearestUser({"action.kind": "target"}))
    assert policy.seen.tolist() == [[0.5], [0.5]]
    with pytest.warns(UserWarning, match="NearestUser flies with its own observation.kind of entities"):
        uav_env.run_episode(env, policy := NearestUser(WISHES))
    assert "places" in policy.seen
    own = {"observation.kind": Clock, "observation.clock.hand": 0.25, "action.kind": "target"}
    uav_env.run_episode(uav_env.parallel_env("tiny", SHORT), policy := NearestUser(own))
    assert policy.seen.tolist() == [[0.25], [0.25]]


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"uavs.knowledge": "shared"}, "may only set observation"),
        (["action.kind"], "must be a dict"),
        ({"action.repeat": 0}, "env_settings of NearestUser.*action.repeat"),
        ({"observation.knd": "image"}, "env_settings of NearestUser.*observation.kind"),
    ],
)
def test_mistakes(asked, cause):
    with pytest.raises(uav_env.InputError, match=cause):
        uav_env.run_episode(uav_env.parallel_env("tiny"), NearestUser(asked))
