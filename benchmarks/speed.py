"""Time uav-env beside its peers, in one run on one machine, and print the ratios.

pip install '.[bench]' && python benchmarks/speed.py [PART...]

`essentials` stands for the parts start, step, training, large and memory. The first four compare with an earlier
checkout, if UAV_ENV_RELEASE names its folder.
"""

import argparse
import os
import time
from functools import cache

os.environ.setdefault("OMP_NUM_THREADS", "1")

import essentials
import numpy as np
import ours
import peers
from essentials import PAPER, WORLDS
from links import wifi, wifi_crowd
from rows import COLUMNS, Rows, row
from uav_env.training.evaluation.terminal import print_table, say

import uav_env
from uav_env import policies
from uav_env.mobility import generate_trace

PLANNED_SEEDS = 4  # flights under `binary` are planned beforehand; a batch repeats these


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
    name, seeds = PAPER[0], list(range(WORLDS))
    flights = ours.random_flights(uav_env.load_scenario(name), WORLDS)
    one, two = (
        ours.batch_steps_per_s(name, flights, seeds, threads, time.perf_counter) for threads in (1, 2)
    )
    yield row(f"batch of 64 on two threads, {name}, by the clock", "one thread", one, two, "/s")
    rates = {worlds: peers.vmas_steps_per_s(worlds, 8) for worlds in (1024, 4096, 16384, 65536)}
    best = max(rates, key=rates.__getitem__)
    mine = ours.batch_steps_per_s(name, flights, seeds)
    yield row("one thread, against the peer's best batch", f"VMAS, {best}", rates[best], mine, "/s")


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
    sizes = [ours.paper_times(k) for k in (1, 10, 100)]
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


def main() -> None:
    others = (
        essentials.entities,
        single,
        batch,
        planned_batch,
        network,
        own_router,
        wifi,
        wifi_crowd,
        planner,
        scale,
        viewer,
        drawn_map,
    )
    parts = {part.__name__: [part] for part in (*essentials.PARTS, *others)}
    everything, parts["essentials"] = list(parts), list(essentials.PARTS)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)} (default: all)")
    chosen = parser.parse_args().parts or everything
    if unknown := set(chosen) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    for name in PAPER:  # compilation is not timed
        uav_env.run_episode(uav_env.parallel_env(name, {"duration_s": 1300}), policies.make("binary"))
    rows = []
    for part in (part for name in chosen for part in parts[name]):
        for measured in part():
            say(" | ".join(measured))
            rows.append(measured + [""] * (len(COLUMNS) - len(measured)))
    title = "Times are processor time, unless they are by the clock. Rates are world-steps a second."
    print_table(title, COLUMNS, rows, (2, 3, 4))


if __name__ == "__main__":
    main()
