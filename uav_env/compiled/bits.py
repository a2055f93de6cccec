"""Sets of messages as rows of 64-bit words, and random numbers that need no state."""

from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from uav_env.compiled import inline
from uav_env.compiled.arrays import Bits, unsigned
from uav_env.compiled.simd import load, popcounts, total, union

# _NTH_BIT[byte, n] is the place of the byte's n-th set bit.
_NTH_BIT = np.argsort(1 - (np.arange(256)[:, None] >> np.arange(8) & 1), axis=1, kind="stable").astype(
    np.uint8
)
_WORDS = 16  # that are worked on at once
_EACH_BYTE = 0x0101010101010101
_TOP_OF_EACH_BYTE = 0x8080808080808080 - 2**64


@intrinsic
def popcount(typing: Any, word: Any) -> Any:
    """The number of bits that are set in `word`."""
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The place of the lowest bit that is set in `word`; 64 if there is none."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.int64), emit


@inline
def has_bit(sets: Bits, row: int, slot: int) -> bool:
    """Whether `slot` is in the set of `row`."""
    return sets[unsigned(row), unsigned(slot >> 6)] >> (slot & 63) & 1 != 0


@inline
def set_bit(sets: Bits, row: int, slot: int) -> None:
    """Add `slot` to the set of `row`."""
    sets[unsigned(row), unsigned(slot >> 6)] |= 1 << (slot & 63)


@inline
def clear_bit(sets: Bits, row: int, slot: int) -> None:
    """Take `slot` out of the set of `row`."""
    sets[unsigned(row), unsigned(slot >> 6)] &= ~(1 << (slot & 63))


@inline
def _nth_bit_by_bytes(word: int, n: int) -> int:
    """The place of the word's n-th set bit, found without a branch that could be mispredicted."""
    counts = np.int64(np.uint64(word) - np.uint64(word >> 1 & 0x5555555555555555))
    counts = (counts & 0x3333333333333333) + (counts >> 2 & 0x3333333333333333)
    totals = np.int64(np.uint64(counts + (counts >> 4) & 0x0F0F0F0F0F0F0F0F) * np.uint64(_EACH_BYTE))
    passed = n * _EACH_BYTE | _TOP_OF_EACH_BYTE
    shift = 8 * popcount(np.int64(np.uint64(passed) - np.uint64(totals)) & _TOP_OF_EACH_BYTE)
    before = totals << 8 >> shift & 0xFF
    return shift + _NTH_BIT[word >> shift & 0xFF, unsigned(n - before)]


@intrinsic
def _deposit(typing: Any, bits: Any, word: Any) -> Any:
    """x86's PDEP: spread the low `bits` over the places that are set in `word`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type] * 2)
        return builder.call(builder.module.declare_intrinsic("llvm.x86.bmi.pdep.64", fnty=kind), args)

    return types.int64(types.int64, types.int64), emit


@inline
def _nth_bit_by_deposit(word: int, n: int) -> int:
    """The place of the set bit with the number `n`, in two instructions."""
    return lowest_bit(_deposit(1 << n, word))


def _deposits_quickly() -> bool:
    """Whether the processor that numba compiles for has a fast PDEP instruction. AMD's before Zen 3 are slow."""
    if numba.config.CPU_NAME is not None or numba.config.CPU_FEATURES is not None:
        return False
    slow = binding.get_host_cpu_name() in ("znver1", "znver2", "bdver4")
    return "+bmi2" in get_host_cpu_features().split(",") and not slow


nth_bit = _nth_bit_by_deposit if _deposits_quickly() else _nth_bit_by_bytes


@inline
def _common_at(sets: Bits, row: int, others: Bits, other: int, flip: int, word: int) -> Any:
    """`_WORDS` words of an intersection."""
    mine, theirs = row * sets.shape[1] + word, other * sets.shape[1] + word
    return load(sets, mine, _WORDS) & (load(others, theirs, _WORDS) ^ flip)


@inline
def count_common(sets: Bits, row: int, others: Bits, other: int, flip: int) -> int:
    """Size of the intersection of two sets; `flip` = -1 takes the second one's complement.

    A row's length is a power of two.
    """
    if sets.shape[1] < _WORDS:
        count = 0
        for word in range(sets.shape[1]):
            count += popcount(sets[row, word] & (others[other, word] ^ flip))
        return count
    counts = popcounts(_common_at(sets, row, others, other, flip, 0))
    for word in range(_WORDS, sets.shape[1], _WORDS):
        counts = counts + popcounts(_common_at(sets, row, others, other, flip, word))
    return total(counts)


@inline
def count_rare(sets: Bits, row: int, others: Bits, other: int, flip: int) -> int:
    """The same, for an intersection that is mostly empty, which is much quicker to see than to count."""
    if sets.shape[1] >= _WORDS:
        common = _common_at(sets, row, others, other, flip, 0)
        for word in range(_WORDS, sets.shape[1], _WORDS):
            common = common | _common_at(sets, row, others, other, flip, word)
        if not union(common):
            return 0
    return count_common(sets, row, others, other, flip)


@inline
def nth_common(sets: Bits, row: int, others: Bits, other: int, flip: int, n: int) -> int:
    """The n-th slot of that intersection."""
    for word in range(sets.shape[1]):
        common = sets[row, word] & (others[other, word] ^ flip)
        if n < popcount(common):
            return 64 * word + nth_bit(common, n)
        n -= popcount(common)
    return -1


@inline
def random_bits(key: int, tick: int, node: int) -> int:
    """63 random bits for a node at a tick (SplitMix64). Skipping ticks or groups changes no other draw."""
    bits = np.uint64(key) + np.uint64(tick << 18 | node) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((bits ^ bits >> np.uint64(31)) >> np.uint64(1)))


@inline
def random_below(key: int, tick: int, node: int, count: int) -> int:
    """A uniform index, from the half of the node's random bits that its turn does not use."""
    return (random_bits(key, tick, node) & 0xFFFFFFFF) * count >> 32
