"""GPX, one file or a folder. Each track with times is a user; waypoints and routes are not motion."""

from datetime import UTC, datetime
from pathlib import Path

from uav_env.errors import InputError
from uav_env.formats import xml_stream
from uav_env.formats.samples import Collector, Samples
from uav_env.scenario import TraceOptions


def read(path: Path, options: TraceOptions) -> Samples:
    files = [path]
    if path.is_dir():  # a hidden file is an operating system's companion of a real one
        files = sorted(
            file
            for file in path.iterdir()
            if file.name.lower().endswith((".gpx", ".gpx.gz")) and file.name[0] != "."
        )
        if not files:
            raise InputError(f"{path} is a folder without .gpx files; name a mobility file")
    collector = Collector(path)
    warnings = [warning for file in files for warning in _Reader(file, collector).read()]
    return collector.samples(comes_and_goes=True, degrees=True, dated=True, warnings=warnings)


class _Reader:
    def __init__(self, file: Path, collector: Collector) -> None:
        self._file, self._collector = file, collector
        self._tags: list[str] = []  # that are open
        self._tracks: list[list[int]] = []  # points with and without a time
        self._point: tuple[str | None, str | None, int] = (None, None, 0)
        self._time = ""

    def read(self) -> list[str]:
        xml_stream.parse(
            self._file, self._start, EndElementHandler=self._end, CharacterDataHandler=self._text
        )
        return [
            f"{self._file.name}, track {number}: "
            + (
                f"{untimed} points without a time are skipped"
                if timed
                else f"skipped, as none of its {untimed} points has a time"
            )
            for number, (timed, untimed) in enumerate(self._tracks, 1)
            if untimed or not timed
        ] + [f"{self._file.name} has no tracks"] * (not self._tracks)

    def _start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self._tags.append(tag)
        if tag == "trk":
            self._tracks.append([0, 0])
        elif tag == "trkpt":
            self._point, self._time = (attributes.get("lon"), attributes.get("lat"), line), ""

    def _text(self, text: str) -> None:
        if self._tags[-2:] == ["trkpt", "time"]:
            self._time += text

    def _end(self, tag: str) -> None:
        if self._tags.pop() != "trkpt" or not self._tracks:
            return
        self._tracks[-1][not self._time.strip()] += 1
        if self._time.strip():
            try:
                moment = datetime.fromisoformat(self._time.strip())
                time_s = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
            except (ValueError, OverflowError):
                raise InputError(
                    f"{self._file}, line {self._point[2]}: {self._time[:40]!r} is not an ISO date"
                ) from None
            self._collector.add(f"{self._file.name} {len(self._tracks)}", time_s, *self._point)
