"""The reference rows: a header line, then a line for each policy and task with the episodes in the seeds' order."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from uav_env.training.benchmark.suites import SUITES, V1, Suite
from uav_env.training.benchmark.tasks import Task
from uav_env.training.evaluation.experiment import Job, describe_policy
from uav_env.training.evaluation.policy_spec import PolicySpec
from uav_env.training.evaluation.provenance import file_digest
from uav_env.training.evaluation.workers import Outcome, run_locally

from uav_env import InputError
from uav_env.errors import check_format_version
from uav_env.formats.files import write_text
from uav_env.policies import learned

FORMAT_VERSION = 1
KEPT = ("score", "coverage", "timeliness", "p_deliver", "ttd_mean_s", "distance_km")
# The trainings of each built-in method, which v2 has rows for. The first is the built-in policy.
METHODS = {"mappo-2": ("mappo-2", "mappo-2,run=1", "mappo-2,run=2")}
LATER_RUNS = tuple(run for runs in METHODS.values() for run in runs[1:])
_DIGITS = 7
_DRIFT = 0.04  # of a learned policy's score in one episode, between kinds of processor


@dataclass(frozen=True)
class Entry:
    """One policy's episodes on one task."""

    policy: str
    task: str
    digest: str  # of the task
    centralised: bool
    reads_view: bool  # though not centralised: each UAV acts on `view.of(uav)`
    metrics: dict[str, list[float | None]]  # for each of `KEPT`; None where an episode has no value
    error: str | None = None  # that of the first episode that failed
    weights: str | None = None  # the hash of a built-in learned policy's model

    @classmethod
    def of(cls, policy: Mapping[str, Any], task: Task, outcomes: Sequence[Outcome]) -> "Entry":
        """`policy` is as a manifest describes it."""
        metrics = {name: [_short(one.get("metrics", {}).get(name)) for one in outcomes] for name in KEPT}
        error = next((one["error"] for one in outcomes if "error" in one), None)
        return cls(
            policy["label"],
            task.name,
            task.digest,
            policy["centralised"],
            "reads_view" in policy,
            metrics,
            error,
        )


def _short(value: float | None) -> float | None:
    """Rounded to the digits that are stored."""
    return None if value is None else float(f"{value:.{_DIGITS}g}")


def compute_entry(policy: str, task: Task, episodes: slice = slice(None), jobs: int = 1) -> Entry:
    """Fly the episodes as `run_benchmark` does."""
    spec, inputs = PolicySpec.parse(policy), task.inputs()
    apart = SUITES[task.suite].apart
    todo = (
        Job(index, inputs, spec, seed, qos=False, apart=apart)
        for index, seed in enumerate(task.seeds[episodes])
    )
    outcomes = sorted(run_locally(todo, jobs), key=lambda outcome: outcome["index"])
    return replace(Entry.of(describe_policy(spec, {}), task, outcomes), weights=weights_digest(policy))


def weights_digest(policy: str) -> str | None:
    path = Path(learned.__file__).with_name(f"{policy.replace(',run=', '-run-')}.npz")
    return file_digest(path)[:16] if path.exists() else None


def reproduces(entry: Entry, episode: int = 0, suite: Suite = V1) -> bool:
    """Whether that episode of the entry, flown again, ends as it did.

    A network's last bits depend on the processor, and its flights then drift apart. So a learned policy must have
    the same weights and a score nearby.
    """
    again = compute_entry(entry.policy, suite.tasks[entry.task], slice(episode, episode + 1))
    kept = {name: values[episode : episode + 1] for name, values in entry.metrics.items()}
    then, now = kept["score"][0], again.metrics["score"][0]
    if entry.weights and then is not None and now is not None and abs(now - then) < _DRIFT:
        kept = again.metrics
    return again == replace(entry, metrics=kept, error=again.error)


def read_references(path: Path = V1.references) -> list[Entry]:
    """The entries that were made on the tasks as they are."""
    try:
        header, *lines = map(json.loads, path.read_text(encoding="utf-8").splitlines())
        check_format_version(path, header["format_version"], FORMAT_VERSION)
        entries, tasks = [Entry(**line) for line in lines], SUITES[header["suite"]].tasks
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is missing or damaged ({error}); install uav-env again") from None
    return [entry for entry in entries if entry.task in tasks and entry.digest == tasks[entry.task].digest]


def add_references(path: Path, entries: Iterable[Entry], suite: Suite = V1) -> None:
    """Each entry takes the place of any that the file has for its policy and task."""
    write_references(path, [*(read_references(path) if path.exists() else ()), *entries], suite)


def write_references(path: Path, entries: Iterable[Entry], suite: Suite = V1) -> None:
    """Write the file anew, in a fixed order. Of two entries for a policy and task, the later counts."""
    latest = {(entry.policy, list(suite.tasks).index(entry.task)): entry for entry in entries}
    lines = [
        {"format_version": FORMAT_VERSION, "suite": suite.name},
        *(asdict(latest[key]) for key in sorted(latest)),
    ]
    write_text(
        path, "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines), overwrite=True
    )
