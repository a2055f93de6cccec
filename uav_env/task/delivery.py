"""What became of a set of messages. One for all counts by the mean over its recipients."""

from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Records
from uav_env.config.scenario import TICKS_PER_S


def delivery_metrics(messages: Records, kinds: Records) -> dict[str, Any]:
    """`created`, `delivered`, `p_deliver`, `timeliness`, `ttd_mean_s`, `ttd_median_s` and `hops_mean`."""
    arrived = messages[messages["reached"] > 0]
    shares, delays = arrived["reached"] / arrived["recipients"], arrived["delay_ticks"] / arrived["reached"]
    delivered, weight = float(shares.sum()), kinds["weight"][messages["kind"]].sum()
    about = kinds[arrived["kind"]]
    earned = about["weight"] * shares * (1 - delays / about["ttl_ticks"])
    hops = shares * arrived["hops"] / arrived["reached"]
    return {
        "created": len(messages),
        "delivered": int(delivered) if delivered.is_integer() else delivered,
        "p_deliver": delivered / len(messages) if len(messages) else None,
        "timeliness": float(earned.sum() / weight) if weight else None,
        "ttd_mean_s": float((shares * delays).sum() / delivered / TICKS_PER_S) if delivered else None,
        "ttd_median_s": _median(delays, shares) / TICKS_PER_S if delivered else None,
        "hops_mean": float(hops.sum() / delivered) if delivered else None,
    }


def _median(values: Floats, weights: Floats) -> float:
    """The weighted median. Where the middle falls between two values, it is their mean."""
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    middle = [np.searchsorted(below, below[-1] / 2, side) for side in ("left", "right")]
    return float(values[order[middle]].mean())
