"""The figures of the paper, as PNG bytes."""

import io
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image
from uav_env.training.evaluation import plots
from uav_env.training.evaluation.summary import Summary

import uav_env
from uav_env import policies
from uav_env.envs.episode import Episode
from uav_env.render.picture import picture
from uav_env.render.scene import SceneMaker

_PLANNERS = ("tsp", "binary")


def _grid(summary: Summary, planner: str, metric: str) -> tuple[list[Any], list[Any], list[list[Any]]]:
    """The numbers of UAVs, the intervals, and an estimate for each pair."""
    members = [index for index, label in enumerate(summary.labels) if label.startswith(planner)]
    return (
        [group.swept["uavs.count"] for group in summary.pooled],
        [summary.results.policies[index]["swept"]["rotation_s"] for index in members],
        [[group.mean(index, metric) for index in members] for group in summary.pooled],
    )


def _curve(axis: Any, xs: list[Any], estimates: list[Any], index: int) -> None:
    """One planner's estimates with their error bars. Missing ones are left out."""
    found = {x: estimate for x, estimate in zip(xs, estimates) if estimate}
    values = [estimate.value for estimate in found.values()]
    axis.errorbar(
        list(found),
        values,
        plots.bars(list(found.values())),
        label=_PLANNERS[index],
        capsize=3,
        **plots.look(index),
    )
    axis.set_xticks(xs)


def delay_and_distance(summary: Summary) -> bytes:
    """Delay against the number of UAVs, and distance against the rotation interval."""
    figure, (delay, distance) = plots.new_figure(2)
    for index, planner in enumerate(_PLANNERS):
        uavs, intervals_s, delays = _grid(summary, planner, "ttd_mean_s")
        row = int(np.argmin(np.abs(np.array(uavs) - 10)))
        _curve(delay, uavs, [estimates[intervals_s.index(600)] for estimates in delays], index)
        _curve(distance, intervals_s, _grid(summary, planner, "distance_km")[2][row], index)
    delay.set(xlabel="UAVs", ylabel="mean time to delivery, s", title="A jump every 600 s")
    distance.set(
        xlabel="rotation interval, s", ylabel="distance, km", title=f"{uavs[row]} UAVs", ylim=(0, None)
    )
    delay.legend(frameon=False)
    return plots.png_bytes(figure)


def heatmaps(summary: Summary) -> bytes:
    """Each planner's coverage and delivery, over the number of UAVs and the rotation interval."""
    figure, axes = plots.new_figure(2, 2, height=3.3)
    for axis, (planner, metric) in zip(axes, [(p, m) for p in _PLANNERS for m in ("coverage", "p_deliver")]):
        uavs, intervals_s, estimates = _grid(summary, planner, metric)
        values = np.array([[found.value if found else np.nan for found in row] for row in estimates])
        axis.imshow(values, origin="lower", aspect="auto", cmap="cividis", vmin=0, vmax=1)
        for (row, column), value in np.ndenumerate(values):
            axis.text(
                column,
                row,
                f"{value:.2f}",
                ha="center",
                va="center",
                color="black" if value > 0.55 else "white",
            )
        axis.set_xticks(range(len(intervals_s)), intervals_s)
        axis.set_yticks(range(len(uavs)), uavs)
        axis.set(xlabel="rotation interval, s", ylabel="UAVs", title=f"{planner}: {metric}")
        axis.grid(False)
    return plots.png_bytes(figure)


def _planner_time_s(planner: str, users: int, uavs: int) -> float:
    """The wall time that the planner itself takes in a short episode."""
    overrides = {"users.count": users, "uavs.count": uavs, "duration_s": 1000, "dtn.range_m": 1}
    env, policy = uav_env.parallel_env("paper-rwp", overrides), policies.make(planner, rotation_s=60)
    env.reset(seed=0)
    policy.reset(env.scenario, 0)
    spent_s = 0.0
    while env.agents:
        view, start = env.view(), time.perf_counter()
        velocities = policy.act(np.empty((uavs, 0)), view)
        spent_s += time.perf_counter() - start
        env.step(dict(zip(env.agents, velocities)))
    return spent_s


def planner_times(users: Sequence[int], uavs: Sequence[int]) -> bytes:
    """Each planner's time against the number of users. A first run, which may compile, is not counted."""
    figure, axes = plots.new_figure(2)
    for axis, planner in zip(axes, _PLANNERS):
        for count in uavs:  # imports and compilation are not the planner's time
            _planner_time_s(planner, users[0], count)
        for index, count in enumerate(uavs):
            times_s = [_planner_time_s(planner, people, count) for people in users]
            axis.loglog(users, times_s, label=f"{count} UAVs", **plots.look(index))
        axis.set_xticks(users, users)
        axis.set_xticks([], minor=True)
        axis.set(xlabel="users", ylabel="seconds", title=planner)
        axis.legend(frameon=False)
    return plots.png_bytes(figure)


def flight(scenario: str, policy: str, duration_s: float) -> bytes:
    """The last instant of a short episode, with the whole flight as trails."""
    env = uav_env.parallel_env(scenario, {"duration_s": duration_s})
    episode = Episode(env, policies.make(policy), seed=0)
    maker = SceneMaker(env.scenario, f"{policy}\n{scenario}", duration_s, episode.simulator.inputs.terrain)
    maker.follow(episode.simulator.world)
    episode.finish(maker.follow)
    image = io.BytesIO()
    Image.fromarray(picture(maker.scene(episode.simulator.world), scale=1.5)).save(image, "PNG")
    return image.getvalue()
