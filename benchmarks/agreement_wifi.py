"""Compare the Wi-Fi link with ns-3's recorded results.

python benchmarks/agreement_wifi.py FOLDER

CONTRIBUTING.md says where the folders of cases are.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from uav_env.training.evaluation.terminal import print_table

import uav_env

SEEDS = range(10)


def compare(folder: Path) -> list[str]:
    ns3, env = (
        json.loads((folder / "case.json").read_text())["ns3"],
        uav_env.parallel_env(folder / "scenario.toml"),
    )
    results = [uav_env.run_episode(env, uav_env.policies.make("none"), seed) for seed in SEEDS]
    ours = {
        name: np.mean([getattr(one, name) for one in results])
        for name in ("delivered", "relayed", "ttd_mean_s")
    }
    theirs = np.array(ns3["by_sender"])
    senders = np.mean(
        [np.bincount(one.messages["source"], one.messages["reached"], len(theirs)) for one in results], axis=0
    )
    worst = max(senders[theirs > 0] / theirs[theirs > 0] - 1, key=abs)
    return [
        folder.name,
        f"{ours['delivered']:.0f} / {ns3['delivered']:.0f} of {results[0].created}",
        *(f"{ours[name] / ns3[name] - 1:+.1%}" for name in ("relayed", "ttd_mean_s")),
        f"{worst:+.1%}" if env.scenario.dtn.router == "direct" else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, help="a folder of cases, each with a case.json")
    cases = parser.parse_args().cases
    rows = [compare(file.parent) for file in sorted(cases.glob("*/case.json"))]
    if not rows:
        parser.error(f"no case.json in the folders of {cases}")
    header = ["case", "delivered, ours / ns-3", "transfers", "mean delay", "worst sender"]
    print_table(f"Mean of {len(SEEDS)} seeds", header, rows, range(1, 5))


if __name__ == "__main__":
    main()
