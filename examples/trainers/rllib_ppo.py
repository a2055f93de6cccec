"""Learn `tiny` with RLlib's PPO. The UAVs share one network, which names targets."""

import os
import secrets

# Ray reads these when it is imported. They keep it on this machine: on loopback, and with no usage reports.
os.environ |= {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}
os.environ |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex()}

import numpy as np
import ray
import torch
from ray._private.node import Node
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.tune.registry import register_env

import uav_env

SETTINGS = {"action.kind": "target", "action.repeat": 3}
DECISIONS, ROLLOUT = 6000, 400

# Ray's API server asks cloud metadata addresses where it runs, even with no reports. Training does not need it.
assert hasattr(Node, "start_api_server")
Node.start_api_server = lambda *arguments, **options: None
ray.init("local", num_cpus=1, include_dashboard=False, object_store_memory=10**8, logging_level="ERROR")

register_env("uavs", lambda overrides: ParallelPettingZooEnv(uav_env.parallel_env("tiny", overrides)))
algorithm = (
    PPOConfig()
    .environment("uavs", env_config=SETTINGS | {"reward.per_agent": True})
    .multi_agent(policies={"shared"}, policy_mapping_fn=lambda agent, episode, **_: "shared")
    .env_runners(num_env_runners=0)  # more than 0 steps the worlds in other processes
    .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[64, 64], vf_share_layers=False))
    .training(train_batch_size_per_learner=ROLLOUT, minibatch_size=200, num_epochs=4, lr=3e-3)
    .training(gamma=0.8, lambda_=0.7, use_kl_loss=False, vf_clip_param=100)
    .debugging(seed=1000)
    .build_algo()
)


class Trained:
    """The network as a policy of uav-env."""

    centralised = False
    env_settings = SETTINGS

    def reset(self, scenario, seed):
        self.network = algorithm.get_module("shared")

    def act(self, observations, view):
        outputs = self.network.forward_inference({"obs": torch.as_tensor(observations)})
        return outputs["action_dist_inputs"].argmax(dim=1).numpy()


def score(policy):
    return np.mean(
        [uav_env.run_episode(uav_env.parallel_env("tiny"), policy, seed).score for seed in range(20)]
    )


before, baseline = score(Trained()), score(uav_env.policies.make("rwp"))
for _ in range(DECISIONS // ROLLOUT):
    algorithm.train()
after = score(Trained())
algorithm.stop()
ray.shutdown()
print(f"RLlib: score {before:.3f} before and {after:.3f} after {DECISIONS} decisions; rwp has {baseline:.3f}")
if after < max(before, baseline) + 0.1:
    raise SystemExit("it did not learn")
