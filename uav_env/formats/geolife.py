"""GeoLife: one .plt file, or folders such as Data/000/Trajectory/, where each numbered folder is a user."""

import re
from datetime import UTC, datetime
from pathlib import Path

from uav_env.config.scenario import TraceOptions
from uav_env.errors import InputError
from uav_env.formats.samples import Collector, Samples
from uav_env.formats.text import MAX_FILE_BYTES, open_text

_DEEPEST = 4  # folders above a file: the download's own, Data, the user's, and Trajectory
_TITLE_LINES = 6
_DAYS_BEFORE_1970 = 25_569  # from 30 December 1899


def is_geolife(head: str) -> bool:
    """Whether a file that begins with `head` is a .plt file."""
    return bool(re.match(r'[\s"]*geolife trajectory.*\s+"?WGS', head, re.I))


def files_in(folder: Path) -> list[Path]:
    """A hidden file is an operating system's companion of a real one, and is left out."""
    return sorted(
        file
        for depth in range(_DEEPEST + 1)
        for file in folder.glob("*/" * depth + "*.[pP][lL][tT]*")
        if file.name.lower().endswith((".plt", ".plt.gz"))
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
        and file.is_file()
    )


def read(path: Path, options: TraceOptions) -> Samples:
    """The fixes of a file or a folder, in degrees, with times since 1970."""
    collector = Collector(path)
    warnings: list[str] = []
    users = _users(path, warnings) if path.is_dir() else {path: path.name.partition(".")[0]}
    for file, user in users.items():
        _read_file(file, user, collector)
    return collector.samples(comes_and_goes=True, degrees=True, dated=True, warnings=warnings)


def _users(folder: Path, warnings: list[str]) -> dict[Path, str]:
    """The user of each file."""
    files, root = files_in(folder), folder.resolve()
    if not files:
        raise InputError(f"{folder} is a folder without .plt files; name a mobility file")
    if sum(file.stat().st_size for file in files) > MAX_FILE_BYTES:
        raise InputError(
            f"{folder} is larger than the limit of {MAX_FILE_BYTES / 2**20:g} MiB; copy some users to a folder of their own"
        )
    owners = {}
    for file in files:
        placed = root / file.relative_to(folder)
        if placed.parent.name.lower() == "trajectory":
            owners[file] = placed.parent.parent
        else:
            owners[file] = placed if placed.parent == root and not root.name.isdecimal() else placed.parent
    loose = sum(owner.name == file.name for file, owner in owners.items())
    if loose > 1:
        warnings.append(
            f"{loose:,} .plt files are in no user's folder, so each is a user; put one user's files in a folder such as 000"
        )
    distinct = set(owners.values())
    clash = len({owner.name for owner in distinct}) < len(distinct)
    return {file: str(owner) if clash else owner.name for file, owner in owners.items()}


def _read_file(file: Path, user: str, collector: Collector) -> None:
    """Add one file's fixes for `user`, passing over its title lines."""
    with open_text(file) as text:
        in_title, title_lines = True, 0
        for line, content in enumerate(text, 1):
            cells = [cell.strip(' \t\n"\x1a') for cell in content.split(",")]
            if not any(cells):
                continue
            if in_title and title_lines < _TITLE_LINES and not (len(cells) == 7 and ":" in cells[6]):
                title_lines += 1
                continue
            in_title = False
            try:
                time_s = _seconds(*cells[4:7])
            except (TypeError, ValueError):
                raise InputError(
                    f"{file}, line {line}: {content.strip()[:60]!r} is not latitude,longitude,0,altitude,days,date,time"
                ) from None
            collector.add_fix(user, time_s, cells[1], cells[0], line, file)


def _seconds(days: str, date: str, clock: str) -> float:
    """Since 1970, from the date and the clock, or else from the count of days."""
    try:
        return datetime.fromisoformat(f"{date}T{clock}").replace(tzinfo=UTC).timestamp()
    except ValueError:  # a spreadsheet has respelled the date, but the count of days says the same
        return round((float(days) - _DAYS_BEFORE_1970) * 86_400.0, 0)
