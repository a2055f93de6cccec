"""A benchmark's `report.html`."""

from dataclasses import replace

from matplotlib.figure import Figure
from uav_env.training.benchmark import charts, tables
from uav_env.training.benchmark.board import Board
from uav_env.training.benchmark.tasks import EPISODES, SUITE, TASKS, Task
from uav_env.training.evaluation import plots
from uav_env.training.evaluation.page import Part, how_made, write_page
from uav_env.training.evaluation.results import REPORT, Results
from uav_env.training.evaluation.summary import Summary

_OPENING = (
    "Under one seed every policy meets the same users, messages, starts and failures. The score is the mean of "
    "coverage and timeliness. A lead is your policy's score minus that of the row's policy, paired by seed. "
    "Brackets are 95% intervals. A policy sees the whole world if it says that it is centralised. Otherwise each UAV "
    "acts alone, on its own observation or on all that it knows. Outside the task own-knowledge, the UAVs share all "
    "that they know."
)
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
_BOUND = (
    " A policy that sees the whole world does so here too, so it is a bound on the others and has no rank."
)
_MARKS = "Policies with hollow marks have only their own observation."


def write_report(results: Results, board: Board) -> None:
    """Warnings first, then the results over all tasks, and then each task's."""
    tasks = f"{len(board.tasks)} of the suite's {len(TASKS)} tasks, with {EPISODES} seeds each. "
    parts = [Part(text=tasks + _OPENING)]
    parts += [Part(text=line, alarm=True) for line in (*warnings_of(results), *tables.gaps(board))]
    parts += [
        Part(text=f"The first error of {label}:", details=trace, alarm=True)
        for label, (_, _, trace) in Summary(results).errors.items()
    ]
    if board.pooled:
        caption = f"{_MARKS} In the profile, higher is better, and the band is your policy's interval at each score."
        parts += [
            replace(tables.overall_table(board), text=_OVERALL),
            _picture(
                charts.intervals_and_profile(board), "Interquartile means and performance profile", caption
            ),
            replace(tables.improvement_table(board), text=_IMPROVEMENT),
            replace(tables.wins_table(board), text=_WINS),
        ]
    parts += [tables.policy_table(board, yours) for yours in board.yours]
    caption = f"Up and to the left is better. The delay counts only the messages that arrived. {_MARKS}"
    parts.append(_picture(charts.coverage_against_delay(board), "Coverage against delay", caption))
    parts += [replace(tables.task_table(board, task), text=_about(board, task)) for task in board.tasks]
    write_page(results.folder / REPORT, f"The benchmark {SUITE}", [*parts, how_made(results.manifest)])


def warnings_of(results: Results) -> list[str]:
    """Of tasks whose episodes came out otherwise than where the references were made."""
    return [
        f"the episodes of {name} differ from the suite's (digest {digest}, not {TASKS[name].digest}), so its results "
        "do not compare with others; install the library versions in uav-env's constraints.txt"
        for name, digest in results.manifest["benchmark"]["digests"].items()
        if digest != TASKS[name].digest
    ]


def _picture(figure: Figure, heading: str, text: str) -> Part:
    """A chart as a part of the page."""
    return Part(heading, text, image=plots.data_url(plots.png_bytes(figure)), level=3)


def _about(board: Board, task: Task) -> str:
    """The words above a task's table."""
    text = (
        f"This is {task.description}. An episode lasts {task.hours:g} hours. The seeds are "
        f"{task.seeds[0]} to {task.seeds[-1]}, and the digest is {task.digest}. Intervals are Student's t."
    )
    if (tau := board.agreement(task)) is not None:
        text += f" The order agrees with the overall one by a Kendall's tau of {tau:.2f}, where 1 is the same order."
    return text + _BOUND * task.own_knowledge
