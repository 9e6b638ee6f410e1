"""The best plan of a call, and what is known of each of its levels.

Here a level's *cost* is its value, negated if the instance maximises.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from gapkopt.model.assignment import Assignment, is_better
from gapkopt.model.exact import rounded
from gapkopt.model.instance import Instance
from gapkopt.model.numbers import TOLERANCE
from gapkopt.model.result import Level, relative_gap
from gapkopt.solver.attempt import Attempt

if TYPE_CHECKING:
    from gapkopt.solver.unlisted import Unlisted

Costs = Mapping[int, float]
"""For each priority, highest first."""

ROUNDING = 1e-12
"""A bound that is a difference of floats is lowered by this share of their size."""


class Claim(NamedTuple):
    """A weighted sum of levels is never below a bound, among the plans within some costs."""

    factors: Costs  # the level that it speaks of is the lowest
    within: Costs
    bound: float


def is_worse(cost: float, other: float) -> bool:
    """Say whether one cost of a level is above another. Floats within the tolerance tie."""
    is_exact = isinstance(cost, int) or isinstance(other, int)
    return cost > other and (is_exact or cost - other > TOLERANCE * max(abs(cost), abs(other)))


class Standing:
    """Where the attempts of a call meet."""

    def __init__(self, instance: Instance, initial: Assignment | None, gap_limit: float) -> None:
        self.instance, self.initial, self.gap_limit = instance, initial, gap_limit
        self.sign = 1 if instance.sense == "min" else -1
        self.answer = initial if initial and initial.feasible else None
        self.claims: dict[object, Claim] = {}
        self.ended: dict[int, tuple[Costs, bool]] = {}
        """For the levels on which no work is left: the costs down to them, and whether proven."""
        self.refutation: Attempt | Unlisted | None = None
        self.reason: str | None = None
        """Why nothing fits."""

    def costs_of(self, plan: Assignment | None) -> Costs:
        """Return a plan's costs; there are none without a plan."""
        if plan is None:
            return {}
        return {
            p: self.sign * x for p, x in zip(self.instance._priorities, plan._levels, strict=True)
        }

    @property
    def costs(self) -> Costs:
        """The costs of the answer."""
        return self.costs_of(self.answer)

    def offer(self, plan: Assignment | None) -> None:
        """Keep a feasible plan unless it is worse than the answer."""
        if plan is None:
            return
        if not plan.feasible:
            raise AssertionError(f"a bug in gapkopt: in its answer, {plan.violations[0]}")
        if self.answer is None or not is_better(self.answer, plan):
            self.answer = plan

    def claim(self, key: object, factors: Costs, within: Costs, bound: float | None) -> None:
        """Record a bound in the instance's sense, in the place of the last with this key."""
        if bound is not None:
            self.claims[key] = Claim(factors, within, self.sign * bound)

    def end(self, priority: int, *, proven: bool) -> None:
        """Record that no more work can gain at a level, given the answer's levels above."""
        self.ended[priority] = {p: x for p, x in self.costs.items() if p >= priority}, proven

    def _has_ended(self, priority: int) -> bool:
        return priority in self.ended and self._ties(self.ended[priority][0])

    def _ties(self, then: Costs) -> bool:
        now = self.costs
        return not any(is_worse(now[p], x) or is_worse(x, now[p]) for p, x in then.items())

    def level(self, priority: int) -> Level:
        """Return a level's value and bound."""
        costs = self.costs
        cost = costs.get(priority)
        claims = (claim for claim in self.claims.values() if min(claim.factors) == priority)
        bound = max((_bound(claim, costs) for claim in claims), default=-math.inf)
        if cost is not None and (
            bound >= cost or (self._has_ended(priority) and self.ended[priority][1])
        ):
            bound = cost
        value = None if cost is None else self.sign * cost
        return Level(priority, value, self.sign * bound + 0 if bound > -math.inf else None)

    def levels(self) -> tuple[Level, ...]:
        """Return every level, highest first."""
        return tuple(map(self.level, self.instance._priorities))

    def is_done(self, priority: int) -> bool:
        """Say whether a level needs no more work."""
        level = self.level(priority)
        gap = relative_gap(level.value, level.bound)
        return self._has_ended(priority) or (gap is not None and gap <= self.gap_limit)


def _bound(claim: Claim, costs: Costs) -> float:
    """Return what a claim says of its level, among the plans no worse than these costs above."""
    own, *higher = sorted(claim.factors)
    if (higher or claim.within) and not costs:
        return -math.inf
    if any(is_worse(costs[p], most) for p, most in claim.within.items()):
        return -math.inf
    if not higher or not math.isfinite(claim.bound):
        return claim.bound
    terms = [
        Fraction(claim.bound),
        *(-Fraction(claim.factors[p]) * Fraction(costs[p]) for p in higher),
    ]
    is_exact = all(isinstance(x, int) for x in (claim.bound, *(costs[p] for p in claim.factors)))
    total = sum(terms) - (0 if is_exact else Fraction(ROUNDING) * sum(map(abs, terms)))
    bound = total / Fraction(claim.factors[own])
    return math.ceil(bound) if is_exact else rounded(bound)
