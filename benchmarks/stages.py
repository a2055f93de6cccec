"""Where a batched step's time goes: each stage is called and timed by itself."""

import sys
import time
from collections import Counter
from functools import cache
from itertools import chain

import numpy as np
import ours

import uav_env
from uav_env import compiled
from uav_env.envs import stepping


def stage_microseconds(name: str, worlds: int = 16, sample_every: int = 7) -> dict[str, float]:
    """The mean time of each stage in a world's step, over a whole episode of random flights."""
    batch = uav_env.SwarmBatch(worlds, name, threads=1)
    batch.reset(0)
    simulator, spent, samples = batch._simulator, Counter(), 0
    for step, actions in enumerate(ours.random_flights(batch.scenario, worlds)[:-1]):
        if step % sample_every:
            batch.step(actions)
            continue
        simulator._rows.commands[...] = actions
        for index in range(worlds):
            while not _timed_step(simulator, index, spent):
                simulator.make_room(index)
        simulator.steps_left -= 1
        samples += worlds
    return {stage: total / samples / 1000 for stage, total in spent.items()}


@compiled.kernel
def _nothing(state) -> int:
    return 0


@cache
def entry(kernel, kind):
    return kernel.compile((kind,))


def name_of(kernel) -> str:
    return f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__.strip('_')}"


def _timed_step(simulator, index: int, spent: Counter) -> bool:
    for kernel, state, _ in chain(*simulator.linked[index].stages[stepping.DECIDING :]):
        call, nothing = (entry(one, state._numba_type_) for one in (kernel, _nothing))
        start = time.thread_time_ns()
        stalled = call(state)
        spent[name_of(kernel)] += time.thread_time_ns() - start
        start = time.thread_time_ns()
        nothing(state)  # the cost of calling and timing
        spent[name_of(kernel)] -= time.thread_time_ns() - start
        if stalled:
            return False
    return True


if __name__ == "__main__":
    for scenario in sys.argv[1:]:
        times = stage_microseconds(scenario)
        print(
            scenario, f"{np.sum(list(times.values())):.1f} µs:", *(f"{k} {v:.1f}," for k, v in times.items())
        )
