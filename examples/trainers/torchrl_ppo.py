"""Learn `tiny` with TorchRL's multi-agent PPO. The UAVs share one network, which names targets under their mask."""

import numpy as np
import torch
from tensordict.nn import TensorDictModule
from torchrl.collectors import Collector
from torchrl.envs import PettingZooWrapper
from torchrl.modules import MLP, MaskedCategorical, ProbabilisticActor
from torchrl.objectives import IPPOLoss

import uav_env

SETTINGS = {"action.kind": "target", "action.repeat": 3}
DECISIONS, ROLLOUT, EPOCHS, MINIBATCH = 8000, 400, 4, 100
# TorchRL puts the agents uav_0, uav_1, ... into one group, named "uav".
OBSERVATION, MASK, LOGITS, ACTION, VALUE = (
    ("uav", key) for key in ("observation", "action_mask", "logits", "action", "state_value")
)

torch.manual_seed(0)
env = PettingZooWrapper(uav_env.parallel_env("tiny", SETTINGS | {"reward.per_agent": True}), seed=1000)
size, targets = env.observation_spec[OBSERVATION].shape[-1], env.observation_spec[MASK].shape[-1]
network = MLP(size, targets, num_cells=[64, 64])
actor = ProbabilisticActor(
    TensorDictModule(network, [OBSERVATION], [LOGITS]),
    in_keys={"logits": LOGITS, "mask": MASK},
    out_keys=[ACTION],
    distribution_class=MaskedCategorical,
    return_log_prob=True,
)
critic = TensorDictModule(MLP(size, 1, num_cells=[64, 64]), [OBSERVATION], [VALUE])
loss = IPPOLoss(actor, critic, entropy_coeff=0.003)
loss.set_keys(action=ACTION, value=VALUE, **{key: ("uav", key) for key in ("reward", "done", "terminated")})
loss.make_value_estimator(gamma=0.8, lmbda=0.7)
optimizer = torch.optim.Adam(loss.parameters(), 3e-3)


class Trained:
    """The network as a policy of uav-env."""

    centralised = False
    env_settings = SETTINGS

    def reset(self, scenario, seed):
        pass

    def act(self, observations, view):
        logits = network(torch.as_tensor(observations)).detach().numpy()
        return np.where(np.isnan(view.targets_xy[..., 0]), -np.inf, logits).argmax(axis=1)


def score(policy):
    return np.mean(
        [uav_env.run_episode(uav_env.parallel_env("tiny"), policy, seed).score for seed in range(20)]
    )


before, baseline = score(Trained()), score(uav_env.policies.make("rwp"))
for rollout in Collector(env, actor, frames_per_batch=ROLLOUT, total_frames=DECISIONS):
    with torch.no_grad():
        loss.value_estimator(rollout)
    for _ in range(EPOCHS):
        for rows in torch.randperm(ROLLOUT).split(MINIBATCH):
            parts = loss(rollout[rows])
            optimizer.zero_grad()
            (parts["loss_objective"] + parts["loss_critic"] + parts["loss_entropy"]).backward()
            optimizer.step()
after = score(Trained())
print(
    f"TorchRL: score {before:.3f} before and {after:.3f} after {DECISIONS} decisions; rwp has {baseline:.3f}"
)
if after < max(before, baseline) + 0.1:
    raise SystemExit("it did not learn")
