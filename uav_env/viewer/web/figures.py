"""The numbers beside a page's map: tables and plots for each frame, and the result."""

import math
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import TICKS_PER_S
from uav_env.render import palette
from uav_env.render.legend import Key
from uav_env.render.looks import fleet_look, group_look, is_mixed
from uav_env.render.scene import (
    COUNTED,
    COVERAGE,
    COVERAGE_SUM,
    CREATED,
    DELAY_TICKS,
    DELIVERED,
    DISTANCE_M,
    FAIRNESS,
    OVERHEAD,
    created_by_kind,
)
from uav_env.task.delivery import delivery_metrics
from uav_env.traffic.messages import traffic_of
from uav_env.viewer.recording import Recording
from uav_env.viewer.web.packing import Numbers


def coverage_now(recording: Recording, steps: Ints) -> Floats:
    """(steps,) the share served, or NaN while nobody with demand is present."""
    people = np.concatenate([np.full(one.count, one.demand > 0) for one in recording.scenario.user_groups])
    snapshots = [recording.snapshots[step] for step in steps]
    return np.array(
        [
            np.nan if np.isnan(one.xy[: len(people), 0][people]).all() else one.figures[COVERAGE]
            for one in snapshots
        ]
    )


class Figures:
    """The metrics so far at each of `steps`. NaN stands for no value."""

    def __init__(self, recording: Recording, steps: Ints) -> None:
        self._recording, self._scenario = recording, recording.scenario
        self._snapshots = [recording.snapshots[step] for step in steps]
        self._kinds = kinds = traffic_of(self._scenario, recording.messages).kinds
        self._now = coverage_now(recording, steps)
        figures = np.array([one.figures for one in self._snapshots]).T
        self._created, self._delivered, ticks = figures[[CREATED, DELIVERED, DELAY_TICKS], :, None]
        if len(kinds) > 1:  # these are (steps, kinds)
            self._created = np.array([created_by_kind(recording.messages, one) for one in self._snapshots])
            self._delivered, ticks = np.array([one.by_kind for one in self._snapshots], float).transpose(
                2, 0, 1
            )
        self._delays_s = _ratio(ticks / TICKS_PER_S, self._delivered)
        earned = (self._delivered - ticks / kinds["ttl_ticks"]) @ kinds["weight"]
        coverage = _ratio(figures[COVERAGE_SUM], figures[COUNTED])
        timeliness = _ratio(earned, self._created @ kinds["weight"])
        self._so_far = {
            "score": (coverage + timeliness) / 2,
            "coverage": coverage,
            "timeliness": timeliness,
            "created": figures[CREATED],
            "delivered": figures[DELIVERED],
            "ttd_mean_s": _ratio(figures[DELAY_TICKS] / TICKS_PER_S, figures[DELIVERED]),
            "fairness": figures[FAIRNESS],
            "overhead": figures[OVERHEAD],
            "distance_km": figures[DISTANCE_M] / 1000,
        }
        if steps[-1] == self._scenario.steps:  # the sums by kind are stored with fewer digits
            for name in recording.metrics.keys() & self._so_far.keys():
                self._so_far[name][-1] = (
                    np.nan if recording.metrics[name] is None else recording.metrics[name]
                )

    def tables(self) -> list[dict[str, Any]]:
        """Each has a heading, and rows with a value for each frame."""
        of = self._so_far
        overall = [
            _row("score", of["score"], 3),
            _row("coverage now", 100 * self._now, 0, "%"),
            _row("coverage, mean", 100 * of["coverage"], 1, "%"),
            _row("timeliness", of["timeliness"], 3),
            _row("delivered", of["delivered"], 2) | {"of": of["created"]},
            _row("mean delay", of["ttd_mean_s"], 0, "clock"),
            _row("fairness", of["fairness"], 3),
            _row("overhead", of["overhead"], 1),
            _row("flown", of["distance_km"], 1, " km"),
        ]
        tables = {"So far": overall}
        if is_mixed(self._scenario):
            tables |= {"Groups: mean coverage": self._groups(), "Fleets: flying": self._fleets()}
        if len(self._kinds) > 1:
            shares, kinds = _ratio(self._delivered, self._created).T, self._scenario.traffic_kinds
            tables["Traffic: delivered"] = [_row(one.name, 100 * s, 1, "%") for one, s in zip(kinds, shares)]
            tables["Traffic: mean delay"] = [
                _row(one.name, delays_s, 0, "clock") for one, delays_s in zip(kinds, self._delays_s.T)
            ]
        return [{"heading": heading, "rows": rows} for heading, rows in tables.items()]

    def _groups(self) -> list[dict[str, Any]]:
        shares, rows = np.array([one.by_group for one in self._snapshots], float).T, []
        for number, group in enumerate(self._scenario.user_groups):
            row = _row(group.name, shares[number] * (100 if group.demand else np.nan), 1, "%") | {
                "key": Key(*group_look(number), 5)._asdict()
            }
            if not group.demand:
                row["key"] = Key(*group_look(number), 7, palette.INK)._asdict()
                row["otherwise"] = "mast" if group.cell.share else "no demand"
            rows.append(row)
        return rows

    def _fleets(self) -> list[dict[str, Any]]:
        airborne = np.array([one.airborne for one in self._snapshots])
        return [
            _row(fleet.name, airborne[:, fleet.uavs].sum(axis=1), 0)
            | {
                "of": np.full(len(airborne), fleet.count),
                "key": Key(*fleet_look(number), 7, palette.INK)._asdict(),
            }
            for number, fleet in enumerate(self._scenario.uav_fleets)
        ]

    def plots(self) -> list[dict[str, Any]]:
        """Each has a line, and perhaps a fainter `second` one to compare it with."""
        plots = [
            _plot("Coverage", "%", "served", 100 * self._now),
            _plot("Messages", "", "delivered", self._so_far["delivered"], "created", self._so_far["created"]),
        ]
        for number, sign in enumerate(self._snapshots[0].signs):
            if sign.look == "bar":
                shares = np.ma.masked_invalid(
                    [one.signs[number].values for one in self._snapshots], copy=False
                )
                shares = 100 * np.ma.masked_where(self._crossed(), shares.clip(0, 1))
                if shares.count():
                    mean, least = (line.filled(np.nan) for line in (shares.mean(axis=1), shares.min(axis=1)))
                    plots.append(
                        _plot(sign.label[:1].upper() + sign.label[1:], "%", "mean", mean, "lowest", least)
                    )
        return plots

    def _crossed(self) -> Any:
        return np.array([one.marked("crossed", len(one.airborne)) for one in self._snapshots])

    def result(self) -> list[tuple[str, float]]:
        """The whole episode's metrics that have a value. Of an early recording, those that can be worked out."""
        recording = self._recording
        if not (metrics := recording.metrics):
            last = Figures(recording, np.array([self._scenario.steps]))._so_far
            metrics = {name: float(values[0]) for name, values in last.items()}
            metrics |= delivery_metrics(recording.messages[: int(last["created"][0])], self._kinds)
        return [
            (name, value) for name, value in metrics.items() if value is not None and math.isfinite(value)
        ]


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.where(below > 0, below, np.nan)


def _row(label: str, values: Floats, digits: int, unit: str = "") -> dict[str, Any]:
    """The values are rounded here, as Python prints them, so that the page never rounds twice."""
    rounded = Numbers([round(value, digits) for value in values.tolist()], 10**digits)
    return {"label": label, "values": rounded, "digits": digits, "unit": unit}


def _plot(
    title: str, unit: str, label: str, values: Floats, second: str = "", seconds: Any = ()
) -> dict[str, Any]:
    lines = [(label, values), *([(second, seconds)] if second else [])]
    return {"title": title, "unit": unit, "lines": [{"label": a, "values": Numbers(b, 10)} for a, b in lines]}
