"""All that a killed training needs to go on, as tensors and numbers alone."""

import copy
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch

from uav_env import InputError
from uav_env.formats.files import atomic_path

RESUME_FILE = "resume.pt"


def snapshot(learner: Any, normaliser: Any) -> dict[str, Any]:
    """A copy of PPO's weights, optimiser and normalisation. With a `history`, it is a checkpoint."""
    state = {
        "policy": learner.policy.state_dict(),
        "optimizer": learner.policy.optimizer.state_dict(),
        "moments": [
            [torch.tensor(part) for part in (rms.mean, rms.var, rms.count)]
            for rms in (normaliser.obs_rms, normaliser.ret_rms)
        ],
        "steps": learner.num_timesteps,
    }
    return copy.deepcopy(state)


def restore(folder: Path, learner: Any, normaliser: Any) -> dict[str, Any] | None:
    """Load PPO's last checkpoint and return its history, or None if there is none."""
    with reading(folder) as state:
        if state is None:
            return None
        learner.policy.load_state_dict(state["policy"])
        learner.policy.optimizer.load_state_dict(state["optimizer"])
        for rms, (mean, variance, count) in zip((normaliser.obs_rms, normaliser.ret_rms), state["moments"]):
            rms.mean, rms.var, rms.count = mean.numpy(), variance.numpy(), float(count)
        learner.num_timesteps = state["steps"]
        return state["history"]


def write(folder: Path, state: dict[str, Any]) -> None:
    """Replace the folder's checkpoint, in one piece."""
    torch.save(state, content := io.BytesIO())  # torch would turn a full disk into an error of its own
    with atomic_path(folder / RESUME_FILE, overwrite=True) as draft:
        draft.write_bytes(content.getbuffer())


@contextmanager
def reading(folder: Path) -> Iterator[dict[str, Any] | None]:
    """Yield what `write` was last given, or None. Whatever fails in using it is reported as damage."""
    path = folder / RESUME_FILE
    try:
        yield torch.load(path, "cpu", weights_only=True) if path.exists() else None
    except Exception as error:
        raise InputError(f"{path} is damaged ({type(error).__name__}); remove it to start again") from None
