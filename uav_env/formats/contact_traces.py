"""Telling a contact trace, which says who met whom and when, from a file of movements."""

import re
from itertools import pairwise
from pathlib import Path

from uav_env.errors import InputError

WHAT_WE_NEED = "uav-env works out contacts itself, so it needs positions over time"
_CONN_LINE = re.compile(r"^\s*[\d.eE+-]+\s+CONN\s+\S+\s+\S+\s+(up|down)\b", re.I | re.M)
_NODE = "(?:node|user|id|host|device|person|participant|peer|mac)"
_PAIRS = [("1", "2"), ("a", "b"), ("i", "j"), ("u", "v"), ("first", "second"), ("from", "to"), ("src", "dst")]
_PAIRS += [
    ("source", "target"),
    ("source", "destination"),
    ("sender", "receiver"),
    ("", "peer"),
    ("", "other"),
]


def refusal(path: Path) -> InputError:
    """The error for a contact trace that is given as movements."""
    return InputError(f"{path} is a contact trace: it has times and pairs, and no positions; {WHAT_WE_NEED}")


def has_conn_lines(text: str) -> bool:
    """Whether `text` has the ONE's `time CONN a b up|down`."""
    return bool(_CONN_LINE.search(text))


def names_a_pair(header: list[str]) -> bool:
    """Whether two columns are named like the ends of a contact, such as node1 and node2."""
    plain = [re.sub(r"[\W_]", "", name.lower()) for name in header]
    return any(
        all(any(name and re.fullmatch(f"{_NODE}*{end}{_NODE}*", name) for name in plain) for end in pair)
        and sum(bool(re.fullmatch(f"{_NODE}*({'|'.join(pair)}){_NODE}*", name)) for name in plain) > 1
        for pair in _PAIRS
    )


def may_hold_pairs(rows: list[list[str]]) -> bool:
    """Whether two neighbouring columns hold names or whole numbers that overlap, yet differ in every row."""
    return any(
        set(first) & set(second)
        and all(a != b and re.fullmatch(r"[\w:]+", a + b) for a, b in zip(first, second))
        for first, second in pairwise(zip(*rows))
    )
