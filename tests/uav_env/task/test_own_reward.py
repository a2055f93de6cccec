import copy
import pickle

import gymnasium
import numpy as np
import pytest
from helpers import ROOT, episode

import uav_env
from uav_env import InputError, StandardReward

SHORT = {"duration_s": 200, "step_s": 10, "uavs.count": 3}
THRIFTY = f"{ROOT / 'examples/own_reward.py'}:Thrifty"


class Same(StandardReward):
    pass


class Clock:
    """Pays UAV k the seed, and k for each step so far."""

    steps = 0

    def reset(self, scenario, seed):
        self.seed = seed % 100

    def reward(self, step):
        self.steps += 1
        return self.seed + self.steps * np.arange(3)


def settings(reward, **more):
    return (
        SHORT | {"reward.function": reward} | {key.replace("__", "."): value for key, value in more.items()}
    )


def parallel(reward, **more):
    env = uav_env.parallel_env("tiny", settings(reward, **more))
    env.reset(seed=5)
    return env


def pay(env):
    return list(env.step(dict.fromkeys(env.agents, (0.3, -0.4)))[1].values())


@pytest.mark.parametrize("per_agent", [False, True])
def test_a_subclass_of_the_standard_reward_pays_what_the_compiled_one_does(per_agent):
    more = {"reward__per_agent": per_agent, "action__repeat": 3, "reward__distance": 0.1}
    own, compiled = parallel(Same, **more), parallel("standard", **more)
    while own.agents:
        assert pay(own) == pytest.approx(pay(compiled))
    assert own.result() == compiled.result()
    paid = []
    for reward in (Same, "standard"):
        env = gymnasium.make("UavSwarm-v0", scenario="tiny", overrides=settings(reward, **more))
        vector = gymnasium.make_vec("UavSwarm-v0", 1, scenario="tiny", overrides=settings(reward, **more))
        env.reset(seed=1), vector.reset(seed=1)
        paid += [env.step(np.ones(6))[1], vector.step(np.ones((1, 6)))[1][0]]
    assert paid == pytest.approx([paid[-1]] * 4)


def test_the_example_charges_each_uav_for_its_own_flight():
    own, standard = parallel(THRIFTY), parallel("standard")
    before = own.view().uavs_xy
    charged = np.subtract(pay(standard), pay(own))
    assert charged == pytest.approx(0.5 * np.linalg.norm(own.view().uavs_xy - before, axis=1) / 1000)
    assert charged.min() > 0


def test_repeated_steps_add_up_and_each_episode_has_a_new_instance():
    env = parallel(Clock, action__repeat=3)
    for _ in range(2):
        paid = [pay(env) for _ in range(7)]
        assert (paid[0], paid[-1], env.agents) == ([15, 21, 27], [10, 49, 88], [])
        env.reset(seed=5)


def test_a_function_pays_the_team_in_the_aec_env():
    env = uav_env.env("tiny", settings(lambda step: step.now.time_s))
    env.reset(seed=0)
    for _ in range(3):
        env.step(np.zeros(2))
    assert list(env.rewards.values()) == [10, 10, 10]


def test_one_controller_gets_the_mean_and_the_info_keeps_its_keys():
    env = gymnasium.make("UavSwarm-v0", scenario="tiny", overrides=settings(Clock))
    first = env.reset(seed=5)[1]
    _, reward, _, _, info = env.step(np.zeros(6))
    assert (reward, info["reward_team"], info.keys()) == (6, 6, first.keys())


def test_the_vector_env_pays_nothing_in_the_step_that_restarts():
    env = gymnasium.make_vec("UavSwarm-v0", 2, scenario="tiny", overrides=settings(Clock, duration_s=20))
    first = env.reset(seed=5)[1]
    steps = [env.step(np.zeros((2, 6))) for _ in range(4)]
    assert [step[1].tolist() for step in steps[:3]] == [[6, 7], [7, 8], [0, 0]]
    assert steps[3][1].tolist() == (steps[3][4]["seed"] % 100 + 1).tolist()
    assert all(step[4].keys() == first.keys() for step in steps)


def test_a_staggered_batch_on_threads_keeps_each_worlds_reward_apart():
    batch = uav_env.SwarmBatch(2, "tiny", settings(Clock), threads=2, stagger=True)
    batch.reset(5)
    steps = [batch.step(np.zeros((2, 3, 2))) for _ in range(11)]
    assert steps[0][1].tolist() == [[5, 6, 7], [6, 17, 28]]
    assert [step[3].tolist() for step in steps[8:]] == [[False, False], [False, True], [False, False]]
    assert steps[10][1].tolist() == [[5, 16, 27], (steps[10][4]["seed"][1] % 100 + np.arange(3)).tolist()]


def test_stable_baselines_gets_each_uavs_reward():
    sb3 = pytest.importorskip("uav_env.training.sb3")
    env = sb3.SwarmVecEnv(2, "tiny", settings(Clock, duration_s=10))
    env.seed(5)
    env.reset()
    _, rewards, dones, infos = env.step(np.zeros((6, 2)))
    assert rewards.tolist() == [5, 6, 7, 6, 7, 8] and dones.all()
    assert infos[3]["reward_team"] == 7 and env.reset_infos[0].keys() <= infos[0].keys()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("reward", [Clock, THRIFTY, lambda step: step.flown_m])
def test_a_copy_in_mid_episode_goes_on_by_itself(clone, reward):
    env = parallel(reward)
    pay(env)
    twin = clone(env)
    assert [pay(twin), pay(twin)] == [pay(env), pay(env)]
    twin.reset(seed=1), env.reset(seed=1)
    assert pay(twin) == pay(env)


class Forgetful:
    def reset(self, scenario, seed):
        pass


class WrongReset(StandardReward):
    def reset(self):
        pass


def writes(step):
    step.now.uavs_xy[0] = 0


@pytest.mark.parametrize(
    ("reward", "message"),
    [
        (Forgetful, r"reward Forgetful lacks .* reward\(self, step\)"),
        (WrongReset, r"reward WrongReset .* reset\(self, scenario, seed\)"),
        (lambda: 1, r"define it as <lambda>\(step\)"),
        (lambda step: np.ones(2), r"returned shape \(2,\) at 10 s; .* shape \(3,\)"),
        (lambda step: [1, [2], 3], r"returned \[1, \[2\], 3\]"),
        (lambda step: [0, np.nan, 0], "returned NaN"),
        (lambda step: np.inf, "returned infinity"),
        (lambda step: None, "returned None"),
        (lambda step: "1", "returned '1'"),
        (writes, "writes.* failed.*read-only"),
    ],
)
def test_a_faulty_reward_is_named_with_the_fix(reward, message):
    with pytest.raises(InputError, match=message):
        episode(parallel(reward), "none").finish()


def test_the_command_names_the_users_line(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def mine(step):\n    return 1 / 0\n")
    error = cli(
        "run", "--scenario", "tiny", "--policy", "idle", "--set", "reward.function=mine.py:mine", status=2
    )
    assert "mine.py, line 2: ZeroDivisionError" in error and "Traceback" not in error
