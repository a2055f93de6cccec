"""Draw `courier` over its option, against the paper's planners over their rotation intervals.

python benchmarks/trade_off.py OUT [--users FILE...]
"""

import argparse
from pathlib import Path

from uav_env.training.evaluation import plots
from uav_env.training.evaluation.summary import Summary

from uav_env import training
from uav_env.config.scenario import PAPER_SCENARIOS

SWEEP = {"ferry": [0, 1, 2.5, 6], "rotation_s": [200, 600, 1800]}
PLANNERS = ("courier", "tsp", "binary")
LABEL_AT = {"courier": (-12, -11), "tsp": (4, 5), "binary": (-6, -13)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a result folder; the picture goes in it")
    parser.add_argument("--users", nargs="+", default=[], help="mobility files (default: generated users)")
    arguments = parser.parse_args()
    where = {"users": arguments.users, "episodes": 1} if arguments.users else {"scenarios": PAPER_SCENARIOS}
    summary = Summary(training.evaluate(PLANNERS, sweep=SWEEP, out=arguments.out, **where))
    figure, axes = plots.new_figure(2)
    for axis, (across, up) in zip(axes, (("timeliness", "coverage"), ("distance_km", "ttd_mean_s"))):
        for index, planner in enumerate(PLANNERS):
            members = [k for k, label in enumerate(summary.labels) if label.startswith(planner)]
            x, y = ([summary.pooled[0].mean(k, metric).value for k in members] for metric in (across, up))
            option = "ferry" if planner == "courier" else "rotation_s"
            look = plots.look(index)
            axis.plot(x, y, label=f"{planner}, by {option}", **look)
            for value, point in zip(SWEEP[option], zip(x, y)):
                axis.annotate(
                    value, point, LABEL_AT[planner], textcoords="offset points", size=8, color=look["color"]
                )
        axis.set(xlabel=across, ylabel=up)
        axis.margins(0.08)
    axes[1].legend(frameon=False)
    (arguments.out / "trade_off.png").write_bytes(plots.png_bytes(figure))
