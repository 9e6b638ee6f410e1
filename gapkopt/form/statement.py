"""The one mixed-integer program, for HiGHS and for export.

There is a binary x for each pair, and a binary y for each agent whose gate matters; otherwise y
is 1. With S a sum, and e its excess:

    each job       sum of x = 1
    each sum       lower * (y of its gate) - e <= S <= upper * (y of its agent) + e
    hard           e = 0
    extreme        rate * e is the same for all of its sums, and paid once
    squared        the cost lies above some tangents of the square, or all its chords
    gates          x <= y,  sum of y <= most
    exclusions     sum of x over a group at an agent <= y
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gapkopt.form.sums import NONE, Entries
from gapkopt.highs.program import Builder
from gapkopt.model.ranges import owners, ranges
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, Floats, Ints


class Names(NamedTuple):
    """What rows or columns are called: a word, the numbers of each, and an ending."""

    word: str
    numbers: Sequence[Array] = ()
    ending: str = ""

    def among(self, chosen: Array, ending: str = "") -> "Names":
        """Return the names of some."""
        return Names(self.word, [own[chosen] for own in self.numbers], ending)


class Excesses(NamedTuple):
    """How some sums pay for leaving their windows. Each field has an entry for each sum."""

    rate: Floats  # infinite if nothing is paid
    squared: Flags
    extreme: Ints
    step: Floats  # what 1 in its column stands for
    widest: Floats
    whole: Flags  # in steps


class Statement(Builder):
    """Collects the program of some pairs, which are its first columns, and notes the names."""

    def __init__(self, start: Ints, agent: Array, cost: Floats, agents: int) -> None:
        super().__init__()
        self.start, self.agent, self.job = start, agent.astype(np.int64), owners(start)
        self.switch = np.full(agents + 1, NONE)
        """Each agent's y, and a last for no agent."""
        self.row_names: list[Names] = []
        self.column_names: list[Names] = []
        pairs = self.add_columns(Names("x", (self.agent, self.job)), cost)
        jobs = np.arange(len(start) - 1)
        self.enter(self.add_rows(Names("job", (jobs,)), len(jobs), 1, 1)[self.job], pairs)

    def add_columns(self, names: Names, cost: Array, *reach: ArrayLike) -> Array:
        """Add named columns."""
        self.column_names += [names] * bool(len(cost))
        return self.columns(cost, *reach)

    def add_rows(self, names: Names, count: int, lower: ArrayLike, upper: ArrayLike) -> Array:
        """Add named rows."""
        self.row_names += [names] * bool(count)
        return self.rows(count, lower, upper)

    def pairs_of(self, jobs: Array) -> tuple[Ints, Ints]:
        """Return the pairs of some jobs, each after its job's place among them."""
        sizes = np.diff(self.start)[jobs]
        return np.arange(len(jobs)).repeat(sizes), ranges(self.start[jobs], sizes)

    def add_gates(self, agents: Ints, cost: Array, counted: Ints, most: int | None) -> None:
        """Give these agents a y, and limit how many of the counted ones have jobs."""
        self.switch[agents] = self.add_columns(Names("open", (agents,)), cost)
        if most is not None:
            self.enter(self.add_rows(Names("agents"), 1, -np.inf, most), self.switch[counted])

    def add_links(self, pairs: Ints) -> None:
        """Add x <= y for these pairs."""
        names = Names("use", (self.agent, self.job)).among(pairs)
        rows = self.add_rows(names, len(pairs), -np.inf, 0)
        self.enter(rows, pairs)
        self.enter(rows, self.switch[self.agent[pairs]], -1)

    def add_sums(self, names: Names, entries: Entries, lower: Floats, upper: Floats) -> Ints:
        """Add a row for each sum that has a finite side; return each sum's row, or -1."""
        wanted, rows = (lower > -np.inf) | (upper < np.inf), np.full(len(lower), NONE)
        names = names.among(wanted, names.ending)
        rows[wanted] = self.add_rows(names, int(wanted.sum()), lower[wanted], upper[wanted])
        own = wanted[entries.owner]
        self.enter(rows[entries.owner[own]], entries.pair[own], entries.factor[own])
        return rows

    def add_side(self, names: Names, entries: Entries, side: int, edge: Floats, tie: Ints) -> Ints:
        """Add `sum <= edge * y`, or `>=` for a side of -1, with the y of the agent in `tie`."""
        switch = np.where(np.isfinite(edge), self.switch[tie], NONE)
        window = np.full(len(edge), -side * np.inf), np.where(switch < 0, edge, 0)
        rows = self.add_sums(names, entries, *window[::side])
        self.enter(rows[switch >= 0], switch[switch >= 0], -edge[switch >= 0])
        return rows

    def add_exclusions(self, group: Array, member: Array, agents: int) -> Ints:
        """Add a row wherever two jobs of a group meet at a real agent; return the pairs in them."""
        place, pair = self.pairs_of(member)
        place, pair = place[self.agent[pair] < agents], pair[self.agent[pair] < agents]
        keys = group[place] * agents + self.agent[pair]
        keys, owner, found = np.unique(keys, return_inverse=True, return_counts=True)
        names, entries = (
            Names("apart", np.divmod(keys, agents)),
            Entries(pair, owner, np.ones(len(pair))),
        )
        self.add_side(names, entries, 1, np.where(found > 1, 1, np.inf), keys % agents)
        return pair[found[owner] > 1]

    def add_excesses(
        self, names: Names, paid: Excesses, unit: Floats | float, below: Ints, above: Ints
    ) -> Ints:
        """Let the soft sums pass these rows, in which 1 is `unit`; return each sum's column."""
        rate, squared, extreme, step, widest, whole = paid
        column, step = np.full(len(rate), NONE), step.copy()
        is_soft = (rate < np.inf) & ((below >= 0) | (above >= 0))
        own = is_soft & (extreme == NONE)
        cost, most = (rate * step)[own] * ~squared[own], (widest / step)[own] + 1
        column[own] = self.add_columns(names.among(own), cost, most, whole[own])
        for k in np.unique(extreme[is_soft & ~own]):
            members = is_soft & (extreme == k)
            cost = (rate * step)[members].max(keepdims=True)
            step[members] = cost / rate[members]
            reach = (widest / step)[members].max() + 1, whole[members].all()
            column[members] = self.add_columns(Names(names.word), cost, *reach)
        for rows, side in ((below, -1), (above, 1)):
            passed = is_soft & (rows >= 0)
            self.enter(rows[passed], column[passed], -side * (step / unit)[passed])
        own &= squared
        numbers = rate[own] * step[own] ** 2, (widest / step)[own], whole[own]
        self._add_squares(names.among(own), column[own], *numbers)
        return column

    def _add_squares(
        self, names: Names, excess: Ints, rate: Floats, most: Floats, whole: Flags
    ) -> None:
        """Pay for a square above its tangents or, if it is whole, its chords from k to k + 1."""
        word, numbers, _ = names
        square = self.add_columns(Names(f"squared_{word}", numbers), rate, (most + 1) ** 2, whole)
        counts = np.ceil(most).astype(np.int64)
        own, k = np.arange(len(most)).repeat(counts), ranges(0 * counts, counts)
        other, names = k + whole[own], Names(f"chord_{word}", (*names.among(own).numbers, k))
        rows = self.add_rows(names, len(own), -np.inf, k * other)
        self.enter(rows, excess[own], k + other)
        self.enter(rows, square[own], -1)
