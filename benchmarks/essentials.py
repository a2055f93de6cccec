"""The start, a step, training, a large scenario and memory; beside VMAS, and beside another checkout if one is named."""

import os
from statistics import fmean, harmonic_mean

import against_release
import ours
import peers
import stages
import startup
from against_release import Figures
from rows import Rows, row
from uav_env.training.evaluation.terminal import print_table

WORLDS = 64
PAPER = ("paper-slaw", "paper-rwp", "paper-smooth")


def _beside_release(what: str, theirs: Figures | None, mine: Figures, key: str, unit: str) -> list[str]:
    return row(what, "the other checkout", theirs[key] if theirs else None, mine[key], unit)


def start() -> Rows:
    mine, release = startup.seconds(against_release.HERE), against_release.release()
    theirs = startup.seconds(release, os.environ.get("UAV_ENV_RELEASE_CACHE")) if release else {}
    for key, what in (
        ("cold", "run, with an empty cache"),
        ("warm", "run --scenario tiny"),
        ("help", "--help"),
    ):
        pair = theirs.get(key), mine[key]
        yield _beside_release(f"{what}, by the clock", *pair, "clock", "s")
        yield _beside_release(what, *pair, "cpu", "s")
        if key == "cold":
            yield _beside_release(f"{what}, its first process", *pair, "first_cpu", "s")
    peer = ["the other checkout", str(theirs["evaluate"]["kernels"])] if theirs else ["", ""]
    yield ["kernels that evaluate then compiles", *peer, str(mine["evaluate"]["kernels"]), ""]


def step() -> Rows:
    vmas, pairs = peers.vmas_rates(WORLDS, 3), []
    for name in PAPER:
        rates: list[float] = []
        pair = against_release.measure(
            "step", name, WORLDS, between=lambda kept=rates: kept.append(next(vmas))
        )
        pairs.append(pair)
        what = f"a step in a batch of {WORLDS}, {name}"
        yield _beside_release(what, *pair, "step_us", "µs")
        yield row(what, "VMAS", 1e6 / harmonic_mean(rates), pair[1]["step_us"], "µs")
    means = (side[0] and {"step_us": fmean(one["step_us"] for one in side)} for side in zip(*pairs))
    yield _beside_release("the mean of the three", *means, "step_us", "µs")
    times = [stages.stage_microseconds(name) for name in PAPER]
    rows = [[stage, *(f"{own[stage]:.1f}" for own in times)] for stage in times[0]]
    rows.append(["all", *(f"{sum(own.values()):.1f}" for own in times)])
    print_table("Microseconds in each stage of a world's step.", ["stage", *PAPER], rows, (1, 2, 3))


def entities() -> Rows:
    for knowledge in ("shared", "own"):
        settings = {"observation.kind": "entities", "action.kind": "target", "uavs.knowledge": knowledge}
        pair = against_release.measure("step", "paper-slaw", 16, settings)
        yield _beside_release(
            f"a step with entities and targets, {knowledge} knowledge", *pair, "step_us", "µs"
        )


def training() -> Rows:
    pair = against_release.measure("training")
    for key, what in (("learning", "train, in its median rollout"), ("whole", "train, from start to end")):
        yield _beside_release(f"{what}, by the clock", *pair, key, "/s")


def large() -> Rows:
    pair = against_release.measure("large", "tsp")
    facts = " -> ".join(f"coverage {one['coverage']:.4f}, {one['bytes'] / 1e6:.0f} MB" for one in pair if one)
    yield _beside_release(f"an hour of large under tsp ({facts})", *pair, "seconds", "s")


def memory() -> Rows:
    """Users keep their density and their buffers, and each sends as much as in the paper."""
    few, many = (
        ours.network_cost(
            ours.paper_times(k) | {"duration_s": 7200, "dtn.message_interval_s": 10 / k}, steps=60
        )
        for k in (10, 100)
    )
    for what, small, big in zip(("the network's memory", "all memory"), few, many):
        shown = [f"{size / 1e6:.1f} MB" for size in (small, big)]
        yield [f"{what}, 10,000 users", "1,000 users", *shown, f"{big / small:.1f}x"]


PARTS = (start, step, training, large, memory)
