"""Store flights of `courier` as a Minari data set, for offline RL. Then load it, and fly its actions again."""

import gymnasium
import minari
import numpy as np

import uav_env
from uav_env import policies

NAME = "uav_env/courier-v0"
SEEDS = range(1000, 1005)

env = gymnasium.make("uav_env:UavSwarm-v0", scenario="paper-slaw", overrides={"duration_s": 3600})
collector, courier = minari.DataCollector(env), policies.make("courier")
for seed in SEEDS:
    observation, _ = collector.reset(seed=seed)
    courier.reset(env.scenario, seed)
    truncated = False
    while not truncated:
        velocities = courier.act(observation.reshape(env.scenario.uavs.count, -1), env.view())
        observation, _, _, truncated, _ = collector.step(velocities.clip(-1, 1).astype(np.float32).ravel())
collector.create_dataset(
    NAME,
    algorithm_name="courier",
    description="Ten UAVs under one controller cover 100 users and ferry their messages, for an hour.",
    requirements=[f"uav-env=={uav_env.__version__}"],
)

dataset = minari.load_dataset(NAME)
again = dataset.recover_environment()
for seed, episode in zip(SEEDS, dataset, strict=True):
    again.reset(seed=seed)
    observations, rewards, *_ = zip(*map(again.step, episode.actions))
    if not (
        np.array_equal(observations, episode.observations[1:]) and np.array_equal(rewards, episode.rewards)
    ):
        raise SystemExit(f"the stored episode of seed {seed} does not replay")
print(f"Minari: stored {dataset.total_episodes} episodes, {dataset.total_steps} steps; all replay exactly")
