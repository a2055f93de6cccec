"""Independent random streams, so that one seed gives every policy the same users and messages."""

import operator
from enum import IntEnum

import numpy as np

from uav_env.errors import InputError

# Training never draws these: a trainer seeds its worlds from `derived_seed`, never with the user's seed itself.
BENCHMARK_SEEDS = range(900_000, 901_000)
_LEAST_DERIVED = 2 * BENCHMARK_SEEDS.stop  # a trainer may halve a derived seed, to count up from it


class Stream(IntEnum):
    """What random numbers are drawn for. The values enter every seed, so they must never change."""

    MOBILITY = 0
    TRAFFIC = 1
    UAV_STARTS = 2
    ROUTING = 3
    NEXT_EPISODE = 4
    POLICY = 5
    TRAINING = 6
    FAILURES = 7
    SCENARIO = 20
    MAP = 21


def checked_seed(seed: int) -> int:
    """`seed` as a plain int. Anything but a whole number from 0 is refused."""
    try:
        if operator.index(seed) >= 0:
            return int(seed)
    except TypeError:
        pass
    raise InputError(f"seed is {seed!r}, but must be a whole number, 0 or more")


def generator(seed: int, stream: Stream, branch: int = 0) -> np.random.Generator:
    """Each `branch` of a stream, such as one for each group, is independent of the others."""
    key = (int(stream), branch) if branch else (int(stream),)
    return np.random.default_rng(np.random.SeedSequence(checked_seed(seed), spawn_key=key))


def training_seed(seed: int) -> int:
    """Where a trainer starts to count the seeds of its worlds: far from those of evaluations and the benchmark."""
    return derived_seed(seed, Stream.TRAINING) // 2


def derived_seed(seed: int, stream: Stream) -> int:
    """A seed that follows from `seed`, and lies above the benchmark's."""
    return max(int(generator(seed, stream).integers(2**63)), _LEAST_DERIVED)
