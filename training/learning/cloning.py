"""A warm start: teach the network to act as a scripted policy does."""

import itertools
import math
from typing import Any

import numpy as np
import torch
from uav_env.training.evaluation.terminal import progress_bar

import uav_env
from uav_env.compiled.arrays import Floats
from uav_env.config.nodes import node_table
from uav_env.config.seeds import Stream, derived_seed
from uav_env.envs.episode import Episode
from uav_env.envs.interface import changes_by
from uav_env.flight.altitude import LEVELS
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
    actions = torch.as_tensor(done)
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
    """What UAVs saw and did at every `stride`-th decision, as actions of the scenario's kind."""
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
            heights_m = node_table(inputs.scenario).heights.start_m  # before the step
            for step, world in enumerate(episode):
                if step % (stride * inputs.scenario.action.repeat) == 0:
                    seen += list(episode.seen)
                    done += list(_as_actions(episode.action, heights_m, inputs.scenario))
                heights_m = world.heights[world.physics.users :].copy()
            advance(len(seen) - before)
    return np.array(seen), np.array(done)


def _as_actions(done: Floats, heights_m: Floats, scenario: uav_env.Scenario) -> Floats:
    """What the student must answer to do the same. Where the teacher chose no height, it makes for the held one."""
    kind = scenario.action.kind
    if not scenario.action.altitude:
        return nearest_moves(done) if kind == "discrete" else done
    nodes, plane, up = node_table(scenario), done[:, :-1], done[:, -1]
    low, high, held = nodes.heights.lowest_m, nodes.heights.highest_m, nodes.heights.held_m
    if kind == "continuous":
        holding = ((held - heights_m) / (nodes.of_uavs("climb_m_s") * scenario.decision_s)).clip(-1, 1)
    else:  # from the level above, people may be out of reach
        holding = np.floor((held - low) / np.maximum(high - low, 1e-9) * (LEVELS - 1) + 1e-9)
    plane = nearest_moves(plane) if kind == "discrete" else plane
    return np.column_stack([plane, np.where(np.isnan(up), holding, up)])
