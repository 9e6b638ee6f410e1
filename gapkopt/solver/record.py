"""The best plan and the best bound of an attempt that has no form. The checker judges plans."""

import math
from fractions import Fraction

import numpy as np

from gapkopt.form.units import binary_unit
from gapkopt.model.assignment import Assignment, is_better
from gapkopt.model.exact import rounded
from gapkopt.model.goal import Goal
from gapkopt.model.instance import Instance
from gapkopt.model.numbers import EXACT_LIMIT
from gapkopt.model.pairs import per_job
from gapkopt.model.result import relative_gap
from gapkopt.model.terms import Terms
from gapkopt.model.weights import ByJob, Own
from gapkopt.native.jit import EPSILON
from gapkopt.rules.draft import Aim

ROUNDING = 1e-15
"""A sum of floats within this share of a bound meets it."""


class Record:
    """It has the face of an `Incumbent`. Its costs are the aim's values, negated if maximised."""

    def __init__(self, instance: Instance, aim: Aim) -> None:
        self.instance, self.aim, self.sign = instance, aim, 1 if instance.sense == "min" else -1
        self.best: Assignment | None = None
        self.cost, self.bound = math.inf, -math.inf
        self.provable, self._is_closed = True, False

    def offer(self, plan: Assignment) -> bool:
        """Keep a plan if it is feasible and no worse by levels; say whether it is better."""
        if not plan.feasible or (self.best and is_better(self.best, plan)):
            return False
        levels = dict(zip(self.instance._priorities, plan._levels, strict=True))
        is_gain, self.best = self.best is None or is_better(plan, self.best), plan
        self.cost = self.sign * sum(factor * levels[p] for p, factor in self.aim.factors.items())
        return is_gain

    def raise_bound(self, bound: Fraction | float) -> None:
        """Record that no plan costs less."""
        if isinstance(bound, Fraction):
            bound = int(bound) if bound.denominator == 1 else rounded(bound)
        self.bound = max(self.bound, bound)

    def take_objective_bound(self, bound: Fraction) -> None:
        """Record a bound on level 0 without its goals, which joins what the goals cost at least."""
        factors, total = self.aim.factors, bound * Fraction(self.aim.factors.get(0, 0))
        for goal, terms in zip(self.instance.goals, self.instance._goal_terms, strict=True):
            if factor := factors.get(goal.priority):
                if (least := _least_cost(goal, terms, len(self.instance.jobs))) is None:
                    return
                total += Fraction(factor) * least
        self.raise_bound(total)

    def close(self, *, provable: bool) -> None:
        """Record that no more work can gain."""
        self._is_closed, self.provable = True, provable

    @property
    def closed(self) -> bool:
        """Whether the best plan is proven optimal, or that there is none."""
        is_rounded = self.best is not None and isinstance(self.cost, float)
        near = self.cost - ROUNDING * abs(self.cost) if is_rounded else self.cost
        return self._is_closed or self.bound >= near

    def figures(self) -> tuple[float | None, float | None]:
        """Return the objective and the bound in the instance's terms."""
        objective = self.sign * self.cost + 0 if self.best else None
        if self.closed and self.provable:
            return objective, objective
        if self.bound == -math.inf:
            return objective, None
        is_whole = isinstance(self.cost, int) and not self.instance.goals
        return objective, self.sign * (math.ceil(self.bound) if is_whole else self.bound) + 0

    def within(self, gap_limit: float) -> bool:
        """Say whether there is nothing left to do."""
        gap = relative_gap(*self.figures())
        return self.closed or (gap is not None and gap <= gap_limit)


def least_values(instance: Instance) -> Fraction:
    """Return the cost of each job at its best, less what rounding can hide."""
    kinds, sign = instance._kinds, 1 if instance.sense == "min" else -1
    least = per_job(np.minimum, sign * kinds.pairs.values, kinds.pairs.start, np.inf)[
        kinds.job_kind
    ]
    if instance.unassigned is not None:
        least = np.minimum(least, sign * instance.unassigned)
    least = least[least < np.inf] / (unit := binary_unit(least[least < np.inf]))
    size = float(np.abs(least).sum())
    is_exact = size * unit < EXACT_LIMIT and not (least * unit % 1).any()
    return Fraction(math.fsum(least) - (0 if is_exact else 2 * EPSILON * size)) * Fraction(unit)


def _least_cost(goal: Goal, terms: Terms, jobs: int) -> Fraction | None:
    """Return what a goal costs if every job adds the best of all weights, if that is known."""
    weights, side = terms.weights, 1 if goal.minimize else -1
    best = min((side * weights.amounts).min(initial=0).item(), 0)
    if goal.minimize in ("range", "squares") or not best:
        return Fraction()
    if weights.amounts.dtype.kind != "i" or (
        isinstance(weights, Own) and weights.divisor is not None
    ):
        return None
    total = best * jobs
    if isinstance(weights, ByJob):
        total = sum(np.minimum(side * weights.amounts, 0).tolist())
    return Fraction(goal.cost) * int(total)
