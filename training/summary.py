"""An evaluation's statistics, for the terminal and the report."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from uav_env.training.results import Results
from uav_env.training.statistics import Estimate, estimate, interquartile_mean, row_means, wins
from uav_env.training.terminal import number
from uav_env.training.workers import DELAY_BINS

from uav_env.arrays import Floats
from uav_env.errors import unknown
from uav_env.task.metrics import METRICS

HEADLINE = ("score", "coverage", "timeliness", "p_deliver", "ttd_mean_s", "distance_km")
FILES_AS_UNITS_FROM = 5  # with fewer trace files than this, episodes are resampled in place of files
_MOST_SCENARIOS_SHOWN_APART = 6


@dataclass
class Group:
    """Episodes that are summarised together: some places, at one value of each swept setting."""

    title: str
    swept: dict[str, object]
    values: Floats  # (places, seeds, policies, metrics); NaN where there is none
    delays: Floats  # (places, policies, DELAY_BINS)
    ttls_s: list[float]  # of each place
    by_file: bool

    def samples(self, episodes: Floats) -> Floats:
        """Seeds on one trace share its users, so with enough files each file is one sample."""
        return row_means(episodes) if self.by_file else episodes.ravel()

    def of(self, policy: int, metric: str) -> Floats:
        return self.values[:, :, policy, METRICS.index(metric)]

    def episodes(self, policy: int) -> int:
        return int((~np.isnan(self.of(policy, "coverage"))).sum())

    def mean(self, policy: int, metric: str) -> Estimate | None:
        return estimate(self.samples(self.of(policy, metric)))

    def score_iqm(self, policy: int) -> Estimate | None:
        return estimate(self.samples(self.of(policy, "score")), interquartile_mean)

    def difference(self, policy: int, reference: int, metric: str) -> Estimate | None:
        return estimate(self.samples(self.of(policy, metric) - self.of(reference, metric)))

    def improvement(self, policy: int, reference: int) -> Estimate | None:
        return estimate(self.samples(wins(self.of(policy, "score") - self.of(reference, "score"))))


class Summary:
    def __init__(self, results: Results, reference: str | None = None) -> None:
        self.results = results
        self.labels: list[str] = [policy["label"] for policy in results.policies]
        self.reference = reference_index(self.labels, reference)
        self._values = np.full((*results.shape, len(METRICS)), np.nan)
        self._delays = np.zeros((len(results.places), len(self.labels), DELAY_BINS))
        self.errors: dict[str, list] = {}  # policy: [count, the first error, its traceback]
        for outcome in results.outcomes():
            place, seed, policy = np.unravel_index(outcome["index"], results.shape)
            if "error" in outcome:
                self.errors.setdefault(self.labels[policy], [0, outcome["error"], outcome["traceback"]])[
                    0
                ] += 1
            else:
                self._values[place, seed, policy] = [outcome["metrics"].get(name) for name in METRICS]
                self._delays[place, policy] += outcome["delays"]

    @cached_property
    def pooled(self) -> list[Group]:
        """All scenarios together, for each combination of swept settings."""
        members: dict[str, list[int]] = {}
        for index, place in enumerate(self.results.places):
            members.setdefault(str(place["swept"]), []).append(index)
        return [self.group(places) for places in members.values()]

    @cached_property
    def apart(self) -> list[Group]:
        """Each scenario alone, if there are a few."""
        count = len(self.results.places)
        few = 1 < count // len(self.pooled) <= _MOST_SCENARIOS_SHOWN_APART
        return [self.group([index]) for index in range(count)] if few else []

    def group(self, indices: list[int]) -> Group:
        places = [self.results.places[index] for index in indices]
        files = [place["settings"]["users.trace"] for place in places]
        labels = [place["label"] for place in places]
        title = (
            " + ".join(labels)
            if len(labels) <= 3
            else f"{len(labels)} {'traces' if all(files) else 'scenarios'}"
        )
        title = ", ".join([title, *(f"{key}={value}" for key, value in places[0]["swept"].items())])
        ttls_s = [place["settings"]["dtn.ttl_s"] for place in places]
        by_file = all(files) and len(set(files)) >= FILES_AS_UNITS_FROM
        return Group(title, places[0]["swept"], self._values[indices], self._delays[indices], ttls_s, by_file)


def reference_index(labels: list[str], reference: str | None) -> int:
    """The named policy, or else `binary` if it is there, or else the first."""
    if reference is None:
        return labels.index("binary") if "binary" in labels else 0
    if reference not in labels:
        raise unknown("reference policy", reference, labels)
    return labels.index(reference)


def cell(metric: str, found: Estimate | None, signed: bool = False) -> tuple[str, str]:
    """The value and its interval, as text."""
    if found is None:
        return "–", ""
    value = ("+" if signed and found.value > 0 else "") + number(metric, found.value)
    return value, "" if found.low is None else f"[{number(metric, found.low)}, {number(metric, found.high)}]"
