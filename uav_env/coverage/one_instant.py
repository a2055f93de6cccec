"""Radio cells at one instant, outside any episode."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uav_env.compiled import kernel
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.packed import Packed
from uav_env.coverage.models.radio import MAX_PAIRS, OF_ALL_CELLS, PackedLoss, RadioOptions, radios_of
from uav_env.coverage.reception import CELL, SINR, Air, add_rates, attach, create_air, receive, schedule
from uav_env.errors import InputError
from uav_env.parts.loading import with_parts
from uav_env.parts.settings import build, flatten


@dataclass(frozen=True, eq=False)
class RadioService:
    """What `radio_service` finds.

    Attributes:
        coverage: the demand served over the demand present; 1 if there is none.
        sinr_db: (users,) the best SINR, even if it is too poor to use; -inf without any signal, and NaN for an absent user.
        cell: (users,) the cell that each is attached to, or -1 for none.
        bits_per_s: (users,) the peak rate over the number of users with demand on the cell; 0 without demand or a cell.
        served: (users,) the share of each one's demand that is served.

    Example:
        >>> service = uav_env.coverage.radio_service([[0, 0], [0, 0]], [[0, 0, 120]], user_bits_per_s=44e6)
        >>> service.bits_per_s.tolist(), service.served.tolist()
        ([22000000.0, 22000000.0], [0.5, 0.5])
    """

    coverage: float
    sinr_db: Floats
    cell: Ints
    bits_per_s: Floats
    served: Floats


def serve_by_radio(
    users_xy: Floats, cells_xyz: Floats, demand: Floats, options: dict[str, Any]
) -> RadioService:
    """`radio_service`, for arrays that are checked."""
    users, cells = len(users_xy), len(cells_xyz)
    if users * cells > MAX_PAIRS:
        raise InputError(
            f"users_xy and cells_xyz make {users * cells:.2g} pairs, and the limit is {MAX_PAIRS:.0g}"
        )
    each = _options_of_cells(options, cells)
    loss = PackedLoss(each[0])
    if not cells:
        cells_xyz = np.full((1, 3), np.nan)
    air = create_air(loss, users, radios_of(each), True)
    attached, (quality, served, bits_per_s) = np.zeros((4, len(air.present))), np.zeros((3, users))
    with loss.blamed():
        total = _serve(Packed(air), users_xy, cells_xyz, demand, attached, quality, served, bits_per_s)  # type: ignore[arg-type]
    present = ~np.isnan(users_xy[:, 0])
    with np.errstate(divide="ignore"):
        sinr_db = np.where(present, 10 * np.log10(attached[SINR, :users]), np.nan)
    coverage = min(total / demand[present].sum(), 1.0) if demand[present].any() else 1.0
    return RadioService(float(coverage), sinr_db, attached[CELL, :users].astype(np.int64), bits_per_s, served)


def _options_of_cells(options: dict[str, Any], cells: int) -> list[RadioOptions]:
    """Checked options for each cell, and for one at least."""
    lists = {
        key: np.asarray(value, object).tolist()
        for key, value in options.items()
        if key in RadioOptions.model_fields.keys() - OF_ALL_CELLS and np.ndim(np.asarray(value, object))
    }
    for key, values in lists.items():
        if len(values) != cells:
            raise InputError(
                f"{key} has {len(values)} values; give one, or one for each of the {cells} cells"
            )
    shared = with_parts(RadioOptions, flatten({key: options[key] for key in options.keys() - lists}))
    if not (lists and cells):
        return [build(RadioOptions, shared)] * max(cells, 1)
    return [build(RadioOptions, shared | flatten(dict(zip(lists, own)))) for own in zip(*lists.values())]


@kernel
def _serve(
    air: Air,
    users_xy: Floats,
    cells_xyz: Floats,
    demand: Floats,
    attached: Floats,
    quality: Floats,
    served: Floats,
    bits_per_s: Floats,
) -> float:
    """Fill the last four, and return the demand served."""
    receive(air, users_xy, cells_xyz)
    attach(air, -1, attached)
    total = schedule(air, attached, demand, quality, served)
    add_rates(air, attached, demand, quality, bits_per_s)
    return total
