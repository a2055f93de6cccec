"""What a further copy of a message is worth.

An epidemic's time to reach everyone shortens with the logarithm of its copies, so a copy is worth one over their
number. Messages are sorted into grades, of 1, 2 to 3, 4 to 7, ... copies, so that whole words are counted at once.
"""

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Bits, Bools
from uav_env.compiled.bits import popcount
from uav_env.compiled.simd import load, popcounts, store, total
from uav_env.network.state import Network

GRADES = 6  # a message with 64 copies or more is worth nothing
_LANES = 4


def empty_grades(net: Network) -> Bits:
    """(GRADES + 2, words) The first rows are the grades, then comes their union, and the rest is scratch."""
    return np.zeros((GRADES + 2, net.holds.shape[1]), np.int64)


@routine
def grade(holds: Bits, closed: Bits, awaited: Bits, known: Bools, grades: Bits) -> None:
    """Sort the messages that are not known to have arrived, by their copies on the `known` nodes."""
    words, everyone = holds.shape[1], -1
    common, wanted = grades[GRADES], grades[GRADES + 1]
    for row in range(len(grades)):
        for word in range(words):
            grades[row, word] = 0
    for node in range(len(holds)):
        everyone *= known[node]
    if words >= _LANES:
        for word in range(0, words, _LANES):
            _count_copies(holds, awaited, known, grades, word)
    else:
        _count_few_copies(holds, awaited, known, grades)
    for word in range(words):
        refused = 0
        for node in range(0 if everyone else len(holds)):
            refused |= closed[node, word] & ~holds[node, word] if known[node] else 0
        left, common[word] = (wanted[word] | (~refused & ~everyone)) & ~common[word], 0
        for digit in range(GRADES - 1, -1, -1):
            grades[digit, word] &= left
            left &= ~grades[digit, word]
            common[word] |= grades[digit, word]


@inline
def _count_few_copies(holds: Bits, awaited: Bits, known: Bools, grades: Bits) -> None:
    """The first rows count in binary, one message to a bit. The next has those that overflow, and the last those awaited."""
    for node in range(len(holds)):
        for word in range(holds.shape[1] * known[node]):
            carry = holds[node, word]
            for digit in range(GRADES):
                grades[digit, word], carry = grades[digit, word] ^ carry, grades[digit, word] & carry
            grades[GRADES, word] |= carry
            grades[GRADES + 1, word] |= awaited[node, word]


@inline
def _count_copies(holds: Bits, awaited: Bits, known: Bools, grades: Bits, word: int) -> None:
    """The same for `_LANES` words, with the counts in registers."""
    words = holds.shape[1]
    a = b = c = d = e = f = common = wanted = load(grades, word, _LANES)
    for node in range(len(holds)):
        mask = -np.int64(known[node])
        carry = load(holds, node * words + word, _LANES) & mask
        a, carry = a ^ carry, a & carry
        b, carry = b ^ carry, b & carry
        c, carry = c ^ carry, c & carry
        d, carry = d ^ carry, d & carry
        e, carry = e ^ carry, e & carry
        f, carry = f ^ carry, f & carry
        common, wanted = common | carry, wanted | (load(awaited, node * words + word, _LANES) & mask)
    rows = (a, b, c, d, e, f, common, wanted)
    for row in range(len(rows)):
        store(grades, row * words + word, rows[row])


@inline
def worth_of(grades: Bits, word: int, messages: int) -> float:
    """Of one more copy of each message in a word of bits."""
    worth = 0
    if messages & grades[GRADES, word]:
        for digit in range(GRADES):
            worth += popcount(messages & grades[digit, word]) << (GRADES - digit)
    return worth / 2**GRADES


@inline
def worth_apart(grades: Bits, holds: Bits, one: int, other: int) -> float:
    """Of one more copy of each message that only one of two nodes holds."""
    return _worth_apart(grades, holds, one, other, -1)


@inline
def worth_lacking(grades: Bits, holds: Bits, one: int, other: int) -> float:
    """The part of that which `one` lacks."""
    return _worth_apart(grades, holds, one, other, 0)


@inline
def _worth_apart(grades: Bits, holds: Bits, one: int, other: int, both_ways: int) -> float:
    words, worth = holds.shape[1], 0.0
    for word in range(words * (words < _LANES)):
        worth += worth_of(
            grades, word, (holds[one, word] ^ holds[other, word]) & (holds[other, word] | both_ways)
        )
    if words >= _LANES:
        sums = load(grades, 0, _LANES) & 0
        for word in range(0, words, _LANES):
            theirs = load(holds, other * words + word, _LANES)
            apart = (load(holds, one * words + word, _LANES) ^ theirs) & (theirs | both_ways)
            for digit in range(GRADES):
                sums = sums + popcounts(apart & load(grades, digit * words + word, _LANES)) * (
                    1 << GRADES - digit
                )
        worth = total(sums) / 2**GRADES
    return worth
