"""Keep the benchmark's reference rows, and print the manual's tables from them.

python benchmarks/references.py                          fly whatever is missing; after a stop, run it again
python benchmarks/references.py --policy courier --drop  forget a changed policy's rows, and then run the above
python benchmarks/references.py --take other.jsonl       take the rows that another run wrote with --file
python benchmarks/references.py --tables
"""

import argparse
import time
from pathlib import Path

from uav_env.policies.registry import BUILT_IN
from uav_env.training.benchmark import references
from uav_env.training.benchmark.digest import episodes_digest
from uav_env.training.benchmark.tasks import Task, chosen_tasks


def fly_missing(path: Path, policies: list[str], tasks: list[Task], jobs: int) -> None:
    if moved := [task.name for task in tasks if episodes_digest(task) != task.digest]:
        raise SystemExit(f"the episodes of {', '.join(moved)} are not those of the suite")
    done = {(entry.policy, entry.task) for entry in references.read_references(path)} if path.exists() else ()
    for policy in policies:
        for task in tasks:
            if (policy, task.name) not in done:
                began = time.process_time()
                entry = references.compute_entry(policy, task, jobs=jobs)
                references.add_references(path, [entry])
                print(
                    f"{policy} {task.name} {time.process_time() - began:.1f} s", entry.error or "", flush=True
                )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--file", type=Path, default=references.SHIPPED, help="default: the package's")
    parser.add_argument("--policy", nargs="+", default=[], choices=BUILT_IN, metavar="P", help="default: all")
    parser.add_argument("--task", nargs="+", default=[], metavar="T", help="default: all")
    parser.add_argument("--jobs", type=int, default=1)
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--drop", action="store_true")
    action.add_argument("--take", type=Path, metavar="FILE")
    action.add_argument("--tables", action="store_true")
    given = parser.parse_args(arguments)
    policies, tasks = given.policy or list(BUILT_IN), chosen_tasks(given.task)

    def chosen(entry: references.Entry) -> bool:
        return entry.policy in policies and entry.task in [task.name for task in tasks]

    if given.tables:
        from uav_env.training.benchmark.markdown import manual_tables

        print(*manual_tables(references.read_references(given.file)).values(), sep="\n\n")
    elif given.drop:
        if not (given.policy or given.task):
            parser.error("--drop needs --policy or --task")
        kept = [entry for entry in references.read_references(given.file) if not chosen(entry)]
        references.write_references(given.file, kept)
    elif given.take:
        references.add_references(given.file, filter(chosen, references.read_references(given.take)))
    else:
        fly_missing(given.file, policies, tasks, given.jobs)


if __name__ == "__main__":
    main()
