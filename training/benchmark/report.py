"""A benchmark's `report.html`."""

from collections.abc import Sequence
from dataclasses import replace

from matplotlib.figure import Figure
from uav_env.training.benchmark import charts, method_tables, tables
from uav_env.training.benchmark.board import Board
from uav_env.training.benchmark.for_papers import write_figure, write_table
from uav_env.training.benchmark.suites import SUITES
from uav_env.training.benchmark.tasks import EPISODES, Task
from uav_env.training.evaluation import plots
from uav_env.training.evaluation.page import Part, how_made, write_page
from uav_env.training.evaluation.results import REPORT, Results
from uav_env.training.evaluation.summary import Summary

_OPENING = (
    "Under one seed every policy meets the same users, messages, starts and failures. The score is the mean of "
    "coverage and timeliness. A lead is your policy's score minus that of the row's policy, paired by seed. "
    "Brackets are 95% intervals. A policy sees the whole world if it says that it is centralised. Otherwise it says "
    "that each UAV acts alone, on its own observation or on all that it knows. Outside the task own-knowledge, the "
    "UAVs share all that they know."
)
_ON_TRUST = " This suite does not check that: one call gets all observations, and the policy is told the world's seed."
_APART = " Each UAV then runs its own copy of the policy, and is not told the world's seed."
_METHODS = (
    "The unit here is the training run, and a run's score on a task is its mean over the seeds. IQM is the mean of the "
    "middle half of these scores. Its interval is rliable's, which draws each task's runs again. That is too narrow if "
    "a run is good or bad on all tasks at once, so the range of the single runs' own IQMs stands beside it. A single "
    "policy counts as one run, and has no interval."
)
_METHODS_BY_TASK = "Means over the runs, with Student's t intervals."
_CURVES = "A world-step is one step of one world in training, however many UAVs it has."
_OVERALL = (
    "IQM, the interquartile mean, is the mean of the middle half of all these episodes' scores. Its intervals come "
    "from a stratified bootstrap, which draws each task's seeds again. The task own-knowledge is never part of it, "
    "since only some policies can be ranked there."
)
_IMPROVEMENT = (
    "The chance that an episode of your policy scores higher than one of the other on the same task, whatever their "
    "seeds, averaged over the tasks. This is how rliable defines it. A tie counts a half."
)
_WINS = "The share of paired episodes in which your policy has the higher score; a tie counts a half."
_UNRANKED = " A policy that sees the whole world does so here too, so it has no rank."
_MARKS = "Policies with hollow marks have only their own observation."


def write_report(results: Results, board: Board, worst: Sequence[Part] = ()) -> None:
    """Warnings first, then the methods, the policies over all tasks, and each task. Tables and figures get files too."""

    def table(name: str, part: Part, text: str = "") -> Part:
        write_table(results.folder, name, part)
        return replace(part, text=text)

    def picture(name: str, figure: Figure, heading: str, text: str) -> Part:
        image = plots.data_url(plots.png_bytes(figure))
        write_figure(results.folder, name, figure)
        return Part(heading, text, image=image, level=3)

    suite = board.suite
    tasks = f"{len(board.tasks)} of the suite's {len(suite.tasks)} tasks, with {EPISODES} seeds each. "
    parts = [Part(text=tasks + _OPENING + (_APART if suite.apart else _ON_TRUST))]
    alarms = (*warnings_of(results), *tables.gaps(board), *method_tables.cautions(board))
    parts += [Part(text=line, alarm=True) for line in alarms]
    parts += [
        Part(text=f"The first error of {label}:", details=trace, alarm=True)
        for label, (_, _, trace) in Summary(results).errors.items()
    ]
    if board.methods:
        parts.append(table("methods", method_tables.methods_table(board), _METHODS))
        parts.append(table("methods-by-task", method_tables.tasks_table(board), _METHODS_BY_TASK))
    if len(board.methods) > 1:
        parts.append(table("methods-improvement", method_tables.improvement_table(board)))
    if any(len(one.points) > 1 for one in board.methods):
        parts.append(table("learning-curves", method_tables.curves_table(board), _CURVES))
        parts.append(picture("learning-curves", charts.learning_curves(board), "", ""))
    if board.pooled:
        caption = f"{_MARKS} In the profile, higher is better, and the band is your policy's interval at each score."
        heading = "Interquartile means and performance profile"
        parts.append(table("overall", tables.overall_table(board), _OVERALL))
        parts.append(picture("overall", charts.intervals_and_profile(board), heading, caption))
    if board.pooled and board.yours:
        parts.append(table("improvement", tables.improvement_table(board), _IMPROVEMENT))
        parts.append(table("wins", tables.wins_table(board), _WINS))
    for number, yours in enumerate(board.yours, 1):
        parts.append(table(f"policy-{number}", tables.policy_table(board, yours)))
    caption = f"Up and to the left is better. The delay counts only the messages that arrived. {_MARKS}"
    parts.append(
        picture("trade-off", charts.coverage_against_delay(board), "Coverage against delay", caption)
    )
    parts += [
        table(f"task-{one.name}", tables.task_table(board, one), _about(board, one)) for one in board.tasks
    ]
    write_page(
        results.folder / REPORT, f"The benchmark {suite.name}", [*parts, *worst, how_made(results.manifest)]
    )


def warnings_of(results: Results) -> list[str]:
    """Of tasks whose episodes came out otherwise than where the references were made."""
    about = results.manifest["benchmark"]
    tasks = SUITES[about["suite"]].tasks
    return [
        f"the episodes of {name} differ from the suite's (digest {digest}, not {tasks[name].digest}), so its results "
        "do not compare with others; install the library versions in uav-env's constraints.txt"
        for name, digest in about["digests"].items()
        if digest != tasks[name].digest
    ]


def _about(board: Board, task: Task) -> str:
    """The words above a task's table."""
    text = (
        f"This is {task.description}. An episode lasts {task.hours:g} hours. The seeds are "
        f"{task.seeds[0]} to {task.seeds[-1]}, and the digest is {task.digest}. Intervals are Student's t."
    )
    if (tau := board.agreement(task)) is not None:
        text += f" The order agrees with the overall one by a Kendall's tau of {tau:.2f}, where 1 is the same order."
    return text + _UNRANKED * task.own_knowledge
