"""Means with bootstrap intervals, and paired comparisons."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from uav_env.arrays import Floats

RESAMPLES = 5000
_VALUES_AT_ONCE = 2_000_000


class Estimate(NamedTuple):
    """A value with its 95% interval. A single sample has no interval."""

    value: float
    low: float | None
    high: float | None


def interquartile_mean(values: Floats, axis: int = -1) -> Any:
    from scipy.stats import trim_mean

    return trim_mean(values, 0.25, axis=axis)


def estimate(samples: Floats, statistic: Callable[..., Any] = np.mean) -> Estimate | None:
    """A percentile bootstrap with a fixed seed. NaN is a missing sample; with none left the result is None."""
    from scipy.stats import bootstrap

    samples = samples[~np.isnan(samples)]
    if len(samples) < 2:
        return Estimate(float(samples[0]), None, None) if len(samples) else None
    interval = bootstrap(
        (samples,),
        statistic,
        n_resamples=RESAMPLES,
        batch=max(1, _VALUES_AT_ONCE // len(samples)),
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return Estimate(float(statistic(samples)), float(interval.low), float(interval.high))


def wins(differences: Floats) -> Floats:
    """1 for a gain, a half for a tie and 0 for a loss, so that the mean is the probability of improvement."""
    return (np.sign(differences) + 1) / 2


def row_means(values: Floats) -> Floats:
    """The mean of each row's numbers, or NaN for a row without any."""
    counts = (~np.isnan(values)).sum(axis=1)
    return np.where(counts > 0, np.nansum(values, axis=1) / np.maximum(counts, 1), np.nan)
