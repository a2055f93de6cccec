"""Reading a mobility file."""

from os import PathLike
from pathlib import Path

from uav_env.formats import bonnmotion
from uav_env.formats.text import read_text
from uav_env.mobility import Trace


def load_trace(path: str | PathLike[str]) -> Trace:
    """Read a BonnMotion file, plain or gzipped."""
    return bonnmotion.read(Path(path), read_text(Path(path)))
