"""Each policy's worst episode: its section in a report, and its replay, for which it is flown again."""

import os
from pathlib import Path

import numpy as np
from uav_env.training.evaluation.experiment import Experiment, Job
from uav_env.training.evaluation.page import Link, Part
from uav_env.training.evaluation.results import Results, metrics_of
from uav_env.training.evaluation.terminal import Cell, number, say
from uav_env.training.evaluation.workers import Outcome, episode_of

from uav_env.viewer.recording import Recording
from uav_env.viewer.web.page import write_page
from uav_env.viewer.web.thinning import check_size

REPLAYS = "replays"
_HOW = " For a replay of each, give the same command again with --replays. It flies only these episodes."


def worst_episodes(
    experiment: Experiment,
    results: Results,
    fly: bool,
    report_folder: Path | None = None,
    metric: str = "score",
    higher_is_better: bool = True,
) -> list[Part]:
    """The report's section, which links the replays that exist. With `fly`, the missing ones are made first."""
    worst = _worst(results, metric, higher_is_better)
    if not worst:  # without messages, say, there is neither a score nor a delay
        metric, higher_is_better = "coverage", True
        worst = _worst(results, metric, higher_is_better)
    pages = {index: results.folder / REPLAYS / f"episode-{index}.html" for index in worst}
    wanted = [fly and index in pages and not pages[index].exists() for index in range(len(experiment))]
    troubles = {
        job.index: _replay(job, _title(results, job.index), worst[job.index], pages[job.index])
        for job in experiment.jobs(wanted)
    }
    rows: list[list[Cell]] = []
    for index, outcome in worst.items():
        address = Path(os.path.relpath(pages[index], report_folder or results.folder)).as_posix()
        replay = Link("watch it", address) if pages[index].exists() else troubles.get(index, "–")
        rows.append([*_title(results, index), number(metric, metrics_of(outcome)[metric]), replay])
    text = f"The episode of each policy with the {'lowest' if higher_is_better else 'highest'} {metric}."
    text += _HOW * (not fly and not all(page.exists() for page in pages.values()))
    return (
        [Part("Worst episodes", text, ["policy", "scenario", "seed", metric, "replay"], rows)] if rows else []
    )


def _worst(results: Results, metric: str, higher_is_better: bool) -> dict[int, Outcome]:
    """By their indices, in the order of the policies. Of equals it is the first."""
    found: dict[int, tuple[float, Outcome]] = {}
    for outcome in results.outcomes():
        if (value := metrics_of(outcome).get(metric)) is not None:
            policy, merit = outcome["index"] % len(results.policies), value if higher_is_better else -value
            if policy not in found or merit < found[policy][0]:
                found[policy] = merit, outcome
    return {outcome["index"]: outcome for _, (_, outcome) in sorted(found.items())}


def _title(results: Results, index: int) -> tuple[str, str, str]:
    """An episode's policy, its scenario with any swept values, and its seed."""
    place, seed, policy = np.unravel_index(index, results.shape)
    about = results.places[place]
    scenario = ", ".join([about["label"], *(f"{key}={value}" for key, value in about["swept"].items())])
    return results.policies[policy]["label"], scenario, str(results.seeds[seed] + about.get("seed_offset", 0))


def _replay(job: Job, title: tuple[str, str, str], outcome: Outcome, page: Path) -> str:
    """Write the page, or else say why not. The report is worth having without it."""
    policy, scenario, seed = title
    say(f"flying the worst episode of {policy} again")
    try:
        check_size(job.inputs.scenario)
        with episode_of(job) as episode:
            recording = Recording.of(episode, f"{policy}\n{scenario}, seed {seed}")
            recording.reach(recording.scenario.steps)
        if any(
            recording.metrics[name] != outcome["metrics"][name]
            for name in ("coverage", "relayed", "distance_km")
        ):
            trouble = "it came out otherwise when flown again, so the policy depends on more than the seed"
        else:
            write_page(page, [recording])
            return ""
    except (Exception, SystemExit) as error:  # the user's code, or a limit of size
        trouble = str(error) or type(error).__name__
    say(f"warning: no replay of {policy}: {trouble}")
    return f"none: {trouble}"
