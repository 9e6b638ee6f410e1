"""A sparse program, as HiGHS takes it, and a way to put one together. It always minimises."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gapkopt.model.ranges import starts
from gapkopt.model.value import Array

LARGEST = 1e5
"""Costs and weights reach HiGHS no larger than this, where its tolerances of 1e-6 are safe."""


class Columns(NamedTuple):
    """Variables, each with its entries in the rows."""

    cost: Array
    lower: Array
    upper: Array
    start: Array  # column k has the entries start[k]:start[k + 1]
    row: Array
    factor: Array


class Program(NamedTuple):
    """Columns, which of them take whole values only, and the limits of the rows."""

    columns: Columns
    integral: Array
    lower: Array
    upper: Array


class Builder:
    """Collects columns, rows and entries in blocks. Scalars stand for a whole block."""

    def __init__(self) -> None:
        self._columns: list[Array] = [np.zeros((3, 0))]
        self._rows: list[Array] = [np.zeros((2, 0))]
        self._entries: list[Array] = [np.zeros((3, 0))]

    def columns(self, cost: Array, upper: ArrayLike = 1, integral: ArrayLike = True) -> Array:
        """Add columns that range from 0 to `upper`, and return their indices."""
        return _append(self._columns, cost, upper, integral)

    def rows(self, count: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Array:
        """Add rows, and return their indices."""
        return _append(self._rows, np.broadcast_to(lower, count), upper)

    def enter(self, row: ArrayLike, column: Array, factor: ArrayLike = 1) -> None:
        """Add entries. No two may be in the same place."""
        _append(self._entries, row, column, factor)

    def program(self) -> Program:
        """Return all that was added."""
        cost, most, integral = np.hstack(self._columns)
        entries = np.hstack(self._entries)
        entries = entries[:, entries[2] != 0]
        row, column, factor = entries[:, np.argsort(entries[1], kind="stable")]
        start = starts(np.bincount(column.astype(np.int64), minlength=len(cost)))
        columns = Columns(cost, np.zeros(len(cost)), most, start, row.astype(np.int32), factor)
        return Program(columns, integral > 0, *np.hstack(self._rows))


def _append(blocks: list[Array], *fields: ArrayLike) -> Array:
    first = sum(block.shape[1] for block in blocks)
    blocks.append(np.array(np.broadcast_arrays(*fields), np.float64))
    return first + np.arange(blocks[-1].shape[1])
