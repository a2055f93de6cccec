"""No kernel reads or writes outside an array. `make test-bounds` runs this under `NUMBA_BOUNDSCHECK=1`."""

import numba
import numpy as np
import pins
import pytest

from uav_env.compiled import inline, kernel

pytestmark = pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="`make test-bounds` runs it")

# Few cases with many features each, since compiling takes nearly all of the time.
CROSSED = (
    "all of flight",
    "all of flight, images",
    "town, targets",
    "relief, per agent",
    "relief, own knowledge",
    "scarce capacity",
    "paper-smooth",
    "large",
    "epidemic, uneven",
    "spray-and-wait, uneven",
    "maxprop",
    "ideal",
    "binary on paper-slaw",
    "courier-2 with all of flight",
    "hover on flood",
    "radio, choosing heights",
)


@inline
def _entry(values, index):
    return values[index]


@kernel
def _past_the_end(values):
    return _entry(values, len(values))


def test_the_checks_reach_into_routines():
    with pytest.raises(IndexError):
        _past_the_end(np.zeros(3))


@pytest.mark.parametrize("name", CROSSED)
def test_every_index_is_within_bounds(name):
    (case,) = (case for case in pins.cases() if case["name"] == name)
    assert pins.differences(pins.summary(*pins.play(case)), case) == {}
