"""Where nodes are over time: straight lines between waypoints."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uav_env.compiled import inline, kernel, routine
from uav_env.compiled.arrays import Floats, Ints
from uav_env.compiled.simd import choose, prefetch
from uav_env.errors import InputError

MAX_WAYPOINTS = 50_000_000


class Frame(NamedTuple):
    """How a file's times and places became the trace's."""

    time_s: float = 0.0  # the file's time that became 0
    dated: bool = False  # whether that counts from 1970
    centre: tuple[float, float] | None = None  # longitude and latitude of the projection
    shift_m: tuple[float, float] = (0.0, 0.0)  # added to x and y


@dataclass(frozen=True, eq=False)
class Trace:
    """The movements of a set of users, who go in straight lines between waypoints.

    A waypoint is a time and the place where a user is then. Times ascend within a user. Before its first waypoint
    and after its last, a user stands still. A waypoint at NaN makes its user absent from the waypoint before it to
    the one after. Make a trace with `from_arrays`, `from_tracks` or `uav_env.load_trace`.

    Attributes:
        starts: (users + 1,) the row of `waypoints` at which each user begins.
        waypoints: (waypoints, 3) the time in seconds, and x and y in metres.
        format: that of the file, or else how the trace was made.
        area_m: the side of the area, if the file declares it.
        duration_s: the duration, if the file declares it.
        lines: (waypoints,) the line of the file that gave each waypoint, if that is known.
        names: of the users, as the file has them.
        frame: how the file's times and places were shifted and projected.
        warnings: what was skipped or guessed in reading the file.

    Example:
        >>> walker, bystander = [(0, 0, 0), (100, 200, 0)], [(0, 50, 50)]
        >>> trace = uav_env.Trace.from_tracks([walker, bystander])
        >>> trace.positions(25).tolist()
        [[50.0, 0.0], [50.0, 50.0]]
    """

    starts: Ints
    waypoints: Floats
    format: str = "generated"
    area_m: float | None = None
    duration_s: float | None = None
    lines: Ints | None = None
    names: tuple[str, ...] = ()
    frame: Frame = field(default_factory=Frame)
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_tracks(cls, tracks: Sequence[Floats]) -> "Trace":
        """A trace in which each user has waypoints at times of its own.

        Args:
            tracks: for each user, an array (waypoints, 3) of the time in seconds, and x and y in metres.
        """
        starts = np.cumsum([0, *map(len, tracks)], dtype=np.int64)
        return cls(starts, np.ascontiguousarray(np.concatenate(tracks), dtype=np.float64))

    @classmethod
    def from_arrays(
        cls, times_s: ArrayLike, positions_m: ArrayLike, present: ArrayLike | None = None
    ) -> "Trace":
        """A trace in which all users have their waypoints at the same times.

        Args:
            times_s: (times,) in seconds, ascending.
            positions_m: (times, users, 2), x and y in metres.
            present: (times, users) of true and false, if users come and go. Where it is false, the
                position is ignored, and the user is absent from the time before to the time after.
        """
        try:
            times, xy = np.asarray(times_s, np.float64), np.asarray(positions_m, np.float64)
            here = np.ones(xy.shape[:2], bool) if present is None else np.asarray(present, bool)
        except (TypeError, ValueError):
            raise InputError(
                "a trace needs arrays of numbers; if each user has times of its own, use Trace.from_tracks"
            ) from None
        if times.ndim != 1 or not len(times) or not np.isfinite(times).all() or (np.diff(times) < 0).any():
            raise InputError("times_s must be one row of finite times in ascending order")
        if xy.ndim != 3 or xy.shape[::2] != (len(times), 2) or not xy.size:
            raise InputError(
                f"positions_m has the shape {xy.shape}, but must be (times, users, 2), with {len(times)} times"
            )
        if here.shape != xy.shape[:2]:
            raise InputError(
                f"present has the shape {here.shape}, but must be (times, users), {xy.shape[:2]}"
            )
        for index, user in np.argwhere(here & ~np.isfinite(xy).all(axis=2))[:1]:
            raise InputError(
                f"user {user} is at NaN or infinity at {times[index]:g} s; give a finite position, or mark an absence with `present`"
            )
        rows = np.empty((xy.shape[1], len(times), 3))
        rows[..., 0], rows[..., 1:] = times, np.where(here[..., None], xy, np.nan).swapaxes(0, 1)
        return cls(np.arange(len(rows) + 1, dtype=np.int64) * len(times), rows.reshape(-1, 3), "arrays")

    def digest(self) -> str:
        """A SHA-256 hash of the waypoints, and of the users' names."""
        return hashlib.sha256(
            self.starts.tobytes() + self.waypoints.tobytes() + repr(self.names).encode()
        ).hexdigest()

    @property
    def users(self) -> int:
        """The number of users."""
        return len(self.starts) - 1

    @property
    def own_names(self) -> tuple[str, ...]:
        """The names, unless they are 0, 1, 2, ..., and so say nothing that the order does not."""
        return () if all(name == str(user) for user, name in enumerate(self.names)) else self.names

    @property
    def start_s(self) -> float:
        """0 if a user holds its first position from then, and else the time of the first position."""
        first_s = float(self.waypoints[self._seen, 0].min())
        return min(first_s, 0.0) if self._seen[self.starts[:-1]].any() else first_s

    @property
    def end_s(self) -> float:
        """The time of the last position."""
        return float(self.waypoints[self._seen, 0].max())

    @property
    def _seen(self) -> Ints:
        """(waypoints,) false for those that mark an absence."""
        return ~np.isnan(self.waypoints[:, 1])

    def track(self, user: int) -> Floats:
        """(waypoints, 3) the rows of time, x and y of the user with the number `user`."""
        return self.waypoints[self.starts[user] : self.starts[user + 1]]

    def samples(self, user: int) -> Floats:
        """The track of `user` without the rows that mark an absence."""
        return self.track(user)[~np.isnan(self.track(user)[:, 1])]

    def never_absent(self) -> "Trace":
        """The same trace, in which users glide across the gaps where they were absent."""
        seen = self._seen
        starts = np.r_[0, np.cumsum(seen)][self.starts]
        return replace(
            self,
            starts=starts,
            waypoints=self.waypoints[seen],
            lines=None if self.lines is None else self.lines[seen],
        )

    def notes(self) -> list[str]:
        """The warnings, and how the file's coordinates and times were shifted."""
        (x, y), notes = self.frame.shift_m, list(self.warnings)
        if self.frame.centre:
            notes.append(
                "degrees are projected to metres around longitude {:.5f}, latitude {:.5f}".format(
                    *self.frame.centre
                )
            )
        elif x or y:
            notes.append(
                f"coordinates are shifted by {x:+.10g} m in x and {y:+.10g} m in y, to lie in the area"
            )
        if self.frame.time_s and not self.frame.dated:
            notes.append(f"times are shifted by {-self.frame.time_s:+.10g} s, to start at 0")
        return notes

    def positions(self, time_s: float) -> Floats:
        """(users, 2) positions in metres at `time_s` seconds; NaN for a user who is absent."""
        if not np.isfinite(time_s):
            raise InputError(f"the time is {time_s!r}, but must be a finite number of seconds")
        return _positions(self.starts, self.waypoints, float(time_s), unread_legs(self.users))

    def presence(self) -> tuple[Ints, Floats, Floats]:
        """The user, start and end of every stay. A user who keeps a position stays for ever."""
        seen = self._seen
        first, last = np.zeros(len(seen), bool), np.zeros(len(seen), bool)
        first[self.starts[:-1]] = last[self.starts[1:] - 1] = True
        arrives = np.flatnonzero(seen & (first | ~np.roll(seen, 1)))
        leaves = np.flatnonzero(seen & (last | ~np.roll(seen, -1)))
        return (
            np.searchsorted(self.starts, arrives, side="right") - 1,
            np.where(first[arrives], -np.inf, self.waypoints[arrives, 0]),
            np.where(last[leaves], np.inf, self.waypoints[leaves, 0]),
        )

    def most_present(self, duration_s: float) -> int:
        """The most users present at once between time 0 and `duration_s`."""
        if self._seen.all():
            return self.users
        _, arrivals, departures = self.presence()
        instants = np.clip(arrivals, 0, duration_s)
        arrived = np.searchsorted(np.sort(arrivals), instants, side="right")
        return int((arrived - np.searchsorted(np.sort(departures), instants, side="left")).max())


def joined(traces: Sequence[Trace]) -> Trace:
    """The users of `traces`, which share a frame, one after another. Those without names get their numbers."""
    if len(traces) == 1:
        return traces[0]
    names: list[str] = []
    for trace in traces:
        names += trace.own_names or map(str, range(len(names), len(names) + trace.users))
    return Trace(
        np.r_[0, np.concatenate([np.diff(trace.starts) for trace in traces]).cumsum()],
        np.concatenate([trace.waypoints for trace in traces]),
        names=tuple(names) if any(trace.own_names for trace in traces) else (),
        frame=next((trace.frame for trace in traces if trace.frame != Frame()), Frame()),
    )


def unread_legs(users: int) -> Floats:
    """What `locate` keeps of each user between calls: the two waypoints around the time, as rows of 6."""
    return np.full((users, 6), -np.inf)


@inline
def locate(starts: Ints, waypoints: Floats, time_s: float, cursor: Ints, legs: Floats, xy: Floats) -> None:
    """Fill the first rows of `xy`. `cursor` holds each user's last waypoint up to an earlier time.

    Most users are still on the same leg, and `legs` has those side by side in memory.
    """
    for user in range(len(cursor)):  # the others' next waypoints are asked for together
        first = choose(legs[user, 3] <= time_s, 3 * cursor[user], 0)
        prefetch(waypoints, first + 3)
        prefetch(waypoints, first + 8)
    for user in range(len(cursor)):
        leg = legs[user]
        if leg[3] <= time_s:
            at, last = cursor[user], starts[user + 1] - 1
            while at < last and waypoints[at + 1, 0] <= time_s:
                at += 1
            cursor[user] = at
            for column in range(3):
                leg[column], leg[3 + column] = waypoints[at, column], waypoints[min(at + 1, last), column]
            if at == last:
                leg[0] = leg[3] = np.inf
        x, y = leg[1], leg[2]
        if leg[0] < time_s:
            share = (time_s - leg[0]) / (leg[3] - leg[0])
            x += share * (leg[4] - x)
            y += share * (leg[5] - y)
        xy[user, 0], xy[user, 1] = x, y


@kernel
def _positions(starts: Ints, waypoints: Floats, time_s: float, legs: Floats) -> Floats:
    """(users, 2) at any one time, by bisection."""
    users = len(starts) - 1
    cursor, xy = np.empty(users, np.int64), np.empty((users, 2))
    for user in range(users):
        low, high = starts[user], starts[user + 1]
        while high - low > 1:
            middle = (low + high) // 2
            if waypoints[middle, 0] <= time_s:
                low = middle
            else:
                high = middle
        cursor[user] = low
    locate(starts, waypoints, time_s, cursor, legs, xy)
    return xy


@routine
def append_waypoint(rows: Floats, count: int, time_s: float, x: float, y: float) -> int:
    """Write a waypoint if there is room, and count it in any case, so that a caller learns the size."""
    if count < len(rows):
        rows[count, 0], rows[count, 1], rows[count, 2] = time_s, x, y
    return count + 1
