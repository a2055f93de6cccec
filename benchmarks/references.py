"""Keep the benchmark's reference rows, and the manual's tables and picture that are made from them.

python benchmarks/references.py                  fly whatever is missing; this also finishes a run that was stopped
python benchmarks/references.py --renew courier  fly a new or changed policy, in place of any rows that it has
python benchmarks/references.py --check          fly one episode of every row, and renew the rows that differ
python benchmarks/references.py --tables         fly nothing

Each works on the suite v1, unless it is given --suite v2.
Each ends by writing the tables into README.md and docs/benchmark.md, unless the rows go to another --file.
"""

import argparse
import time
from pathlib import Path

from uav_env.policies.registry import BUILT_IN
from uav_env.training.benchmark import manual
from uav_env.training.benchmark.digest import episodes_digest
from uav_env.training.benchmark.references import (
    LATER_RUNS,
    Entry,
    add_references,
    compute_entry,
    read_references,
    reproduces,
    write_references,
)
from uav_env.training.benchmark.suites import V2, Suite, suite_named
from uav_env.training.benchmark.tasks import Task

ROOT = Path(__file__).parent.parent


def fly_missing(path: Path, suite: Suite, policies: list[str], tasks: list[Task], jobs: int) -> None:
    done = {(entry.policy, entry.task) for entry in read_references(path)}
    for policy in policies:
        for task in tasks:
            if (policy, task.name) not in done:
                began = time.monotonic()
                entry = compute_entry(policy, task, jobs=jobs)
                add_references(path, [entry], suite)
                print(f"{policy} {task.name} {time.monotonic() - began:.1f} s", entry.error or "", flush=True)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    some_policies = {"nargs": "+", "choices": [*BUILT_IN, *LATER_RUNS], "metavar": "P"}
    parser.add_argument("--suite", default="v1", choices=("v1", "v2"))
    parser.add_argument("--file", type=Path, help="default: the package's")
    parser.add_argument("--policy", help="default: all, and in v2 the later runs of methods", **some_policies)
    parser.add_argument("--task", nargs="+", default=[], metavar="T", help="default: all")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="worker processes")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--renew", default=[], **some_policies)
    action.add_argument("--check", action="store_true")
    action.add_argument("--tables", action="store_true")
    action.add_argument(
        "--take", type=Path, metavar="FILE", help="add the rows that a run wrote to that --file"
    )
    given = parser.parse_args(arguments)
    suite = suite_named(given.suite)
    everyone = [*BUILT_IN, *(LATER_RUNS if suite is V2 else ())]
    policies, tasks = given.renew or given.policy or everyone, suite.chosen(given.task)
    given.file = given.file or suite.references

    def chosen(entry: Entry) -> bool:
        return entry.policy in policies and suite.tasks[entry.task] in tasks

    def stale(entry: Entry) -> bool:
        return chosen(entry) and bool(given.renew or (given.check and not reproduces(entry, suite=suite)))

    if given.take:
        add_references(given.file, filter(chosen, read_references(given.take)), suite)
    elif not given.tables:
        if moved := [task.name for task in tasks if episodes_digest(task) != task.digest]:
            raise SystemExit(f"the episodes of {', '.join(moved)} are not those of the suite")
        present = read_references(given.file) if given.file.exists() else []
        write_references(given.file, [entry for entry in present if not stale(entry)], suite)
        fly_missing(given.file, suite, policies, tasks, given.jobs)
    if given.file == suite.references:
        manual.rewrite(ROOT, read_references(given.file), suite)


if __name__ == "__main__":
    main()
