"""A warm start: teach the network to act as a scripted policy does."""

import itertools
from typing import Any

import numpy as np
import torch
from uav_env.training.evaluation.terminal import progress_bar

import uav_env
from uav_env.compiled.arrays import Floats
from uav_env.config.seeds import Stream, derived_seed
from uav_env.envs.episode import Episode
from uav_env.task.actions import nearest_moves, policy_velocities
from uav_env.world.inputs import Inputs

EXAMPLES, EPOCHS, BATCH = 40_000, 12, 512


class _Watched:
    """Passes for the teacher, and notes what it saw and did."""

    def __init__(self, teacher: uav_env.Policy) -> None:
        self._teacher = teacher
        self.seen: list[Floats] = []
        self.done: list[Floats] = []

    def reset(self, scenario: uav_env.Scenario, seed: int) -> None:
        self._scenario = scenario
        self._teacher.reset(scenario, seed)

    def act(self, observations: Floats, view: uav_env.View) -> Floats:
        velocities = policy_velocities(self._teacher.act(observations, view), self._scenario)
        self.seen += list(observations)
        self.done += list(velocities)
        return velocities


def clone(learner: Any, normaliser: Any, worlds: list[Inputs], teacher: uav_env.Policy, seed: int) -> None:
    watched: Any = _Watched(teacher)
    with progress_bar("watching the teacher", EXAMPLES) as advance:
        for count, inputs in enumerate(itertools.cycle(worlds)):
            before = len(watched.seen)
            if before >= EXAMPLES and count >= len(worlds):
                break
            Episode(
                uav_env.parallel_env(inputs), watched, derived_seed(seed + count, Stream.TRAINING)
            ).finish()
            advance(len(watched.seen) - before)
    seen, done = np.array(watched.seen), np.array(watched.done)
    normaliser.obs_rms.update(seen)
    observations = torch.as_tensor(normaliser.normalize_obs(seen))
    actions = torch.as_tensor(nearest_moves(done) if worlds[0].scenario.action.kind == "discrete" else done)
    # The noise stays as it is, so that PPO can still explore.
    optimizer = torch.optim.Adam(
        [weights for name, weights in learner.policy.named_parameters() if name != "log_std"], 2e-3
    )
    for _ in range(EPOCHS):
        for batch in torch.randperm(len(seen)).split(BATCH):
            optimizer.zero_grad()
            (-learner.policy.get_distribution(observations[batch]).log_prob(actions[batch]).mean()).backward()
            optimizer.step()
