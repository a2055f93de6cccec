"""Search for the smallest value of a setting that meets every need. Each tried value is an evaluation of its own."""

import json
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from uav_env.training.evaluation.evaluate import check_workers, listed, run_missing
from uav_env.training.evaluation.experiment import Experiment
from uav_env.training.evaluation.policy_spec import PolicySpec
from uav_env.training.evaluation.results import MANIFEST, REPORT, Results, claimed, read_manifest
from uav_env.training.evaluation.terminal import say
from uav_env.training.sizing import search
from uav_env.training.sizing.answer import FORMAT_VERSION, Answer
from uav_env.training.sizing.needs import Need, check_metrics, doubts_about

from uav_env import InputError
from uav_env.config.scenario import DEFAULT_SCENARIO
from uav_env.errors import check_format_version
from uav_env.formats.files import write_text
from uav_env.parts.settings import RENAMED, current_names, flatten
from uav_env.world.inputs import Overrides, ScenarioSource

ANSWER, VALUES = "answer.json", "values"


def size(
    policy: Any,
    *,
    vary: str,
    between: tuple[float, float],
    needs: Sequence[str],
    out: str | PathLike[str],
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    overrides: Overrides = None,
    step: float | None = None,
    episodes: int = 10,
    seed: int = 0,
    jobs: int | None = None,
    ray: str | None = None,
    replays: bool = False,
) -> dict[str, Any]:
    """Find the smallest value of one setting at which every need is met by the cautious end of its 95% interval.

    Args:
        policy: named as on the command line, or a class or an object of your own.
        vary: the dotted name of a numeric setting, or of an option of the policy.
        between: its lowest and its highest value.
        needs: bounds on columns of the results, such as `"coverage>=0.9"` or `"ttd_mean_s<=600"`.
        out: the result folder. Another call goes on from the episodes in it, also with another range or other needs.
        scenario: a name, a TOML file or a `Scenario`.
        overrides: settings to change in all episodes, by dotted name.
        step: the resolution, in the setting's unit. Unless given, it is 1 for a count, or 1 to 2% of the range.
        episodes: the number of seeds, at least 2. Every value gets the same ones.
        seed: the first of them.
        jobs: the number of processes; one for each core unless given.
        ray: the address of a Ray cluster, in place of `jobs`.
        replays: whether to fly the worst episode at the answer again, as a web page that the report links.

    Returns:
        The content of the folder's `answer.json`. Its `smallest` is None if no value will do, and `unmet` then says why.

    Example:
        >>> answer = uav_env.training.size(
        ...     "idle", scenario="tiny", vary="duration_s", between=(100, 300), step=100,
        ...     needs=["created>=15"], episodes=2, jobs=1, out="long-enough",
        ... )
        >>> answer["smallest"], [one["met"] for one in answer["tried"]]
        (200, [False, True, True])
    """
    return find_answer(
        policy, vary, between, needs, Path(out), scenario, overrides, step, episodes, seed, jobs, ray, replays
    ).as_dict()


def find_answer(
    policy: Any,
    setting: str,
    between: tuple[float, float],
    needs: Sequence[str],
    out: Path,
    scenario: ScenarioSource,
    overrides: Overrides,
    step: float | None,
    episodes: int,
    seed: int,
    jobs: int | None,
    ray: str | None,
    replays: bool = False,
) -> Answer:
    """`size`, with the answer as an object."""
    from uav_env.training.evaluation.worst import worst_episodes
    from uav_env.training.sizing.report import write_report

    check_workers(jobs, ray)
    if isinstance(episodes, int) and episodes < 2:
        raise InputError(
            f"episodes is {episodes}, but an interval needs at least 2; 10 or more keep it narrow"
        )
    spec, setting = PolicySpec.of(policy), RENAMED.get(setting, setting)

    def experiment(*values: float, in_search: bool = True) -> Experiment:
        try:
            return Experiment(
                [spec], [scenario], [], overrides, {setting: values}, episodes, seed, in_search=in_search
            )
        except InputError as error:
            fix = "; choose a step or a range that avoids this value" if in_search else ""
            raise InputError(f"cannot try {setting}={'..'.join(map(str, values))}: {error}{fix}") from None

    answer = _checked_question(setting, between, step, needs, experiment)
    if setting in current_names(flatten(overrides or {})):
        answer.doubts.append(f"{setting} is varied, so the value that it was set to has no effect.")
    values = search.grid(answer.low, answer.high, answer.step)
    first = _first_value(out, setting, answer.low)
    described = experiment(first).description
    about = {
        "setting": setting,
        "policy": spec.label,
        "scenario": described["places"][0]["label"],
        "first": first,
    }
    # The episodes at one value stand for all: if they would be the same, nothing but the setting has changed.
    with claimed(out, {"sizing": about, "experiment": described}, FORMAT_VERSION):
        for doubt in answer.doubts:
            say(f"warning: {doubt}")
        _set_aside_other_answer(out, answer.question())
        stored = iter(one for one in stored_values(out) if answer.low <= one <= answer.high)
        while (value := next(stored, search.next_value(values, answer.misses))) is not None:
            folder, episodes_at_value = out / VALUES / str(value), experiment(value)
            with claimed(folder, episodes_at_value.description):
                answer.add(value, run_missing(episodes_at_value, folder, jobs, ray))
            missed = [str(one.need) for one in answer.tried[value] if one.miss]
            say(f"{setting}={value} " + (f"misses {' and '.join(missed)}" if missed else "meets every need"))
        write_text(out / ANSWER, json.dumps(answer.as_dict(), indent=1) + "\n", overwrite=True)
        shown = search.closest(answer.misses) if answer.smallest is None else answer.smallest
        need, results = answer.needs[0], Results(out / VALUES / str(shown))
        worst = worst_episodes(experiment(shown), results, replays, out, need.metric, need.at_least)
        write_report(out / REPORT, answer, read_manifest(out / MANIFEST), worst)
    for warning in answer.warnings():
        say(f"warning: {warning}")
    return answer


def _checked_question(
    setting: str,
    between: Any,
    step: float | None,
    needs: Sequence[str],
    experiment: Callable[..., Experiment],
) -> Answer:
    """An answer with nothing tried yet. Whatever can be refused without flying an episode is refused here."""
    wanted = list(dict.fromkeys(map(Need.parse, listed(needs))))
    if not wanted:
        raise InputError('name at least one need, such as "coverage>=0.9"')
    ends = listed(between)
    if len(ends) != 2 or not all(map(_is_number, ends)) or ends[0] > ends[1]:
        raise InputError(
            f"the range of {setting} is {between!r}, but must be two numbers, the lower one first"
        )
    both = experiment(*dict.fromkeys(ends), in_search=False)
    whole = all(float(end).is_integer() for end in ends) and _takes_whole_numbers(ends, both, experiment)
    low, high = map(search.plain_number, ends)
    if step is None:
        step = search.default_step(low, high, whole)
    if not _is_number(step) or step <= 0 or (whole and step != int(step)):
        raise InputError(f"step is {step!r}, but must be a {'whole ' * whole}number above 0 for {setting}")
    inputs = both.inputs()
    check_metrics(wanted, inputs, both.seeds[0])
    for note in inputs[-1].notes():
        say(f"note: {inputs[-1].label}: {note}")
    doubts = dict.fromkeys(text for need in wanted for text in doubts_about(need, inputs[-1].scenario))
    return Answer(setting, low, high, search.plain_number(step), wanted, list(doubts))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < math.inf


def _takes_whole_numbers(ends: list[float], both: Experiment, experiment: Callable[..., Experiment]) -> bool:
    """Whether a half is refused. A user's policy declares no types, so for its options the spelling of the ends decides."""
    policy = both.description["policies"][0]
    if policy["swept"] and policy["sha256"]:
        return all(isinstance(end, int) for end in ends)
    try:
        experiment(ends[0] + 0.5)
    except InputError:
        return True
    return False


def stored_values(out: Path) -> list[float]:
    """The values whose episodes were begun in `out`, in rising order."""
    values = []
    for manifest in (out / VALUES).glob(f"*/{MANIFEST}"):
        with suppress(ValueError, OverflowError):
            values.append(search.plain_number(float(manifest.parent.name)))
    return sorted(set(values))


def _first_value(out: Path, setting: str, otherwise: float) -> float:
    """The value by which the folder's manifest describes the episodes."""
    manifest = read_manifest(out / MANIFEST) if (out / MANIFEST).exists() else {}
    if not isinstance(about := manifest.get("sizing"), dict):
        return otherwise
    check_format_version(out / MANIFEST, manifest["format_version"], FORMAT_VERSION)
    return about.get("first", otherwise) if about.get("setting") == setting else otherwise


def _set_aside_other_answer(out: Path, question: dict[str, Any]) -> None:
    """The answer to another question is kept, under the first free number."""
    with suppress(OSError, ValueError, AttributeError):
        if question.items() <= json.loads((out / ANSWER).read_text(encoding="utf-8")).items():
            return
    files = [out / name for name in (REPORT, ANSWER) if (out / name).exists()]
    number = next(number for number in count(1) if not any(out.glob(f"*-{number}.*")))
    for file in files:
        kept = file.rename(file.with_stem(f"{file.stem}-{number}"))
        say(f"note: {file.name} answered another question, and is kept as {kept.name}")
