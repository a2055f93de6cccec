"""The manual's code and commands run, its links lead somewhere, and what it names exists.

Each page is followed from top to bottom in an empty folder. A block that begins with `# name.ending` is saved
under that name. Python blocks run as they stand. Commands do not, since together they would take an hour:

- Episodes are cut to ten minutes, and to one seed or the benchmark's one task. Training makes a single update.
- `--ray` is left out; tests/training/test_ray.py runs a real cluster.
- Installing, and starting Ray, are not run. `make` targets and scripts are only checked to exist.
- A window is drawn once, and then closed.

So only `test_the_tutorial_prints_the_figures_that_it_shows` checks any figure.
"""

import glob
import json
import re
import shlex
import sys
import tomllib
from itertools import product
from pathlib import Path

import pygame
import pytest
from helpers import ROOT, SHARED
from uav_env.policies.registry import BUILT_IN
from uav_env.training.benchmark.suites import SUITES
from uav_env.training.cli.listing import setting_rows, table_rows

import uav_env
from uav_env.config.scenario import NAMED_SCENARIOS
from uav_env.task.metrics import METRICS
from uav_env.task.observations import LAYOUT
from uav_env.viewer.window import Window

DOCS = ROOT / "docs"
PAGES = {path.relative_to(DOCS).as_posix(): path for path in sorted(DOCS.rglob("*.md"))}
PAGES["README.md"] = ROOT / "README.md"
BLOCK = re.compile(r"^```(python|sh|toml|csv)\n(.*?)^```", re.S | re.M)
SHORT_S = 600
SHORTER = {
    "run": f"--set duration_s={SHORT_S}",
    "export": f"--set duration_s={SHORT_S}",
    "evaluate": f"--set duration_s={SHORT_S} --episodes 1 --jobs 1",
    "size": f"--set duration_s={SHORT_S} --episodes 2 --jobs 1",
    "benchmark": "--jobs 1",
    "train": "--set duration_s=300 --steps 1",
}
NOT_RUN = ("pip install ", "python3 -m venv ", "source ", "ray start ")


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


def save_if_named(code):
    if named := re.match(r"# (\w+\.\w+)\n", code):
        Path(named[1]).write_text(code)
    return named


def write_readers_files():
    """Stand-ins for the files that a reader brings: a grid of streets with a house, and a no-fly zone."""
    places = {1 + 3 * x + y: (8.64 + 0.01 * x, 49.87 + 0.006 * y) for x, y in product(range(3), repeat=2)}
    streets = [(1, 2, 3), (4, 5, 6), (7, 8, 9), (1, 4, 7), (2, 5, 8), (3, 6, 9)]
    ways = [("highway", "residential", street) for street in streets]
    ways += [("building", "yes", house) for house in [(1, 2, 4, 1), (9, 8, 6, 9)]]
    lines = [f'<node id="{node}" lon="{lon}" lat="{lat}"/>' for node, (lon, lat) in places.items()]
    for number, (key, value, nodes) in enumerate(ways, 1):
        corners = "".join(f'<nd ref="{node}"/>' for node in nodes)
        lines.append(f'<way id="{number}">{corners}<tag k="{key}" v="{value}"/></way>')
    Path("map.osm").write_text("\n".join(['<osm version="0.6">', *lines, "</osm>"]))
    ring = [[8.652, 49.877], [8.655, 49.877], [8.655, 49.879], [8.652, 49.877]]
    Path("no_fly.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    Path("examples").symlink_to(ROOT / "examples")


def shortened(words):
    if "--ray" in words:
        words = words[: words.index("--ray")] + words[words.index("--ray") + 2 :]
    if words[0] == "benchmark" and "--task" not in words:
        words = [*words, "--task", "half-swarm"]
    if words[0] == "train":
        method = words[words.index("--method") + 1] if "--method" in words else "ppo"
        words = [*words, "--set", f"{method}.agents=4"]
    words = [
        found
        for word in words
        for found in (sorted(glob.glob(str(ROOT / word)))[:2] if "*" in word else [word])
    ]
    return [*words, *SHORTER.get(words[0], "").split()]


def run_line(line, cli):
    if line.startswith(NOT_RUN) or ("../shared" in line and not SHARED.is_dir()):
        return
    program, *words = shlex.split(line, comments=True)
    if program == "make":
        assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
    elif program == "python":
        assert (ROOT / words[0]).is_file()
    else:
        assert program == "uav-env"
        cli(*shortened(words))


@pytest.mark.parametrize("name", [name for name in PAGES if BLOCK.search(text_of(name))])
def test_code_and_commands_run(name, cli, monkeypatch, tmp_path):
    def glance(window):
        window.update(5)
        pygame.display.quit()

    monkeypatch.setattr(Window, "run", glance)
    monkeypatch.syspath_prepend(tmp_path)
    for task in (task for suite in SUITES.values() for task in suite.tasks.values()):
        monkeypatch.setitem(task.settings, "duration_s", SHORT_S)
    write_readers_files()
    for language, code in BLOCK.findall(text_of(name)):
        saved = save_if_named(code)
        if language == "python":
            exec(compile(code, name, "exec"), {"__name__": "page" if saved else "__main__"})
        elif language == "toml":
            tomllib.loads(code)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                run_line(line, cli)
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.mark.parametrize("name", PAGES)
def test_no_block_escapes_those_tests(name):
    languages = re.findall(r"^ *```(.*)", text_of(name), re.M)[::2]
    assert len(BLOCK.findall(text_of(name))) == len(languages) - languages.count("text")


def test_the_tutorial_prints_the_figures_that_it_shows(cli):
    page = text_of("tutorial.md")
    for _, code in BLOCK.findall(page):
        save_if_named(code)
    rows = re.findall(r"^\| `(\S+)` \| (0\.\d+) \| (0\.\d+) \| (0\.\d+) \|$", page, re.M)
    assert len(rows) == 4
    for policy, *shown in rows:
        result = json.loads(cli("run", "--scenario", "morning.toml", "--policy", policy, "--json"))
        assert [f"{result[metric]:.3f}" for metric in ("score", "coverage", "timeliness")] == shown, policy


def anchors_of(path):
    headings = re.findall(
        r"^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", path.read_text(encoding="utf-8")), re.M
    )
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target, anchor in re.findall(r"""(?:\]\(|src=")(?!https://)([^)#"]*)#?([^)"]*)""", text_of(name)):
        path = PAGES[name].parent / target if target else PAGES[name]
        assert path.exists()
        assert not anchor or anchor in anchors_of(path), f"{target}#{anchor}"


def test_the_index_lists_every_page():
    assert {name for name in PAGES if f"]({name})" not in text_of("index.md")} == {"README.md", "index.md"}


def test_the_site_has_a_place_for_its_live_replay():
    import site_hooks

    assert site_hooks.STILL in text_of("index.md")


def test_every_name_is_documented():
    page = text_of("environment.md")
    assert all(
        f"`{name}`" in page for name in [*NAMED_SCENARIOS, *METRICS, *(block.name for block in LAYOUT)]
    )
    assert f"observes {sum(block.size for block in LAYOUT)} numbers" in page
    assert all(f"`{name}`" in text_of("policies.md") for name in BUILT_IN)


def test_the_settings_beside_the_ones_exist():
    table = text_of("guides/one.md").split("## Its settings beside ours")[1].split("```")[0]
    ours = " ".join(line.split("|")[2] for line in table.splitlines() if line.startswith("| "))
    named = set(re.findall(r"`(\w[\w.]*\w)`", ours))
    assert len(named) > 20
    assert named <= {key for key, *_ in [*setting_rows(uav_env.Scenario), *table_rows()]}


def test_pictures_are_small():
    assert (DOCS / "demo.gif").stat().st_size < 2e6
    assert max(path.stat().st_size for path in (DOCS / "pictures").iterdir()) < 150e3


@pytest.mark.parametrize(
    "command",
    [
        "",
        "run",
        "evaluate",
        "benchmark",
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
