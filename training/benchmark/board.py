"""The user's policies and the references, episode by episode, with what can be said across tasks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from uav_env.training.benchmark.references import LATER_RUNS, METHODS, Entry, read_references
from uav_env.training.benchmark.suites import SUITES
from uav_env.training.benchmark.tasks import EPISODES, Task
from uav_env.training.evaluation.results import Results
from uav_env.training.evaluation.statistics import Estimate, bootstrap, interquartile_mean

from uav_env.compiled.arrays import Floats

REFUSAL = "InputError: "  # how the error of a policy that declines a task begins
_SIGHT = ("centralised", "reads_view")


@dataclass(eq=False)
class Entrant:
    """What has a row in a table: a policy, or a method."""

    label: str
    centralised: bool
    reads_view: bool
    yours: bool

    def scores(self, tasks: Sequence[Task]) -> Floats:
        """(tasks, samples), in which an episode that failed counts as 0."""
        raise NotImplementedError

    def lacks(self, tasks: Sequence[Task]) -> list[str]:
        """The names of the `tasks` for which it has no episodes."""
        return []

    def cannot_fly(self, tasks: Sequence[Task]) -> list[str]:
        """The tasks on which any of its episodes failed."""
        raise NotImplementedError

    def sees_hidden(self, tasks: Sequence[Task]) -> bool:
        """Whether it sees what the tasks hide from a UAV."""
        return self.centralised and any(task.own_knowledge for task in tasks)

    def is_ranked(self, tasks: Sequence[Task]) -> bool:
        """Whether it has flown all `tasks`, under the same rules as the others."""
        return not (self.lacks(tasks) or self.cannot_fly(tasks) or self.sees_hidden(tasks))


@dataclass(eq=False)
class Contender(Entrant):
    """One policy, with its episodes on each task that it has flown. Its samples are the seeds."""

    entries: dict[str, Entry] = field(default_factory=dict)  # by task

    def values(self, metric: str, tasks: Sequence[Task]) -> Floats:
        """(tasks, seeds), with NaN where there is no value."""
        found = [self.entries.get(task.name) for task in tasks]
        return np.array([one.metrics[metric] if one else [None] * EPISODES for one in found], float)

    def scores(self, tasks: Sequence[Task]) -> Floats:
        return np.nan_to_num(self.values("score", tasks))

    def lacks(self, tasks: Sequence[Task]) -> list[str]:
        return [task.name for task in tasks if task.name not in self.entries]

    def cannot_fly(self, tasks: Sequence[Task]) -> list[str]:
        return [task.name for task in tasks if task.name in self.entries and self.entries[task.name].error]


@dataclass(eq=False)
class Method(Entrant):
    """Several training runs at each point of a learning curve. Its samples are the runs' means."""

    points: list[list[Contender]]
    world_steps: list[list[int | None]]  # of each point and run

    @classmethod
    def of(cls, label: str, points: list[list[Contender]], world_steps: list[list[int | None]]) -> "Method":
        """It sees as much as any of its runs."""
        centralised, reads_view = (any(getattr(run, key) for run in points[-1]) for key in _SIGHT)
        return cls(label, centralised, reads_view, True, points, world_steps)

    @property
    def runs(self) -> list[Contender]:
        """As they ended."""
        return self.points[-1]

    def budget(self, point: int = -1) -> int | None:
        """The most world-steps that a run had trained for, if they all say."""
        steps = self.world_steps[point]
        return None if None in steps else max(one or 0 for one in steps)

    def scores(self, tasks: Sequence[Task], point: int = -1) -> Floats:
        return np.column_stack([run.scores(tasks).mean(axis=1) for run in self.points[point]])

    def lacks(self, tasks: Sequence[Task]) -> list[str]:
        return [task.name for task in tasks if any(run.lacks([task]) for run in self.runs)]

    def cannot_fly(self, tasks: Sequence[Task]) -> list[str]:
        return [task.name for task in tasks if any(run.cannot_fly([task]) for run in self.runs)]


class Board:
    """All contenders on some tasks, the user's first. The runs of `methods`, as `plan_methods` gives them, are not among them."""

    def __init__(
        self,
        tasks: Sequence[Task],
        yours: Iterable[Entry],
        references: Iterable[Entry],
        methods: Mapping[str, list[dict[str, Any]]] | None = None,
    ) -> None:
        self.tasks, self.suite = list(tasks), SUITES[tasks[0].suite]
        # Centralised policies cannot be ranked under own knowledge, so it is left out for all alike.
        self.pooled = [task for task in tasks if not task.own_knowledge]
        self.judged = self.pooled or self.tasks  # what methods are compared on
        found: dict[tuple[str, bool], Contender] = {}
        for own, entries in ((True, yours), (False, references)):
            for entry in entries:
                new = Contender(entry.policy, entry.centralised, entry.reads_view, own)
                found.setdefault((entry.policy, own), new).entries[entry.task] = entry
        self.methods = [
            Method.of(
                name,
                [[found.pop((label, True)) for label in point["runs"]] for point in points],
                [point["world_steps"] for point in points],
            )
            for name, points in (methods or {}).items()
        ]
        self.shipped = [  # the built-in methods, as far as the references have all their runs
            replace(Method.of(name, [[found[run, False] for run in runs]], [[None] * len(runs)]), yours=False)
            for name, runs in METHODS.items()
            if all((run, False) in found for run in runs)
        ]
        self.contenders = [one for one in found.values() if one.yours or one.label not in LATER_RUNS]
        self.yours = [one for one in self.contenders if one.yours]

    @classmethod
    def of(cls, results: Results) -> "Board":
        """From a benchmark folder whose episodes have all ended. A built-in policy in it replaces its reference."""
        about = results.manifest["benchmark"]
        suite, methods = SUITES[about["suite"]], about.get("methods", {})
        tasks = [suite.tasks[place["label"]] for place in results.places]
        outcomes = np.array(list(results.outcomes()), object).reshape(results.shape)
        yours = [
            Entry.of(policy, task, list(outcomes[place, :, number]))
            for number, policy in enumerate(results.policies)
            for place, task in enumerate(tasks)
        ]
        built_in = {policy["label"] for policy in results.policies if not policy["sha256"]}
        built_in -= {label for points in methods.values() for point in points for label in point["runs"]}
        references = [entry for entry in read_references(suite.references) if entry.policy not in built_in]
        return cls(tasks, yours, references, methods)

    @cached_property
    def iqm(self) -> dict[Contender, Estimate]:
        """Over the pooled tasks, of those that have rows for them all, from the best down."""
        found = {
            one: bootstrap(interquartile_mean, one.scores(self.pooled))
            for one in self.contenders
            if self.pooled and not one.lacks(self.pooled)
        }
        return dict(sorted(found.items(), key=lambda pair: -pair[1].value))

    def overall(self) -> list[tuple[int | None, Contender]]:
        """The ranks and the contenders, by the interquartile mean over the pooled tasks."""
        return self._ranked(self.pooled, {one: found.value for one, found in self.iqm.items()})

    def on(self, task: Task) -> list[tuple[int | None, Contender]]:
        """Everybody with their rank by the mean score, and then those that have none."""
        return self._ranked([task], {one: float(one.scores([task]).mean()) for one in self.contenders})

    def agreement(self, task: Task) -> float | None:
        """Kendall's tau between the order on `task` and the overall one, among those ranked in both."""
        from scipy.stats import kendalltau

        overall = {one: rank for rank, one in self.overall() if rank} if len(self.pooled) > 1 else {}
        pairs = [(rank, overall[one]) for rank, one in self.on(task) if rank and one in overall]
        tau = float(kendalltau(*zip(*pairs)).statistic) if len(pairs) > 2 else np.nan
        return None if np.isnan(tau) else tau

    def _ranked(
        self, tasks: Sequence[Task], merit: dict[Contender, float]
    ) -> list[tuple[int | None, Contender]]:
        """Best first by `merit`, with equal ranks for ties. The unranked come last, with None."""
        ranked = [one for one in merit if one.is_ranked(tasks)]
        order = sorted(self.contenders, key=lambda one: (one not in ranked, -merit.get(one, -1)))
        return [
            (1 + sum(merit[other] > merit[one] for other in ranked) if one in ranked else None, one)
            for one in order
        ]
