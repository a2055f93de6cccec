"""A need, such as `coverage>=0.9`: reading it, checking it against a scenario, and judging episodes by it."""

import math
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass

from uav_env.training.evaluation.statistics import Estimate
from uav_env.training.evaluation.summary import Group
from uav_env.training.evaluation.terminal import BREAKDOWNS, SHARES, plain_metric
from uav_env.training.sizing.search import plain_number

import uav_env
from uav_env import InputError, Scenario
from uav_env.envs.episode import Episode
from uav_env.errors import unknown
from uav_env.parts.settings import flatten
from uav_env.parts.user_code import isolated
from uav_env.task.metrics import METRICS, OPTIONAL_METRICS, episode_result
from uav_env.task.own_parts import OwnParts
from uav_env.world.inputs import Inputs


@dataclass(frozen=True)
class Need:
    """A bound on the mean of one column of the results."""

    metric: str
    at_least: bool
    threshold: float

    @classmethod
    def parse(cls, text: str) -> "Need":
        """From METRIC>=VALUE or METRIC<=VALUE."""
        match = re.fullmatch(r"\s*([^<>=]*[^<>=\s])\s*([<>])=(.+)", str(text))
        try:
            if match and math.isfinite(threshold := float(match[3])):
                return cls(match[1], match[2] == ">", plain_number(threshold))
        except ValueError:
            pass
        raise InputError(
            f'{text!r} is not a need; write METRIC>=NUMBER or METRIC<=NUMBER, in a shell with quotes: "coverage>=0.9"'
        )

    def __str__(self) -> str:
        return f"{self.metric}{'>=' if self.at_least else '<='}{self.threshold}"

    def shortfall(self, value: float) -> float:
        """How far `value` is on the wrong side of the threshold, or 0."""
        return max(0.0, self.threshold - value if self.at_least else value - self.threshold)


@dataclass(frozen=True)
class Verdict:
    """How one need fares at one value of the setting."""

    need: Need
    found: Estimate | None
    counted: int  # episodes in which the metric has a value
    failed: int  # episodes that ended in an error

    @classmethod
    def of(cls, need: Need, group: Group) -> "Verdict":
        """From the episodes of one policy at one place."""
        episodes = group.of(0, need.metric)[0] if need.metric in group.metrics else []
        counted = sum(not math.isnan(value) for value in episodes)
        found = group.mean(0, need.metric) if counted else None
        if found and found.low is not None and len(alike := {v for v in episodes if not math.isnan(v)}) == 1:
            found = Estimate(
                *[float(alike.pop())] * 3
            )  # rounding must not push a constant past its own value
        return cls(need, found, counted, group.values.shape[1] - group.episodes(0))

    @property
    def cautious(self) -> float | None:
        """The end of the interval that is worse for the need. Failed episodes may be the worst ones, and leave none."""
        if self.found is None or self.failed:
            return None
        return self.found.low if self.need.at_least else self.found.high

    @property
    def miss(self) -> float:
        """The shortfall as a share of the threshold, so that needs can be compared. It is 0 if the need is met."""
        if self.cautious is None:
            return math.inf
        return self.need.shortfall(self.cautious) / (abs(self.need.threshold) or 1)


def check_metrics(needs: Sequence[Need], ends: Sequence[Inputs], seed: int) -> None:
    """Refuse a need on a column that episodes lack at both `ends` of the range."""
    doubted = [need.metric for need in needs if need.metric not in METRICS or need.metric in OPTIONAL_METRICS]
    columns: list[str] = []
    for inputs in ends:
        if set(doubted) - set(columns):
            columns += _columns(inputs, seed)
    for metric in doubted:
        if metric in OPTIONAL_METRICS and metric not in columns:
            raise InputError(
                f"{metric} has no value in this scenario, since what it measures is off; turn that on, or drop the need"
            )
        if metric not in columns:
            raise unknown("metric", metric, dict.fromkeys(columns))


def _columns(inputs: Inputs, seed: int) -> list[str]:
    """The columns that an episode can fill. Components name their metrics only in a world, so one is set up."""
    with redirect_stdout(sys.stderr), isolated():
        world = Episode(uav_env.parallel_env(inputs), uav_env.policies.make("idle"), seed).simulator.world
        result, own = episode_result(world, inputs.scenario), OwnParts(inputs.scenario).metrics
    values = flatten(result.metrics() | {name: getattr(result, name) for name in BREAKDOWNS})
    return [*(name for name in values if name not in OPTIONAL_METRICS or values[name] is not None), *own]


def doubts_about(need: Need, scenario: Scenario) -> Iterator[str]:
    """Warnings that can be given before any episode is flown."""
    metric = plain_metric(need.metric)
    if metric in SHARES and not 0 <= need.threshold <= 1:
        yield f"{need.metric} is a share from 0 to 1, so {need} does not depend on the setting; write 90% as 0.9."
    if metric not in ("p_deliver", "timeliness"):
        return
    breakdown, _, name = need.metric.rpartition(".")[0].partition(".")
    for kind in scenario.traffic_kinds:
        counts = {"by_traffic": name == kind.name, "by_group": name in kind.sources}.get(breakdown, True)
        stop_s, safe_s = min(kind.end_s or math.inf, scenario.end_s), scenario.end_s - kind.ttl_s
        if counts and stop_s > max(safe_s, kind.start_s):
            fix = f"set traffic.{kind.name}.end_s={safe_s:.10g}"
            if scenario.dtn.messages:
                fix = "end the file of messages before then"
            yield (
                f"Messages of the traffic {kind.name!r} live for {kind.ttl_s:.10g} s, so the episode's end cuts short those "
                f"sent after {max(safe_s, 0):.10g} s, and any that are still on their way count against {need.metric}; "
                f"{fix if safe_s > kind.start_s else f'lengthen duration_s, and set traffic.{kind.name}.end_s'}."
            )
