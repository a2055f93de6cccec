"""The page itself: one file with its style, its scripts and its content."""

import base64
import hashlib
import html
import math
import re
from collections.abc import Sequence, Set
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any, Self

from uav_env.envs.episode import Episode, Policy
from uav_env.errors import InputError
from uav_env.formats.files import check_writable, write_text
from uav_env.viewer.recording import Recording
from uav_env.viewer.web.packing import pack
from uav_env.viewer.web.thinning import check_size

_STATIC = Path(__file__).with_name("static")
_IMPORT = re.compile(r'^import [^;]*?"\./(\w+\.js)";\n', re.M)


class ReplayPage:
    """An episode as a web page that works offline. In a Jupyter notebook, end a cell with one to show it.

    Args:
        *recordings: one or two files from `uav-env run --record`. Two play side by side.

    Example:
        >>> page = uav_env.ReplayPage.of(uav_env.parallel_env("tiny"), uav_env.policies.make("rwp"), seed=3)
        >>> page.save("tiny.html")
    """

    def __init__(self, *recordings: str | PathLike[str] | Recording) -> None:
        if not 1 <= len(recordings) <= 2:
            raise InputError(f"{len(recordings)} recordings are given, and a page plays one or two")
        loaded = [one if isinstance(one, Recording) else Recording.load(Path(one)) for one in recordings]
        self._html, _ = _page(loaded, 0, math.inf, None, None)

    @classmethod
    def of(cls, env: Any, policy: Policy, seed: int = 0) -> Self:
        """Fly an episode of `env` with `policy` and `seed`, as `run_episode` does, and make its page."""
        episode = Episode(env, policy, seed)
        check_size(episode.simulator.scenario)
        name = getattr(policy, "name", None) or type(policy).__name__
        return cls(Recording.of(episode, f"{name}\n{episode.simulator.inputs.label}"))

    def save(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Write the page to `path`. A file that exists is replaced only with `overwrite`."""
        write_text(Path(path), self._html, overwrite)

    def _repr_html_(self) -> str:
        """A frame keeps the page's keys and styles apart from the notebook's."""
        return (
            f'<iframe title="Replay of an episode" sandbox="allow-scripts" srcdoc="{html.escape(self._html)}" '
            'style="width: 100%; height: 680px; border: 1px solid #cdd0d6"></iframe>'
        )


def check_page_path(path: Path, overwrite: bool) -> None:
    """Refuse a name under which a browser would not show the page, or that cannot be written."""
    check_writable(path, overwrite)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} would not open as a web page; end its name in .html")


def write_page(
    path: Path,
    recordings: Sequence[Recording],
    overwrite: bool = False,
    start_s: float = 0,
    end_s: float = math.inf,
    layers: Set[str] | None = None,
    followed: int | None = None,
) -> list[str]:
    """Write the page of the recordings between two times. Returns its notes of what it leaves out."""
    page, notes = _page(recordings, start_s, end_s, layers, followed)
    write_text(path, page, overwrite)
    return notes


def _page(
    recordings: Sequence[Recording],
    start_s: float,
    end_s: float,
    layers: Set[str] | None,
    followed: int | None,
) -> tuple[str, list[str]]:
    from uav_env.viewer.web.content import content  # which loads pygame, for the picture's own looks

    told, script = content(recordings, start_s, end_s, layers, followed), _bundle("main.js", set())
    page = Template(_read("page.html")).substitute(
        title=html.escape(" | ".join(" on ".join(episode["title"]) for episode in told["episodes"])),
        style=_read("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        content=pack(told),
    )
    return page, list(dict.fromkeys(note for episode in told["episodes"] for note in episode["notes"]))


def _read(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")


def _bundle(name: str, seen: set[str]) -> str:
    """A module after those that it imports, as one script. So no two of them may define the same name."""
    if name in seen:
        return ""
    seen.add(name)
    source = _read(name)
    before = "".join(_bundle(other, seen) for other in _IMPORT.findall(source))
    return before + re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.M)
