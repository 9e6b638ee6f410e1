"""The textbook model of a case: a binary for each pair, and for each agent in use."""

from typing import Any

import numpy as np

from benchmarks.problem import Case, Groups, added
from benchmarks.program import Entries, Program
from benchmarks.sums import Array, SumGoal, SumLimit, Sums

MOST_LINKS = 50_000
"""With more pairs than this, a row for each pair costs more than its stronger bound gains."""

TANGENTS = 24
"""A square is bounded from below by so many lines on each side of the mean."""


def _by_size(groups: Groups) -> list[Array]:
    """Return the groups as one array for each size."""
    sizes = sorted({len(group) for group in groups} - {0, 1})
    return [np.array([group for group in groups if len(group) == size]) for size in sizes]


class Textbook(Program):
    """The model of a case without copies or candidates, built on creation."""

    def __init__(self, case: Case) -> None:
        super().__init__()
        self.case, self.zero = case, case.priorities.index(0)
        self.pairs = self.columns(
            np.ones(case.shape, bool) if case.allowed is None else case.allowed
        )
        self.agent, self.job = np.nonzero(self.pairs >= 0)
        self.chosen = np.arange(len(self.job))
        self.offsets = np.zeros(len(case.priorities))
        self._add_jobs()
        self.used = self._add_agents()
        self._add_loads()
        self._add_groups()
        for limit in case.limits:
            self._add_limit(limit, limit.cost)
        for goal in case.goals:
            self._add_goal(goal, case.priorities.index(goal.priority))

    def answer(self, solution: Array) -> Array:
        """Return each job's agent."""
        agent_of, taken = np.full(self.case.shape[1], -1), solution[self.chosen] > 0.5
        agent_of[self.job[taken]] = self.agent[taken]
        return agent_of

    def _add_jobs(self) -> None:
        case, n = self.case, self.case.shape[1]
        left = np.full(n, np.inf) if case.unassigned is None else case.unassigned
        optional = np.isfinite(left)
        values = case.at(case.values, self.agent, self.job) - np.where(optional, left, 0)[self.job]
        self.pay(self.zero, self.chosen, case.sign * values)
        self.offsets[self.zero] = case.sign * left[optional].sum()
        self.rows(n, (self.job, self.chosen, 1), least=~optional, most=1)

    def _add_agents(self) -> Array:
        """Add the columns that tell which agents are in use, if that matters."""
        case, (m, n), links = self.case, self.case.shape, len(self.chosen)
        if case.opening_costs is None and case.max_agents is None:
            return np.full(m, -1)
        used = self.columns(np.ones(m, dtype=bool))
        costs = np.zeros(m) if case.opening_costs is None else case.opening_costs
        self.pay(self.zero, used, costs)
        if case.max_agents is not None:
            self.rows(1, (0, used, 1), most=case.max_agents)
        hard = np.isfinite(case.upper) & ~case.soft
        # Facility location is written with a row for each pair; bin packing and quorums among
        # jobs that all weigh 1 are solved faster without.
        located = (case.values != case.values[0]).any() or case.goals
        counted = (case.weights == 1).all() and not (case.max_agents or np.any(costs))
        if links <= MOST_LINKS and located and not counted:
            each = self.chosen
            self.rows(links, (each, each, 1), (each, used[self.agent], -1), most=0)
        elif not ((case.weights > 0) & hard[..., None]).any(axis=0).all():
            self.rows(m, (self.agent, self.chosen, 1), (np.arange(m), used, -n), most=0)
        return used

    def _add_loads(self) -> None:
        case = self.case
        for k, upper in enumerate(case.upper):
            load: dict[str, Any] = {"weights": "weights", "resource": k, "per_agent": True}
            costs = None if case.overload_costs is None else case.overload_costs[k]
            self._add_limit(SumLimit(**load, most=upper), costs)
            if case.lower is not None:
                self._add_limit(SumLimit(**load, least=case.lower[k]), None)
            if case.peak_cost is not None and case.peak_cost[k]:
                peak = SumGoal(**load, minimize="largest", cost=case.peak_cost[k])
                self._add_goal(peak, self.zero)
        if case.job_limits:
            fewest, most = case.job_limits
            self._add_limit(SumLimit(1, least=fewest, most=most, per_agent=True), None)

    def _add_groups(self) -> None:
        for groups in _by_size(self.case.together):
            one, following = (self.pairs[:, own].ravel() for own in (groups[:, :-1], groups[:, 1:]))
            row = np.arange(len(one))
            self.rows(len(row), (row, one, 1), (row, following, -1), least=0, most=0)
        for groups in _by_size(self.case.apart):
            members, used = self.pairs[:, groups], self.used.repeat(len(groups))
            row = np.arange(len(used))
            entries = row[:, None], members.reshape(len(row), -1), 1
            self.rows(len(row), entries, (row, used, -1), most=used < 0)

    def _sums(self, sums: Sums) -> tuple[Entries, tuple[int, int], float]:
        """Return the entries of some sums, their table's shape, and a size that none passes."""
        cell, shape = sums.cells(*self.case.shape, self.agent, self.job)
        terms = self.case.terms(sums, self.agent, self.job)
        reach = added(cell, np.abs(terms), shape[0] * shape[1]).max(initial=0)
        return (cell, self.chosen, terms), shape, float(reach)

    def _add_limit(self, limit: SumLimit, costs: Array | float | None) -> None:
        """Bound some sums. Where an agent's use frees or shuts a sum, the bound goes with it."""
        (cell, columns, terms), shape, reach = self._sums(limit)
        row = np.arange(count := shape[0] * shape[1])
        used = self.used.repeat(shape[1]) if limit.per_agent else np.full(count, -1)
        prices = np.full(count, np.inf if costs is None else costs)
        for side, bound in zip((-1, 1), limit.bounds(shape), strict=True):
            most = side * bound.ravel()
            if not (finite := np.isfinite(most)).any():
                continue
            outside = reach + np.abs(most[finite]).max()
            slack = self.columns(finite & np.isfinite(prices), upper=outside)
            self.pay(self.zero, slack, prices)
            freed = side < 0 and self.case.opening_costs is not None
            gated = (used >= 0) & finite & (freed | (most >= 0))
            gate = row, used, np.where(gated, -most, 0)
            entries = (cell, columns, side * terms), (row, slack, -1), gate
            self.rows(count, *entries, most=np.where(gated, 0, most))

    def _add_goal(self, goal: SumGoal, level: int) -> None:
        entries, shape, reach = self._sums(goal)
        (cell, columns, terms), count = entries, shape[0] * shape[1]
        if goal.measure == "sum":
            self.pay(level, columns, goal.price * terms * (cell >= 0))
        if goal.measure == "squares":
            self.pay(level, self._squares(entries, count, reach), goal.cost)
        for side in {"largest": [1], "smallest": [-1], "range": [1, -1]}.get(goal.measure, []):
            extreme = self.columns(np.ones(1, dtype=bool), -reach, reach)
            self.rows(
                count, (cell, columns, side * terms), (np.arange(count), extreme, -side), most=0
            )
            self.pay(level, extreme, side * goal.cost)

    def _squares(self, entries: Entries, count: int, reach: float) -> Array:
        """Return columns that are at least the sums' squares, nearly: the lines fall short."""
        (cell, _, terms), each, everywhere = entries, np.arange(count), np.ones(count, dtype=bool)
        sums, squares = (
            self.columns(everywhere, -reach, reach),
            self.columns(everywhere, 0, reach**2),
        )
        self.rows(count, entries, (each, sums, -1), least=0, most=0)
        mean = terms[cell >= 0].sum() / self.case.shape[0] / count
        step = int((terms == np.rint(terms)).all())  # Whole sums allow chords, which are exact.
        away = np.geomspace(step or 1e-4 * (reach or 1), reach + abs(mean) + 1, TANGENTS)
        points = mean + np.concatenate([-away, [0], away, step * np.arange(-8, 9)])
        for point in np.unique(np.floor(points) if step else points):
            line = (each, sums, 2 * point + step), (each, squares, -1)
            self.rows(count, *line, most=point * (point + step))
        return squares
