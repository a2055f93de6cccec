"""The manual's code and commands run, and its tables match the code."""

import glob
import re
import shlex
from pathlib import Path

import pygame
import pytest
from helpers import ROOT, SHARED
from uav_env.policies.registry import BUILT_IN
from uav_env.training.cli.listing import setting_rows

import uav_env
from uav_env.config.scenario import NAMED_SCENARIOS
from uav_env.task.metrics import METRICS
from uav_env.task.observations import LAYOUT
from uav_env.viewer.window import Window

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
# Commands that take minutes are cut short.
SHORTER = {
    "evaluate": ["--jobs", "1", "--set", "duration_s=600"],
    "train": ["--steps", "1", "--set", "duration_s=300", "--set", "ppo.agents=4"],
}


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


@pytest.mark.parametrize("name", [name for name in PAGES if "```" in text_of(name)])
def test_code_and_commands_run(name, cli, monkeypatch):
    def glance(window):
        window.update(5)
        pygame.display.quit()

    monkeypatch.setattr(Window, "run", glance)
    ran = 0
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text_of(name), re.S):
        if language == "toml":
            Path(code.split()[1]).write_text(code)
        elif language == "python":
            exec(compile(code, name, "exec"), {"__name__": "__main__"})
            ran += 1
        for line in code.splitlines() if language == "sh" else ():
            program, *words = shlex.split(line, comments=True)
            if program == "make":
                assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
            elif "../shared" not in line or SHARED.is_dir():
                words = [
                    found
                    for word in words
                    for found in (sorted(glob.glob(str(ROOT / word)))[:2] if "*" in word else [word])
                ]
                assert program == "uav-env"
                cli(*words, *SHORTER.get(words[0], []))
                ran += 1
    assert ran


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(name)):
        path = PAGES[name].parent / target if target else PAGES[name]
        assert path.exists()
        if anchor:
            assert anchor in [
                line.lstrip("# ").lower().replace(" ", "-")
                for line in path.read_text(encoding="utf-8").splitlines()
                if line.startswith("#")
            ]
    assert name == "README.md" or f"docs/{name}" in text_of("README.md")


def test_the_settings_table_is_the_codes():
    rows = [f"| `{key}` | {' | '.join(rest)} |" for key, *rest in setting_rows(uav_env.Scenario)]
    assert text_of("environment.md").split("## Settings")[1].strip().splitlines()[2:] == rows


def test_every_name_is_documented():
    page, start = text_of("environment.md"), 0
    assert all(f"`{name}`" in page for name in [*NAMED_SCENARIOS, *METRICS])
    assert all(f"`{name}`" in text_of("policies.md") for name in BUILT_IN)
    for block in LAYOUT:
        assert f"| {start}–{start + block.size - 1} | {block.name} |" in page
        start += block.size
    assert (ROOT / "docs/demo.gif").stat().st_size < 2e6


@pytest.mark.parametrize(
    "command",
    [
        "",
        "run",
        "evaluate",
        "reproduce",
        "train",
        "view",
        "export",
        "list",
        "map info",
        "trace info",
        "trace convert",
        "trace generate",
    ],
)
def test_help(cli, command):
    assert f"Usage: uav-env {command}" in cli(*command.split(), "--help")
