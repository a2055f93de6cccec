"""Which value to try next. The choice rests only on what is known, so an interrupted search takes the same path."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import pairwise

from uav_env import InputError

MAX_STEPS = 100_000
_MOST_SINGLE_STEPS = 1000  # a longer range of whole numbers, as of bytes, is stepped like a real one
_LEAST_STEPS = 50
_CHECKED_BELOW, _CHECKED_ABOVE = 2, 1

# For each tried value, by how much it misses each need, as a share of that need's threshold. 0 is a need that is met.
Misses = Mapping[float, Sequence[float]]


def plain_number(value: float) -> float:
    """A whole number as an int, so that each value has one spelling."""
    return int(value) if value == int(value) else float(value)


def default_step(low: float, high: float, whole: bool) -> float:
    """1 for whole numbers, or else the largest round number that gives at least 50 steps."""
    if low == high or (whole and high - low <= _MOST_SINGLE_STEPS):
        return 1
    most = (Decimal(str(high)) - Decimal(str(low))) / _LEAST_STEPS
    rounds = (Decimal(digit).scaleb(most.adjusted()) for digit in (5, 2, 1))
    return plain_number(float(next(step for step in rounds if step <= most)))


def grid(low: float, high: float, step: float) -> list[float]:
    """The two ends and the multiples of `step` between them, so that a wider range meets the same values again."""
    if (high - low) / step > MAX_STEPS:
        raise InputError(f"steps of {step} cut the range into more than {MAX_STEPS:,}; choose a larger step")
    multiples = range(math.floor(low / step), math.ceil(high / step) + 1)
    values = (plain_number(float(count * Decimal(str(step)))) for count in multiples)
    return sorted({low, high, *(value for value in values if low < value < high)})


def smallest(misses: Misses) -> float | None:
    """The smallest tried value that meets every need."""
    return min((value for value in misses if not any(misses[value])), default=None)


def closest(misses: Misses) -> float:
    """The tried value whose worst miss is least. The other misses, and then the larger value, decide a tie."""
    return min(misses, key=lambda value: (sorted(misses[value], reverse=True), -value))


def next_value(values: Sequence[float], misses: Misses) -> float | None:
    """One of the sorted `values` that has not been tried, or None if the search is over."""
    best = smallest(misses)
    wanted = [values[0]] if best is not None else [values[0], values[-1]]
    # Each need may rise or fall with the setting. So a gap can hold the answer unless one need fails at both its ends.
    for below, above in pairwise(sorted(value for value in misses if best is None or value <= best)):
        if not any(one and other for one, other in zip(misses[below], misses[above])):
            wanted += _middle(values, below, above)
    if best is None:
        wanted += _before_giving_up(values, misses)
    else:
        wanted += reversed(values[: bisect_left(values, best)][-_CHECKED_BELOW:])
        wanted += values[bisect_right(values, best) :][:_CHECKED_ABOVE]
    return next((value for value in wanted if value not in misses), None)


def _before_giving_up(values: Sequence[float], misses: Misses) -> list[float]:
    """A need may peak inside the range. Look at its quarters, and then close in on the value that comes closest."""
    quarters = [values[(len(values) - 1) * quarter // 4] for quarter in (2, 1, 3)]
    if len(tried := sorted(misses)) < 3 or len(values) < 3:
        return quarters
    place = tried.index(peak := closest(misses))
    if place in (0, len(tried) - 1):  # an end's neighbour shows whether a peak lies just inside it
        return [*quarters, values[1] if place == 0 else values[-2]]
    return quarters + _middle(values, tried[place - 1], peak) + _middle(values, peak, tried[place + 1])


def _middle(values: Sequence[float], below: float, above: float) -> list[float]:
    """The middle one of the values between two, if there are any."""
    between = values[bisect_right(values, below) : bisect_left(values, above)]
    return [between[(len(between) - 1) // 2]] if between else []
