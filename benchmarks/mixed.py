"""A batch of mixed scenarios, resets included, against the same scenarios in batches of their own.

python benchmarks/mixed.py
"""

import time
from collections import Counter
from itertools import cycle
from typing import Any

import numpy as np

import uav_env

NAMES = ["tiny", "city", "battery", "villages"]
SETTINGS = {"duration_s": 3600, "observation.all_features": True}
WORLDS, EPISODES, TURNS = 64, 3, 36


def seconds_side_by_side(sides: dict[str, list[uav_env.SwarmBatch]], steps: int) -> Counter:
    """Processor seconds of each side. They take short turns, so that a busy machine slows all alike."""
    spent: Counter = Counter()
    for turn in range(TURNS):
        for side, batches in sides.items():
            for batch in batches:
                rng, start = np.random.default_rng(turn), time.process_time()
                actions = rng.uniform(-1, 1, (batch.num_worlds, batch.num_agents, 2))
                for _ in range(steps // TURNS):
                    batch.step(actions)
                spent[side] += time.process_time() - start
    return spent


def begun(worlds: int, scenario: Any, overrides: dict, max_uavs: int | None = None) -> uav_env.SwarmBatch:
    batch = uav_env.SwarmBatch(worlds, scenario, overrides, threads=1, max_uavs=max_uavs)
    batch.reset(seed=0)
    batch.step(np.zeros((worlds, batch.num_agents, 2)))  # compiles
    return batch


def main() -> None:
    own_shapes, steps = {"duration_s": SETTINGS["duration_s"]}, EPISODES * 360
    turns = cycle(NAMES)  # in place of chance, so that every side flies each scenario equally often
    sides = {
        "apart": [begun(WORLDS // len(NAMES), name, own_shapes) for name in NAMES],
        "a list": [begun(WORLDS, NAMES, SETTINGS)],
        "a function": [begun(WORLDS, lambda rng: next(turns), SETTINGS, max_uavs=10)],
    }
    spent = seconds_side_by_side(sides, steps)
    for side, seconds in spent.items():
        print(
            f"{side}: {WORLDS * steps / seconds:,.0f} world-steps/s, {spent['apart'] / seconds:.2f} of apart"
        )
    crises = {"crises": [begun(WORLDS, "crises", {})]}
    print(f"crises: {WORLDS * 1440 / seconds_side_by_side(crises, 1440)['crises']:,.0f} world-steps/s")


if __name__ == "__main__":
    main()
