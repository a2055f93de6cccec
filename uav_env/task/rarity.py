"""What a further copy of a message is worth.

An epidemic's time to reach everyone shortens with the logarithm of its copies, so a copy is worth one over their
number. Messages are sorted into grades, of 1, 2 to 3, 4 to 7, ... copies, so that whole words are counted at once.
"""

import numpy as np

from uav_env.compiled import inline, routine
from uav_env.compiled.arrays import Bits, Bools
from uav_env.compiled.bits import popcount
from uav_env.network.state import Network

GRADES = 6  # a message with 64 copies or more is worth nothing


def empty_grades(net: Network) -> Bits:
    """(GRADES + 3, words) The first rows are the grades, then comes their union, and the rest is scratch."""
    return np.zeros((GRADES + 3, net.holds.shape[1]), np.int64)


@routine
def grade(holds: Bits, closed: Bits, awaited: Bits, known: Bools, grades: Bits) -> None:
    """Sort the messages that are not known to have arrived, by their copies on the `known` nodes."""
    words, everyone = holds.shape[1], -1
    common, carry, wanted = grades[GRADES], grades[GRADES + 1], grades[GRADES + 2]
    for row in range(len(grades)):
        for word in range(words):
            grades[row, word] = 0
    for node in range(len(holds)):
        everyone *= known[node]
        if known[node]:
            for word in range(words):
                carry[word] = holds[node, word]
            for digit in range(GRADES):  # the rows count in binary, one message to a bit
                for word in range(words):
                    before = grades[digit, word]
                    grades[digit, word], carry[word] = before ^ carry[word], before & carry[word]
            for word in range(words):
                common[word] |= carry[word]
                wanted[word] |= awaited[node, word]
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
def worth_of(grades: Bits, word: int, messages: int) -> float:
    """Of one more copy of each message in a word of bits."""
    worth = 0
    if messages & grades[GRADES, word]:
        for digit in range(GRADES):
            worth += popcount(messages & grades[digit, word]) << (GRADES - digit)
    return worth / 2**GRADES
