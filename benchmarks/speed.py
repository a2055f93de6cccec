"""Time uav-env beside its peers, in one run on one machine, and print the ratios.

pip install '.[bench]' && python benchmarks/speed.py [PART...]

The parts step, training and large compare with an earlier checkout, if UAV_ENV_RELEASE names its folder.
"""

import argparse
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

import against_release
import numpy as np
import ours
import peers
import stages
import startup
from uav_env.training.evaluation.terminal import print_table, say

import uav_env
from uav_env import policies
from uav_env.mobility import generate_trace

WORLDS = 64
PAPER = ("paper-slaw", "paper-rwp", "paper-smooth")
PLANNED_SEEDS = 4  # flights under `binary` are planned beforehand; a batch repeats these

Rows = Iterator[list[str]]


def row(what: str, peer: str, theirs: float, mine: float, unit: str) -> list[str]:
    ratio = theirs / mine if unit in ("s", " µs") else mine / theirs
    shown = [f"{value:.3g} s" if unit == "s" else f"{value:,.0f}{unit}" for value in (theirs, mine)]
    return [what, peer, *shown, f"{ratio:,.1f}x"]


@cache
def planned(name: str) -> np.ndarray:
    return np.stack([ours.planned_flight(name, seed)[0] for seed in range(PLANNED_SEEDS)], axis=1)


def single() -> Rows:
    for name in PAPER:
        peer = peers.mpe2_steps_per_s()
        for kind, flights in (
            ("random", ours.random_flights(uav_env.load_scenario(name), 4)),
            ("binary", planned(name)),
        ):
            yield row(f"one env, {name}, {kind}", "MPE2", peer, ours.single_steps_per_s(name, flights), "/s")


def batch() -> Rows:
    for name in PAPER:
        peer, flights = (
            peers.vmas_steps_per_s(WORLDS, 200),
            ours.random_flights(uav_env.load_scenario(name), WORLDS),
        )
        one = ours.batch_steps_per_s(name, flights, list(range(WORLDS)), threads=1)
        yield row(f"batch of 64, {name}, random", "VMAS, 64", peer, one, "/s")
        if name == PAPER[0]:
            two = ours.batch_steps_per_s(name, flights, list(range(WORLDS)), threads=2)
            yield row("the same on two threads", "one thread", one, two, "/s")
            rates = {worlds: peers.vmas_steps_per_s(worlds, 8) for worlds in (1024, 4096, 16384, 65536)}
            best = max(rates, key=rates.__getitem__)
            yield row("one thread, against the peer's best batch", f"VMAS, {best}", rates[best], one, "/s")


def planned_batch() -> Rows:
    seeds = [world % PLANNED_SEEDS for world in range(WORLDS)]
    for name in PAPER:
        mine = ours.batch_steps_per_s(name, planned(name)[:, seeds], seeds, threads=1)
        yield row(f"batch of 64, {name}, binary", "VMAS, 64", peers.vmas_steps_per_s(WORLDS, 200), mine, "/s")


def network() -> Rows:
    env, policy = uav_env.parallel_env("paper-rwp", {"duration_s": 3600}), policies.make("none")
    mine = ours.best_seconds(lambda: uav_env.run_episode(env, policy, seed=0))
    peer = peers.pons_seconds(env.scenario, generate_trace(env.scenario, 0))
    yield row("first hour of paper-rwp, no UAVs", "PONS", peer, mine, "s")


class OwnEpidemic(uav_env.Router):
    def offers(self, net, node, other, slot):
        return True


class OpaqueEpidemic(uav_env.Router):
    """The engine cannot tell that it offers everything, and so has to ask each time."""

    def setup(self, nodes, slots):
        self.willing = np.ones(nodes, bool)

    def offers(self, net, node, other, slot):
        return self.willing[node]


def own_router() -> Rows:
    def seconds(router: object) -> float:
        env, policy = uav_env.parallel_env(PAPER[0], {"dtn.router": router}), policies.make("rwp")
        return ours.best_seconds(lambda: uav_env.run_episode(env, policy, seed=0))

    built_in = seconds("epidemic")
    for router in (OwnEpidemic, OpaqueEpidemic):
        yield row(f"12 hours under {router.__name__}", "built-in epidemic", built_in, seconds(router), "s")


def planner() -> Rows:
    for name in PAPER:
        scenario, views = uav_env.load_scenario(name), ours.planned_flight(name, 0)[1]
        peer = peers.plain_planner_seconds(scenario, views)
        yield row(
            f"binary over an episode, {name}",
            "NumPy and POT",
            peer,
            ours.planner_seconds(scenario, views),
            "s",
        )


def scale() -> Rows:
    sizes = [{"users.count": 100 * k, "uavs.count": 10 * k, "area_m": 8000 * k**0.5} for k in (1, 10, 100)]
    for smaller, larger, duration_s in ((*sizes[:2], 43_200), (*sizes[1:], 7200)):
        costs = [ours.simulator_cost(size | {"duration_s": duration_s}) for size in (smaller, larger)]
        shown = [f"{seconds:.2f} s, {size / 1e6:.1f} MB" for seconds, size in costs]
        ratios = f"{costs[1][0] / costs[0][0]:.1f}x, {costs[1][1] / costs[0][1]:.1f}x"
        yield [
            f"{larger['users.count']:,} users for {duration_s // 3600} h",
            "a tenth of them",
            *shown,
            ratios,
        ]
    busy = [
        size | {"duration_s": 7200, "dtn.message_interval_s": 1000 / size["users.count"]}
        for size in sizes[1:]
    ]
    few, many = (ours.network_cost(size, steps=60) for size in busy)
    for name, small, big in zip(("the network's arrays", "peak memory"), few, many):
        shown = [f"{size / 1e6:.1f} MB" for size in (small, big)]
        yield [
            f"{name}, 10,000 users with traffic to match",
            "a tenth of both",
            *shown,
            f"{big / small:.1f}x",
        ]


def beside_release(what: str, theirs: dict | None, mine: dict, key: str, unit: str) -> list[str]:
    """`theirs` is None if there is no release to compare with."""
    shown = row(what, "the release", (theirs or mine)[key], mine[key], unit)
    return shown if theirs else [what, "", "", shown[3], ""]


def step(worlds: int = WORLDS) -> Rows:
    pairs = [against_release.measure("step", name, worlds) for name in PAPER]
    for name, pair in zip(PAPER, pairs):
        yield beside_release(f"a step in a batch of {worlds}, {name}", *pair, "step_us", " µs")
    theirs, mine = (
        side[0] and {"step_us": np.mean([one["step_us"] for one in side])} for side in zip(*pairs)
    )
    yield beside_release("the mean of the three", theirs, mine, "step_us", " µs")
    times = [stages.stage_microseconds(name, min(worlds, 16)) for name in PAPER]
    names = dict.fromkeys(stage for own in times for stage in own)
    rows = [[stage, *(f"{own.get(stage, 0):.1f}" for own in times)] for stage in names]
    rows.append(["all", *(f"{sum(own.values()):.1f}" for own in times)])
    print_table("Microseconds in each stage of a world's step.", ["stage", *PAPER], rows, (1, 2, 3))


def training() -> Rows:
    pair = against_release.measure("training")
    yield beside_release("train, while it learns", *pair, "learning_per_s", "/s")
    yield beside_release("train, a checkpoint with its evaluation", *pair, "checkpoint_s", "s")
    yield beside_release("train, projected to a whole default run", *pair, "whole_per_s", "/s")


def large() -> Rows:
    for policy in ("tsp", "binary"):
        pair = against_release.measure("large", policy)
        facts = " -> ".join(
            f"coverage {one['coverage']:.4f}, {one['bytes'] / 1e6:.0f} MB" for one in pair if one
        )
        yield beside_release(f"large under {policy} ({facts})", *pair, "seconds", "s")


def viewer() -> Rows:
    for name, steps in (("paper-slaw", 4320), ("large", 60)):
        yield [
            f"viewer on {name}, all layers",
            "",
            "",
            f"{ours.viewer_frames_per_s(name, steps):.0f} frames/s",
            "",
        ]


def drawn_map() -> Rows:
    for name, overrides in (("town", {}), ("100,000 streets", {"area_m": 41_000})):
        for zoom, pan_px in ((1, 0), (1, 5), (8, 5), (8, 20), (16, 5), (16, 20)):
            bare, drawn, first_s = ours.map_frames_per_s(overrides, zoom, pan_px)
            yield [
                f"drawing {name} at zoom {zoom}, panning {pan_px} px a frame (first frame {first_s:.2f} s)",
                "no map",
                f"{bare:.0f} frames/s",
                f"{drawn:.0f} frames/s",
                f"{drawn / bare:.2f}",
            ]


def start() -> Rows:
    """Set UAV_ENV_RELEASE to a checkout of the release to compare with."""
    mine = startup.seconds(startup.HERE)
    release = os.environ.get("UAV_ENV_RELEASE")
    theirs = startup.seconds(Path(release)) if release else {}
    for what, seconds in mine.items():
        if theirs:
            yield row(what, "the release", theirs[what], seconds, "s")
        else:
            yield [what, "UAV_ENV_RELEASE is not set", "", f"{seconds:.3g} s", ""]


def main() -> None:
    parts = {
        part.__name__: part
        for part in (
            single,
            batch,
            planned_batch,
            network,
            own_router,
            planner,
            scale,
            step,
            training,
            large,
            viewer,
            drawn_map,
            start,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)} (default: all)")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    for name in PAPER:  # compilation is not timed
        uav_env.run_episode(uav_env.parallel_env(name, {"duration_s": 1300}), policies.make("binary"))
    rows = []
    for name in chosen:
        for measured in parts[name]():
            say(" | ".join(measured))
            rows.append(measured)
    print_table(
        "Rates are world-steps a second.", ["what", "peer", "theirs", "ours", "ratio"], rows, (2, 3, 4)
    )


if __name__ == "__main__":
    main()
