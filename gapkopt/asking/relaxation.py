"""The linear relaxation of an instance's objective, in the user's own numbers.

The form will not do here, since it rounds limits and drops pairs as only whole jobs allow. With x
for each pair, y for each agent whose opening matters, and S a sum:

    each job       sum of x = 1
    each sum       least - e <= S <= most + e,  times y if it is one agent's;  e = 0 if hard
    largest        S <= z, and z is paid; likewise the smallest
    squares        |S| <= the sum of some steps, whose costs make tangents of the square
    opening        x <= y,  sum of y <= max_agents
    apart          sum of x over a group at an agent <= 1

Jobs that must be together share their columns. All rows but the jobs' are upper limits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gapkopt.highs.program import Builder, Program
from gapkopt.model.instance import Instance
from gapkopt.model.ranges import ranges
from gapkopt.model.value import Array
from gapkopt.rules.draft import Family
from gapkopt.rules.translation import drafted

MOST_STEPS, FEWEST_STEPS, ALL_STEPS = 240, 24, 100_000
"""The tangents of one square, and of all. They touch it from a thousandth of its reach upwards."""

WIDEST = 1e9
"""No factor of a row is larger, in the row's unit."""


class Side(NamedTuple):
    """The rows that hold a family's sums on one side."""

    family: Family
    sign: int  # 1 for the upper side
    sums: Array  # for each row: its sum's index in the family's terms
    rows: Array
    unit: Array  # for each row: what 1 in it stands for
    switch: Array  # for each row: the column that multiplies its limit, or -1


class Relaxation:
    """The program, whose first rows are the jobs and first columns their pairs, and its parts."""

    def __init__(self, instance: Instance) -> None:
        draft, (m, n) = drafted(instance), instance.shape
        self.draft, self._builder = draft, Builder()
        self.job_of = np.arange(n) if draft.merged is None else draft.merged
        """For each job: its row."""
        self.sides: list[Side] = []
        self._add_pairs()
        self._switch = np.full(m, -1)
        if draft.gate_costs is not None or draft.most_agents is not None:
            self._add_opening()
        for family in (*draft.resources, *draft.families):
            self._add_family(family)
        if draft.groups is not None:
            self._add_apart(*draft.groups)
        self.program: Program = self._builder.program()

    def _add_pairs(self) -> None:
        """Add a column for each pair, with agent m for leaving a job out."""
        draft, m, pairs = self.draft, len(self.draft.instance.agents), self.draft.pairs
        values = np.zeros(len(pairs)) if draft.values is None else draft.values
        cost = draft.sign * np.append(values.astype(float), draft.left_out.astype(float))
        key = self.job_of[np.append(pairs.job, draft.optional)] * (m + 1)
        key += np.append(pairs.agent, np.full(len(draft.optional), m))
        parts = np.bincount(self.job_of)
        self._column = np.arange(len(key))  # for each pair; -1 if a partner may not follow
        if len(draft.optional) or draft.merged is not None:
            key, place, found = np.unique(key, return_inverse=True, return_counts=True)
            kept = found == parts[key // (m + 1)]
            self._column = np.where(kept, np.cumsum(kept) - 1, -1)[place]
            key, cost = key[kept], np.bincount(place, cost)[kept]
        self.job, self.agent = np.divmod(key, m + 1)
        rows = self._builder.rows(len(parts), 1, 1)
        self._builder.enter(rows[self.job], self._builder.columns(cost, np.inf))

    def _enter(self, row: Array, pair: Array, factor: ArrayLike) -> None:
        """Enter pairs of the instance, but for those without a row or a column."""
        column = self._column[pair]
        kept = (row >= 0) & (column >= 0)
        row, column, factor = row[kept], column[kept], np.broadcast_to(factor, len(kept))[kept]
        if self.draft.merged is not None and len(row):
            key, place = np.unique(row * len(self.job) + column, return_inverse=True)
            (row, column), factor = np.divmod(key, len(self.job)), np.bincount(place, factor)
        self._builder.enter(row, column, factor)

    def _add_opening(self) -> None:
        draft, builder, m = self.draft, self._builder, len(self._switch)
        costs = np.zeros(m) if draft.gate_costs is None else draft.gate_costs.astype(float)
        self._switch = builder.columns(costs)
        pairs = np.flatnonzero(self.agent < m)
        links = builder.rows(len(pairs), upper=0)
        builder.enter(links, pairs)
        builder.enter(links, self._switch[self.agent[pairs]], -1)
        if draft.most_agents is not None:
            builder.enter(builder.rows(1, upper=min(draft.most_agents, m)), self._switch)

    def _add_apart(self, group: Array, member: Array) -> None:
        pairs, m = self.draft.pairs, len(self._switch)
        sizes = np.diff(pairs.start)[member]
        pair = ranges(pairs.start[member], sizes)
        places, place = np.unique(group.repeat(sizes) * m + pairs.agent[pair], return_inverse=True)
        self._enter(self._builder.rows(len(places), upper=1)[place], pair, 1)

    def _add_family(self, family: Family) -> None:
        count, weight, terms = len(family.keys), family.weight.astype(float), family.terms
        family, rate = family._replace(weight=weight), np.broadcast_to(family.rate, count)
        if not count:
            return
        highest, lowest = (
            np.bincount(family.owner, weight * x, count) for x in (weight > 0, weight < 0)
        )
        if family.measure in ("largest", "smallest"):
            sign = 1 if family.measure == "largest" else -1
            rows, unit = self._add_rows(family, sign, np.zeros(count), np.full(count, -1))
            ends = self._builder.columns(np.array([1, -1]) * float(rate[0]) * unit.max(), np.inf)
            self._builder.enter(rows, ends[:1], -unit.max() / unit)
            self._builder.enter(rows, ends[1:], unit.max() / unit)
            return
        if family.measure == "squares":
            self._add_squares(family, float(rate[0]), np.maximum(highest, -lowest))
            return
        # The family's own windows include the tolerance, or are rounded.
        has_lower = family.lower > (0 if family.pair is None else -np.inf)
        least = np.where(has_lower, terms.least.at(family.keys), -np.inf).astype(float)
        most = np.where(family.upper < np.inf, terms.most.at(family.keys), np.inf).astype(float)
        own = self._switch[family.keys // terms.shape[1]] if terms.per_agent else np.full(count, -1)
        sides = (
            (1, np.where(most < highest, most, np.inf), np.where(most >= 0, own, -1)),
            (-1, np.where(least > lowest, -least, np.inf), np.where(family.is_gated, own, -1)),
        )
        for sign, limit, switch in sides:
            if (binds := limit < np.inf).any():
                rows, unit = self._add_rows(family, sign, limit, switch)
                soft = binds & (rate < np.inf)
                excess = self._builder.columns(rate[soft] * unit[soft], np.inf)
                self._builder.enter(rows[soft], excess, -1)
                found = (column[binds] for column in (family.keys, rows, unit, switch))
                self.sides.append(Side(family, sign, *found))

    def _add_rows(
        self, family: Family, sign: int, limit: Array, switch: Array
    ) -> tuple[Array, Array]:
        """Add `sign * S <= limit * y` where the limit is finite; return the rows and units."""
        size, binds = np.abs(family.weight), limit < np.inf
        heaviest, lightest = np.zeros(len(limit)), np.full(len(limit), np.inf)
        np.maximum.at(heaviest, family.owner, size)
        np.minimum.at(lightest, family.owner, np.where(size > 0, size, np.inf))
        unit = np.minimum(
            np.maximum(np.maximum(np.abs(limit), lightest), heaviest / WIDEST), heaviest
        )
        unit = np.ldexp(0.5, np.frexp(np.where(unit > 0, unit, 1))[1])
        rows, is_tied = np.full(len(limit), -1), binds & (switch >= 0)
        rows[binds] = self._builder.rows(
            int(binds.sum()), upper=np.where(is_tied, 0, limit / unit)[binds]
        )
        pair = np.arange(len(size)) if family.pair is None else family.pair
        self._enter(rows[family.owner], pair, sign * family.weight / unit[family.owner])
        self._builder.enter(rows[is_tied], switch[is_tied], -(limit / unit)[is_tied])
        return rows, unit

    def _add_squares(self, family: Family, rate: float, reach: Array) -> None:
        count = len(reach)
        steps = min(max(ALL_STEPS // count, FEWEST_STEPS), MOST_STEPS)
        touch = np.append(0, np.geomspace(1e-3, 1, steps - 1))
        width = np.diff((touch[1:] + touch[:-1]) / 2, prepend=0, append=np.inf)
        # No sum is further from 0 than its jobs' heaviest pairs bring it.
        jobs, heaviest = len(self.job_of), np.abs(family.weight).max(initial=0)
        reach = np.where(reach > 0, np.minimum(reach, jobs * heaviest), 1)
        for sign in (1, -1) if family.weight.min(initial=0) < 0 else (1,):
            rows, unit = self._add_rows(family, sign, np.zeros(count), np.full(count, -1))
            cost, most = np.outer(2 * rate * reach * unit, touch), np.outer(reach / unit, width)
            columns = self._builder.columns(cost.ravel(), most.ravel())
            self._builder.enter(rows.repeat(steps), columns, -1)
