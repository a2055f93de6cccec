"""Write the tables of docs/reference/ from the code. `make reference` runs this.

A page marks the place of a table with `<!-- generated: NAME -->` and `<!-- end -->`. NAME is a key of `TABLES`.
"""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import typer
from uav_env.policies.registry import BUILT_IN
from uav_env.training.cli import app
from uav_env.training.cli.listing import setting_rows, table_rows
from uav_env.training.learning.mappo_settings import Mappo2Settings, MappoSettings
from uav_env.training.learning.ppo_settings import PpoSettings

from uav_env import Scenario, load_scenario
from uav_env.config.named_scenarios import NAMED_SCENARIOS
from uav_env.task.observations import layout_of
from uav_env.task.observations.entities import FEATURES
from uav_env.task.observations.image import CHANNELS
from uav_env.task.observations.offers import OFFER_FEATURES

PAGES = sorted((Path(__file__).parents[1] / "docs" / "reference").glob("*.md"))
# Settings that append a block to the vector, each with a value that turns it on.
APPENDING = {
    "uavs.battery_s": 1800,
    "uavs.sensing_range_m": 1000,
    "uavs.knowledge": "own",
    "uavs.separation_m": 10,
    "uavs.mean_failure_s": 86400,
    "zones.circles_m": [[500, 500, 100]],
    "wind.speed_m_s": 5,
    "groups.mast.cell.capacity": 60,
    "uavs.altitude_m": 50,
    "cell.model": "radio",
}
_PLACE = re.compile(r"(<!-- generated: ([\w ]+) -->\n).*?(<!-- end -->)", re.S)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [f"| {' | '.join(str(cell).replace('|', '&#124;') for cell in row)} |" for row in [header, *rows]]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def summary(member: Any) -> str:
    """The first paragraph of a docstring, on one line."""
    return " ".join((inspect.getdoc(member) or "").split("\n\n")[0].split())


def settings_table(rows: Iterable[Sequence[str]]) -> str:
    """From rows of name, default, allowed values and meaning."""
    return table(["name", "default", "allowed", "what"], [[f"`{name}`", *rest] for name, *rest in rows])


def settings() -> str:
    """A section for each subject, which is the first word of a dotted name."""
    subjects: dict[str, list[list[str]]] = {}
    for row in setting_rows(Scenario):
        subjects.setdefault(f"`{row[0].split('.')[0]}`" if "." in row[0] else "The episode", []).append(row)
    return "\n\n".join(f"### {subject}\n\n{settings_table(rows)}" for subject, rows in subjects.items())


def scenarios() -> str:
    """Each named scenario with its sizes."""
    rows = []
    for name, (about, _) in NAMED_SCENARIOS.items():
        one = load_scenario(name)
        sizes = one.users.count, one.uavs.count, f"{one.area_m:.0f}", f"{one.duration_s:.0f}"
        rows.append([f"`{name}`", about, *sizes])
    return table(["name", "what", "users", "UAVs", "side, m", "duration, s"], rows)


def policy_options() -> str:
    """A section for each built-in policy that has options."""
    return "\n\n".join(
        f"### `{name}`\n\n{settings_table(rows)}"
        for name, policy in BUILT_IN.items()
        if (rows := setting_rows(policy.Options))
    )


def vector() -> str:
    """The blocks of the default observation. The docstring of a block's kernel says what it holds."""
    rows, start = [], 0
    for block in layout_of(load_scenario()):
        rows.append([f"{start}–{start + block.size - 1}", f"`{block.name}`", summary(block.fill)])
        start += block.size
    return table(["entries", "block", "content"], rows)


def appended() -> str:
    """The blocks that each setting of `APPENDING` adds."""
    usual, causes = layout_of(load_scenario()), dict[Any, list[str]]()
    for key, value in APPENDING.items():
        for block in layout_of(load_scenario(overrides={key: value, "dtn.air_range_m": 300}))[len(usual) :]:
            causes.setdefault(block, []).append(f"`{key}`")
    rows = [
        [f"`{one.name}`", one.size, " or ".join(keys), summary(one.part.observe if one.part else one.fill)]
        for one, keys in causes.items()
    ]
    return table(["block", "entries", "appended by", "content"], rows)


def entities(kind: str = "entities") -> str:
    """The keys of the dict, with their shapes under the default settings."""
    blocks = layout_of(load_scenario(overrides={"observation.kind": kind}))
    plain = [block for block in blocks if not block.shape]
    joined = ", ".join(f"`{block.name}` ({block.size})" for block in plain)
    rows = [["`self`", (sum(block.size for block in plain),), joined]]
    for block in blocks:
        if block.shape:
            columns = ", ".join(
                f"`{name}`" for name in (FEATURES | {"offers": OFFER_FEATURES}).get(block.name, ())
            )
            rows.append([f"`{block.name}`", block.shape, columns or "1 for a row that is in use, and else 0"])
    return table(["key", "shape", "columns, in order"], rows)


def image() -> str:
    """The image's shape under the default settings, and its channels."""
    (block,) = layout_of(load_scenario(overrides={"observation.kind": "image"}))
    return table(
        ["shape", "channels, in order"], [[block.shape, ", ".join(f"`{name}`" for name in CHANNELS)]]
    )


def commands() -> str:
    """A section for each command, with what its `--help` says."""
    return "\n\n".join(_command_sections("uav-env", typer.main.get_command(app)))


def _command_sections(name: str, command: Any) -> Iterator[str]:
    if hasattr(command, "commands"):
        for word, inner in command.commands.items():
            yield from _command_sections(f"{name} {word}", inner)
        return
    rows = [_parameter_row(parameter) for parameter in command.params if not parameter.hidden]
    yield f"## {name}\n\n{inspect.cleandoc(command.help)}\n\n{table(['argument', 'default', 'what'], rows)}"


def _parameter_row(parameter: Any) -> list[str]:
    flags = [flag for flag in [*parameter.opts, *parameter.secondary_opts] if flag.startswith("-")]
    value = "" if getattr(parameter, "is_flag", False) else parameter.metavar or parameter.name.upper()
    about, _, stated = (parameter.help or "").partition(" [default: ")
    unset = parameter.default is None or parameter.default is False
    default = "required" if parameter.required else stated.rstrip("]") or ("" if unset else parameter.default)
    return [f"`{' '.join(filter(None, [' / '.join(flags), value]))}`", str(default), about]


TABLES: dict[str, Callable[[], str]] = {
    "scenarios": scenarios,
    "settings": settings,
    "tables": lambda: settings_table(table_rows()),
    "policy options": policy_options,
    "ppo": lambda: settings_table([f"ppo.{name}", *rest] for name, *rest in setting_rows(PpoSettings)),
    "mappo": lambda: settings_table([f"mappo.{name}", *rest] for name, *rest in setting_rows(MappoSettings)),
    "mappo 2": lambda: settings_table(
        [f"mappo-2.{name}", *rest] for name, *rest in setting_rows(Mappo2Settings)
    ),
    "vector": vector,
    "appended": appended,
    "entities": entities,
    "offers": partial(entities, "offers"),
    "image": image,
    "commands": commands,
}


def filled(text: str) -> str:
    """A page's `text` with its tables written anew."""
    return _PLACE.sub(lambda place: f"{place[1]}\n{TABLES[place[2]]()}\n\n{place[3]}", text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8")
