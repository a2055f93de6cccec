"""Measure `dispatcher`, on seeds that are neither the suite's nor those that it was tuned on.

python benchmarks/dispatcher.py ideas    the score that is lost without each idea
python benchmarks/dispatcher.py energy   score against energy, over its option `energy_price`
python benchmarks/dispatcher.py speed    processor time beside `courier-2`, at the paper's size and at ten times that
"""

import argparse
import time

import numpy as np
from uav_env.policies.dispatcher.planner import Dispatcher
from uav_env.policies.dispatcher.tours import Ideas
from uav_env.training.benchmark.tasks_v2 import TASKS

import uav_env

SEEDS = (600, 601, 602)
ABLATED = ("villages", "far-villages", "radio", "wind", "paper")
TEN_TIMES = {"users.count": 1000, "uavs.count": 100, "area_m": 25_298}


def means(task: str, policy: uav_env.Policy, *metrics: str) -> np.ndarray:
    env = uav_env.parallel_env(TASKS[task].inputs())
    results = [uav_env.run_episode(env, policy, seed=seed) for seed in SEEDS]
    return np.mean([[getattr(result, metric) for metric in metrics] for result in results], axis=0)


def ideas() -> None:
    whole = np.array([means(task, Dispatcher(), "score")[0] for task in ABLATED])
    print("| |", " | ".join(ABLATED), "|\n| score |", " | ".join(f"{one:.3f}" for one in whole), "|")
    for idea in Ideas._fields:
        policy = Dispatcher()
        policy._ideas = Ideas(**{idea: False})
        lost = whole - [means(task, policy, "score")[0] for task in ABLATED]
        print(f"| {idea} |", " | ".join(f"{one:.3f}" for one in lost), "|", flush=True)


def energy() -> None:
    for price in (0, 30, 100):
        score, kwh = means("flood", Dispatcher(energy_price=price), "score", "energy_kwh")
        print(f"| {price} | {score:.3f} | {kwh:.2f} |", flush=True)


def speed() -> None:
    for name in ("courier-2", "dispatcher"):
        policy, taken_s = uav_env.policies.make(name), []
        for overrides in ({"duration_s": 60}, {}, TEN_TIMES):  # the first loads the kernels
            env, began = uav_env.parallel_env("paper-slaw", overrides), time.process_time()
            uav_env.run_episode(env, policy, seed=SEEDS[0])
            taken_s.append(time.process_time() - began)
        print(
            f"{name}: {taken_s[1]:.1f} s, and {taken_s[2] / taken_s[1]:.1f} times that at ten times the size",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parts = {part.__name__: part for part in (ideas, energy, speed)}
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
