"""The eight directions of discrete moves and of observations."""

import numpy as np

_HALF = np.sqrt(0.5)
# East first, then counter-clockwise.
DIRECTIONS = np.array(
    [(1, 0), (_HALF, _HALF), (0, 1), (-_HALF, _HALF), (-1, 0), (-_HALF, -_HALF), (0, -1), (_HALF, -_HALF)]
)
