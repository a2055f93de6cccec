"""The same measurement on this checkout and on the one that UAV_ENV_RELEASE names, each in a process of its own.

UAV_ENV_RELEASE_CACHE may name a folder for the release's compiled kernels. Compilation is never timed.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import zip_longest
from pathlib import Path
from unittest import mock

import numpy as np
import ours

import policies
import uav_env

HERE = Path(__file__).resolve().parents[1]
TURNS = 54  # in an episode, so that both sides meet the same load on the machine
_PAUSED = "paused\n"

Figures = dict[str, float]


def release() -> Path | None:
    folder = os.environ.get("UAV_ENV_RELEASE")
    if folder and not Path(folder, "uav_env").is_dir():
        raise SystemExit(f"UAV_ENV_RELEASE is {folder}, but must be the folder of a checkout of uav-env")
    return Path(folder).resolve() if folder else None


def measure(
    part: str, *arguments: object, between: Callable[[], object] = lambda: None
) -> tuple[Figures | None, Figures]:
    """The release's figures, if there is a release, and ours. They take turns, with a call of `between` after each."""
    root, cache = release(), os.environ.get("UAV_ENV_RELEASE_CACHE")
    theirs = _turns(root, {"NUMBA_CACHE_DIR": cache} if cache else {}, part, arguments) if root else ()
    turns = []
    for both in zip_longest(theirs, _turns(HERE, {}, part, arguments)):
        turns.append(both)
        between()
    return turns[-1]


def _turns(root: Path, variables: dict[str, str], part: str, arguments: object) -> Iterator[Figures | None]:
    """None whenever the process pauses, and at last its figures."""
    with subprocess.Popen(
        [sys.executable, __file__, part, json.dumps(arguments)],
        env=os.environ | variables | {"PYTHONPATH": str(root)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        line = ""
        for line in process.stdout:
            if line == _PAUSED:
                yield None
                print(file=process.stdin, flush=True)
    if process.returncode:
        raise SystemExit(f"measuring {part} failed in {root}")
    figures, sources = json.loads(line)
    if strays := [source for source in sources if not Path(source).resolve().is_relative_to(root)]:
        raise SystemExit(f"{strays[0]} was measured in place of the code in {root}")
    yield figures


def step(name: str, worlds: int, settings: dict | None = None) -> Figures:
    scenario = uav_env.load_scenario(name, settings)
    flights = ours.random_flights(scenario, worlds)
    if scenario.action.kind == "target":  # any of the 64
        flights = ((flights[..., 0] + 1) * 32).astype(int).clip(0, 63)
    ours.batch_steps_per_s(scenario, flights[:2, :1], [0])
    batch, seconds = uav_env.SwarmBatch(worlds, scenario, threads=1), 0.0
    batch.reset(0)  # the timed reset is the automatic one in the last step
    for stretch in np.array_split(flights, TURNS):
        input(_PAUSED)
        start = time.process_time()
        for actions in stretch:
            batch.step(actions)
        seconds += time.process_time() - start
    return {"step_us": 1e6 * seconds / worlds / len(flights)}


def large(policy: str, duration_s: int = 3600) -> Figures:
    """After a small episode that loads the same code."""
    small = {"duration_s": 30, "users.count": 300, "uavs.count": 30}
    warming = policies.make(policy, transport="sparse", rotation_s=10)
    uav_env.run_episode(uav_env.parallel_env("large", small), warming)
    start = time.process_time()
    env = uav_env.parallel_env("large", {"duration_s": duration_s})
    coverage = uav_env.run_episode(env, policies.make(policy), seed=0).coverage
    return {"seconds": time.process_time() - start, "coverage": coverage, "bytes": ours.peak_bytes()}


def training() -> Figures:
    """World-steps a second in a whole `train` with the default settings, and in its median rollout.

    The whole has the imports, the planner's episodes and every checkpoint's evaluation, whose steps are not counted.
    """
    uav_env.run_episode(uav_env.parallel_env("tiny", {"reward.per_agent": True}), policies.make("binary"))
    began = time.perf_counter()
    from stable_baselines3 import PPO

    from training import ppo  # the path that the release knows too

    usual, learn, rollouts_s = ppo.PpoSettings(), PPO.learn, []
    paper = ["paper-rwp", "paper-slaw", "paper-smooth"]
    steps = usual.agents * usual.rollout_steps * ppo.LEARNING_AIDS["action.repeat"]
    steps /= uav_env.load_scenario(paper[0]).uavs.count

    def timed(*arguments: object, **options: object) -> None:
        start = time.perf_counter()
        learn(*arguments, **options)
        rollouts_s.append(time.perf_counter() - start)

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(PPO, "learn", timed):
        ppo.train(Path(folder, "run"), paper, {}, usual)
    whole_s = time.perf_counter() - began
    return {"learning": steps / np.median(rollouts_s), "whole": steps * len(rollouts_s) / whole_s}


if __name__ == "__main__":
    found = {"step": step, "large": large, "training": training}[sys.argv[1]](*json.loads(sys.argv[2]))
    print(json.dumps([found, [uav_env.__file__, policies.__file__]]))
