"""A basis of the master program, held as a dense inverse.

The master has a few hundred rows and is solved thousands of times after small changes. At that
size a dense inverse is as quick as a factorisation, and it gives exact steepest edges for next to
nothing. No bound depends on its accuracy: it only suggests duals and patterns.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.methods.patterns.pool import Pool, dot
from gapkopt.native.jit import Floats, Floats2, Int, Ints, step, vectorised

ZERO = 1e-12
"""Smaller entries of the inverse are rounding errors, and are skipped."""


class Basis(NamedTuple):
    """A basic column for each row, with what follows from them."""

    basic: Ints  # for each place: its column
    inverse: Floats2  # (rows, places)
    value: Floats  # for each place
    dual: Floats  # for each row
    entering: Floats  # for each place: the entering column in terms of the basis
    leaving: Floats  # for each row: the inverse at the leaving place
    product: Floats  # scratch, for the lengths of edges
    place_norm: Floats  # for each place: the squared length of its dual edge
    free: Ints  # the columns that may enter
    reduced: Floats  # for each column
    norm: Floats  # for each column: the squared length of its edge, or 0 if that is not known
    along: Floats  # for each column: its entry at the leaving place
    random: Ints


@vectorised
def add_times(target: Floats, factor: float, source: Floats) -> None:
    """Add a multiple of one vector to another."""
    for k in range(len(target)):
        target[k] += factor * source[k]


@vectorised
def inner(first: Floats, second: Floats) -> float:
    """Return the product of two vectors."""
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@step
def express(basis: Basis, pool: Pool, column: Int) -> float:
    """Make a column the entering one, and return the squared length of its edge."""
    basis.entering[:] = 0
    for entry in range(pool.start[column], pool.start[column + 1]):
        add_times(basis.entering, pool.factor[entry], basis.inverse[pool.row[entry]])
    return 1 + inner(basis.entering, basis.entering)


@step
def select(basis: Basis, pool: Pool, place: Int, free: Int) -> None:
    """Make a place the leaving one, and find each free column's entry there."""
    for row in range(len(basis.dual)):
        entry = basis.inverse[row, place]
        basis.leaving[row] = entry if abs(entry) > ZERO else 0.0
    for column in basis.free[:free]:
        basis.along[column] = dot(pool, column, basis.leaving)


@step
def exchange(
    basis: Basis, place: Int, slot: Int, free: Int, amount: float, primal: np.bool_
) -> int:
    """Let so much of the free column in `slot` enter at a place; return the rows that changed.

    In the same pass `product` becomes what the primal or the dual edges need for their lengths.
    """
    entering, column, old = basis.entering, basis.free[slot], basis.basic[place]
    pivot, changed = entering[place], 0
    basis.product[:] = 0
    for row in range(len(entering)):
        line, factor = basis.inverse[row], basis.leaving[row]
        if primal:
            basis.product[row] = inner(line, entering)
        if factor != 0:
            if not primal:
                add_times(basis.product, factor, line)
            add_times(line, -factor / pivot, entering)
            line[place] = factor / pivot
            changed += 1
    add_times(basis.value, -amount, entering)
    rate = basis.reduced[column] / pivot
    for other in basis.free[:free]:
        basis.reduced[other] -= rate * basis.along[other]
    basis.value[place], basis.reduced[old], basis.along[old] = amount, -rate, 0.0
    basis.basic[place], basis.free[slot] = column, old
    return changed


@step
def fit_values(basis: Basis, pool: Pool, demand: Floats) -> float:
    """Correct the values so that they meet the demand, and return how far they were off."""
    rest, error = basis.product, 0.0
    rest[:] = 0
    for place, column in enumerate(basis.basic):
        for entry in range(pool.start[column], pool.start[column + 1]):
            rest[pool.row[entry]] += pool.factor[entry] * basis.value[place]
    for row in range(len(rest)):
        if abs(demand[row] - rest[row]) > ZERO:
            add_times(basis.value, demand[row] - rest[row], basis.inverse[row])
            error = max(error, abs(demand[row] - rest[row]))
    return error


@step
def fit_duals(basis: Basis, pool: Pool) -> float:
    """Correct the duals so that basic columns have no reduced cost, and return the largest."""
    largest = 0.0
    for place, column in enumerate(basis.basic):
        basis.product[place] = pool.cost[column] - dot(pool, column, basis.dual)
    for row in range(len(basis.dual)):
        basis.dual[row] += inner(basis.inverse[row], basis.product)
        largest = max(largest, abs(basis.dual[row]))
    return largest


@step
def list_free(basis: Basis, pool: Pool) -> int:
    """Find all reduced costs, list the living columns outside the basis, and count them."""
    free = 0
    basis.norm[: pool.size[0]] = 0
    for column in basis.basic:
        basis.norm[column] = 1
    for column in range(pool.size[0]):
        basis.reduced[column] = pool.cost[column] - dot(pool, column, basis.dual)
        if pool.alive[column] and basis.norm[column] == 0:
            basis.free[free] = column
            free += 1
    return free


def new_basis(demand: Floats, columns: int, seed: int) -> Basis:
    """Return the basis of the artificial columns."""
    rows = len(demand)
    dual, entering, leaving, product, place_norm = np.zeros((5, rows))
    reduced, norm, along = np.zeros((3, columns))
    free, random = np.zeros(columns, np.int64), np.array([seed], np.int64)
    vectors = demand.copy(), dual, entering, leaving, product, place_norm
    return Basis(np.arange(rows), np.eye(rows), *vectors, free, reduced, norm, along, random)
