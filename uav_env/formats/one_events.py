"""The ONE's event file: `time C id from to bytes` and `time CONN a b up|down`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uav_env.compiled.arrays import Floats, Ints, Records
from uav_env.config.scenario import TICKS_PER_S
from uav_env.errors import InputError
from uav_env.formats import one_settings
from uav_env.formats.one_hosts import BY_NUMBER, Hosts
from uav_env.formats.text import content_lines, open_text
from uav_env.network.contacts import UP
from uav_env.traffic.messages import MAX_MESSAGES

_OTHER_EVENTS = {"CONN", "S", "DE", "A", "DR", "R"}
_SIZE_UNITS = {"kiB": 2**10, "MiB": 2**20, "GiB": 2**30, "k": 10**3, "M": 10**6, "G": 10**9}


class MessageList(NamedTuple):
    """Messages in order of creation."""

    names: list[str]
    times_s: Floats
    sources: Ints
    destinations: Ints
    sizes: Ints  # bytes
    warnings: tuple[str, ...] = ()


def read_messages(path: Path, buffer_bytes: list[float], hosts: Hosts) -> MessageList:
    """The file's message creations, for nodes with these buffers. Other events are passed over, with a warning."""
    if _counts_its_hosts(path):
        hosts = hosts.by_number()
    rows = []
    others: Counter[str] = Counter()
    first_line: dict[str, int] = {}
    with open_text(path) as text:
        for number, line in content_lines(text):
            words = line.split()
            if len(words) > 1 and words[1].upper() in _OTHER_EVENTS:
                others[words[1].upper()] += 1
                continue
            try:
                row = _creation(words, buffer_bytes, hosts)
                if first_line.setdefault(row[0], number) != number:
                    raise InputError(f"message {row[0]} was already created in line {first_line[row[0]]}")
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
            rows.append(row)
            if len(rows) > MAX_MESSAGES:
                raise InputError(f"{path} has more than the limit of {MAX_MESSAGES:,} messages")
    skipped = _skipped(others)
    if not rows:
        raise InputError("; ".join([f"{path} has no line of the form `time C id from to bytes`", *skipped]))
    names, times_s, sources, destinations, sizes = zip(*sorted(rows, key=lambda row: row[1]))
    return MessageList(
        list(names),
        np.array(times_s),
        np.array(sources),
        np.array(destinations),
        np.array(sizes),
        tuple(f"in {path.name}, {warning}" for warning in (*hosts.warnings, *skipped)),
    )


def _skipped(events: Counter[str]) -> list[str]:
    """A warning for each kind of event that creates no message."""
    why = {"CONN": "contacts are worked out from the nodes' positions, and never read from a contact trace"}
    return [
        f"{kind} lines are ignored ({count:,} of them): {why.get(kind, 'the router decides what becomes of a message')}"
        for kind, count in events.items()
    ]


def _counts_its_hosts(path: Path) -> bool:
    """Whether the file says so, or lies in a folder that we exported; older exports do not say so."""
    settings = path.with_name(one_settings.SETTINGS)
    if path.name == one_settings.MESSAGES and settings.is_file():
        with open_text(settings) as text:
            if f"Scenario.name = {one_settings.SCENARIO_NAME}\n" in text.read(2**14):
                return True
    with open_text(path) as text:
        return BY_NUMBER in (" ".join(line.lower().split()) for line in text.read(2**14).split("\n"))


def _creation(words: list[str], buffer_bytes: list[float], hosts: Hosts) -> tuple[str, float, int, int, int]:
    """The name, time, source, destination and bytes in the words of one `C` line."""
    if len(words) == 7 and words[6] != "0":
        raise InputError("the message asks for a response, which is not simulated")
    try:
        if len(words) not in (6, 7) or words[1].upper() != "C":
            raise ValueError
        time_s, size = float(words[0]), _size(words[5])
    except (ValueError, OverflowError):
        raise InputError(f"expected `time C id from to bytes`, but found {' '.join(words)[:60]!r}") from None
    if not 0 <= time_s < np.inf:
        raise InputError(f"the time is {words[0]}, but must be 0 or more")
    source, destination = hosts.node(words[3]), hosts.node(words[4])
    if source == destination:
        raise InputError(f"node {words[3]} sends a message to itself")
    if not 0 < size <= min(buffer_bytes[source], 1e12):
        raise InputError(
            f"{size} bytes must be above 0 and fit in the sender's buffer (dtn.buffer_bytes of its table)"
        )
    return words[2], time_s, source, destination, size


def _size(word: str) -> int:
    """Bytes, from a number that may end in one of the ONE's units."""
    for unit, factor in _SIZE_UNITS.items():
        if word.endswith(unit):
            return round(float(word.removesuffix(unit)) * factor)
    return int(word)


def message_lines(names: Iterable[str], messages: Records) -> Iterator[str]:
    """A `C` line for each message."""
    for name, row in zip(names, messages):
        yield f"{row['created'] / TICKS_PER_S} C {name} {row['source']} {row['destination']} {row['bytes']}\n"


def contact_lines(events: Ints) -> Iterator[str]:
    """A `CONN` line for each contact that begins or ends."""
    for tick, _, kind, a, b in events.tolist():
        yield f"{tick / TICKS_PER_S} CONN {a} {b} {'up' if kind == UP else 'down'}\n"
