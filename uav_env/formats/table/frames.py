"""Times that are numbers of video frames."""

import re
from itertools import islice
from pathlib import Path

from uav_env.compiled.arrays import Floats
from uav_env.config.scenario import TraceOptions
from uav_env.errors import InputError
from uav_env.formats.table.columns import Columns
from uav_env.formats.table.layout import Layout
from uav_env.formats.text import open_text

_NUMBER = r"(\d+(?:[.,]\d+)?)(?: ?/ ?([1-9]\d*))?"
_PER_SECOND = r"fps|frames?[ _]?(?:per|a|/)[ _]?s(?:ec(?:ond)?)?"
_LABELLED = re.compile(
    rf"(?<![a-z])(?:frame[ _-]?rate|bildrate|{_PER_SECOND})(?:[ _(\[]+(?:fps|hz|1/s)[)\]]?)?(?: is| of)?[ \t:=,;\"]*{_NUMBER}",
    re.I,
)
_WITH_UNIT = re.compile(rf"(?<![\w.]){_NUMBER} ?(?:{_PER_SECOND})\b(?! ?[:=])", re.I)


def frame_rate(
    path: Path, layout: Layout, columns: Columns, options: TraceOptions, times: Floats, warnings: list[str]
) -> float | None:
    """Frames a second, or None if `times` do not count frames."""
    if options.frame_rate or options.time_unit != "auto" or columns.time_kind == "time":
        return options.frame_rate
    rates = _stated_rates(path, layout)
    if columns.time_kind == "frame" and len(rates) != 1:
        raise InputError(
            f"{path} counts time in frames, and states {'several frame rates' if rates else 'no frame rate'}; "
            "give the frames per second, as in --set trace.frame_rate=25"
        )
    if len(rates) != 1 or (columns.time_kind != "frame" and (times % 1).any()):
        return None
    if columns.time_kind != "frame":
        warnings.append(
            f"times are read as frames, at the stated {min(rates):g} a second; if they are not, set trace.time_unit"
        )
    return min(rates)


def _stated_rates(path: Path, layout: Layout) -> set[float]:
    """In the title, and in comments next to the header."""
    with open_text(path) as text:
        lines = [
            line[:1000]
            for number, line in enumerate(islice(text, layout.skip + 50))
            if number < layout.skip or line.startswith("#")
        ]
    found = [match for line in lines for match in _WITH_UNIT.findall(line) or _LABELLED.findall(line)]
    return {float(above.replace(",", ".")) / float(below or 1) for above, below in found} - {0.0}
