"""Arrays that are cut from large blocks."""

import pickle
import weakref

import numpy as np

from uav_env.compiled.arena import Arena
from uav_env.network.state import NODE


def test_copies_are_equal_aligned_and_apart_over_several_blocks():
    arena, rng = Arena(), np.random.default_rng(0)
    arrays = [rng.integers(0, 256, (size, 3), np.uint8) for size in (1, 7, *[1_000_001] * 7)]
    arrays.append(np.ones(5, NODE))
    copies = [arena.copy(array) for array in arrays]
    assert len({id(copy.base) for copy in copies}) == 2
    for array, copy in zip(arrays, copies):
        assert np.array_equal(array, copy)
        assert not np.shares_memory(array, copy)
        assert copy.ctypes.data % 64 == 0


def test_a_block_is_freed_with_its_last_array_and_never_pickled():
    arena = Arena()
    first = arena.copy(np.ones(10))
    block = weakref.ref(first.base)
    assert len(pickle.dumps(arena)) < 200
    for _ in range(6):
        arena.copy(np.ones(400_000))
    assert block() is not None
    del first
    assert block() is None
