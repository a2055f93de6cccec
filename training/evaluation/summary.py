"""An evaluation's statistics, for the terminal and the report."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from uav_env.training.evaluation.results import Results, metrics_of
from uav_env.training.evaluation.statistics import Estimate, estimate, improvement, wins
from uav_env.training.evaluation.terminal import SHARES, number, plain_metric
from uav_env.training.evaluation.workers import DELAY_BINS

from uav_env.compiled.arrays import Floats, Ints, Records
from uav_env.envs.census import EDGES_S, MOMENTS
from uav_env.errors import unknown
from uav_env.task.metrics import METRICS

HEADLINE = ("score", "coverage", "timeliness", "p_deliver", "ttd_mean_s", "distance_km")
_MOST_SCENARIOS_SHOWN_APART = 6

CENSUSES = np.dtype(  # sums over the episodes that have a `Census`, and their length
    [
        ("episodes", int),
        ("fullness", float, (2, MOMENTS)),
        ("lengths", int, (2, len(EDGES_S))),
        ("end_s", float),
    ]
)


@dataclass
class Group:
    """Episodes that are summarised together: some places, at one value of each swept setting."""

    title: str
    swept: dict[str, object]
    values: Floats  # (places, seeds, policies, metrics); NaN where there is none
    delays: Floats  # (places, policies, DELAY_BINS)
    ttls_s: list[float]  # the longest lifetime at each place
    files: Ints  # (places,): places that read the same trace have the same number, as have all without one
    metrics: list[str]  # the names along the last axis of `values`
    censuses: Records  # (places, policies) CENSUSES

    @property
    def measured(self) -> list[str]:
        """The metrics that have a value in some episode."""
        return [name for k, name in enumerate(self.metrics) if not np.isnan(self.values[..., k]).all()]

    @property
    def own_metrics(self) -> list[str]:
        """The user's own among those."""
        return [name for name in self.measured if not _is_built_in(name)]

    @property
    def headline(self) -> list[str]:
        """The metrics of the report's main tables."""
        return [*HEADLINE, *self.own_metrics]

    def of(self, policy: int, metric: str) -> Floats:
        """(places, seeds) one policy's values, with NaN for those that are missing."""
        return self.values[:, :, policy, self.metrics.index(metric)]

    def episodes(self, policy: int) -> int:
        """Those that ended without an error."""
        return int((~np.isnan(self.values[:, :, policy])).any(axis=-1).sum())

    def mean(self, policy: int, metric: str) -> Estimate | None:
        """With its interval, kept within what a built-in metric can be."""
        found = estimate(self.of(policy, metric), self.files)
        if found is None or not _is_built_in(metric) or (self.of(policy, metric) < 0).any():
            return found
        return found.within(0, 1 if plain_metric(metric) in SHARES else np.inf)

    def score_iqm(self, policy: int) -> Estimate | None:
        """The mean of the middle half of the scores, with its interval."""
        found = estimate(self.of(policy, "score"), self.files, trim=0.25)
        return found and found.within(0, 1)

    def difference(self, policy: int, reference: int, metric: str) -> Estimate | None:
        """The mean lead of `policy` over `reference`, paired by place and seed."""
        return estimate(self.of(policy, metric) - self.of(reference, metric), self.files)

    def improvement(self, policy: int, reference: int) -> Estimate | None:
        """The chance that an episode of `policy` beats one of `reference` at the same place, whatever their seeds."""
        return self._as_share(improvement(self.of(policy, "score"), self.of(reference, "score"), self.files))

    def share_of_wins(self, policy: int, reference: int) -> Estimate | None:
        """The share of pairs, by place and seed, that `policy` wins."""
        won = wins(self.of(policy, "score") - self.of(reference, "score"))
        return self._as_share(estimate(won, self.files))

    def _as_share(self, found: Estimate | None) -> Estimate | None:
        """Between 0 and 1. At either end, the interval still has a width."""
        if found and found.low is not None and found.value in (0, 1):
            # A clean sweep has no spread, but a few wins prove little: take the exact binomial bound.
            units = min(count for count in (self.files.max() + 1, self.values.shape[1]) if count > 1)
            doubt = float(1 - 0.025 ** (1 / units))
            found = Estimate(found.value, found.value - doubt, found.value + doubt)
        return found and found.within(0, 1)

    def count_note(self, policy: int, metric: str, reference: int | None = None) -> str:
        """Such as "n=3", if the mean, or the difference from `reference`, rests on only some of the episodes."""
        values = self.of(policy, metric) - (0 if reference is None else self.of(reference, metric))
        count = int((~np.isnan(values)).sum())
        return f"n={count}" if count < self.episodes(policy) else ""

    def mean_cell(self, policy: int, metric: str) -> tuple[str, str]:
        """The mean as a cell of a table."""
        return cell(metric, self.mean(policy, metric), note=self.count_note(policy, metric))


class Summary:
    """All outcomes of a folder as one array, from which groups are cut."""

    def __init__(self, results: Results, reference: str | None = None) -> None:
        self.results = results
        self.labels: list[str] = [policy["label"] for policy in results.policies]
        self.reference = reference_index(self.labels, reference)
        self._metrics = list(dict.fromkeys([*METRICS, *results.metric_names()]))
        self._values = np.full((*results.shape, len(self._metrics)), np.nan)
        self._delays = np.zeros((len(results.places), len(self.labels), DELAY_BINS))
        self._censuses = np.zeros(self._delays.shape[:2], CENSUSES)
        self._ttls_s = [place["settings"]["dtn.ttl_s"] for place in results.places]
        self.errors: dict[str, list] = {}  # policy: [count, the first error, its traceback]
        for outcome in results.outcomes():
            place, seed, policy = np.unravel_index(outcome["index"], results.shape)
            if "error" in outcome:
                self.errors.setdefault(self.labels[policy], [0, outcome["error"], outcome["traceback"]])[
                    0
                ] += 1
            else:
                values = metrics_of(outcome)
                self._values[place, seed, policy] = [values.get(name) for name in self._metrics]
                self._delays[place, policy] += outcome["delays"]
                self._ttls_s[place] = outcome.get("ttl_s", self._ttls_s[place])
                if "fullness" in outcome:
                    sums = self._censuses[place, policy]
                    sums["episodes"], sums["end_s"] = sums["episodes"] + 1, outcome["end_s"]
                    sums["fullness"] += outcome["fullness"]
                    sums["lengths"] += outcome["lengths"]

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
        """The episodes of these places. Traces with the same content count as one file."""
        places = [self.results.places[index] for index in indices]
        files = [place["settings"]["users.trace"] for place in places]
        labels = [place["label"] for place in places]
        title = (
            " + ".join(labels)
            if len(labels) <= 3
            else f"{len(labels)} {'traces' if all(files) else 'scenarios'}"
        )
        title = ", ".join([title, *(f"{key}={value}" for key, value in places[0]["swept"].items())])
        ttls_s = [self._ttls_s[index] for index in indices]
        contents = [_trace_digests(place["sha256"]) for place in places]  # a copy is no new file
        numbers = np.unique(contents, return_inverse=True)[1]
        return Group(
            title,
            places[0]["swept"],
            self._values[indices],
            self._delays[indices],
            ttls_s,
            numbers,
            self._metrics,
            self._censuses[indices],
        )


def _trace_digests(digests: dict[str, str]) -> str:
    """What identifies the users of a place: the hashes of its trace files."""
    return "".join(
        sorted(digests[key] for key in digests if re.fullmatch(r"(users|groups\.[^.]+)\.trace", key))
    )


def _is_built_in(metric: str) -> bool:
    """Whether a column is one of our metrics, also within a breakdown."""
    return plain_metric(metric).partition(".")[0] in METRICS


def reference_index(labels: list[str], reference: str | None) -> int:
    """The named policy, or else `binary` if it is there, or else the first."""
    if reference is None:
        return labels.index("binary") if "binary" in labels else 0
    if reference not in labels:
        raise unknown("reference policy", reference, labels)
    return labels.index(reference)


def cell(metric: str, found: Estimate | None, signed: bool = False, note: str = "") -> tuple[str, str]:
    """The value and its interval followed by `note`, as text."""
    if found is None:
        return "–", note
    value = ("+" if signed and found.value > 0 else "") + number(metric, found.value)
    interval = "" if found.low is None else f"[{number(metric, found.low)}, {number(metric, found.high)}]"
    return value, f"{interval} {note}".strip()
