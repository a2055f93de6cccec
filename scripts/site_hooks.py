"""MkDocs hooks, so that the same Markdown reads well in a checkout and on the site."""

import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

from uav_env import ReplayPage
from uav_env.config.named_scenarios import DEFAULT_SCENARIO

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
SOURCE = ROOT / "build" / "site-source"  # mkdocs.yml names it too
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
STILL = "![The replay of a flood](pictures/flood.png)"  # on the site, the replay itself stands in its place
_REPLAY = (
    '<iframe class="replay" title="The replay of a flood" src="replay.html#play&speed=100"></iframe>\n'
    '<a href="replay.html">Open the replay by itself</a>'
)
_LANGUAGES = {".py": "python", ".toml": "toml", ".cff": "yaml", ".yml": "yaml", ".yaml": "yaml"}

_origins: dict[str, Path] = {}  # of the pages that stand for files outside docs/


@event_priority(100)  # before mkdocstrings looks for it
def on_config(config: Any) -> None:
    """Lay the source out as a wheel has it, since mkdocstrings reads it without importing it."""
    shutil.rmtree(SOURCE, ignore_errors=True)
    for package in (
        "policies",
        "training",
        "uav_env",
    ):  # the last one's `__init__.py` files are the true ones
        for path in (ROOT / package).rglob("*.py"):
            copy = SOURCE / ("" if package == "uav_env" else "uav_env") / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(_for_readers(path.read_text(encoding="utf-8")), encoding="utf-8")


def _for_readers(source: str) -> str:
    """mkdocstrings shows code only under the plural heading, and would show the default scenario by its constant."""
    return source.replace("  Example:\n", "  Examples:\n").replace(
        "= DEFAULT_SCENARIO", f"= {DEFAULT_SCENARIO!r}"
    )


def on_files(files: Files, config: Any) -> None:
    """Give a page to each file outside docs/ that a page links to, such as an example."""
    _origins.clear()
    waiting = [ROOT / "README.md", *(DOCS / file.src_uri for file in files.documentation_pages())]
    seen = set(waiting)
    for path in waiting:
        text = _as_markdown(path)
        if not path.is_relative_to(DOCS):
            _origins[_uri(path)] = path
            files.append(File.generated(config, _uri(path), content=text))
        for link in _LINK.findall(text):
            target = _target(path, link)
            if target not in seen and _is_shown(target):
                seen.add(target)
                waiting.append(target)


def on_post_build(config: Any) -> None:
    """The recording is stored, so that building the site compiles nothing."""
    ReplayPage(DOCS / "pictures" / "flood.rec").save(Path(config.site_dir, "replay.html"), overwrite=True)


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Point links at those pages. A link that leads nowhere is left for MkDocs to refuse."""
    origin = _origins.get(page.file.src_uri, DOCS / page.file.src_uri)

    def on_site(link: re.Match[str]) -> str:
        target = _target(origin, link[0])
        if not (_is_shown(target) or (target.is_relative_to(DOCS) and target.exists())):
            return link[0]
        return Path(os.path.relpath(_uri(target), Path(page.file.src_uri).parent)).as_posix()

    if STILL in markdown:
        page.meta["hide"] = ["toc"]  # the replay needs the width
    return _LINK.sub(on_site, markdown).replace(STILL, _REPLAY)


def _target(origin: Path, link: str) -> Path:
    return ((origin if origin.is_dir() else origin.parent) / link).resolve()


def _is_shown(path: Path) -> bool:
    return path.exists() and path.is_relative_to(ROOT) and not path.is_relative_to(DOCS)


def _uri(path: Path) -> str:
    """Where a file of the repository is on the site."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    if path == ROOT / "README.md" and not (DOCS / "index.md").exists():
        return "index.md"
    name = path.relative_to(ROOT).as_posix().removesuffix(".md").replace(".", "_").lower()
    return f"repository/{name}.md"


def _as_markdown(path: Path) -> str:
    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        return title + "\n".join(_listing(path))
    text = path.read_text(encoding="utf-8")
    return text if path.suffix == ".md" else f"{title}````{_LANGUAGES.get(path.suffix, 'text')}\n{text}````\n"


def _listing(folder: Path) -> Iterator[str]:
    return (
        f"- [`{path.name}`]({path.name})" for path in sorted(folder.iterdir()) if path.suffix in _LANGUAGES
    )
