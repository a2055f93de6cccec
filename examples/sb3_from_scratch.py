"""Learn `tiny` with Stable-Baselines3, one policy for all UAVs. Needs the extra `train`."""

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize
from uav_env.training.sb3 import SwarmVecEnv, save_model

import uav_env
from uav_env import policies

env = VecNormalize(SwarmVecEnv(32, "tiny", {"reward.per_agent": True, "action.repeat": 3}))
learner = PPO(
    "MlpPolicy", env, n_steps=64, batch_size=512, n_epochs=4, gamma=0.9, learning_rate=1e-3, seed=1000
)
learner.learn(60_000)
save_model(learner, "tiny_ppo.npz")

for name in ("tiny_ppo.npz", "rwp"):
    results = [
        uav_env.run_episode(uav_env.parallel_env("tiny"), policies.make(name), seed) for seed in range(20)
    ]
    print(f"{name}: score {sum(result.score for result in results) / len(results):.3f}")
