"""`uav-env list`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from uav_env.config.named_scenarios import NAMED_SCENARIOS

if TYPE_CHECKING:
    from pydantic import BaseModel


def list_all(
    settings: Annotated[
        bool, Option("--settings", help="List the settings and the policies' options.")
    ] = False,
) -> None:
    """List the scenarios, policies, tasks and parts, or the settings."""
    from uav_env.policies.registry import BUILT_IN
    from uav_env.training.benchmark.suites import SUITES
    from uav_env.training.evaluation.terminal import print_table

    from uav_env import Scenario
    from uav_env.parts import entry_points
    from uav_env.parts.settings import fields, part_settings

    if settings:
        _list_settings()
        return
    print_table(
        "Scenarios", ["name", "what"], [[name, about] for name, (about, _) in NAMED_SCENARIOS.items()]
    )
    policies = [
        [
            name,
            "yes" if policy.centralised else "no",
            (policy.__doc__ or "").split("\n")[0],
            ", ".join(fields(policy.Options)),
        ]
        for name, policy in BUILT_IN.items()
    ]
    policies += [
        [name, "", "From an installed package.", ""]
        for name in entry_points.registered(entry_points.POLICIES)
    ]
    print_table("Policies", ["name", "centralised", "what", "options"], policies)
    parts = [
        [key, ", ".join([*kind.built_in, *entry_points.registered(kind.entry_points), "file.py:Name"])]
        for key, kind in part_settings(Scenario).items()
    ]
    for suite in SUITES.values():
        tasks = [[name, f"{task.hours:g}", task.description] for name, task in suite.tasks.items()]
        print_table(f"Tasks of the benchmark {suite.name}", ["name", "hours", "what"], tasks)
    print_table("Parts", ["setting", "names"], parts)
    print("For every setting and option, run: uav-env list --settings")


def _list_settings() -> None:
    """Print the tables of `list --settings`."""
    from uav_env.policies.registry import BUILT_IN
    from uav_env.training.evaluation.terminal import print_table
    from uav_env.training.learning.mappo_settings import Mappo2Settings, MappoSettings
    from uav_env.training.learning.ppo_settings import PpoSettings

    from uav_env import Scenario

    options = {row[0]: row for policy in BUILT_IN.values() for row in setting_rows(policy.Options)}
    print_table("Policy options", ["name", "default", "allowed", "what"], options.values())
    print_table("Settings", ["name", "default", "allowed", "what"], setting_rows(Scenario))
    print_table("Tables of groups, fleets and traffic", ["name", "default", "allowed", "what"], table_rows())
    print_table(
        "PPO settings, as ppo.NAME", ["name", "default", "allowed", "what"], setting_rows(PpoSettings)
    )
    for method, model in (("mappo", MappoSettings), ("mappo-2", Mappo2Settings)):
        title = f"{method.upper()} settings, as {method}.NAME"
        print_table(title, ["name", "default", "allowed", "what"], setting_rows(model))


def setting_rows(model: type[BaseModel]) -> list[list[str]]:
    """The dotted name, default, allowed values and meaning of each setting of `model`."""
    from uav_env.parts.settings import allowed, fields

    return [
        [key, _shown(field.default), allowed(field), field.description or ""]
        for key, field in fields(model).items()
    ]


def table_rows() -> list[list[str]]:
    """The keys of named tables. Those of `users`, `trace` and `uavs` stand as one row each."""
    from uav_env import Scenario
    from uav_env.config.tables import KEYS, TOP_LEVEL, parent_key
    from uav_env.parts.settings import fields

    rows, known = [], fields(Scenario)
    for section, model in KEYS.items():
        if top := TOP_LEVEL.get(section):
            rows.append([f"{section}.NAME.KEY", f"{top}.KEY", "", f"any key of {top}"])
        for key, default, *rest in setting_rows(model):
            if f"{top}.{key}" not in known and not key.startswith("trace_options."):
                default = parent if (parent := parent_key(section, key)) in known else default
                rows.append(
                    [f"{section}.NAME.{key}", "all groups" if key in ("from", "to") else default, *rest]
                )
        if section == "groups":
            rows.append(["groups.NAME.trace_options.KEY", "trace.KEY", "", "how the group's file is read"])
    return rows


def _shown(default: object) -> str:
    """A default as a user would write it."""
    if default == ():
        return "none"
    return f"{default:.10g}" if isinstance(default, float) else str(default).lower()
