"""UAVs that fail for good, after exponential times."""

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.seeds import Stream, generator


def failure_times_s(mean_failure_s: Floats, seed: int) -> Floats:
    """(uavs,) when each fails; infinity where its mean is 0, which stands for never."""
    draws = generator(seed, Stream.FAILURES).exponential(size=len(mean_failure_s))
    return np.where(mean_failure_s > 0, draws * mean_failure_s, np.inf)
