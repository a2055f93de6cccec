"""The suites: their tasks, their rules, and where their reference rows are."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from uav_env.training.benchmark import tasks_v2
from uav_env.training.benchmark.tasks import SUITE, TASKS, Task

from uav_env import InputError
from uav_env.errors import unknown


@dataclass(frozen=True, eq=False)
class Suite:
    """Frozen tasks, and how they are flown."""

    name: str
    tasks: dict[str, Task]
    references: Path
    apart: bool  # whether each UAV runs its own copy of a policy that is not centralised

    def chosen(self, names: Sequence[str]) -> list[Task]:
        """The tasks with these names in the suite's order, or all if none is named."""
        for name in names:
            if not isinstance(name, str):
                raise InputError(f"a task is {name!r}, but must be one of the names {', '.join(self.tasks)}")
            if name not in self.tasks:
                if other := next((one for one in SUITES.values() if name in one.tasks), None):
                    raise InputError(f"{self.name} has no task {name}; give --suite {other.name} for it")
                raise unknown("task", name, self.tasks)
        return [task for name, task in self.tasks.items() if name in names or not names]


V1 = Suite(SUITE, TASKS, Path(__file__).with_name("references.jsonl"), apart=False)
V2 = Suite(tasks_v2.SUITE, tasks_v2.TASKS, Path(__file__).with_name("references_v2.jsonl"), apart=True)
SUITES = {suite.name: suite for suite in (V1, V2)}


def suite_named(name: str) -> Suite:
    """By its whole name, or by its end, such as `v1`."""
    short = {whole.removeprefix("uav-env-"): suite for whole, suite in SUITES.items()}
    if not isinstance(name, str) or name not in SUITES | short:
        raise unknown("suite", str(name), short)
    return (SUITES | short)[name]
