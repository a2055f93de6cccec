"""A warm start: teach the network to act as a scripted policy does."""

import itertools
import math
from typing import Any

import numpy as np
import torch
from uav_env.training.evaluation.terminal import progress_bar

import uav_env
from uav_env.compiled.arrays import Floats
from uav_env.config.seeds import Stream, derived_seed
from uav_env.envs.episode import Episode
from uav_env.envs.interface import changes_by
from uav_env.task.actions import nearest_moves
from uav_env.world.inputs import Inputs

EXAMPLES, EPOCHS, BATCH = 40_000, 12, 512
_MOST_ENTRIES = 1500  # of a larger observation, such as an image, fewer examples are kept, to fit in memory


def clone(learner: Any, normaliser: Any, worlds: list[Inputs], teacher: uav_env.Policy, seed: int) -> None:
    """Watch `teacher` fly, fit the normalisation to what was seen, and make its actions likely."""
    seen, done = _watch(
        worlds, teacher, seed, math.ceil(normaliser.observation_space.shape[0] / _MOST_ENTRIES)
    )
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


def check_teacher(teacher: uav_env.Policy, worlds: list[Inputs]) -> None:
    """The student must see and act as the teacher does."""
    for inputs in worlds:
        if changes := changes_by(teacher, inputs):
            wanted = " ".join(f"--set {key}={value}" for key, value in changes.items())
            raise uav_env.InputError(
                f"the teacher sees or acts otherwise than the student; train with {wanted}"
            )


def _watch(worlds: list[Inputs], teacher: uav_env.Policy, seed: int, stride: int) -> tuple[Floats, Floats]:
    """What UAVs saw and did at every `stride`-th decision: velocities, or the numbers of targets."""
    seen: list[Floats] = []
    done: list[Floats] = []
    wanted = EXAMPLES // stride
    with progress_bar("watching the teacher", wanted) as advance:
        for count, inputs in enumerate(itertools.cycle(worlds)):
            before = len(seen)
            if before >= wanted and count >= len(worlds):
                break
            episode_seed = derived_seed(seed + count, Stream.TRAINING)
            episode = Episode(uav_env.parallel_env(inputs), teacher, episode_seed, qos=False)
            for _ in itertools.islice(episode, 0, None, stride * inputs.scenario.action.repeat):
                seen += list(episode.seen)
                done += list(episode.action)
            advance(len(seen) - before)
    return np.array(seen), np.array(done)
