"""Calling a user's reward, and checking what it returns."""

import reprlib
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.parts.blame import PartError, blamed_on, name_of
from uav_env.task.hooks import check_hooks, main_hook
from uav_env.task.step import Step


def check_reward(part: Any) -> None:
    """Refuse a `part` that cannot be called as a reward."""
    check_hooks(part, "reward", "reward(self, step)", "reset(self, scenario, seed)")


def reward_of(part: Any, step: Step) -> Floats:
    """What `part` pays for `step`: an array of shape () for the team, or (uavs,)."""
    with blamed_on(part, "reward"):
        given = main_hook(part, "reward")(step)
    uavs = len(step.flown_m)
    try:
        reward = np.asarray(given)
    except Exception:  # ragged lists, and tensors that will not be converted
        reward = np.array(None)
    if reward.dtype.kind not in "biuf":
        found = reprlib.repr(given)
    elif reward.shape not in ((), (uavs,)):
        found = f"shape {reward.shape}"
    elif not np.isfinite(reward).all():
        found = "NaN" if np.isnan(reward).any() else "infinity"
    else:
        return reward.astype(np.float64)
    hint = " (an absent user's position is NaN)" if found == "NaN" else ""
    raise PartError(
        f"the reward {name_of(part)} returned {' '.join(found.split())} at {step.now.time_s:g} s{hint}; "
        f"return one finite number for the team, or one for each UAV, in shape ({uavs},)"
    )
