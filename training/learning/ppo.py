"""PPO with one policy for all UAVs, from top to bottom. Needs the extra `train`."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.vec_env import VecNormalize
from uav_env.training.evaluation.policy_spec import PolicySpec
from uav_env.training.evaluation.results import claimed
from uav_env.training.evaluation.terminal import progress_bar, say
from uav_env.training.learning import checkpoints
from uav_env.training.learning.cloning import check_teacher, clone
from uav_env.training.learning.examiner import Examiner
from uav_env.training.learning.ppo_settings import PpoSettings
from uav_env.training.learning.scenarios import check_memory, described, load_for_training, note_sample
from uav_env.training.learning.side_by_side import SideBySidePpo
from uav_env.training.learning.torch_setup import prepare_torch
from uav_env.training.sb3 import SwarmVecEnv, plain_model

from uav_env import Scenario
from uav_env.config.seeds import training_seed
from uav_env.envs.threads import default_threads
from uav_env.parts.part import is_built_in
from uav_env.parts.settings import flatten
from uav_env.task.actions import choice_count, interface_settings
from uav_env.task.observations import layout_of
from uav_env.world.inputs import Overrides, ScenarioSource

FORMAT_VERSION = 1
# What makes learning quick. Neither changes a score, and `overrides` can undo both.
LEARNING_AIDS = {"reward.per_agent": True, "action.repeat": 3}


def train(
    out: Path,
    scenarios: Sequence[ScenarioSource],
    overrides: Overrides,
    settings: PpoSettings,
    teacher: str | None = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Train into `out`, or go on from its last checkpoint. Returns the history of evaluations."""
    worlds = load_for_training(scenarios, LEARNING_AIDS | flatten(overrides or {}))
    note_sample(scenarios)
    teacher_spec = PolicySpec.parse(teacher) if teacher else None
    if teacher_spec:
        check_teacher(teacher_spec.make(), worlds)
    description = {
        "ppo": settings.model_dump(),
        "clone": teacher,
        "teacher": {"sha256": teacher_spec.digests() if teacher_spec else {}},
        "scenarios": described(worlds),
    }
    check_memory(worlds, settings.agents, partial(_bytes_needed, worlds[0].scenario, settings), "ppo")
    per_world = sum(inputs.scenario.uavs.count for inputs in worlds)
    count = math.ceil(settings.agents / per_world)
    swarm = SwarmVecEnv(count, [*worlds], threads=threads, stagger=True, flat=True)
    env = VecNormalize(swarm, gamma=settings.gamma, clip_obs=5)
    rollout = env.num_envs * settings.rollout_steps
    rollouts = math.ceil(settings.steps / rollout)
    prepare_torch()
    threads = threads or default_threads()
    learner = (SideBySidePpo if threads > 1 else PPO)(
        "MlpPolicy",
        env,
        n_steps=settings.rollout_steps,
        batch_size=env.num_envs * max(1, settings.rollout_steps // settings.minibatches),
        n_epochs=settings.epochs,
        gamma=settings.gamma,
        gae_lambda=settings.gae_lambda,
        policy_kwargs={
            "net_arch": [settings.width] * 2,
            "log_std_init": settings.initial_log_std,
            "optimizer_kwargs": {"eps": 1e-5, "foreach": True},  # SB3's, in fewer calls
        },
        seed=settings.seed,
        device="cpu",
    )
    learner.lr_schedule = _falling(settings.learning_rate, learner, rollouts * rollout)
    symmetric = all(_is_symmetric(inputs.scenario) for inputs in worlds)

    with claimed(out, description, FORMAT_VERSION):
        history = checkpoints.restore(out, learner, env)
        if history is not None:
            say(f"going on from step {learner.num_timesteps:,}")
        elif teacher_spec:
            clone(learner, env, worlds, teacher_spec.make(), settings.seed)
        # New after each restart.
        seed = training_seed(settings.seed) + learner.num_timesteps * env.num_envs
        torch.manual_seed(seed)
        env.seed(seed)
        provenance = {"ppo": description["ppo"], "clone": teacher, "scenarios": [one.label for one in worlds]}
        with (
            _curves(learner, out / "tensorboard") as curves,
            Examiner(out, worlds, history, threads, curves.writer) as examiner,
            progress_bar(
                f"training on {threads} threads", rollouts * rollout, learner.num_timesteps
            ) as advance,
        ):
            for done in range(learner.num_timesteps // rollout + 1, rollouts + 1):
                learner.learn(rollout, reset_num_timesteps=False)
                advance(rollout)
                if done * settings.checkpoints // rollouts > (done - 1) * settings.checkpoints // rollouts:
                    steps = learner.num_timesteps
                    learner.logger.dump(steps)
                    model = replace(plain_model(learner, symmetric), provenance=provenance | {"steps": steps})
                    examiner.examine(model, checkpoints.snapshot(learner, env))
                examiner.collect()
    return examiner.history


def _bytes_needed(scenario: Scenario, settings: PpoSettings, uavs: int) -> float:
    """For a rollout, which SB3 copies once; a minibatch's layers; and two networks with their moments and a snapshot."""
    entries, width = sum(block.size for block in layout_of(scenario)), settings.width
    rollout = 2 * uavs * settings.rollout_steps * (entries + 10)
    rows = uavs * max(1, settings.rollout_steps // settings.minibatches)
    minibatch = rows * (2 * entries + 8 * width + 4 * choice_count(scenario))
    return 4 * (rollout + minibatch + 14 * width * (entries + width))


@contextmanager
def _curves(learner: PPO, folder: Path) -> Iterator[TensorBoardOutputFormat]:
    """Log to TensorBoard. Its thread hands a failed write on to us, and need not print a traceback as well."""
    usual = threading.excepthook

    def hook(failure: Any) -> None:
        if not (isinstance(failure.exc_value, OSError) and "tensorboard" in type(failure.thread).__module__):
            usual(failure)

    threading.excepthook = hook
    try:
        with closing(TensorBoardOutputFormat(str(folder))) as curves:
            learner.set_logger(Logger(None, [curves]))
            yield curves
    finally:
        threading.excepthook = usual


def _falling(rate: float, learner: PPO, steps: int) -> Callable[[float], float]:
    """SB3's own measure of progress starts again with each call of `learn`."""
    return lambda _: rate * (1 - 0.95 * learner.num_timesteps / steps)


def _is_symmetric(scenario: Scenario) -> bool:
    """Whether the users favour no direction, and observations and actions can be turned with the map."""
    users = scenario.users
    if interface_settings(scenario) or not all(block.pattern for block in layout_of(scenario)):
        return False
    if not all(is_built_in(scenario, key) for key in ("users.model", "observation.kind", "reward.function")):
        return False
    return not users.trace and (users.model != "gaussian" or users.gaussian.layout == "random")
