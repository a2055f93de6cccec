"""The compiled building blocks against NumPy."""

import numpy as np
import pytest

from uav_env.compiled import kernel, simd
from uav_env.compiled.bits import count_common, count_rare
from uav_env.compiled.points import KEY_LANES, keyed_within, sort_points
from uav_env.compiled.scratch import scratch


def random_words(rng, shape, density):
    return np.packbits(rng.random((*shape, 64)) < density, axis=-1).view(np.int64)[..., 0].copy()


@kernel
def _counts(sets, others, flip):
    return count_common(sets, 1, others, 2, flip), count_rare(sets, 1, others, 2, flip)


@pytest.mark.parametrize("words", [1, 8, 16, 32, 128])
def test_intersections_are_counted_in_rows_of_any_length(words):
    rng = np.random.default_rng(words)
    for density in (0, 0.5 / 64 / words, 0.3, 1):
        for flip in (0, -1):
            sets, others = random_words(rng, (3, words), density), random_words(rng, (3, words), 0.5)
            expected = np.bitwise_count((sets[1] & (others[2] ^ flip)).view(np.uint64)).sum()
            assert _counts(sets, others, flip) == (expected, expected)


@kernel
def _folded(words, before):
    counts = simd.popcounts(simd.load(words, 0, 32))
    simd.store(before, 0, simd.sums_before(counts))
    return simd.total(counts), simd.union(counts), simd.least_unsigned(100 - simd.sums_before(counts))


def test_lanes_are_summed_and_folded():
    words, before = random_words(np.random.default_rng(0), (32,), 0.4), np.empty(32, np.int16)
    counts = np.bitwise_count(words.view(np.uint64)).astype(int)
    sums = counts.cumsum() - counts
    assert _folded(words, before) == (
        counts.sum(),
        np.bitwise_or.reduce(counts),
        100 - sums[sums <= 100].max(),
    )
    assert before.tolist() == sums.tolist()


@kernel
def _fill_two(rows, out):
    first, second = scratch((rows, 3), np.int64), scratch((3, rows), np.float64)
    for row in range(rows):
        for column in range(3):
            first[row, column], second[column, row] = 3 * row + column, 0.5
    for row in range(rows):
        for column in range(3):
            out[row, column] = first[row, column] + second[column, row]


@pytest.mark.parametrize("rows", [0, 1, 500, 501, 100_000])
def test_scratch_arrays_are_whole_and_apart_on_the_stack_and_beyond(rows):
    out = np.empty((rows, 3))
    _fill_two(rows, out)
    assert out.ravel().tolist() == (np.arange(3 * rows) + 0.5).tolist()


@kernel
def _keyed(xy, spans, key, found):
    grid = sort_points(xy, 0.1)
    keys = np.zeros((2, len(xy) + KEY_LANES), np.int16)
    for place in range(len(xy)):
        keys[0, place], keys[1, place] = spans[grid.items[place], 0], spans[grid.items[place], 1]
    return keyed_within(grid, 0.4, 0.6, 0.35, found, keys, key)


@pytest.mark.parametrize("count", [1, 100, 3000])
def test_points_are_found_by_distance_and_key(count):
    rng = np.random.default_rng(count)
    xy, spans, found = rng.random((count, 2)), rng.integers(-1, 6, (count, 2)), np.empty(count + 1, np.int64)
    xy[1::9] = np.nan
    for key in (0, 2, 5):
        wanted = (np.hypot(*(xy - (0.4, 0.6)).T) <= 0.35) & (spans[:, 0] <= key) & (key <= spans[:, 1])
        assert sorted(found[: _keyed(xy, spans, key, found)]) == np.flatnonzero(wanted).tolist()
