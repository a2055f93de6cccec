"""SB3's PPO, with the actor learning on one thread and the critic on another.

They share no weights, so each does the same sums as in SB3's own update, and the model is the same bit for bit.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from stable_baselines3.common.utils import explained_variance
from torch.nn.functional import mse_loss


def _helper() -> ThreadPoolExecutor:
    """The critic's thread."""
    return ThreadPoolExecutor(1, "uav-env-critic", torch.set_num_threads, (1,))


def _apply(optimiser: torch.optim.Optimizer) -> None:
    """Use up the gradients, if there are any."""
    optimiser.step()
    optimiser.zero_grad()


class SideBySidePpo(PPO):
    """For an `MlpPolicy` on vectors, with SB3's defaults for advantages, entropy, value clipping and early stopping."""

    def collect_rollouts(self, *arguments: Any, **options: Any) -> bool:
        """SB3's, but the critic judges each observation while the actor answers it."""
        policy = self.policy
        judge = torch.no_grad()(policy.predict_values)  # each thread has its own switch

        def forward(observations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
            values = helper.submit(judge, observations)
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
        policy, figures = self.policy, []
        policy.set_training_mode(True)
        policy.optimizer.zero_grad()
        self._update_learning_rate(policy.optimizer)
        clip = self.clip_range(self._current_progress_remaining)  # type: ignore[operator]
        (of_actor, of_critic), batches = self._optimisers(), self._batches()

        def criticise(batch: RolloutBufferSamples) -> tuple[float, RolloutBufferSamples | None]:
            """The critic has less to do, and so also draws the next minibatch."""
            _apply(of_critic)
            loss = mse_loss(batch.returns, policy.predict_values(batch.observations).flatten())
            (self.vf_coef * loss).backward()
            return loss.item(), next(batches, None)

        with _helper() as helper:
            batch = next(batches, None)
            while batch is not None:
                critic = helper.submit(criticise, batch)
                _apply(of_actor)
                outcome = self._actor_gradients(batch, clip)
                value_loss, batch = critic.result()
                figures.append((*outcome, value_loss))
                torch.nn.utils.clip_grad_norm_(policy.parameters(), self.max_grad_norm, foreach=True)
        _apply(policy.optimizer)
        self._log(figures, clip)

    def _optimisers(self) -> list[torch.optim.Adam]:
        """For the actor's weights and the critic's. Both keep their moments in the policy's own optimiser."""
        whole, halves = self.policy.optimizer, []
        for is_critic in (False, True):
            weights = [
                one for name, one in self.policy.named_parameters() if ("value_net" in name) == is_critic
            ]
            halves.append(torch.optim.Adam([whole.param_groups[0] | {"params": weights}]))
            halves[-1].state = whole.state
        return halves

    def _batches(self) -> Iterator[RolloutBufferSamples]:
        """The minibatches of all epochs, each with its advantages normalised."""
        for _ in range(self.n_epochs):
            for batch in self.rollout_buffer.get(self.batch_size):
                gains = batch.advantages
                yield batch._replace(advantages=(gains - gains.mean()) / (gains.std() + 1e-8))

    def _actor_gradients(
        self, batch: RolloutBufferSamples, clip: float
    ) -> tuple[float, torch.Tensor, torch.Tensor]:
        """Of PPO's clipped objective. Returns that, and the logarithms of the actions' chances and of their ratios."""
        log_chances = self.policy.get_distribution(batch.observations).log_prob(batch.actions.squeeze(1))
        log_ratios = log_chances - batch.old_log_prob
        gains, ratios = batch.advantages, log_ratios.exp()
        loss = -torch.min(gains * ratios, gains * ratios.clamp(1 - clip, 1 + clip)).mean()
        loss.backward()
        return loss.item(), log_chances.detach(), log_ratios.detach()

    def _log(self, figures: list[Any], clip: float) -> None:
        """The curves that SB3 gives TensorBoard, from each minibatch's figures. The entropy is that of the samples."""
        losses, log_chances, pieces, value_losses = zip(*figures)
        buffer, log_ratios = self.rollout_buffer, torch.cat(pieces).numpy()
        changes = np.expm1(log_ratios)
        curves = {
            "policy_gradient_loss": np.mean(losses),
            "value_loss": np.mean(value_losses),
            "loss": losses[-1] + self.vf_coef * value_losses[-1],
            "entropy_loss": torch.cat(log_chances).mean().item(),
            "approx_kl": np.mean(changes - log_ratios),
            "clip_fraction": np.mean(abs(changes) > clip),
            "clip_range": clip,
            "explained_variance": explained_variance(buffer.values.flatten(), buffer.returns.flatten()),
        }
        if hasattr(self.policy, "log_std"):
            curves["std"] = self.policy.log_std.exp().mean().item()
        for name, value in curves.items():
            self.logger.record(f"train/{name}", value)
