"""Index arithmetic for lists of lists that are kept in one array."""

import numpy as np
from numpy.typing import ArrayLike

from gapkopt.model.value import Array


def starts(sizes: ArrayLike) -> Array:
    """Return where each list starts, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(sizes, dtype=np.int64)))


def owners(start: Array) -> Array:
    """Return the list that each entry is in."""
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def ranges(first: Array, sizes: Array) -> Array:
    """Return `sizes[k]` numbers from `first[k]` on, for each k in turn.

    Examples
    --------
    >>> ranges(np.array([5, 9, 0]), np.array([2, 0, 3]))
    array([5, 6, 0, 1, 2])
    """
    start = starts(sizes)
    found = np.repeat(first - start[:-1], sizes)
    found += np.arange(start[-1])
    return found


def looked_up(keys: Array, items: Array, wanted: Array, absent: float = 0) -> Array:
    """Return the item of each wanted key, or `absent`. The keys rise from 0 or more."""
    if not len(keys):
        return np.full(len(wanted), absent)
    # Keys without gaps are their own positions.
    place = wanted if keys[-1] == len(keys) - 1 else keys.searchsorted(wanted)
    return np.where(keys.take(place, mode="clip") == wanted, items.take(place, mode="clip"), absent)


def renumbered(group: Array) -> tuple[Array, Array]:
    """Return groups numbered as they first occur, with -1 kept, and the old number of each."""
    old, first = np.unique(group[group >= 0], return_index=True)
    old = old[np.argsort(first)]
    new = np.full(old.max(initial=-1) + 2, -1)
    new[old] = np.arange(len(old))
    return new[group], old
