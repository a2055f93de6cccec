"""How observations change when the square map is turned or mirrored."""

from collections.abc import Iterator, Sequence

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.task.actions import DIRECTIONS
from uav_env.task.observations.block import Block


def symmetries(layout: Sequence[Block]) -> Iterator[tuple[Floats, Floats]]:
    """Eight pairs of matrices: one maps a vector of the plane, the other an observation."""
    from scipy.linalg import block_diag

    for quarters in range(4):
        for mirror in (1, -1):
            turn = np.linalg.matrix_power(np.array([[0, -1], [1, 0]]), quarters) @ np.diag([1, mirror])
            parts = {"s": np.eye(1), "v": turn, "d": 1.0 * (DIRECTIONS @ turn @ DIRECTIONS.T > 0.99)}
            units = [block_diag(*(parts[kind] for kind in block.pattern or "s")) for block in layout]
            yield (
                turn,
                block_diag(
                    *(np.kron(np.eye(block.size // len(unit)), unit) for block, unit in zip(layout, units))
                ),
            )
