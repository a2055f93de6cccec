import numpy as np
import pytest

from uav_env.compiled import bits, kernel


@kernel
def _on_any_processor(word, n):
    return bits._nth_bit_by_bytes(word, n)


@kernel
def _on_this_processor(word, n):
    return bits.nth_bit(word, n)


@pytest.mark.parametrize("nth_bit", [_on_any_processor, _on_this_processor])
def test_the_nth_bit_is_found(nth_bit):
    for word in [-1, 1, -(2**63), *np.random.default_rng(0).integers(-(2**63), 2**63, 50).tolist()]:
        places = [place for place in range(64) if word >> place & 1]
        assert [nth_bit(word, n) for n in range(len(places))] == places
