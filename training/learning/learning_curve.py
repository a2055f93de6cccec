"""Evaluation during training, on seeds that training never uses, and its picture."""

from pathlib import Path
from typing import Any

import numpy as np
from uav_env.training.evaluation import plots

import uav_env
from uav_env.envs.episode import Episode
from uav_env.formats.files import atomic_path
from uav_env.task.metrics import METRICS
from uav_env.world.inputs import Inputs, load_inputs

CURVE_FILE = "learning_curve.png"
FIRST_SEED = 1_000_000
_STEPS_PER_SCENARIO = 2400  # a long scenario gets one episode, and a short one many
_SCENARIOS_IN_FULL = 8  # of more, each gets one episode


def held_out_metrics(worlds: list[Inputs], policy: uav_env.Policy) -> dict[str, float]:
    """The means over a few episodes of each scenario; more of them where they are short."""
    steps = _STEPS_PER_SCENARIO * (len(worlds) <= _SCENARIOS_IN_FULL)
    results = [
        Episode(uav_env.parallel_env(inputs), policy, FIRST_SEED + episode, qos=False).finish()
        for inputs in worlds
        for episode in range(int(np.clip(steps // inputs.scenario.steps, 1, 20)))
    ]
    coverage = float(np.mean([result.coverage or 0 for result in results]))
    timeliness = float(np.mean([result.timeliness or 0 for result in results]))
    own: dict[str, list[float]] = {}
    for result in results:
        for name, value in result.metrics().items():
            if name not in METRICS and value is not None:
                # `steps` and `seconds` are taken in a point of the history.
                own.setdefault(f"metric.{name}" if name in ("steps", "seconds") else name, []).append(value)
    means = {name: float(np.mean(values)) for name, values in own.items()}
    return {"score": (coverage + timeliness) / 2, "coverage": coverage, "timeliness": timeliness, **means}


def planner_score(worlds: list[Inputs]) -> float:
    """That of `binary` on the same episodes. It reads the view, and targets would only make it coarser."""
    plain = []
    for inputs in worlds:
        changes: dict[str, Any] = {"action.repeat": 1}
        if inputs.scenario.action.kind == "target":
            changes["action.kind"] = "continuous"
        plain.append(load_inputs(inputs, changes))
    return held_out_metrics(plain, uav_env.policies.make("binary"))["score"]


def draw_curve(path: Path, history: dict[str, Any], method: str = "PPO") -> None:
    """Save the score against the decisions so far, with the planner's as a line."""
    figure, (axis,) = plots.new_figure(width=6.4)
    points = history["points"]
    axis.plot(
        [point["steps"] / 1e6 for point in points],
        [point["score"] for point in points],
        label=method,
        **plots.look(0),
    )
    axis.axhline(history["planner"], color="black", linestyle="--", label="the paper's planner (binary)")
    axis.set(xlabel="decisions, millions", ylabel="score on held-out seeds", xlim=(0, None))
    axis.legend(frameon=False)
    with atomic_path(path, overwrite=True) as draft:
        draft.write_bytes(plots.png_bytes(figure))
