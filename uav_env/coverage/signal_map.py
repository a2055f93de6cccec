"""The SINR anywhere on the ground, for pictures. It needs no path loss, so a recording can be drawn without its code."""

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats

_NEAREST_M2 = 64.0
# A cell's row has its x, y, channel and noise, and then what is received at these squared distances. Powers are in dBm.
PROFILE_SQUARES_M2 = _NEAREST_M2 * 2.0 ** np.arange(32)
ROW = 4 + len(PROFILE_SQUARES_M2)


def sinr_db_at(points_xy: Floats, rows: Floats) -> Floats:
    """(points,) the best SINR from cells with `rows` (cells, ROW). A row of NaN is a cell that is off."""
    rows = rows[~np.isnan(rows).any(axis=1)].astype(np.float64)
    rows = rows[np.argsort(rows[:, 2], kind="stable")]
    rows[:, 3], rows[:, 4:] = (
        10 ** (rows[:, 3].clip(-300, 300) / 10),
        10 ** (-rows[:, 4:].clip(-300, 300) / 20),
    )
    return 10 * np.log10(_best_sinr(np.ascontiguousarray(points_xy, np.float64), rows))


@kernel
def _best_sinr(points_xy: Floats, rows: Floats) -> Floats:
    """`rows` now hold 1 / the amplitude received, which is close to linear in the squared distance between two entries."""
    best, received = np.full(len(points_xy), 1e-30), np.empty(len(rows))
    for point in range(len(points_xy)):
        first, total = 0, 0.0
        for cell in range(len(rows)):
            square = (points_xy[point, 0] - rows[cell, 0]) ** 2 + (points_xy[point, 1] - rows[cell, 1]) ** 2
            square = max(square / _NEAREST_M2, 1.0)
            entry = min(int(np.float64(square).view(np.int64) >> 52) - 1023, ROW - 6)  # the exponent
            along, near, far = square / (1 << entry) - 1, rows[cell, 4 + entry], rows[cell, 5 + entry]
            received[cell] = 1 / (near + min(along, 1.0) * (far - near)) ** 2
            total += received[cell]
            if cell + 1 == len(rows) or rows[cell + 1, 2] != rows[cell, 2]:
                for one in range(first, cell + 1):
                    best[point] = max(best[point], received[one] / (rows[one, 3] + (total - received[one])))
                first, total = cell + 1, 0.0
    return best
