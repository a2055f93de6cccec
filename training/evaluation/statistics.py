"""Means with intervals that count whole seeds and files, and paired comparisons."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uav_env.compiled.arrays import Floats, Ints

RESAMPLES = 2000
_RESAMPLES_OF_RUNS = 50_000  # as in rliable


class Estimate(NamedTuple):
    """A value with its 95% interval. A single seed on a single file has no interval."""

    value: float
    low: float | None
    high: float | None

    def within(self, low: float, high: float) -> "Estimate":
        """With the interval cut to the values that are possible."""
        if self.low is None or self.high is None:
            return self
        return Estimate(self.value, max(self.low, low), min(self.high, high))


def estimate(episodes: Floats, files: Ints | None = None, trim: float = 0) -> Estimate | None:
    """The mean of `episodes`, (places, seeds) or (seeds,), with a Student's t interval.

    Episodes of one seed are not independent, and nor are those of places with the same number in `files`,
    (places,). `trim` is the share left out at each end. NaN is a missing value; with none left the result is None.
    """
    from scipy.stats import t

    episodes = np.atleast_2d(episodes)
    present = ~np.isnan(episodes)
    ranked = np.sort(episodes[present])
    if not len(ranked):
        return None
    cut = int(trim * len(ranked))
    kept = ranked[cut : len(ranked) - cut]
    value = float(kept.mean())
    # Each episode's share of the estimate's error, summed for each file and seed.
    pulled_in = episodes.clip(kept[0], kept[-1])
    shares = np.where(present, pulled_in - pulled_in[present].mean(), 0) / len(kept)
    files = np.zeros(len(episodes), int) if files is None else files
    cells, counts = np.zeros((2, files.max() + 1, episodes.shape[1]))
    np.add.at(cells, files, shares)
    np.add.at(counts, files, present)
    cells = cells[counts.any(axis=1)][:, counts.any(axis=0)]
    if cells.size < 2:
        return Estimate(value, None, None)
    variance, freedom = _variance_of_sum(cells)
    if cut and 1 in cells.shape:  # Yuen's correction: only what is kept counts as a sample
        left = max(1, (freedom + 1) * len(kept) / len(ranked) - 1)
        variance, freedom = variance * freedom / (freedom + 1) * (left + 1) / left, left
    half = float(t.ppf(0.975, freedom) * np.sqrt(variance))
    return Estimate(value, value - half, value + half)


def _variance_of_sum(cells: Floats) -> tuple[float, float]:
    """Of `cells`, (files, seeds), which sum to zero: the variance and its degrees of freedom."""
    if 1 in cells.shape:
        return cells.size * cells.var(ddof=1), cells.size - 1
    files, seeds = cells.shape
    by_file, by_seed = files * cells.sum(axis=1).var(ddof=1), seeds * cells.sum(axis=0).var(ddof=1)
    rest = cells - cells.mean(axis=0) - cells.mean(axis=1, keepdims=True)
    noise = cells.size * (rest**2).sum() / ((files - 1) * (seeds - 1))  # in both of the above
    variance = max(by_file + by_seed - noise, noise / 2)
    if variance == 0:
        return 0, 1
    # Satterthwaite's degrees of freedom. Two or three files need the cautious form, which counts the noise.
    spread = by_file**2 / (files - 1) + by_seed**2 / (seeds - 1)
    if files > 3 and spread > 0:
        return variance, (by_file + by_seed) ** 2 / spread
    spread += noise**2 / ((files - 1) * (seeds - 1))
    return variance, float(np.clip(variance**2 / spread, min(files, seeds) - 1, cells.size - 1))


def wins(differences: Floats) -> Floats:
    """1 for a gain, a half for a tie and 0 for a loss, so that the mean is the share of wins."""
    return (np.sign(differences) + 1) / 2


def improvement(ours: Floats, theirs: Floats, files: Ints) -> Estimate | None:
    """rliable's probability of improvement, of scores (places, seeds) with NaN for those that are missing.

    It is the chance that any of our episodes beats any of theirs at the same place, averaged over the places.
    The interval is `estimate`'s, from each episode's influence on that chance (DeLong's method).
    """
    chances, influence = [], np.full(ours.shape, np.nan)
    for place, (one, other) in enumerate(zip(ours, theirs)):
        has_one, has_other = ~np.isnan(one), ~np.isnan(other)
        if not (has_one.any() and has_other.any()):
            continue
        ahead, behind = _beaten(one[has_one], other[has_other]), 1 - _beaten(other[has_other], one[has_one])
        chances.append(chance := ahead.mean())
        either = has_one | has_other
        influence[place, either] = chance
        for present, shares in ((has_one, ahead), (has_other, behind)):
            influence[place, present] += (shares - chance) * either.sum() / present.sum()
    if (found := estimate(influence, files)) is None:
        return None
    value = float(np.mean(chances))
    if found.low is None:
        return Estimate(value, None, None)
    return Estimate(value, value - (found.value - found.low), value + (found.value - found.low))


def _beaten(scores: Floats, others: Floats) -> Floats:
    """For each of `scores`, the share of `others` that are lower. A tie counts a half."""
    ranked = np.sort(others)
    return (ranked.searchsorted(scores, "left") + ranked.searchsorted(scores, "right")) / (2 * len(ranked))


def interquartile_mean(scores: Floats) -> Floats:
    """The mean of the middle half of `scores`, (..., tasks, seeds), over its last two axes."""
    ranked = np.sort(scores.reshape(*scores.shape[:-2], -1))
    cut = ranked.shape[-1] // 4
    return ranked[..., cut : ranked.shape[-1] - cut].mean(axis=-1)


def stratified_resamples(scores: Floats, stream: int = 0, count: int = RESAMPLES) -> Floats:
    """(count, tasks, seeds): each task's episodes in `scores`, (tasks, seeds), drawn again with replacement.

    The draws depend on the shape and the `stream` alone, so the resamples of two policies are paired.
    """
    draws = np.random.default_rng(stream).integers(scores.shape[1], size=(count, *scores.shape))
    return np.take_along_axis(scores[None], draws, axis=2)


def bootstrap(statistic: Callable[..., Floats], *scores: Floats) -> Estimate:
    """A statistic of one or more policies' (tasks, seeds), with a stratified percentile interval."""
    low, high = np.percentile(statistic(*map(stratified_resamples, scores)), [2.5, 97.5])
    return Estimate(float(statistic(*scores)), float(low), float(high))


def over_runs(statistic: Callable[..., Floats], *scores: Floats, count: int = _RESAMPLES_OF_RUNS) -> Estimate:
    """A statistic of methods' (tasks, runs), with rliable's interval: each task's runs are drawn again, for each method apart.

    If no method has two runs, there is no interval.
    """
    value = float(statistic(*scores))
    if all(one.shape[1] == 1 for one in scores):
        return Estimate(value, None, None)
    drawn = (stratified_resamples(one, stream, count) for stream, one in enumerate(scores))
    return Estimate(value, *map(float, np.percentile(statistic(*drawn), [2.5, 97.5])))


def improvement_over_runs(ours: Floats, theirs: Floats) -> Estimate:
    """rliable's probability of improvement, of two methods' scores (tasks, runs)."""
    return over_runs(_chance, ours, theirs, count=RESAMPLES)


def _chance(one: Floats, other: Floats) -> Floats:
    """That a score of `one` beats a score of `other` on the same task."""
    return wins(one[..., :, None] - other[..., None, :]).mean(axis=(-3, -2, -1))


def share_won(won: Floats) -> Estimate:
    """The mean of `wins`, (tasks, seeds), with a stratified interval."""
    if np.ptp(won) > 0:
        return bootstrap(lambda one: one.mean(axis=(-2, -1)), won)
    # Resamples of equal outcomes are all alike. This many in a row still leave room for others (Clopper-Pearson).
    value, unseen = float(won.flat[0]), 1 - 0.025 ** (1 / won.size)
    return Estimate(value, value * (1 - unseen), value + (1 - value) * unseen)


def improvement_over_tasks(ours: Floats, theirs: Floats) -> Estimate:
    """`improvement` of scores (tasks, seeds), with rliable's interval, which draws the two policies' seeds apart."""
    value = float(_chance(ours, theirs))
    if value in (0, 1):  # every resample is a clean sweep too
        return share_won(np.full(ours.shape, value))
    low, high = np.percentile(
        _chance(stratified_resamples(ours), stratified_resamples(theirs, 1)), [2.5, 97.5]
    )
    return Estimate(value, float(low), float(high))
