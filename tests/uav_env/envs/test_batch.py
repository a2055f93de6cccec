import copy
import multiprocessing

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import uav_env

SHORT = {"duration_s": 150}


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_each_world_is_the_single_environment_with_its_seed(threads):
    batch, rng = uav_env.SwarmBatch(5, "paper-smooth", SHORT, threads), np.random.default_rng(0)
    singles = [uav_env.parallel_env("paper-smooth", SHORT) for _ in range(5)]
    observations, _ = batch.reset(seed=10)
    assert np.array_equal(
        observations, [[*env.reset(seed=10 + k)[0].values()] for k, env in enumerate(singles)]
    )
    assert len({row.tobytes() for row in observations}) == 5
    for _ in range(40):
        actions = rng.uniform(-1, 1, (5, 10, 2))
        observations, rewards, terminated, truncated, info = batch.step(actions)
        assert not terminated.any()
        for k, env in enumerate(singles):
            seen, reward, *_ = env.step(dict(zip(env.agents, actions[k])))
            assert truncated[k] == (not env.agents)
            if truncated[k]:
                assert np.array_equal(info["final_obs"][k], [*seen.values()])
                assert info["final_result"][k] == env.result()
                seen = env.reset()[0]
            assert np.array_equal(observations[k], [*seen.values()])
            assert rewards[k].tolist() == [*reward.values()]
    assert np.array_equal(batch.state(), [env.state() for env in singles])


@pytest.mark.parametrize("kind", ["continuous", "discrete"])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_make_vec_behaves_like_gymnasiums_own_batch(mode, kind):
    common = {"num_envs": 3, "scenario": "tiny", "overrides": SHORT | {"action.kind": kind}}
    native = gymnasium.make_vec("uav_env:UavSwarm-v0", autoreset_mode=mode, **common)
    plain = gymnasium.make_vec(
        "uav_env:UavSwarm-v0", vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode}, **common
    )
    assert type(native).__name__ == "SwarmVectorEnv"
    assert native.metadata["autoreset_mode"] == mode
    assert (native.observation_space, native.action_space) == (plain.observation_space, plain.action_space)
    assert np.array_equal(native.reset(seed=3)[0], plain.reset(seed=3)[0])
    native.action_space.seed(0)
    for step in range(50):
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), plain.step(actions)
        assert all(np.array_equal(a, b) for a, b in zip(ours[:4], theirs[:4]))
        assert np.array_equal(ours[4]["coverage"], theirs[4]["coverage"])
        if mode == AutoresetMode.SAME_STEP and ours[3].any():
            assert all(np.array_equal(a, b) for a, b in zip(ours[4]["final_obs"], theirs[4]["final_obs"]))
        mask = np.array([False, True, False]) if step == 4 else ours[3] & (mode == AutoresetMode.DISABLED)
        if mask.any():
            assert np.array_equal(
                *(env.reset(options={"reset_mask": mask.copy()})[0] for env in (native, plain))
            )


def test_a_batch_renders_each_world():
    envs = gymnasium.make_vec("uav_env:UavSwarm-v0", num_envs=2, scenario="tiny", render_mode="rgb_array")
    envs.reset(seed=0)
    assert not np.array_equal(*envs.render())


def test_staggered_worlds_end_at_different_times():
    batch = uav_env.SwarmBatch(3, "tiny", SHORT, stagger=True)
    batch.reset(seed=0)
    assert [batch.view(k).time_s for k in range(3)] == [0, 50, 100]
    ends = [batch.step(np.zeros((3, 2, 2)))[3] for _ in range(15)]
    assert np.argwhere(ends).tolist() == [[4, 2], [9, 1], [14, 0]]


def step_once(batch):
    return batch.step(np.ones((4, 2, 2)))[0]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_batch_can_be_copied_and_forked():
    batch = uav_env.SwarmBatch(4, "tiny", threads=2)
    batch.reset(seed=0)
    step_once(batch)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        forked = pool.apply_async(step_once, (batch,)).get(120)
    assert np.array_equal(forked, step_once(copy.deepcopy(batch)))
    assert np.array_equal(forked, step_once(batch))


def test_mistakes_and_limits():
    with pytest.raises(uav_env.InputError, match="use fewer"):
        uav_env.SwarmBatch(10**6)
    with pytest.raises(uav_env.InputError, match=r"cell\.range_m"):
        uav_env.load_scenario(overrides={"users.count": 200_000, "uavs.count": 20_000})
    batch = uav_env.SwarmBatch(2, "tiny")
    with pytest.raises(uav_env.InputError, match="reset"):
        batch.step(np.zeros((2, 2, 2)))
    batch.reset()
    with pytest.raises(uav_env.InputError, match="shape"):
        batch.step(np.zeros((2, 3)))


def test_the_networks_memory_does_not_follow_the_episodes_length():
    def size(duration_s):
        env = uav_env.parallel_env("paper-rwp", {"duration_s": duration_s})
        env.reset(seed=0)
        network = env._simulator.world.network._asdict()
        return sum(
            array.nbytes for name, array in network.items() if name not in ("rules", "messages", "by_expiry")
        )

    assert size(43_200) == size(432_000)
