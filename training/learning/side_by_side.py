"""SB3's PPO, with the actor learning on one thread and the critic on another.

They share no weights, so each does the same sums as in SB3's own update, and the model is the same bit for bit.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from stable_baselines3.common.utils import explained_variance


def _helper() -> ThreadPoolExecutor:
    """The critic's thread."""
    return ThreadPoolExecutor(1, "uav-env-critic", torch.set_num_threads, (1,))


class SideBySidePpo(PPO):
    """For an `MlpPolicy` on vectors, with SB3's defaults for advantages, entropy, value clipping and early stopping."""

    def collect_rollouts(self, *arguments: Any, **options: Any) -> bool:
        """SB3's, but the critic judges each observation while the actor answers it."""
        policy = self.policy

        def forward(observations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
            values = helper.submit(torch.no_grad()(policy.predict_values), observations)
            distribution = policy.get_distribution(observations)
            actions = distribution.sample()
            log_chances = distribution.log_prob(actions)
            return actions, values.result(), log_chances

        with _helper() as helper:
            policy.forward = forward  # type: ignore[method-assign, assignment]
            try:
                return super().collect_rollouts(*arguments, **options)
            finally:
                del policy.forward

    def train(self) -> None:
        """Learn from the last rollout. The threads meet once in a minibatch, since gradients are clipped together."""
        policy, buffer, figures = self.policy, self.rollout_buffer, []
        policy.set_training_mode(True)
        self._update_learning_rate(policy.optimizer)
        clip = self.clip_range(self._current_progress_remaining)  # type: ignore[operator]
        batches = (batch for _ in range(self.n_epochs) for batch in buffer.get(self.batch_size))

        with _helper() as helper:
            batch = next(batches, None)
            while batch is not None:
                policy.optimizer.zero_grad()
                critic = helper.submit(self._critic_gradients, batch)
                of_actor, batch = self._actor_gradients(batch, clip), next(batches, None)
                figures.append(of_actor | {"value_loss": critic.result()})
                torch.nn.utils.clip_grad_norm_(policy.parameters(), self.max_grad_norm, foreach=True)
                policy.optimizer.step()
        self._n_updates += self.n_epochs
        self._log(figures, clip)

    def _critic_gradients(self, batch: RolloutBufferSamples) -> float:
        """Returns the critic's loss."""
        loss = torch.nn.functional.mse_loss(
            batch.returns, self.policy.predict_values(batch.observations).flatten()
        )
        (self.vf_coef * loss).backward()
        return loss.item()

    def _actor_gradients(self, batch: RolloutBufferSamples, clip: float) -> dict[str, float]:
        """Of PPO's clipped objective. Returns figures for the log."""
        distribution = self.policy.get_distribution(batch.observations)
        log_ratio = distribution.log_prob(batch.actions.squeeze(1)) - batch.old_log_prob
        gains, ratio = (
            (batch.advantages - batch.advantages.mean()) / (batch.advantages.std() + 1e-8),
            log_ratio.exp(),
        )
        loss = -torch.min(gains * ratio, gains * ratio.clamp(1 - clip, 1 + clip)).mean()
        # The entropy has no weight, but a discrete one changes the order of torch's sums.
        entropy_loss = -distribution.entropy().mean()  # type: ignore[union-attr]
        (loss + self.ent_coef * entropy_loss).backward()
        change = ratio.detach().numpy() - 1
        return {
            "policy_gradient_loss": loss.item(),
            "entropy_loss": entropy_loss.item(),
            "approx_kl": float(np.mean(change - log_ratio.detach().numpy())),
            "clip_fraction": float(np.mean(abs(change) > clip)),
        }

    def _log(self, figures: list[dict[str, float]], clip: float) -> None:
        """The curves that SB3 gives TensorBoard, from each minibatch's `figures`."""
        buffer, last = self.rollout_buffer, figures[-1]
        curves = {name: np.mean([one[name] for one in figures]) for name in last} | {
            "loss": last["policy_gradient_loss"] + self.vf_coef * last["value_loss"],
            "explained_variance": explained_variance(buffer.values.flatten(), buffer.returns.flatten()),
            "clip_range": clip,
        }
        if hasattr(self.policy, "log_std"):
            curves["std"] = self.policy.log_std.exp().mean().item()
        for name, value in curves.items():
            self.logger.record(f"train/{name}", value)
