"""What an episode achieved."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Records
from uav_env.config.scenario import TICKS_PER_S, Cell
from uav_env.coverage.qos import best_quality
from uav_env.coverage.radio import quality_curve
from uav_env.world.state import World, cells_xy


@dataclass(frozen=True)
class EpisodeResult:
    """The metrics of an episode. One that has no value is None. Your own metrics are attributes too."""

    score: float | None
    coverage: float | None
    qos: float | None
    p_deliver: float | None
    ttd_mean_s: float | None
    ttd_median_s: float | None
    distance_km: float
    created: int
    delivered: int
    relayed: int
    dropped: int
    hops_mean: float | None
    timeliness: float | None
    energy_kwh: float | None
    strandings: int | None
    violations: int | None
    _messages: Records = field(repr=False, compare=False)
    _own: dict[str, float | None] = field(default_factory=dict, repr=False, hash=False)

    def metrics(self) -> dict[str, Any]:
        """All metrics by name: the built-in ones, and then those of the setting `metrics`."""
        return {name: getattr(self, name) for name in METRICS} | self._own

    def __getattr__(self, name: str) -> float | None:
        own = vars(self).get("_own", {})  # it is not there yet while a copy is being made
        if name not in own:
            raise AttributeError(f"'EpisodeResult' object has no attribute {name!r}", name=name, obj=self)
        return own[name]

    @property
    def messages(self) -> dict[str, Floats]:
        """One entry for each created message. `delivered_s` and `hops` are NaN if it never arrived."""
        table = self._messages
        arrived = table["delivered"] >= 0
        return {
            "created_s": table["created"] / TICKS_PER_S,
            "source": table["source"].copy(),
            "destination": table["destination"].copy(),
            "bytes": table["bytes"].copy(),
            "delivered_s": np.where(arrived, table["delivered"] / TICKS_PER_S, np.nan),
            "hops": np.where(arrived, table["hops"], np.nan),
        }


METRICS = tuple(entry.name for entry in fields(EpisodeResult) if not entry.name.startswith("_"))


OPTIONAL_METRICS = ("energy_kwh", "strandings", "violations")  # of settings that are off by default


def mean_coverage(world: World) -> float | None:
    """Over the steps with somebody present; before the first step, that of the start."""
    progress = world.progress[0]
    if progress["counted"]:
        return float(progress["coverage_sum"] / progress["counted"])
    return float(progress["coverage"]) if progress["present"] else None


def present_qos(world: World, cell: Cell) -> float:
    """What this step adds to the episode's sum, which is nothing if nobody is present."""
    physics, present = world.physics, world.progress[0]["present"]
    if not present:
        return 0.0
    users_xy = world.xy[: physics.users]
    quality = best_quality(users_xy, cells_xy(world), world.cells, quality_curve(cell, world.cells.longest_m))
    return float(quality / present)


def episode_result(world: World, qos: float | None = None) -> EpisodeResult:
    """The metrics so far. QoS is kept off the simulator's path, so a caller that wants it sums it."""
    progress, totals = world.progress[0], world.network.totals[0]
    messages = world.network.messages[: totals["created"]].copy()
    arrived = messages[messages["delivered"] >= 0]
    delays = arrived["delivered"] - arrived["created"]
    coverage = mean_coverage(world)
    timeliness = (
        float((1 - delays / world.network.rules.ttl_ticks).sum() / len(messages)) if len(messages) else None
    )
    return EpisodeResult(
        score=None if timeliness is None or coverage is None else (coverage + timeliness) / 2,
        coverage=coverage,
        qos=qos,
        p_deliver=len(arrived) / len(messages) if len(messages) else None,
        ttd_mean_s=float(delays.mean() / TICKS_PER_S) if len(arrived) else None,
        ttd_median_s=float(np.median(delays) / TICKS_PER_S) if len(arrived) else None,
        distance_km=float(progress["distance_m"] / 1000),
        created=len(messages),
        delivered=len(arrived),
        relayed=int(totals["relayed"]),
        dropped=int(totals["dropped"]),
        hops_mean=float(arrived["hops"].mean()) if len(arrived) else None,
        timeliness=timeliness,
        energy_kwh=float(progress["energy_j"] / 3.6e6) if len(world.batteries.charge) else None,
        strandings=int(progress["strandings"]) if len(world.batteries.charge) else None,
        violations=int(progress["violations"]) if world.physics.separation_m else None,
        _messages=messages,
    )
