"""Compare our network with the ONE simulator's recorded results.

python benchmarks/agreement.py FOLDER

CONTRIBUTING.md says where the folders of cases are.
"""

import argparse
import csv
import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from uav_env.training.evaluation.terminal import print_table

import uav_env
from uav_env import policies
from uav_env.world.inputs import load_inputs

SEEDS = (0, 1, 2)
COMPARED = ("p_deliver", "ttd_mean_s", "relayed", "dropped")
ROUTERS = {
    "Epidemic": "epidemic",
    "Prophet": "prophet",
    "SprayAndWait": "spray-and-wait",
    "DirectDelivery": "direct",
    "MaxProp": "maxprop",
    "FirstContact": f"{Path(__file__).resolve().parents[1] / 'examples' / 'first_contact.py'}:FirstContact",
}
DELIVERY_TOLERANCES = {"FirstContact": 0.015}  # the others have 0.025


@dataclass
class Comparison:
    ours: dict[str, float]
    theirs: dict[str, float]
    differing: float  # messages that only one side delivered, over those that the ONE did
    exact: bool  # whether the router leaves nothing to chance
    our_time_s: float
    their_time_s: float | None
    delivery_tolerance: float
    relayed_tolerance: float

    def ratio(self, metric: str) -> float:
        return self.ours[metric] / self.theirs[metric] - 1

    @property
    def agrees(self) -> bool:
        return (
            abs(self.ours["p_deliver"] - self.theirs["p_deliver"]) <= self.delivery_tolerance
            and abs(self.ratio("ttd_mean_s")) <= 0.06
            and abs(self.ratio("relayed")) <= self.relayed_tolerance
            and (not self.exact or self.differing <= 1 / 50)
        )


def _settings(case: dict, folder: Path, traces: Path) -> dict:
    return {f"dtn.{key}": case[key] for key in ("range_m", "bytes_per_s", "buffer_bytes")} | {
        "duration_s": case["duration_s"],
        "users.trace": traces / case["users"],
        "uavs.paths": case["uavs"] and folder / case["uavs"],
        "dtn.messages": folder / "messages.txt",
        "dtn.router": ROUTERS[case["router"]],
        "dtn.ttl_s": 60 * case["ttl_min"],
    }


def compare(folder: Path, traces: Path) -> Comparison:
    case = json.loads((folder / "case.json").read_text())
    mixed = (folder / "scenario.toml").is_file()
    inputs = (
        load_inputs(folder / "scenario.toml")
        if mixed
        else load_inputs(overrides=_settings(case, folder, traces))
    )
    env, policy = uav_env.parallel_env(inputs), policies.make("idle" if inputs.uav_paths else "none")
    results, times_s = [], []
    for seed in SEEDS:
        start = time.perf_counter()
        results.append(uav_env.run_episode(env, policy, seed))
        times_s.append(time.perf_counter() - start)
    with (folder / "delivered.csv").open() as file:
        theirs = {row["message"] for row in csv.DictReader(file)}
    names = np.array(inputs.message_names(results[0].created))
    differing = [len(theirs ^ set(names[~np.isnan(result.messages["delivered_s"])])) for result in results]
    ours = {metric: float(np.mean([getattr(result, metric) for result in results])) for metric in COMPARED}
    exact, time_s = case["router"] == "DirectDelivery", float(np.median(times_s))
    return Comparison(
        ours,
        case["one"],
        float(np.mean(differing)) / len(theirs),
        exact,
        time_s,
        case.get("one_wall_s"),
        0.02 if mixed else DELIVERY_TOLERANCES.get(case["router"], 0.025),
        0.08 if mixed else 0.10,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, help="a folder of cases, each with a case.json")
    parser.add_argument("--traces", type=Path, help="the users' traces (default: CASES/../traces/paper)")
    arguments = parser.parse_args()
    traces = arguments.traces or arguments.cases.parent / "traces" / "paper"
    found = {
        file.parent.name: compare(file.parent, traces) for file in sorted(arguments.cases.glob("*/case.json"))
    }
    if not found:
        parser.error(f"no case.json in the folders of {arguments.cases}")
    rows = [
        [
            name,
            f"{case.ours['p_deliver']:.3f} / {case.theirs['p_deliver']:.3f}",
            *(f"{case.ratio(metric):+.1%}" for metric in ("ttd_mean_s", "relayed", "dropped")),
            f"{case.differing:.1%}" if case.exact else "",
            f"{case.our_time_s:.2f}" + (f" / {case.their_time_s:.0f}" if case.their_time_s else ""),
            "yes" if case.agrees else "NO",
        ]
        for name, case in found.items()
    ]
    header = [
        "case",
        "p_deliver, ours / ONE",
        "TTD",
        "relayed",
        "dropped",
        "other messages",
        "s, ours / ONE",
        "agrees",
    ]
    print_table(
        "Mean of three seeds. The ONE's times were recorded on another machine.", header, rows, range(1, 8)
    )
    sys.exit(0 if all(case.agrees for case in found.values()) else 1)


if __name__ == "__main__":
    main()
