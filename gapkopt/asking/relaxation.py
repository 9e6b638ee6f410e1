"""The linear relaxation of an instance's objective, in the user's own numbers.

The form will not do here, since it rounds limits and drops pairs as only whole jobs allow. The
rows are those of a `Statement`, but for what duals need: no column has a bound that could take a
row's price, all rows but the jobs' are upper limits, and jobs that must be together share columns.
A square is the cost of some steps that add up to the sum, which makes tangents of it.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.statement import Names, Statement
from gapkopt.form.sums import NONE, Entries
from gapkopt.model.instance import Instance
from gapkopt.model.ranges import starts
from gapkopt.model.value import Array
from gapkopt.rules.draft import Family
from gapkopt.rules.translation import drafted

MOST_STEPS, FEWEST_STEPS, ALL_STEPS = 240, 24, 100_000
"""The tangents of one square, and of all. They touch it from a thousandth of its reach upwards."""

WIDEST = 1e9
"""No factor of a row is larger, in the row's unit."""


class SideRows(NamedTuple):
    """The rows that hold a family's sums on one side."""

    name: str
    sign: int  # 1 for the upper side
    sums: Array  # for each row: its sum's index in the family's terms
    rows: Array
    unit: Array  # for each row: what 1 in it stands for
    switch: Array  # for each row: the column that multiplies its limit, or -1


class Relaxation:
    """The program, whose first rows are the jobs and first columns their pairs, and its parts."""

    def __init__(self, instance: Instance) -> None:
        draft, (m, n) = drafted(instance), instance.shape
        self.draft, agents = draft, np.arange(m)
        self.job_of = np.arange(n) if draft.merged is None else draft.merged
        """For each job: its row."""
        self.statement = statement = self._of_pairs()
        self.sides: list[SideRows] = []
        if draft.gate_costs is not None or draft.most_agents is not None:
            costs = 0 * agents if draft.gate_costs is None else draft.gate_costs.astype(float)
            most = draft.most_agents and min(draft.most_agents, m)
            statement.add_gates(agents, costs, agents, most)
            statement.add_links(np.flatnonzero(statement.agent < m))
        for family in (*draft.resources, *draft.families):
            if len(family.keys):
                self._add_family(family._replace(weight=family.weight.astype(float)))
        if draft.groups is not None:
            statement.add_exclusions(draft.groups[0], self.job_of[draft.groups[1]], m)
        self.program = statement.program()
        self.program.columns.upper[: len(statement.job)] = np.inf

    def _of_pairs(self) -> Statement:
        """Return a column for each pair, with agent m for leaving a job out."""
        draft, (m, n), pairs = self.draft, self.draft.instance.shape, self.draft.pairs
        values = np.zeros(len(pairs)) if draft.values is None else draft.values
        cost = draft.sign * np.append(values.astype(float), draft.left_out.astype(float))
        self._column = np.arange(len(pairs))  # for each pair; -1 if a partner may not follow
        if draft.merged is None and not len(draft.optional):
            return Statement(pairs.start, pairs.agent, cost, m)
        key = self.job_of[np.append(pairs.job, draft.optional)] * (m + 1)
        key += np.append(pairs.agent, np.full(len(draft.optional), m))
        key, place, found = np.unique(key, return_inverse=True, return_counts=True)
        (job, agent), parts = np.divmod(key, m + 1), np.bincount(self.job_of)
        kept = found == parts[job]
        if draft.groups is not None:  # Jobs that are both together and apart can only be left out.
            group, member = draft.groups
            places, met = np.unique(group * n + self.job_of[member], return_counts=True)
            kept &= (agent == m) | ~np.isin(job, places[met > 1] % n)
        self._column = np.where(kept, np.cumsum(kept) - 1, NONE)[place]
        start = starts(np.bincount(job[kept], minlength=len(parts)))
        return Statement(start, agent[kept], np.bincount(place, cost)[kept], m)

    def _add_family(self, family: Family) -> None:
        count, weight, statement = len(family.keys), family.weight, self.statement
        rate = np.broadcast_to(family.rate, count).astype(float)
        highest = np.bincount(family.owner, np.maximum(weight, 0), count)
        lowest = np.bincount(family.owner, np.minimum(weight, 0), count)
        if family.measure == "excess":
            self._add_windows(family, rate, lowest, highest)
        elif family.measure == "squares":
            self._add_squares(family, rate[0], np.maximum(highest, -lowest))
        else:  # The extreme is the difference of two columns.
            rows, unit = self._add_rows(family, 1 if family.measure == "largest" else -1)
            for step in (unit.max(), -unit.max()):
                statement.enter(rows, statement.columns(rate[:1] * step, np.inf), -step / unit)

    def _add_windows(self, family: Family, rate: Array, lowest: Array, highest: Array) -> None:
        """Add the bounds that can bind, as given: the family's own include the tolerance."""
        terms, keys, statement = family.terms, family.keys, self.statement
        least, most = terms.least.at(keys).astype(float), terms.most.at(keys).astype(float)
        has_least = (family.lower > (0 if family.pair is None else -np.inf)) & (least > lowest)
        agent = keys // terms.shape[1] if terms.per_agent else np.full(len(keys), NONE)
        for sign, edge, binds, is_tied in (
            (1, most, (family.upper < np.inf) & (most < highest), most >= 0),
            (-1, -least, has_least, family.is_gated),
        ):
            if binds.any():
                tie, soft = np.where(is_tied, agent, NONE), binds & (rate < np.inf)
                rows, unit = self._add_rows(family, sign, np.where(binds, edge, np.inf), tie)
                statement.enter(rows[soft], statement.columns((rate * unit)[soft], np.inf), -1)
                found = (column[binds] for column in (keys, rows, unit, statement.switch[tie]))
                self.sides.append(SideRows(family.name, sign, *found))

    def _add_squares(self, family: Family, rate: float, reach: Array) -> None:
        steps = min(max(ALL_STEPS // len(reach), FEWEST_STEPS), MOST_STEPS)
        touch = np.append(0, np.geomspace(1e-3, 1, steps - 1))
        width = np.diff((touch[1:] + touch[:-1]) / 2, prepend=0, append=np.inf)
        reach = np.where(reach > 0, reach, 1)
        for sign in (1, -1) if family.weight.min(initial=0) < 0 else (1,):
            rows, unit = self._add_rows(family, sign)
            cost, most = np.outer(2 * rate * reach * unit, touch), np.outer(reach / unit, width)
            columns = self.statement.columns(cost.ravel(), most.ravel())
            self.statement.enter(rows.repeat(steps), columns, -1)

    def _add_rows(
        self, family: Family, sign: int, edge: Array | float = 0.0, tie: Array | int = NONE
    ) -> tuple[Array, Array]:
        """Add `sign * sum <= edge * y` where the edge is finite; return the rows and units."""
        edge, tie, _ = np.broadcast_arrays(edge, tie, family.keys)
        unit, columns = _units(family, edge), len(self.statement.job)
        column = self._column[slice(len(family.weight)) if family.pair is None else family.pair]
        owner, factor = family.owner, sign * family.weight / unit[family.owner]
        if self.draft.merged is not None:
            kept = column >= 0
            key = owner[kept].astype(np.int64) * columns + column[kept]
            key, place = np.unique(key, return_inverse=True)
            (owner, column), factor = np.divmod(key, columns or 1), np.bincount(place, factor[kept])
        entries = Entries(column, owner, factor)
        return self.statement.add_side(Names(family.name), entries, 1, edge / unit, tie), unit


def _units(family: Family, edge: Array) -> Array:
    """Return a power of two for each sum: near its edge, but within the range of its weights."""
    size = np.abs(family.weight)
    heaviest, lightest = np.zeros(len(edge)), np.full(len(edge), np.inf)
    np.maximum.at(heaviest, family.owner, size)
    np.minimum.at(lightest, family.owner, np.where(size > 0, size, np.inf))
    unit = np.clip(np.abs(edge), np.maximum(lightest, heaviest / WIDEST), heaviest)
    return np.asarray(np.ldexp(0.5, np.frexp(np.where(unit > 0, unit, 1))[1]))
