"""How much of a cell's power is lost on the way to the ground."""

from functools import cache
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, unsigned
from uav_env.compiled.scratch import scratch
from uav_env.coverage.radio import LIGHT_M_S, excess_loss_db
from uav_env.parts.part import Part

_PIECES = 1024  # cubics, which together are right to a ten-millionth of a decibel


class PathLoss(Part):
    """The mean loss between a radio cell and a user. Write `loss_db`, and name your class in `cell.radio.path_loss`.

    That hook is compiled, so it works on numbers and NumPy arrays.

    Args:
        **options: values for the settings in `Options`, if your class has any.

    Example:
        >>> class FreeSpace(uav_env.PathLoss):
        ...     def loss_db(self, ground_m, height_m, frequency_hz):
        ...         return 20 * np.log10(max(np.hypot(ground_m, height_m), 1.0) * frequency_hz) - 147.55
        >>> uav_env.coverage.radio_service([[1000, 0]], [[0, 0, 0]], path_loss=FreeSpace).sinr_db.round(1).tolist()
        [26.5]
    """

    def setup(self, radio: Any) -> None:
        """Put on `self` what `loss_db` needs. `radio` has the settings under `cell.radio`."""

    def loss_db(self, ground_m: float, height_m: float, frequency_hz: float) -> float:
        """The loss to a user at `ground_m` from the point below a cell, which is `height_m` up and sends on `frequency_hz`."""
        return np.nan

    def _gains(self, squares_m2: Floats, height_m: float, frequency_hz: float, out: Floats) -> None:
        """The share of the power that arrives, for the square of each distance along the ground."""
        for k in range(len(squares_m2)):
            loss_db = self.loss_db(np.sqrt(squares_m2[k]), height_m, frequency_hz)
            if np.isnan(loss_db):
                raise ValueError
            out[k] = 10 ** (-max(loss_db, 0.0) / 10)  # a formula may well give a gain right at the antenna


class AlHourani(PathLoss):
    """Free space, plus an excess that falls with the elevation. See radio.py."""

    def setup(self, radio: Any) -> None:
        self.cubics = _cubics(radio.surroundings)

    def _gains(self, squares_m2: Floats, height_m: float, frequency_hz: float, out: Floats) -> None:
        places, at_a_metre = scratch((len(out),), np.float64), (LIGHT_M_S / (4 * np.pi * frequency_hz)) ** 2
        for k in range(len(squares_m2)):
            square = squares_m2[k] + height_m * height_m
            places[k] = _PIECES * height_m / (height_m + 1e-30 + np.sqrt(squares_m2[k]))
            out[k] = at_a_metre / (square if square > 1.0 else 1.0)
        for k in range(len(squares_m2)):
            piece = np.int32(places[k])
            along, cubic = places[k] - piece, self.cubics[unsigned(piece)]
            out[k] *= cubic[0] + along * (cubic[1] + along * (cubic[2] + along * cubic[3]))


@cache
def _cubics(surroundings: str) -> Floats:
    """(pieces + 1, 4) the share that the excess loss leaves, as a function of height / (height + ground distance)."""
    along = (1 - np.cos((np.arange(4) + 0.5) * np.pi / 4)) / 2  # Chebyshev's points
    steepness = (np.arange(_PIECES + 1) + along[:, None]) / _PIECES
    left = 10 ** (-excess_loss_db(1 - steepness, steepness, surroundings) / 10)
    return np.linalg.solve(np.vander(along, increasing=True), left).T.copy()
