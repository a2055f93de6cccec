"""What radio cells cost: a batched step beside that of `paper-slaw`, and an hour of the largest swarm.

python benchmarks/radio.py
"""

import time

import numpy as np
from ours import HOLD_STEPS, peak_bytes

import uav_env

WORLDS, TURN_STEPS = 16, 60


def random_actions(batch: uav_env.SwarmBatch, worlds: int, rng: np.random.Generator) -> np.ndarray:
    scenario = batch.scenario
    return rng.uniform(-1, 1, (worlds, scenario.uavs.count, 2 + scenario.action.altitude)).astype(np.float32)


def step_microseconds(*names: str) -> np.ndarray:
    """Over whole episodes with the vector. The scenarios take turns, so that a busy machine slows them alike."""
    batches, rng = [uav_env.SwarmBatch(WORLDS, name, threads=1) for name in names], np.random.default_rng(0)
    spent_s, steps = np.zeros(len(names)), batches[0].scenario.steps
    for batch in batches:
        batch.reset(0)
        batch.step(random_actions(batch, WORLDS, rng))  # compiles
    for _ in range(steps // TURN_STEPS):
        for number, batch in enumerate(batches):
            flights = [random_actions(batch, WORLDS, rng) for _ in range(TURN_STEPS // HOLD_STEPS)]
            start = time.process_time()
            for step in range(TURN_STEPS):
                batch.step(flights[step // HOLD_STEPS])
            spent_s[number] += time.process_time() - start
    return spent_s / steps / WORLDS * 1e6


def large_seconds() -> float:
    """10,000 users and 1,000 UAVs of `radio` for an hour, with the vector. Every cell is summed for every user."""
    settings = {
        "duration_s": 3600,
        "area_m": 80_000,
        "users.model": "rwp",
        "users.count": 10_000,
        "uavs.count": 1000,
    }
    start, rng = time.process_time(), np.random.default_rng(0)
    batch = uav_env.SwarmBatch(1, "radio", settings, threads=1)
    batch.reset(0)
    for step in range(batch.scenario.steps):
        if step % HOLD_STEPS == 0:
            actions = random_actions(batch, 1, rng)
        batch.step(actions)
    return time.process_time() - start


if __name__ == "__main__":
    discs_us, radio_us = step_microseconds("paper-slaw", "radio")
    print(
        f"a step: {radio_us:.1f} µs on radio, {discs_us:.1f} µs on paper-slaw ({radio_us / discs_us:.2f}×)",
        flush=True,
    )
    print(f"the large swarm: {large_seconds():.1f} s, {peak_bytes() / 1e9:.2f} GB")
