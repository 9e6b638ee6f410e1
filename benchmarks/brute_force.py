"""Try every plan of a tiny case. It shares no code with gapkopt, nor with the checker here."""

from typing import NamedTuple

import numpy as np

from benchmarks.copies import listed
from benchmarks.problem import Case
from benchmarks.sums import Array, SumGoal, SumLimit, Sums

MOST_PLANS = 20_000

TOLERANCE = 1e-9
"""Sums of floats may pass a limit by this share of their terms."""
ROUNDING = 16 * 2.0**-52
"""Levels that differ by this share of their terms tie."""


class Plans(NamedTuple):
    """Feasible plans, a row each, with a column for each level, the highest priority first.

    `costs` are minimised under either sense. `sizes` add the absolute values of their terms, to
    scale a tolerance, and are 0 where all numbers are whole and so exact.
    """

    agent_of: Array
    costs: Array
    sizes: Array

    def no_worse_above(self, costs: Array, level: int) -> Array:
        """Tell which plans are no worse than some costs, at each level above one."""
        return np.asarray((self.costs <= costs + ROUNDING * self.sizes)[:, :level].all(axis=1))

    def best(self) -> int:
        """Return the row of a best plan."""
        rows = np.arange(len(self.costs))
        for costs, sizes in zip(self.costs.T, self.sizes.T, strict=True):
            rows = rows[costs[rows] <= costs[rows].min() + ROUNDING * sizes[rows]]
        return int(rows[0])

    def among(self, rows: Array) -> "Plans":
        """Return some of the plans."""
        return Plans(*(own[rows] for own in self))


def _members(groups: Array | None, each: bool, count: int) -> Array:
    """Return which of the agents or jobs belong to each group."""
    if each or groups is None:
        return np.eye(count, dtype=bool) if each else np.ones((1, count), dtype=bool)
    return np.array([groups == label for label in sorted(set(groups.tolist()) - {-1})])


class _Judge:
    """Some plans of a case without copies. Each array has the plans on its first axis."""

    def __init__(self, case: Case, plans: Array) -> None:
        self.case, self.plans = case, plans
        self.chosen = plans[:, None, :] == np.arange(case.shape[0])[:, None]
        self.used = self.chosen.any(axis=2)
        self.fits = np.ones(len(plans), dtype=bool)
        self.costs, self.sizes = np.zeros((2, len(plans), len(case.priorities)))
        self.whole = np.ones(len(case.priorities), dtype=bool)

    def require(self, holds: Array) -> None:
        self.fits &= holds.reshape(len(self.plans), -1).all(axis=1)

    def pay(self, priority: int, costs: Array, sizes: Array, *numbers: Array | float) -> None:
        level = self.case.priorities.index(priority)
        self.costs[:, level] += costs.reshape(len(self.plans), -1).sum(axis=1)
        self.sizes[:, level] += sizes.reshape(len(self.plans), -1).sum(axis=1)
        self.whole[level] &= all(np.all(own == np.floor(own)) for own in numbers)

    def sums(self, sums: Sums) -> tuple[Array, Array, Array]:
        """Return the sums by group of agents and of jobs, their terms' sizes, and the weights."""
        case, (m, n), k = self.case, self.case.shape, sums.resource or 0
        weights = sums.weights
        if isinstance(weights, str):
            own = case.values if weights == "values" else case.weights[k]
            weights = own / case.upper[k][:, None] if weights == "utilization" else own
        terms = self.chosen * np.asarray(weights)
        agents = _members(sums.agent_groups, sums.per_agent, m)
        jobs = _members(sums.job_groups, sums.per_job, n).T
        return agents @ (terms @ jobs), agents @ (np.abs(terms) @ jobs), np.asarray(weights)

    def limit(self, limit: SumLimit, prices: Array | float | None) -> None:
        """Apply a limit, with a price for all its sums or for each; an infinite one is hard."""
        sums, sizes, weights = self.sums(limit)
        prices = np.asarray(np.inf if prices is None else prices)
        soft = np.isfinite(prices)
        prices = np.where(soft, prices, 0)
        leeway = TOLERANCE * sizes * (weights.dtype.kind == "f")
        for side, given in ((-1, limit.least), (1, limit.most)):
            if given is None:
                continue
            bound = np.reshape(given, sums.shape[1:]) if np.ndim(given) else given
            outside = side * (sums - bound)
            if side < 0 and limit.per_agent and self.case.opening_costs is not None:
                outside = np.where(self.used[..., None], outside, -np.inf)
            self.require(soft | (outside <= leeway))
            if soft.any():
                size = np.where(outside >= -leeway, sizes + np.abs(bound), 0)
                paid = prices * np.maximum(outside, 0.0)  # Integers could overflow.
                self.pay(0, paid, prices * (size + 0.0), prices, weights, bound)

    def goal(self, goal: SumGoal) -> None:
        sums, sizes, weights = self.sums(goal)
        sums, sizes = (own.reshape(len(own), -1).astype(float) for own in (sums, sizes))
        measure, size = {
            "sum": (sums, sizes),
            "largest": (sums.max(axis=1), sizes.max(axis=1)),
            "smallest": (sums.min(axis=1), sizes.max(axis=1)),
            "range": (sums.max(axis=1) - sums.min(axis=1), 2 * sizes.max(axis=1)),
            "squares": (sums * sums, sizes * sizes),
        }[goal.minimize or goal.maximize or ""]
        costs = goal.cost * (measure if goal.maximize is None else -measure)
        self.pay(goal.priority, costs, goal.cost * size, goal.cost, weights)

    def jobs(self) -> None:
        case, plans = self.case, self.plans
        terms = case.sign * self.chosen * case.values
        self.pay(0, terms, np.abs(terms), case.values)
        left = np.where(plans < 0, np.inf if case.unassigned is None else case.unassigned, 0)
        self.require(np.isfinite(left))
        left[~np.isfinite(left)] = 0
        self.pay(0, case.sign * left, np.abs(left), left)
        if case.allowed is not None:
            self.require(case.allowed | ~self.chosen)
        for group in case.together:
            self.require(plans[:, group] == plans[:, group[:1]])
        for group in case.apart:
            self.require(self.chosen[:, :, group].sum(axis=2) <= 1)

    def agents(self) -> None:
        case = self.case
        for k, upper in enumerate(case.upper):
            prices = None if case.overload_costs is None else case.overload_costs[k][:, None]
            self.limit(SumLimit("weights", resource=k, per_agent=True, most=upper), prices)
            if case.lower is not None:
                self.limit(
                    SumLimit("weights", resource=k, per_agent=True, least=case.lower[k]), None
                )
            if case.peak_cost is not None:
                cost = case.peak_cost[k]
                self.goal(
                    SumGoal("weights", resource=k, per_agent=True, minimize="largest", cost=cost)
                )
        if case.job_limits:
            fewest, most = case.job_limits
            self.limit(SumLimit(1, per_agent=True, least=fewest, most=most), None)
        if case.opening_costs is not None:
            paid = self.used * case.opening_costs
            self.pay(0, paid, paid, case.opening_costs)
        if case.max_agents is not None:
            self.require(self.used.sum(axis=1) <= case.max_agents)


def judged(case: Case, plans: Array) -> Plans:
    """Return those of some plans that are feasible, with their costs."""
    case = listed(case)
    if not len(plans):
        return Plans(plans, *np.zeros((2, 0, len(case.priorities))))
    judge = _Judge(case, plans)
    judge.jobs()
    judge.agents()
    for limit in case.limits:
        judge.limit(limit, limit.cost)
    for goal in case.goals:
        judge.goal(goal)
    exact = judge.whole & (judge.sizes < 2**53)
    return Plans(plans, judge.costs, np.where(exact, 0, judge.sizes)).among(judge.fits)


def _choices(case: Case) -> range:
    """Return what a job may be given; -1 leaves it out."""
    return range(0 if case.unassigned is None else -1, case.shape[0])


def is_quick(case: Case) -> bool:
    """Tell whether there are few enough plans."""
    case = listed(case)
    return bool(len(_choices(case)) ** case.shape[1] <= MOST_PLANS)


def feasible(case: Case) -> Plans:
    """Return every feasible plan."""
    case = listed(case)
    choices, n = _choices(case), case.shape[1]
    return judged(case, np.indices([len(choices)] * n).reshape(n, -1).T + choices.start)


def best_levels(case: Case) -> list[float] | None:
    """Return the levels of a best plan in the sense of the case, or None if none is feasible."""
    plans = feasible(case)
    return (case.sign * plans.costs[plans.best()] + 0.0).tolist() if len(plans.costs) else None


def optimum(case: Case) -> float | None:
    """Return level 0 of a best plan, or None if none is feasible."""
    levels = best_levels(case)
    return None if levels is None else levels[case.priorities.index(0)]
