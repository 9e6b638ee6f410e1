"""Solve a relaxation on few of its pairs, and add those that its prices call for."""

from typing import NamedTuple

import numpy as np

from gapkopt.highs.program import LARGEST, Columns, Program
from gapkopt.highs.session import HighsError, Session
from gapkopt.model.ranges import owners, ranges, starts
from gapkopt.model.value import Array

NUDGE = 1e-6
"""Limits are loosened by so much. Where prices are not unique, that picks those of more room."""

GAIN = 1e-7
"""A pair is called for if its reduced cost is below 0 by this share of a typical cost."""

CLOSE = 1e-6
"""Many pairs are left aside once all of them together can gain no more than this share."""

FIRST_BATCH = 0.15
"""The first round adds this share of the chosen pairs, by each of two rules."""

MANY_COLUMNS = 3500
"""On more, the interior point method beats the simplex method, since ties abound."""

TOLERANCE = 1e-8
"""By how much HiGHS may break a row."""


class Optimum(NamedTuple):
    """A solved program."""

    values: Array  # for each column
    duals: Array  # for each row
    bound: float


class Sifting:
    """A program whose first rows are the jobs and whose first columns are their pairs, by `job`.

    Its other rows are upper limits. HiGHS first gets each job's pair of the least `doubt`, and
    `count` of the others.
    """

    def __init__(
        self, session: Session, program: Program, job: Array, doubt: Array, count: int
    ) -> None:
        self.session, self.program, self.job = session, program, job
        self.first = starts(np.bincount(job))[:-1]
        self.column = owners(program.columns.start)
        self.doubt = doubt - np.minimum.reduceat(doubt, self.first)[job]
        self.chosen = np.arange(len(program.integral)) >= len(job)
        self.chosen[: len(job)] = self.doubt == 0
        self.chosen[_lowest(self.doubt, len(self.first) + count)] = True
        # The other rows hold as long as no pair of theirs is chosen.
        others = slice(program.columns.start[len(job)], None)
        self.is_needed = program.upper < 0
        self.is_needed[program.columns.row[others][program.columns.factor[others] > 0]] = True

    def solve(self, loosened: Array) -> Optimum | None:
        """Return the optimum, with the prices of more room in these rows; None if there is none."""
        upper = self.program.upper.copy()
        upper[loosened] += NUDGE
        cost, pairs = self.program.columns.cost.copy(), len(self.job)
        least = np.minimum.reduceat(cost[:pairs], self.first)
        cost[:pairs] -= least[self.job]
        sizes = np.abs(cost[cost != 0])
        sizes = np.sort(sizes[:: len(sizes) // 1000 + 1]) if len(sizes) else np.ones(1)
        # Beside a huge penalty HiGHS may fail in the unit of the small costs.
        for size in (sizes[len(sizes) // 10], max(np.abs(cost).max(initial=0) / LARGEST, sizes[0])):
            unit = np.ldexp(0.5, np.frexp(size)[1])
            found = self._sifted(cost / unit, upper)
            if found is None and not self._finds_room():
                return None
            if found := found or self._sifted(cost / unit, upper):
                duals = found.duals * unit
                duals[: len(least)] += least
                return Optimum(found.values, duals, float(found.bound * unit + least.sum()))
        raise HighsError(
            "HiGHS could not solve the relaxation: its numbers differ too much in size"
        )

    def _finds_room(self) -> bool:
        """Choose pairs on which the program is feasible, by making its largest excess least."""
        found = self._sifted(0 * self.program.columns.cost, self.program.upper, elastic=True)
        return found is None or found.bound < NUDGE / 10

    def _sifted(self, cost: Array, upper: Array, *, elastic: bool = False) -> Optimum | None:
        """Return the optimum over all pairs, or None if HiGHS finds none on the chosen ones."""
        columns, pairs, jobs = self.program.columns, len(self.job), len(self.first)
        random, batch = np.random.default_rng(0), 1 + int(FIRST_BATCH * self.chosen.sum())
        while (found := self._on_chosen(cost, upper, elastic)) is not None:
            values, duals = found
            if elastic and not duals.any():
                return Optimum(values, duals, 0.0)
            duals[jobs:] = np.minimum(duals[jobs:], 0)
            paid = duals[columns.row] * columns.factor
            reduced = cost - np.bincount(self.column, paid, len(cost))
            others, least = (
                np.flatnonzero(~self.chosen),
                np.minimum.reduceat(reduced[:pairs], self.first),
            )
            is_close = -least.sum() <= CLOSE * abs(cost @ values) and len(others) > MANY_COLUMNS
            if is_close or reduced[others].min(initial=0) > -GAIN:
                duals[:jobs] += least
                is_capped = (reduced < 0) & (columns.upper < np.inf)
                bound = duals @ self.program.upper + reduced[is_capped] @ columns.upper[is_capped]
                return Optimum(values, duals, bound)
            # Prices on few pairs can be wild, so the first guess has its say too. The noise
            # spreads ties over the agents, and growing batches keep the rounds few.
            noisy = reduced[others] + GAIN * random.random(len(others))
            for rank in (noisy, self.doubt[others]):
                self.chosen[others[_lowest(rank, batch)]] = True
            batch *= 2
        return None

    def _on_chosen(self, cost: Array, upper: Array, elastic: bool) -> tuple[Array, Array] | None:
        """Solve on the chosen columns; return the values of all columns and duals of all rows."""
        whole, kept = self.program.columns, np.flatnonzero(self.chosen)
        sizes = whole.start[kept + 1] - whole.start[kept]
        entries, is_row = ranges(whole.start[kept], sizes), self.is_needed.copy()
        is_row[whole.row[entries[self.column[entries] < len(self.job)]]] = True
        stays, rows = is_row[whole.row[entries]], np.flatnonzero(is_row)
        row, factor = np.searchsorted(rows, whole.row[entries[stays]]), whole.factor[entries[stays]]
        # One last column eases every limit, if that is allowed.
        eased = np.arange(len(self.first), len(rows) * elastic)
        start = np.append(starts(stays)[starts(sizes)], len(row) + len(eased))
        columns = Columns(
            np.append(cost[kept], 1.0),
            np.zeros(len(kept) + 1),
            np.append(whole.upper[kept], np.inf),
            start,
            np.append(row, eased).astype(np.int32),
            np.append(factor, np.full(len(eased), -1.0)),
        )
        limits = self.program.lower[rows], upper[rows]
        self.session.load(Program(columns, np.zeros(len(kept) + 1, bool), *limits))
        solver = "ipm" if len(kept) > MANY_COLUMNS else "simplex"
        options = {"solver": solver, "primal_feasibility_tolerance": TOLERANCE}
        if (found := self.session.relax(options)) is None:
            return None
        values, duals = np.zeros(len(cost)), np.zeros(len(upper))
        values[kept], duals[rows] = found[0][:-1], found[1]
        return values, duals


def _lowest(numbers: Array, count: int) -> Array:
    """Return the positions of the lowest numbers."""
    return (
        np.argpartition(numbers, count)[:count] if count < len(numbers) else np.arange(len(numbers))
    )
