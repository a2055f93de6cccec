"""What an episode achieved."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Records
from uav_env.config.scenario import TICKS_PER_S, Scenario
from uav_env.parts.blame import blamed_on
from uav_env.task.delivery import delivery_metrics
from uav_env.world.state import World


@dataclass(frozen=True)
class EpisodeResult:
    """The metrics of an episode. One that has no value is None. Your own metrics are attributes too.

    Attributes:
        score: the mean of `coverage` and `timeliness`, from 0 to 1.
        coverage: the share of the users' demand that was served, averaged over the steps with somebody present.
        qos: the quality of service from 0 to 1, averaged in the same way. It is None unless it was measured.
        p_deliver: `delivered` over `created`.
        ttd_mean_s: the mean time to delivery of the delivered messages.
        ttd_median_s: their median time to delivery.
        distance_km: flown by all UAVs together.
        created: the number of messages.
        delivered: the number that arrived. A message for all counts by the share of its recipients that it reached.
        relayed: completed transfers, deliveries included.
        dropped: copies that expired, or were pushed out of a full buffer.
        hops_mean: the mean number of transfers that brought a delivered message to its recipient.
        timeliness: the weighted mean over all messages of 1 - delay / lifetime, with 0 for one that did not arrive.
        energy_kwh: used by all UAVs; None without batteries.
        strandings: the number of UAVs whose battery ran out away from a depot; None without batteries.
        violations: pairs of UAVs that came too close, summed over the steps; None without `uavs.separation_m`.
        fairness: Jain's index of the users' mean shares served: 1 if all fare alike, and 1 / users if one has it all.
        overhead: the transfers beyond the deliveries themselves, for each delivery.
        failures: the number of UAVs that have failed; None if none can.
        coverage_p05: the fifth percentile of the steps' coverage, which shows outages that the mean hides.
        bits_per_s_mean: under radio cells, the mean of the users' rates, each averaged over the steps at which it was present.
        bits_per_s_p05: the fifth percentile of the same rates.
        by_group: for each group of users, its coverage, fairness and rates, and what became of the messages that it sent.
        by_traffic: for each kind of traffic, `created`, `p_deliver`, `timeliness` and `ttd_mean_s`.

    Example:
        >>> result = uav_env.run_episode(uav_env.parallel_env("tiny"), uav_env.policies.make("idle"))
        >>> result.distance_km, result.energy_kwh
        (0.0, None)
        >>> result.score == (result.coverage + result.timeliness) / 2
        True
    """

    score: float | None
    coverage: float | None
    qos: float | None
    p_deliver: float | None
    ttd_mean_s: float | None
    ttd_median_s: float | None
    distance_km: float
    created: int
    delivered: float
    relayed: int
    dropped: int
    hops_mean: float | None
    timeliness: float | None
    energy_kwh: float | None
    strandings: int | None
    violations: int | None
    _messages: Records = field(repr=False, compare=False)
    _own: dict[str, float | None] = field(default_factory=dict, repr=False, hash=False)
    fairness: float | None = None
    overhead: float | None = None
    failures: int | None = None
    coverage_p05: float | None = None
    by_group: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False, hash=False)
    by_traffic: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False, hash=False)
    bits_per_s_mean: float | None = None
    bits_per_s_p05: float | None = None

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
        """One entry for each created message. `delivered_s` and `hops` are NaN if it never arrived.

        `kind` counts the scenario's kinds of traffic from 0, and `destination` is -1 for a message to any or all.
        For a message to all, `reached` is the share of its recipients, and time and hops are their means.
        """
        table = self._messages
        reached = np.where(table["reached"] > 0, table["reached"], np.nan)
        return {
            "created_s": table["created"] / TICKS_PER_S,
            "source": table["source"].copy(),
            "destination": table["destination"].copy(),
            "bytes": table["bytes"].copy(),
            "delivered_s": (table["created"] + table["delay_ticks"] / reached) / TICKS_PER_S,
            "hops": table["hops"] / reached,
            "kind": table["kind"].copy(),
            "reached": table["reached"] / table["recipients"],
        }


METRICS = tuple(entry.name for entry in fields(EpisodeResult) if not entry.name.startswith(("_", "by_")))


OPTIONAL_METRICS = (
    "energy_kwh",
    "strandings",
    "violations",
    "failures",
    "bits_per_s_mean",
    "bits_per_s_p05",
)  # of settings that are off by default


def mean_coverage(world: World) -> float | None:
    """Over the steps with somebody present; before the first step, that of the start."""
    progress = world.progress[0]
    if progress["counted"]:
        return float(progress["coverage_sum"] / progress["counted"])
    return float(progress["coverage"]) if progress["present"] else None


def fairness_of(world: World, users: slice = slice(None)) -> float | None:
    """Jain's index of the shares served, over the users with demand. It is 1 if all fare alike."""
    shares = _served_shares(world, users)[0]
    return float(shares.sum() ** 2 / (len(shares) * (shares**2).sum())) if shares.any() else None


def overhead_of(world: World) -> float | None:
    """The transfers beyond the deliveries themselves, for each delivery."""
    totals = world.network.totals[0]
    return (
        float((totals["relayed"] - totals["deliveries"]) / totals["deliveries"])
        if totals["deliveries"]
        else None
    )


def _served_shares(world: World, users: slice) -> tuple[Floats, Floats]:
    """The mean share served of each user that has had demand, and the steps for which it had."""
    served, steps = world.service[users][(world.physics.demand[users] > 0) & (world.service[users, 1] > 0)].T
    return served / steps, steps


def _rates(world: World, users: slice = slice(None)) -> dict[str, float | None]:
    """The mean and the fifth percentile over the users with demand; nothing unless the cells have rates."""
    if (sums := world.components["cell"]._bits_sum()) is None:
        return {}
    steps = world.service[users, 1] * (world.physics.demand[users] > 0)
    rates = sums[users][steps > 0] / steps[steps > 0]
    found = (float(rates.mean()), float(np.percentile(rates, 5))) if len(rates) else (None, None)
    return dict(zip(("bits_per_s_mean", "bits_per_s_p05"), found))


def _group_metrics(world: World, users: slice, messages: Records) -> dict[str, Any]:
    """The coverage and fairness of `users`, and what became of the messages that they sent."""
    shares, steps = _served_shares(world, users)
    sent = messages[(users.start <= messages["source"]) & (messages["source"] < users.stop)]
    coverage = float(shares @ steps / steps.sum()) if len(steps) else None
    return {
        "coverage": coverage,
        "fairness": fairness_of(world, users),
        **_breakdown(world, sent),
        **_rates(world, users),
    }


def _breakdown(world: World, messages: Records) -> dict[str, Any]:
    """The metrics of delivery that a group or a kind of traffic reports."""
    found = delivery_metrics(messages, world.network.kinds)
    return {name: found[name] for name in ("created", "p_deliver", "timeliness", "ttd_mean_s")}


def episode_result(world: World, scenario: Scenario, qos: float | None = None) -> EpisodeResult:
    """The metrics so far. QoS is kept off the simulator's path, so a caller that wants it sums it."""
    progress, totals, added = world.progress[0], world.network.totals[0], dict.fromkeys(OPTIONAL_METRICS)
    for component in world.components.values():
        with blamed_on(component, "metrics"):
            added |= component.metrics()
    added |= _rates(world)
    built_in: dict[str, Any] = {name: added.pop(name) for name in OPTIONAL_METRICS}
    messages = world.network.messages[: totals["created"]].copy()
    delivery, coverage = delivery_metrics(messages, world.network.kinds), mean_coverage(world)
    timeliness = delivery["timeliness"]
    return EpisodeResult(
        **delivery,
        score=None if timeliness is None or coverage is None else (coverage + timeliness) / 2,
        coverage=coverage,
        coverage_p05=float(np.percentile(world.coverages[: progress["counted"]], 5))
        if progress["counted"]
        else coverage,
        qos=qos,
        distance_km=float(progress["distance_m"] / 1000),
        relayed=int(totals["relayed"]),
        dropped=int(totals["dropped"]),
        **built_in,
        _own=added,
        fairness=fairness_of(world),
        overhead=overhead_of(world),
        by_group={group.name: _group_metrics(world, group.nodes, messages) for group in scenario.user_groups},
        by_traffic={
            kind.name: _breakdown(world, messages[messages["kind"] == number])
            for number, kind in enumerate(scenario.traffic_kinds)
        },
        _messages=messages,
    )
