"""What every reader gives: positions as the file has them, before any sorting, projection or shift."""

from array import array
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Ints
from uav_env.config.scenario import MAX_USERS
from uav_env.errors import InputError

MAX_SAMPLES = 20_000_000
_NO_VALUE = frozenset({"", "nan", "na", "n/a", "null", "none", "undefined"})


@dataclass
class Samples:
    """A file's positions in its own order and units, and what it says about them."""

    names: list[str]
    user: Ints  # (samples,) index of the name
    rows: Floats  # (samples, 3) time, x, y; or time, longitude, latitude. NaN for x: the user leaves
    lines: Ints  # (samples,)
    comes_and_goes: bool  # or else users hold their first and last positions
    degrees: bool = False
    dated: bool = False  # times are seconds since 1970
    starts_at_s: float | None = None  # where the format's own clock begins, if before the first sample
    area_m: float | None = None
    duration_s: float | None = None
    warnings: list[str] = field(default_factory=list)


class Collector:
    """Gathers samples one by one, in compact arrays."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.index: dict[str, int] = {}
        self._values, self._places = array("d"), array("i")
        self._unfixed, self._first_unfixed = 0, ""

    def add_fix(self, name: str, time_s: Any, x: str | None, y: str | None, line: int, file: Path) -> bool:
        """Like `add`, but a point with an empty position is counted and skipped. Returns whether it was kept."""
        if (x or "").strip().lower() in _NO_VALUE or (y or "").strip().lower() in _NO_VALUE:
            self._unfixed += 1
            self._first_unfixed = self._first_unfixed or f"{file.name}, line {line}"
            return False
        self.add(name, time_s, x, y, line, file)
        return True

    def add(self, name: str, time_s: Any, x: Any, y: Any, line: int, file: Path | None = None) -> None:
        """Add one sample, whose numbers may still be text. `line` and `file` are for errors."""
        try:
            self._values.extend((float(time_s), float(x), float(y)))
        except (TypeError, ValueError):
            found = ", ".join(repr(value)[:30] for value in (time_s, x, y))
            raise InputError(
                f"{file or self._path}, line {line}: time, x and y must be numbers, but are {found}"
            ) from None
        self._places.extend((self.index.setdefault(name, len(self.index)), line))
        if len(self._places) % 2**16 == 0:
            check_counts(self._path, len(self.index), len(self._places) // 2)

    def samples(self, **about: Any) -> Samples:
        """All that was gathered, with the further fields in `about`."""
        user, lines = np.frombuffer(self._places, np.intc).reshape(-1, 2).T
        rows = np.frombuffer(self._values).reshape(-1, 3)
        for row in np.flatnonzero(np.isnan(rows).any(axis=1))[:1]:
            raise InputError(f"{self._path}, line {lines[row]}: a value is not a finite time or position")
        samples = Samples(list(self.index), user, rows, lines, **about)
        if self._unfixed:
            samples.warnings.append(unfixed_warning(self._unfixed, "an empty position", self._first_unfixed))
        return samples


def unfixed_warning(count: int, sign: str, first: str) -> str:
    """Words for `count` skipped points, which were known by `sign`, and the `first` of which is at that place."""
    points = "1 point without a fix is" if count == 1 else f"{count:,} points without a fix are"
    return f"{points} skipped ({sign}; first: {first})"


def check_counts(path: Path, users: int, samples: int) -> None:
    """Refuse a file as soon as it has too many users or samples."""
    if users > MAX_USERS or samples > MAX_SAMPLES:
        raise InputError(
            f"{path} is past the limit of {MAX_USERS:,} users or {MAX_SAMPLES:,} positions; cut it down"
        )


def ambiguous(path: Path, problem: str, option: str, *values: str) -> InputError:
    """An error that says which option settles the doubt."""
    choices = " or ".join(f"--set trace.{option}={value}" for value in values)
    return InputError(f"{path} is ambiguous: {problem}; say which with {choices}")
