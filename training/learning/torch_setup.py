"""What both trainers ask of torch."""

import numpy as np
import torch


def prepare_torch() -> None:
    """Make its results depend on the seed alone, and spare it needless checks and the system's slow fresh memory."""
    torch.set_num_threads(1)  # its sums depend on its threads
    torch.distributions.Distribution.set_default_validate_args(False)  # the environment refuses NaN itself
    np.empty(30 * 2**20, np.uint8)  # once so large a block is freed, glibc keeps torch's blocks for reuse
