"""The result folder: a manifest, a journal with a line for each finished episode, and the table."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout
from uav_env.training.evaluation.provenance import NUMERICAL_LIBRARIES, code_digest, versions
from uav_env.training.evaluation.workers import Outcome

from uav_env import InputError, Scenario
from uav_env.errors import check_format_version
from uav_env.formats.files import append_text, atomic_path, check_writable, csv_text, write_text
from uav_env.formats.scenario_file import FILE_SETTINGS
from uav_env.parts.settings import flatten, part_settings
from uav_env.task.metrics import METRICS

FORMAT_VERSION = 1
WITH_SEED_OFFSETS = 2  # the format of a folder whose places have seeds of their own
MANIFEST, JOURNAL, TABLE, REPORT, LOCK = (
    "manifest.json",
    "journal.jsonl",
    "episodes.csv",
    "report.html",
    ".lock",
)


class Results:
    """An evaluation or a benchmark as it stands in its folder, finished or not. Opening it runs no code that it names.

    Args:
        folder: one that `evaluate`, `run_benchmark` or their commands have written.

    Example:
        >>> _ = uav_env.training.evaluate(["idle"], scenarios=["tiny"], episodes=2, jobs=1, out="resting")
        >>> results = uav_env.training.Results("resting")
        >>> [row["distance_km"] for row in results.rows()], results.failures
        ([0.0, 0.0], 0)
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)
        self.manifest = read_manifest(self.folder / MANIFEST)
        try:
            self.policies, self.places = self.manifest["policies"], self.manifest["places"]
            self.seeds = range(*self.manifest["seeds"])
        except (KeyError, TypeError):
            raise InputError(f"{self.folder} does not hold an evaluation; choose another folder") from None
        self.shape = (len(self.places), len(self.seeds), len(self.policies))
        self.swept = list(
            dict.fromkeys(key for entry in self.places + self.policies for key in entry["swept"])
        )

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows of `episodes.csv`: one for each episode that has ended, in a fixed order."""
        metrics = self.metric_names()
        return (self._row(outcome, metrics) for outcome in self.outcomes())

    def metric_names(self) -> list[str]:
        """The metrics that any episode has, in the order of their columns."""
        return list({name: None for outcome in self.outcomes() for name in metrics_of(outcome)} or METRICS)

    @property
    def failures(self) -> int:
        """Episodes that ended in an error."""
        return sum("error" in outcome for outcome in self.outcomes())

    def outcomes(self) -> Iterator[Outcome]:
        """The latest outcome of each episode, in order. Only their places in the journal are kept in memory."""
        path, offsets, offset = self.folder / JOURNAL, np.full(np.prod(self.shape), -1), 0
        if not path.exists():
            return
        with path.open("rb") as journal:
            for line in journal:
                # A line torn by a kill is passed over, and its episode runs again.
                with suppress(ValueError, KeyError, IndexError, TypeError):
                    offsets[json.loads(line)["index"]] = offset
                offset += len(line)
            for offset in offsets[offsets >= 0]:
                journal.seek(offset)
                yield json.loads(journal.readline())

    def _row(self, outcome: Outcome, metrics: list[str]) -> dict[str, Any]:
        """An outcome as a row of the table, with its policy, scenario, seed and swept values."""
        place, seed, policy = np.unravel_index(outcome["index"], self.shape)
        swept = self.places[place]["swept"] | self.policies[policy]["swept"]
        values = metrics_of(outcome)
        return {
            "policy": self.policies[policy]["label"],
            "scenario": self.places[place]["label"],
            "seed": self.seeds[seed] + self.places[place].get("seed_offset", 0),
            **{key: swept.get(key) for key in self.swept},
            **{self._column(name): values.get(name) for name in metrics},
            "error": outcome.get("error"),
        }

    def _column(self, metric: str) -> str:
        """A metric with the name of a swept setting gets a prefix."""
        return f"metric.{metric}" if metric in self.swept else metric


def metrics_of(outcome: Outcome) -> dict[str, float | None]:
    """An episode's metrics, or none if it failed. A breakdown by name becomes columns with dotted names."""
    return flatten(outcome.get("metrics", {}))


class ResultWriter(Results):
    """Results to which episodes are being added."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        super().__init__(folder)
        self._metrics: list[str] = []  # those in the table's header

    def save(self, outcome: Outcome) -> None:
        """Put an outcome safely on the disk, and then add its row. A new metric rewrites the table."""
        # The line end comes first, to close a torn line.
        append_text(self.folder / JOURNAL, f"\n{json.dumps(outcome)}", sync=True)
        if not self._metrics or metrics_of(outcome).keys() - self._metrics:
            self.write_table()
            return
        append_text(self.folder / TABLE, csv_text([*self._row(outcome, self._metrics).values()], []))

    def write_table(self) -> None:
        """Rewrite the table from the journal, in order."""
        self._metrics = self.metric_names()
        header = ["policy", "scenario", "seed", *self.swept, *map(self._column, self._metrics), "error"]
        with (
            atomic_path(self.folder / TABLE, True) as draft,
            draft.open("w", encoding="utf-8", newline="") as table,
        ):
            table.write(csv_text(header, []))
            table.writelines(csv_text([*row.values()], []) for row in self.rows())


def read_manifest(path: Path) -> dict[str, Any]:
    """Its content, unless it is damaged or of a later format."""
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
        found = manifest["format_version"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is missing or damaged ({error}); choose another folder") from None
    check_format_version(path, found, WITH_SEED_OFFSETS)
    return manifest


@contextmanager
def claimed(folder: Path, description: dict[str, Any], version: int = FORMAT_VERSION) -> Iterator[None]:
    """Hold a folder that is new, or that an earlier run began with the same description and the same code."""
    begun = (folder / MANIFEST).exists()
    if (
        folder.is_dir()
        and not begun
        and any(not path.name.startswith((LOCK, ".draft-")) for path in folder.iterdir())
    ):
        raise InputError(f"{folder} holds other files; choose a new or empty folder")
    check_writable(folder / MANIFEST, overwrite=True)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"another run is writing to {folder}; wait for it, or choose another folder"
        ) from None
    with lock:
        description = json.loads(json.dumps(description))
        if not (folder / MANIFEST).exists():
            manifest = {
                "format_version": version,
                "versions": versions(),
                "code": code_digest(),
                **description,
            }
            write_text(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
        elif cause := _why_stale(read_manifest(folder / MANIFEST), description):
            raise InputError(
                f"{folder} was made with {cause}, so what it holds may be stale; choose another folder, "
                "or remove this one to start again"
            )
        yield


def _why_stale(manifest: dict[str, Any], description: dict[str, Any]) -> str | None:
    """In words, why a run could not go on in this folder; None if it can."""
    if any((command in manifest) != (command in description) for command in ("benchmark", "sizing")):
        return "another command"
    then, now = manifest.get("versions") or {}, versions()
    for name in ("uav-env", *NUMERICAL_LIBRARIES):
        if then.get(name) != now[name]:
            return f"another version of {name} ({then.get(name)} there, {now[name]} here)"
    if manifest.get("code") != code_digest():
        return f"another version of uav-env (both are called {now['uav-env']}, but their code differs)"
    change = _difference(manifest, description, "")
    return change and f"other settings, files or code ({change})"


def _without_folders(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings in which each part's file has its bare name."""
    return settings | {
        key: ",".join(re.split(r"[/\\]", name)[-1] for name in kind.names(settings[key]))
        for key, kind in part_settings(Scenario).items()
        if key in settings
    }


def _difference(old: Any, new: Any, where: str) -> str | None:
    """The first way in which `new` differs. Files are compared by their hashes, so they may have moved."""
    if isinstance(old, dict) and isinstance(new, dict):
        if where.endswith("settings"):
            old = old | {key: new.get(key) for key in FILE_SETTINGS}
            old, new = _without_folders(old), _without_folders(new)
        keys = [key for key in ({**new, **old} if where else new) if key != "notes"]
        if where.endswith("sha256"):
            changed = [key.removeprefix("uav_env_user_") for key in keys if old.get(key) != new.get(key)]
            return f"{where}: {', '.join(changed)} changed" if changed else None
        if "label" in new and old.get("label") == new["label"]:
            where = new["label"]
        changes = (_difference(old.get(key), new.get(key), f"{where} {key}".strip()) for key in keys)
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            return f"{len(old)} {where} there, {len(new)} here"
        changes = (_difference(before, after, where) for before, after in zip(old, new))
    else:
        return None if str(old) == str(new) or old == new else f"{where}: {old} there, {new} here"
    return next(filter(None, changes), None)
