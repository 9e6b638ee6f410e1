"""A mixed-integer program with a cost for each level, in no solver's terms."""

from typing import Any, NamedTuple

import numpy as np

from benchmarks.problem import added
from benchmarks.sums import Array

Entries = tuple[Any, Any, Any]
"""Rows, columns and factors, which broadcast together. A row or a column of -1 is none."""


class Matrix(NamedTuple):
    """The rows that have a bound, one after another."""

    start: Array
    column: Array
    factor: Array
    least: Array
    most: Array


def _flat(entries: Entries) -> list[Array]:
    row, column, factor = (own.ravel() for own in np.broadcast_arrays(*entries))
    kept = (row >= 0) & (column >= 0) & (factor != 0)
    return [row[kept], column[kept], factor[kept].astype(float)]


class Program:
    """Every level is minimised."""

    def __init__(self) -> None:
        self.lower, self.upper, self.binary = np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool)
        self._entries: list[list[Array]] = []
        self._bounds: list[Array] = []
        self._costs: list[list[Array]] = []
        self._count = 0

    def columns(self, wanted: Array, lower: float = 0, upper: float | None = None) -> Array:
        """Add columns, binary unless they have an upper bound. Return them, -1 where unwanted."""
        count, found = np.count_nonzero(wanted), np.full(wanted.shape, -1)
        found[wanted] = np.arange(count) + len(self.lower)
        self.lower = np.append(self.lower, np.full(count, lower))
        self.upper = np.append(self.upper, np.full(count, 1 if upper is None else upper))
        self.binary = np.append(self.binary, np.full(count, upper is None))
        return found

    def rows(self, count: int, *terms: Entries, least: Any = -np.inf, most: Any = np.inf) -> None:
        """Add rows, which the entries number from 0."""
        for row, column, factor in map(_flat, terms):
            self._entries.append([row + self._count, column, factor])
        self._bounds.append(np.array([np.full(count, own, dtype=float) for own in (least, most)]))
        self._count += count

    def pay(self, level: int, columns: Array, prices: Any) -> None:
        """Add to the cost of a level."""
        self._costs.append(_flat((level, columns, prices)))

    def costs(self, level: int) -> Array:
        """Return each column's cost at a level."""
        own, column, price = map(np.concatenate, zip(*self._costs, strict=True))
        return added(np.where(own == level, column, -1), price, len(self.lower))

    def matrix(self) -> Matrix:
        """Return the rows, without those that are unbounded, or empty and true."""
        row, column, factor = map(np.concatenate, zip(*self._entries, strict=True))
        least, most = np.hstack(self._bounds)
        lengths = np.bincount(row, minlength=self._count)
        kept = np.where(lengths, np.isfinite(least) | np.isfinite(most), (least > 0) | (most < 0))
        order = np.argsort(row, kind="stable")
        order = order[kept[row[order]]]
        start = np.append(0, lengths[kept].cumsum())
        return Matrix(start, column[order], factor[order], least[kept], most[kept])
