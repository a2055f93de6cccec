"""GPX, one file or a folder. Each track with times is a user; waypoints and routes are not motion."""

from datetime import UTC, datetime
from pathlib import Path

from uav_env.config.scenario import TraceOptions
from uav_env.errors import InputError
from uav_env.formats import xml_stream
from uav_env.formats.samples import Collector, Samples
from uav_env.formats.time_zones import without_zone_name


def files_in(folder: Path) -> list[Path]:
    """A hidden file is an operating system's companion of a real one, and is left out."""
    return sorted(
        file
        for file in folder.iterdir()
        if file.name.lower().endswith((".gpx", ".gpx.gz")) and file.name[0] != "."
    )


def read(path: Path, options: TraceOptions) -> Samples:
    """The fixes of every track, in degrees. It warns where a break in reception is bridged by a straight line."""
    files = files_in(path) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path} is a folder without .gpx or GeoLife .plt files; name a mobility file")
    collector = Collector(path)
    readers = [_Reader(file, collector) for file in files]
    warnings = [warning for reader in readers for warning in reader.read()]
    bridged = [one for reader in readers for one in reader.breaks if 0 < one[0] <= options.max_gap_s]
    if bridged:
        gap_s, place = max(bridged)
        warnings.append(
            f"a straight line is drawn across {len(bridged):,} of the breaks between track segments (<trkseg>), where reception "
            f"was lost (the longest, {gap_s:g} s, in {place}); a lower trace.max_gap_s makes the user absent instead"
        )
    return collector.samples(comes_and_goes=True, degrees=True, dated=True, warnings=warnings)


class _Reader:
    """Follows the XML events of one file, and hands its track points to a collector."""

    def __init__(self, file: Path, collector: Collector) -> None:
        self._file, self._collector = file, collector
        self._tags: list[str] = []  # that are open
        self._tracks: list[list[int]] = []  # points with and without a time
        self._point: tuple[str | None, str | None, int] = (None, None, 0)
        self._time = ""
        self._last_s: float | None = None  # of the track's latest point
        self._new_segment = False
        self.breaks: list[tuple[float, str]] = []  # between segments: the seconds, and where

    def read(self) -> list[str]:
        """Parse the file. Returns warnings of the points that have no time."""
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
        """Begin a track, a segment or a point."""
        self._tags.append(tag)
        if tag == "trk":
            self._tracks.append([0, 0])
            self._last_s = None
        elif tag == "trkseg":
            self._new_segment = True
        elif tag == "trkpt":
            self._point, self._time = (attributes.get("lon"), attributes.get("lat"), line), ""

    def _text(self, text: str) -> None:
        """Gather a point's time, which may come in pieces."""
        if self._tags[-2:] == ["trkpt", "time"]:
            self._time += text

    def _end(self, tag: str) -> None:
        """Hand over a finished point. A time without a zone is UTC."""
        if self._tags.pop() != "trkpt" or not self._tracks:
            return
        self._tracks[-1][not self._time.strip()] += 1
        if self._time.strip():
            try:
                moment = datetime.fromisoformat(without_zone_name(self._time.strip()))
                time_s = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
            except (ValueError, OverflowError):
                raise InputError(
                    f"{self._file}, line {self._point[2]}: {self._time[:40]!r} is not an ISO date"
                ) from None
            name = f"{self._file.name} {len(self._tracks)}"
            if self._collector.add_fix(name, time_s, *self._point, self._file):
                if self._new_segment and self._last_s is not None:
                    self.breaks.append((time_s - self._last_s, f"{self._file.name}, line {self._point[2]}"))
                self._last_s, self._new_segment = time_s, False
