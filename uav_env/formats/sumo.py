"""SUMO's floating car data: vehicles and persons, in metres or degrees."""

import re
from pathlib import Path

from uav_env.config.scenario import TraceOptions
from uav_env.formats import geography, xml_stream
from uav_env.formats.samples import Collector, Samples


def read(path: Path, options: TraceOptions) -> Samples:
    """The positions at each time step. A vehicle and a person with the same id are two users."""
    collector, time_s, units = Collector(path), None, options.units

    def start(tag: str, attributes: dict[str, str], line: int) -> None:
        nonlocal time_s
        if tag == "timestep":
            time_s = _seconds(attributes.get("time", ""))
        elif tag in ("vehicle", "person"):  # the two have separate names
            collector.add_fix(
                f"{tag} {attributes.get('id')}", time_s, attributes.get("x"), attributes.get("y"), line, path
            )

    def comment(text: str) -> None:
        """SUMO heads its output with the options that it ran with."""
        nonlocal units
        if units == "auto" and "<fcd-output " in text:
            units = (
                "degrees" if re.search(r'<fcd-output\.geo value="(true|1|yes|on)"', text, re.I) else "metres"
            )

    xml_stream.parse(path, start, CommentHandler=comment)
    samples = collector.samples(comes_and_goes=True)
    samples.degrees = geography.are_degrees(path, samples, units)
    return samples


def _seconds(text: str) -> float | str:
    """With --human-readable-time, times are [days:]hours:minutes:seconds."""
    try:
        return sum(float(part) * unit for part, unit in zip(reversed(text.split(":")), (1, 60, 3600, 86_400)))
    except ValueError:
        return text
