"""The formulas of radio: path loss, and the rate at a signal-to-noise ratio.

The mean air-to-ground path loss is that of A. Al-Hourani, S. Kandeepan and S. Lardner, "Optimal LAP
Altitude for Maximum Coverage" (2014): free space, plus an excess that depends on the chance of a line of sight.
"""

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import Cell

# a and b of the line-of-sight curve; excess loss in dB with and without a line of sight, at 2 GHz
SURROUNDINGS = {
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense-urban": (12.08, 0.11, 1.6, 23.0),
    "high-rise": (27.23, 0.08, 2.3, 34.0),
}
# A real link dies below -10 dB, and carries 0.6 of Shannon's rate, up to 4.4 bits per hertz (3GPP TR 36.942).
LEAST_SINR, TOP_BITS_PER_HZ, _OF_SHANNON = 0.1, 4.4, 0.6
_LEAST_SNR_DB, _TOP_RATE = -10.0, TOP_BITS_PER_HZ / _OF_SHANNON
TOP_SINR = 2**_TOP_RATE - 1
_CARRIER_HZ, LIGHT_M_S, THERMAL_DBM_PER_HZ = 2e9, 299_792_458.0, -174.0


def _clear(ground_m: Floats, altitude_m: Floats | float, surroundings: str) -> Floats:
    """The chance of a line of sight."""
    a, b = SURROUNDINGS[surroundings][:2]
    return 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan2(altitude_m, ground_m)) - a)))


def excess_loss_db(ground_m: Floats, altitude_m: Floats | float, surroundings: str) -> Floats:
    """The mean loss beyond that of free space."""
    clear, (clear_db, blocked_db) = _clear(ground_m, altitude_m, surroundings), SURROUNDINGS[surroundings][2:]
    return clear * clear_db + (1 - clear) * blocked_db


def path_loss_db(ground_m: Floats, altitude_m: Floats | float, surroundings: str) -> Floats:
    """The mean loss from a UAV to the ground: free space, plus an excess weighed by the chance of a line of sight."""
    clear, (clear_db, blocked_db) = _clear(ground_m, altitude_m, surroundings), SURROUNDINGS[surroundings][2:]
    free_space_db = 20 * np.log10(4 * np.pi * _CARRIER_HZ * np.hypot(ground_m, altitude_m) / LIGHT_M_S)
    return free_space_db + clear * clear_db + (1 - clear) * blocked_db


def quality_curve(cell: Cell, range_m: float) -> Floats:
    """Quality at even steps from below the UAV to `range_m`; empty for the linear one.

    It is the Shannon rate as a share of that right below the UAV, or of a full link's if that is more.
    """
    if cell.qos == "distance":
        return np.empty(0)
    loss_db = path_loss_db(np.linspace(0, range_m, 4097), cell.snr.altitude_m, cell.snr.surroundings)
    snr_db = cell.snr.power_dbm - loss_db - cell.snr.noise_dbm
    rate = np.log1p(10 ** (snr_db / 10)) * (snr_db >= _LEAST_SNR_DB)
    return rate / max(rate[0], _TOP_RATE * np.log(2))
