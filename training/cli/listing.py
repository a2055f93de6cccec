"""`uav-env list`."""

from typing import Annotated

from pydantic import BaseModel
from typer import Option
from uav_env.policies.registry import BUILT_IN
from uav_env.training.evaluation.terminal import print_table
from uav_env.training.learning.ppo_settings import PpoSettings

from uav_env import Scenario
from uav_env.config import entry_points
from uav_env.config.scenario import NAMED_SCENARIOS
from uav_env.config.settings import allowed, fields, part_settings


def list_all(
    settings: Annotated[
        bool, Option("--settings", help="List the settings and the policies' options.")
    ] = False,
) -> None:
    """List the scenarios, policies and parts, or the settings."""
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
    print_table("Parts", ["setting", "names"], parts)
    print("For every setting and option, run: uav-env list --settings")


def _list_settings() -> None:
    options = {row[0]: row for policy in BUILT_IN.values() for row in setting_rows(policy.Options)}
    print_table("Policy options", ["name", "default", "allowed", "what"], options.values())
    print_table("Settings", ["name", "default", "allowed", "what"], setting_rows(Scenario))
    print_table(
        "PPO settings, as ppo.NAME", ["name", "default", "allowed", "what"], setting_rows(PpoSettings)
    )


def setting_rows(model: type[BaseModel]) -> list[list[str]]:
    return [
        [key, _shown(field.default), allowed(field), field.description or ""]
        for key, field in fields(model).items()
    ]


def _shown(default: object) -> str:
    if default == ():
        return "none"
    return f"{default:.10g}" if isinstance(default, float) else str(default).lower()
