"""Subset sums, as rows of bits: bit s of a row says that some of the weights add up to s."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from gapkopt.native.jit import Floats, Int, Ints, inline, kernel, step
from gapkopt.native.signature import ArrayType

Bits = Annotated[NDArray[np.uint64], ArrayType(np.uint64, 2)]

MOST_WORK = 3_000_000
"""Capacities are tightened if that takes no more words than this. With more jobs than that
allows, nearly every sum can be reached anyway."""


@inline
def clear(sums: Bits, words: Int) -> None:
    """Make row 0 the sums of no weights."""
    for k in range(words):
        sums[0, k] = k == 0


@step
def add(sums: Bits, source: Int, target: Int, words: Int, weight: Int) -> None:
    """Write the sums of one row, with one more weight, to another row or the same."""
    whole, part = weight >> 6, np.uint64(weight & 63)
    one, rest = np.uint64(1), np.uint64(63) - part
    for k in range(words - 1, whole, -1):
        shifted = sums[source, k - whole] << part | sums[source, k - whole - 1] >> one >> rest
        sums[target, k] = sums[source, k] | shifted
    sums[target, whole] = sums[source, whole] | sums[source, 0] << part
    for k in range(whole):
        sums[target, k] = sums[source, k]


@inline
def has(sums: Bits, row: Int, total: Int) -> bool:
    """Say whether a row has a sum."""
    return bool(sums[row, total >> 6] >> np.uint64(total & 63) & np.uint64(1))


@inline
def largest(sums: Bits, row: Int, limit: Int) -> int:
    """Return a row's largest sum up to a limit."""
    while not has(sums, row, limit):
        limit = limit - 1 if sums[row, limit >> 6] else (limit | 63) - 64
    return int(limit)


@kernel
def tighten(weight: Ints, capacity: Ints, sums: Bits) -> None:
    """Lower each capacity to the largest sum within it."""
    words, row = sums.shape[1], np.int64(0)
    clear(sums, words)
    for own in weight:
        if own >> 6 < words:
            add(sums, row, row, words, own)
    for agent in range(len(capacity)):
        capacity[agent] = largest(sums, row, capacity[agent])


def tightened(weight: Floats, capacity: Floats) -> Floats:
    """Return what whole weights can fill of each capacity, if that is quick to find."""
    words = int(capacity.max()) // 64 + 1
    if words * (len(weight) + len(capacity)) > MOST_WORK:
        return capacity
    filled = capacity.astype(np.int64)
    tighten(weight.astype(np.int64), filled, np.empty((1, words), np.uint64))
    return filled.astype(np.float64)
