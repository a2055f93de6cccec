"""Settings of the cells that UAVs provide."""

from typing import Annotated, Literal

from uav_env.config.bounds import MAX_AREA_M
from uav_env.parts.kinds import CELL_MODEL
from uav_env.parts.settings import Section, Settings, setting


class Snr(Settings):
    """The radio channel from which quality is worked out, under `cell.qos = "snr"`."""

    surroundings: Literal["suburban", "urban", "dense-urban", "high-rise"] = setting(
        "urban", "for the path loss"
    )
    altitude_m: float = setting(300.0, "of the UAVs, for the path loss alone", ge=1, le=30_000)
    power_dbm: float = setting(30.0, "transmit power", ge=-50, le=100)
    noise_dbm: float = setting(-100.0, "noise power", ge=-200, le=0)


class Cell(Section):
    """How far a UAV reaches, how much it can serve, and how the quality of that is judged."""

    model: Annotated[str, CELL_MODEL] = setting("disc", "rule for who is served")
    range_m: float = setting(1000.0, "radius within which a UAV serves users", ge=0.01, le=MAX_AREA_M)
    capacity_ratio: float = setting(
        1.3, "capacity of all UAVs over the demand of all users", ge=1e-6, le=1000
    )
    capacity: float | None = setting(
        None,
        "if set, the demand that each cell can serve, in place of the ratio and the shares",
        gt=0,
        le=1e12,
    )
    qos: Literal["distance", "snr"] = setting(
        "distance", "quality falls linearly with distance, or follows the SNR"
    )
    snr: Snr = Snr()
