"""The same measurement on this checkout and on the one that UAV_ENV_RELEASE names, each in a process of its own.

UAV_ENV_RELEASE_CACHE may name a folder of the release's compiled kernels. Compilation is never timed.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import ours

import uav_env
from uav_env import policies

ROLLOUTS = 16  # of a short training; the first two warm up

Figures = dict[str, float]


def measure(part: str, *arguments: object) -> tuple[Figures | None, Figures]:
    """The release's figures, if there is a release, and ours."""
    release, cache = os.environ.get("UAV_ENV_RELEASE"), os.environ.get("UAV_ENV_RELEASE_CACHE")
    theirs = None
    if release:
        if not Path(release, "uav_env").is_dir():
            raise SystemExit(f"UAV_ENV_RELEASE is {release}, but must be the folder of a checkout of uav-env")
        theirs = _in_checkout(Path(release), {"NUMBA_CACHE_DIR": cache} if cache else {}, part, arguments)
    return theirs, _in_checkout(Path(__file__).resolve().parents[1], {}, part, arguments)


def _in_checkout(root: Path, variables: dict[str, str], part: str, arguments: tuple[object, ...]) -> Figures:
    root = root.resolve()
    output = subprocess.run(
        [sys.executable, __file__, part, json.dumps(arguments)],
        env=os.environ | variables | {"PYTHONPATH": str(root)},
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    ).stdout
    figures, sources = json.loads(output.splitlines()[-1])
    if strays := [source for source in sources if not Path(source).resolve().is_relative_to(root)]:
        raise SystemExit(f"{strays[0]} was measured in place of the code in {root}")
    return figures


def step(name: str, worlds: int) -> Figures:
    flights = ours.random_flights(uav_env.load_scenario(name), worlds)
    ours.batch_steps_per_s(name, flights[:2, :1], [0], threads=1)
    return {"step_us": 1e6 / ours.batch_steps_per_s(name, flights, list(range(worlds)), threads=1)}


def large(policy: str, duration_s: int = 3600) -> Figures:
    """After a small episode that loads the same code."""
    small = {"duration_s": 30, "users.count": 300, "uavs.count": 30}
    warming = policies.make(policy, transport="sparse", rotation_s=10)
    uav_env.run_episode(uav_env.parallel_env("large", small), warming)
    start = time.perf_counter()
    env = uav_env.parallel_env("large", {"duration_s": duration_s})
    coverage = uav_env.run_episode(env, policies.make(policy), seed=0).coverage
    return {"seconds": time.perf_counter() - start, "coverage": coverage, "bytes": ours.peak_bytes()}


def training(rollouts: int = ROLLOUTS) -> Figures:
    """A short `train` with the default settings and one checkpoint, and from that the rate of a whole one.

    The projection leaves out the start: imports, compilation, and the planner's episodes for comparison.
    """
    from stable_baselines3 import PPO
    from uav_env.training.learning import ppo

    usual, learn, ends = ppo.PpoSettings(), PPO.learn, []
    paper, rollout = ["paper-slaw", "paper-rwp", "paper-smooth"], usual.agents * usual.rollout_steps
    steps_per_decision = ppo.LEARNING_AIDS["action.repeat"] / uav_env.load_scenario(paper[0]).uavs.count

    def timed(*arguments: object, **options: object) -> None:
        learn(*arguments, **options)
        ends.append(time.perf_counter())

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(PPO, "learn", timed):
        ppo.train(Path(folder, "run"), paper, {}, ppo.PpoSettings(steps=rollouts * rollout, checkpoints=1))
        checkpoint_s = time.perf_counter() - ends[-1]
    decision_s = (ends[-1] - ends[1]) / (len(ends) - 2) / rollout
    whole_s = usual.steps * decision_s + usual.checkpoints * checkpoint_s
    return {
        "learning_per_s": steps_per_decision / decision_s,
        "checkpoint_s": checkpoint_s,
        "whole_per_s": usual.steps * steps_per_decision / whole_s,
    }


if __name__ == "__main__":
    found = {"step": step, "large": large, "training": training}[sys.argv[1]](*json.loads(sys.argv[2]))
    print(json.dumps([found, [uav_env.__file__, policies.__file__]]))
