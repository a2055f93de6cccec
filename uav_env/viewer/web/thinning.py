"""Which steps of a recording a page holds."""

import numpy as np

from uav_env.compiled.arrays import Ints
from uav_env.config.scenario import Scenario
from uav_env.errors import InputError
from uav_env.viewer.recording import Recording

MOST_NUMBERS = 6_000_000  # of all its frames; twelve hours of the paper's scenario have 2 million
MOST_FRAMES = 20_000
MOST_NODES = 50_000


def check_size(scenario: Scenario) -> None:
    """Refuse what no thinning could fit."""
    if (nodes := scenario.users.count + scenario.uavs.count) > MOST_NODES:
        raise InputError(
            f"a page draws {MOST_NODES:,} users and UAVs, and this has {nodes:,}; lower users.count, or use --video"
        )


def kept_steps(recording: Recording, start_s: float, end_s: float) -> tuple[Ints, list[str]]:
    """Evenly spaced steps from `start_s` to `end_s`, always with both ends, and a note if some are left out."""
    first, last = recording.step_at(start_s), recording.step_at(end_s)
    snapshots = recording.snapshots[first : last + 1]
    numbers = sum(
        sum(part.size for part in (one.xy, one.server, one.links, one.plan))
        + sum(s.values.size for s in one.signs)
        for one in snapshots
    )
    stride = max(-(-numbers // MOST_NUMBERS), -(-len(snapshots) // MOST_FRAMES))
    steps = np.union1d(np.arange(first, last, stride), last)
    note = (
        f"To keep the page small, it holds one step in {stride:,}, and moves everybody straight between those. "
        "The figures are exact. For every step of a shorter stretch, use uav-env view with --start-s and --end-s."
    )
    return steps, [note] * (stride > 1)
