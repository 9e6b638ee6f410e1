"""Linked lists and a heap, in arrays."""

from typing import NamedTuple

import numpy as np

from gapkopt.native.jit import Floats, Int, Ints, inline, step

NONE: Int = np.int64(-1)
"""Numba would compile a step once more for a literal -1."""


class Lists(NamedTuple):
    """Doubly linked lists of items, each of which is in one list at most."""

    first: Ints
    after: Ints
    before: Ints


@inline
def link(lists: Lists, owner: Int, item: Int) -> None:
    """Put an item at the front of a list."""
    second = lists.first[owner]
    lists.first[owner], lists.after[item], lists.before[item] = item, second, NONE
    if second >= 0:
        lists.before[second] = item


@inline
def unlink(lists: Lists, owner: Int, item: Int) -> None:
    """Take an item out of its list."""
    before, after = lists.before[item], lists.after[item]
    if before >= 0:
        lists.after[before] = after
    else:
        lists.first[owner] = after
    if after >= 0:
        lists.before[after] = before


class Heap(NamedTuple):
    """A binary heap whose keys can fall. Of equal keys, the lower item comes first."""

    key: Floats  # by item
    position: Ints  # by item, or -1
    items: Ints
    size: Ints  # one number


@inline
def _precedes(heap: Heap, item: Int, other: Int) -> bool:
    key, other_key = heap.key[item], heap.key[other]
    return bool(key < other_key or (key == other_key and item < other))


@step
def push(heap: Heap, item: Int) -> None:
    """Add an item, or move it up after its key fell."""
    k = heap.position[item]
    if k < 0:
        k = heap.size[0]
        heap.size[0] += 1
    while k > 0:
        above = heap.items[(k - 1) >> 1]
        if not _precedes(heap, item, above):
            break
        heap.items[k], heap.position[above] = above, k
        k = (k - 1) >> 1
    heap.items[k], heap.position[item] = item, k


@inline
def pop(heap: Heap) -> int:
    """Remove and return the first item."""
    heap.size[0] -= 1
    size, k = heap.size[0], 0
    first, last = heap.items[0], heap.items[size]
    while 2 * k + 1 < size:
        child = 2 * k + 1
        if child + 1 < size and _precedes(heap, heap.items[child + 1], heap.items[child]):
            child += 1
        below = heap.items[child]
        if not _precedes(heap, below, last):
            break
        heap.items[k], heap.position[below] = below, k
        k = child
    heap.items[k], heap.position[last] = last, k
    heap.position[first] = NONE
    return int(first)


@inline
def clear(heap: Heap) -> None:
    """Remove all items."""
    for k in range(heap.size[0]):
        heap.position[heap.items[k]] = NONE
    heap.size[0] = 0


def new_lists(owners: int, items: int) -> Lists:
    """Return empty lists."""
    return Lists(np.full(owners, NONE), np.empty(items, np.int64), np.empty(items, np.int64))


def new_heap(items: int) -> Heap:
    """Return an empty heap, with all keys infinite."""
    key, position = np.full(items, np.inf), np.full(items, NONE)
    return Heap(key, position, np.empty(items, np.int64), np.zeros(1, np.int64))
