"""What the tried values show: the answer, in a sentence and as plain data."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from uav_env.training.evaluation.results import Results
from uav_env.training.evaluation.summary import Summary, cell
from uav_env.training.evaluation.terminal import Cell
from uav_env.training.sizing import search
from uav_env.training.sizing.needs import Need, Verdict

FORMAT_VERSION = 1


@dataclass
class Answer:
    """A question, and how each need fares at the values that have been tried."""

    setting: str
    low: float
    high: float
    step: float
    needs: list[Need]
    doubts: list[str] = field(default_factory=list)  # warnings that were known beforehand
    tried: dict[float, list[Verdict]] = field(default_factory=dict)  # in rising order
    errors: dict[float, list] = field(default_factory=dict)  # value: [count, the first error, its traceback]
    episodes: int = 0  # at each value

    def add(self, value: float, results: Results) -> None:
        """Judge the episodes of one value."""
        summary, self.episodes = Summary(results), len(results.seeds)
        self.tried[value] = [Verdict.of(need, summary.pooled[0]) for need in self.needs]
        self.tried = dict(sorted(self.tried.items()))
        if summary.errors:
            (self.errors[value],) = summary.errors.values()

    @property
    def misses(self) -> search.Misses:
        """What the search goes by."""
        return {value: [one.miss for one in verdicts] for value, verdicts in self.tried.items()}

    @property
    def smallest(self) -> float | None:
        """The answer, or None if no tried value will do."""
        return search.smallest(self.misses)

    def question(self) -> dict[str, Any]:
        """What may differ between runs in one folder, and the setting."""
        asked = {name: getattr(self, name) for name in ("setting", "low", "high", "step")}
        return asked | {"needs": [str(need) for need in self.needs]}

    def unmet(self) -> list[tuple[float, Verdict]]:
        """If no value will do: each need that none meets, where it comes closest. Or else what the closest value misses."""
        if self.smallest is not None:
            return []
        found = []
        for number in range(len(self.needs)):
            value = search.closest({value: [misses[number]] for value, misses in self.misses.items()})
            found.append((value, self.tried[value][number]))
        value = search.closest(self.misses)
        return [(at, one) for at, one in found if one.miss] or [
            (value, one) for one in self.tried[value] if one.miss
        ]

    def sentence(self) -> str:
        """The answer in words."""
        needs, among = (
            " and ".join(map(str, self.needs)),
            f"from {self.low} to {self.high}, in steps of {self.step},",
        )
        if self.smallest is not None:
            lowest = (
                " That is the low end of the range, so less may do." if self.smallest == self.low != 0 else ""
            )
            return f"The smallest {self.setting} {among} that meets {needs} is {self.smallest}.{lowest}"
        each_is_met = all(0 in column for column in zip(*self.misses.values()))
        opening = (
            f"Of the {len(self.tried)} values of {self.setting} that were tried {among} none meets {needs}."
        )
        conflict = ["Each need is met at some value, but never all at once."] if each_is_met else []
        return " ".join([opening, *conflict, *(self._how_close(*one) for one in self.unmet())])

    def _how_close(self, value: float, verdict: Verdict) -> str:
        """Why a need is not met at `value`."""
        need = verdict.need
        if verdict.found is None or verdict.cautious is None:
            cause = "episodes failed" if verdict.failed else "fewer than two episodes give it a value"
            return f"{need} cannot be judged, since {cause}."
        more = (
            ""
            if need.shortfall(verdict.found.value)
            else " Its mean meets the need, so more episodes may settle it."
        )
        return (
            f"At the closest value, {value}, {need} is missed by {need.shortfall(verdict.cautious):.3g}: "
            f"the cautious end of its interval is {verdict.cautious:.6g}.{more}"
        )

    def warnings(self) -> Iterator[str]:
        """What the episodes show that limits the answer."""
        for value, (count, error, _) in sorted(self.errors.items()):
            yield (
                f"At {self.setting}={value}, {count} of {self.episodes} episodes failed, first with {error}. "
                "That value counts as meeting no need, which may have misled the search."
            )
        for number, need in enumerate(self.needs):
            column = {value: verdicts[number] for value, verdicts in self.tried.items()}
            met = {value: not one.miss for value, one in column.items() if not one.failed}
            turns = [value for value, before in zip(met, [None, *met.values()]) if met[value] != before]
            if len(turns) > 2:
                course = ", ".join(f"{'met' if met[value] else 'missed'} at {value}" for value in turns)
                yield (
                    f"{need} is not monotone in {self.setting}: it is {course}. "
                    "So a value that was not tried may do, whatever its neighbours show."
                )
            elif lost := [
                at for at in met if self.smallest is not None and at > self.smallest and not met[at]
            ]:
                yield f"More is not always better: {need} is met at {self.smallest}, but missed at {lost[0]}."
            if self.smallest is not None and (counted := column[self.smallest].counted) < self.episodes:
                yield (
                    f"At {self.smallest}, {need.metric} has a value in only {counted} of {self.episodes} episodes, "
                    "and is judged on those."
                )
        outcomes = {tuple(one.found for one in verdicts) for verdicts in self.tried.values()}
        if len(self.tried) > len(outcomes) == 1 and not self.errors:
            yield f"{self.setting} made no difference to any need, at any value that was tried."

    def table(self) -> tuple[list[str], list[list[Cell]]]:
        """A header, and a row for each tried value."""
        rows: list[list[Cell]] = [
            [
                str(value),
                *(self._cell(one) for one in verdicts),
                "no" if any(one.miss for one in verdicts) else "yes",
            ]
            for value, verdicts in self.tried.items()
        ]
        return [self.setting, *map(str, self.needs), "all met"], rows

    def _cell(self, verdict: Verdict) -> Cell:
        count = f"n={verdict.counted} " if verdict.counted < self.episodes else ""
        return cell(verdict.need.metric, verdict.found, note=count + ("missed" if verdict.miss else "met"))

    def as_dict(self) -> dict[str, Any]:
        """The content of `answer.json`."""
        return {
            "format_version": FORMAT_VERSION,
            "smallest": self.smallest,
            "sentence": self.sentence(),
            **self.question(),
            "episodes": self.episodes,
            "unmet": [{"value": value, **_described(one)} for value, one in self.unmet()],
            "warnings": [*self.doubts, *self.warnings()],
            "tried": [
                {
                    "value": value,
                    "met": not any(one.miss for one in verdicts),
                    "failed": verdicts[0].failed,
                    "needs": [_described(one) for one in verdicts],
                }
                for value, verdicts in self.tried.items()
            ],
        }


def _described(verdict: Verdict) -> dict[str, Any]:
    """A verdict as plain data."""
    return {
        "need": str(verdict.need),
        "met": not verdict.miss,
        **dict(zip(("mean", "low", "high"), verdict.found or [None] * 3)),
        "n": verdict.counted,
        "missed_by": None if verdict.cautious is None else verdict.need.shortfall(verdict.cautious),
    }
