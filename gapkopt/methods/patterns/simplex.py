"""Solve the master program again after a change.

The dual simplex method follows a change of the demand or of the living columns, and the primal one
takes in new columns. Both choose the steepest edge, use Harris's ratio test, and shake their
numbers a little, since these programs are highly degenerate.
"""

import numpy as np

from gapkopt.methods.patterns.basis import (
    Basis,
    exchange,
    express,
    fit_duals,
    fit_values,
    inner,
    list_free,
    select,
)
from gapkopt.methods.patterns.pool import Pool, dot
from gapkopt.native.jit import Flags, Floats, Int, draw, inline, kernel, step

SOLVED, INFEASIBLE, FEASIBLE, LOST = range(4)
"""The state of a basis: optimal, in need of the dual or the primal method, or too inaccurate."""

SHAKE = 1e-7
"""Values, and reduced costs as a share of the largest dual, are raised by about this much."""

SLACK = 1e-6
"""A value may be this far out of its bounds."""

GAIN = 1e-11
"""A reduced cost counts as negative below this share of the largest dual."""

PIVOT = 1e-6
"""No pivot is smaller."""


@inline
def _shake(basis: Basis) -> float:
    return SHAKE * (1 + draw(basis.random, 1024) / 1024)


@step
def _worst_place(basis: Basis, pool: Pool) -> int:
    """Return the place whose value is furthest out of bounds for its edge, or -1."""
    worst, best = -1, 0.0
    for place, value in enumerate(basis.value):
        is_out = value < -SLACK or (value > SLACK and not pool.alive[basis.basic[place]])
        if is_out and value * value > best * basis.place_norm[place]:
            worst, best = place, value * value / basis.place_norm[place]
    return worst


@step
def _dual_ratio(basis: Basis, pool: Pool, free: Int, sign: float, slack: float) -> int:
    """Return the slot with the largest pivot among those whose reduced cost runs out first."""
    reach, chosen, largest = np.inf, -1, PIVOT
    for column in basis.free[:free]:
        if sign * basis.along[column] > PIVOT and pool.alive[column]:
            reach = min(reach, (max(basis.reduced[column], 0.0) + slack) / abs(basis.along[column]))
    for slot, column in enumerate(basis.free[:free]):
        pivot = sign * basis.along[column]
        if pivot > largest and basis.reduced[column] <= reach * pivot and pool.alive[column]:
            chosen, largest = slot, pivot
    return chosen


@step
def _dual(basis: Basis, pool: Pool, budget: int, stop: Flags) -> tuple[int, int]:
    """Bring the values within their bounds. Return the state and the work."""
    rows, scale = len(basis.dual), fit_duals(basis, pool) + 1e-100
    free, work, norms = list_free(basis, pool), rows * rows, basis.place_norm
    for column in basis.free[:free]:
        basis.reduced[column] = max(basis.reduced[column], 0.0) + scale * _shake(basis)
    norms[:] = 0
    for row in range(rows):
        for k in range(rows):
            norms[k] += basis.inverse[row, k] * basis.inverse[row, k]
    while work <= budget and not stop[0]:
        place = _worst_place(basis, pool)
        if place < 0:
            for k, column in enumerate(basis.basic):
                basis.value[k] = max(basis.value[k], 0.0) + _shake(basis) * pool.alive[column]
            return FEASIBLE, work
        select(basis, pool, place, free)
        sign = 1.0 if basis.value[place] > 0 else -1.0
        slot = _dual_ratio(basis, pool, free, sign, scale * SHAKE / 10)
        if slot < 0:
            return LOST, work
        column = basis.free[slot]
        express(basis, pool, column)
        basis.reduced[column] = max(basis.reduced[column], 0.0)
        pivot, norm = basis.entering[place], inner(basis.leaving, basis.leaving)
        changed = exchange(basis, place, slot, free, basis.value[place] / pivot, np.bool_(False))
        for k in range(rows):
            ratio = basis.entering[k] / pivot
            norms[k] = max(norms[k] + ratio * (ratio * norm - 2 * basis.product[k]), 1e-4)
        norms[place] = norm / (pivot * pivot)
        work += rows * (changed // 2 + 12) + 14 * free
    return INFEASIBLE, work


@step
def _steepest(basis: Basis, pool: Pool, free: Int, least: float) -> tuple[int, int]:
    """Return the slot of the column that gains most for its edge, or -1, and the edges measured."""
    chosen, best, measured = -1, 0.0, 0
    for slot, column in enumerate(basis.free[:free]):
        gain = -basis.reduced[column]
        if gain > least and pool.alive[column]:
            if basis.norm[column] == 0:
                basis.norm[column] = express(basis, pool, column)
                measured += 1
            if gain * gain > best * basis.norm[column]:
                chosen, best = slot, gain * gain / basis.norm[column]
    return chosen, measured


@step
def _primal_ratio(basis: Basis, pool: Pool) -> int:
    """Return the place with the largest pivot among those whose value runs out first, or -1."""
    reach, chosen, largest = np.inf, -1, PIVOT
    for place, pivot in enumerate(basis.entering):
        if pivot > PIVOT or (pivot < -PIVOT and not pool.alive[basis.basic[place]]):
            reach = min(reach, (max(basis.value[place], 0.0) + SHAKE / 10) / abs(pivot))
    for place, pivot in enumerate(basis.entering):
        size = pivot if pool.alive[basis.basic[place]] else abs(pivot)
        if size > largest and basis.value[place] <= reach * size:
            chosen, largest = place, size
    return chosen


@step
def _primal(basis: Basis, pool: Pool, budget: int, stop: Flags) -> tuple[int, int]:
    """Take in columns until none gains. Return the state and the work."""
    rows, least = len(basis.dual), GAIN * fit_duals(basis, pool)
    free, work = list_free(basis, pool), rows * rows // 2 + 12 * pool.size[0]
    while work <= budget and not stop[0]:
        slot, measured = _steepest(basis, pool, free, least)
        if slot < 0:
            return SOLVED, work
        norm = express(basis, pool, basis.free[slot])
        place = _primal_ratio(basis, pool)
        if place < 0:
            return LOST, work
        select(basis, pool, place, free)
        pivot = basis.entering[place]
        amount = max(basis.value[place] / pivot, 0.0)
        changed = exchange(basis, place, slot, free, amount, np.bool_(True))
        basis.value[place] = max(amount, _shake(basis))
        for column in basis.free[:free]:
            if basis.norm[column] > 0 and basis.along[column] != 0:
                ratio = basis.along[column] / pivot
                change = ratio * (ratio * norm - 2 * dot(pool, column, basis.product))
                basis.norm[column] = max(basis.norm[column] + change, 1 + ratio * ratio)
        basis.norm[basis.free[slot]] = norm / (pivot * pivot)
        work += rows * ((rows + changed) // 4 + 2 * measured + 12) + 16 * free
    return FEASIBLE, work


@kernel
def solve(
    basis: Basis, pool: Pool, demand: Floats, state: int, budget: int, stop: Flags
) -> tuple[int, int]:
    """Go on from a basis in the given state for about `budget`; return the state and the work."""
    work = more = 0
    if state == INFEASIBLE:
        fit_values(basis, pool, demand)
        if not fit_values(basis, pool, demand) < SLACK:
            return LOST, work
        state, work = _dual(basis, pool, budget, stop)
    if state == FEASIBLE:
        state, more = _primal(basis, pool, budget, stop)
        fit_duals(basis, pool)
    return state, work + more
