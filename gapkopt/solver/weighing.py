"""How the levels above keep their value while a lower one is solved.

A level that is one largest or smallest sum becomes a hard limit. Any other joins the objective
with a factor. For any factors, a bound on that weighted sum bounds the lower level among the plans
that are no worse above. So the factors start small, which keeps the numbers exact and the search
lively, and grow only when a plan turns up that gives a higher level away.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gapkopt.form.scales import regret_scale, typical_factors, typical_weights
from gapkopt.form.shrink import HUGE
from gapkopt.form.sums import soft_rates, widest_excesses
from gapkopt.model.instance import Instance
from gapkopt.model.pairs import per_job
from gapkopt.rules.draft import Aim
from gapkopt.rules.translation import translate
from gapkopt.rules.window import is_huge, sampled
from gapkopt.solver.standing import Costs, Standing, is_worse

FINEST_STEP = 1e-3
"""A level is at first taken to move by at least this share of what one job can change."""

GROWTH = 4
"""A factor that proved too small grows to this many times what would have sufficed."""

RESOLUTION = 1e-7
"""Beside weighted levels, gains in floats count from this share of a level's size on."""

EXACT_STEP, ROUNDING = 2.0**-20, 2.0**-50
"""Levels on such a grid are weighted and added exactly; others lose this share of their size."""


class Size(NamedTuple):
    """How a level moves, in the instance's values."""

    swing: float  # about the most that one job can change it
    slight: float  # about the least; a few huge numbers do not move this
    step: float  # its unit, or 0 if it has none
    least: float  # its value is never better than this


def has_objective(instance: Instance) -> bool:
    """Say whether level 0 has anything but goals."""
    left = np.zeros(0) if instance.unassigned is None else instance.unassigned
    numbers = instance._kinds.pairs.values, left[np.isfinite(left)], instance.opening_costs
    is_charged = any(
        terms.is_soft or terms.peak for terms in instance._terms + instance._load_terms
    )
    return is_charged or any(x is not None and x.any() for x in numbers)


def sole_extreme(instance: Instance, priority: int) -> int | None:
    """Return the position of a goal of the largest or smallest sum that is all of a level."""
    goals = [k for k, goal in enumerate(instance.goals) if goal.priority == priority and goal.cost]
    if len(goals) != 1 or instance.goals[goals[0]]._measure not in ("largest", "smallest"):
        return None
    return None if priority == 0 and has_objective(instance) else goals[0]


class Weighing:
    """The factors of a call's levels."""

    def __init__(self, standing: Standing, new_aim: Callable[..., Aim] = Aim) -> None:
        self.new_aim = new_aim
        self.standing, self.instance = standing, standing.instance
        self.boost: dict[int, float] = {}
        self._sizes: dict[int, Size] = {}

    def size(self, priority: int) -> Size:
        """Return how a level moves."""
        if priority not in self._sizes:
            self._sizes[priority] = _size(self.instance, self.new_aim(factors={priority: 1}))
        return self._sizes[priority]

    def above(self, priority: int) -> tuple[dict[int, float], list[int]]:
        """Return the worst sums that the levels above allow, and the other levels, rising."""
        answer, worst, weighted = self.standing.answer, {}, []
        for higher in (p for p in reversed(self.instance._priorities) if p > priority and answer):
            if (k := sole_extreme(self.instance, higher)) is not None:
                worst[k] = answer.measures[k]  # type: ignore[union-attr]
            elif self.size(higher).swing:
                weighted.append(higher)
        return worst, weighted

    def aim(self, priority: int) -> tuple[Aim, float]:
        """Return the aim that solves a level, and the least gain in it that must not be missed."""
        worst, weighted = self.above(priority)
        if not weighted:
            return self.new_aim(factors={priority: 1}, worst=worst), 0.0
        own, exponents = self.size(priority), {priority: 0}
        usual = own.swing if own.swing < HUGE * own.slight else own.slight / FINEST_STEP
        swing = math.log2(usual or self.size(weighted[0]).swing)  # Huge values are mostly avoided.
        for higher in weighted:
            size = self.size(higher)
            step = math.log2(max(size.step, FINEST_STEP * size.swing))
            exponents[higher] = math.ceil(1 + swing - step + self.boost.get(higher, 0))
            swing = max(swing, exponents[higher] + math.log2(size.swing))
        factors = {p: 2 ** min(x - min(exponents.values()), 900) for p, x in exponents.items()}
        gain = own.step or RESOLUTION * max(abs(self.standing.costs[priority]), own.slight)
        return self.new_aim(factors=factors, worst=worst), factors[priority] * gain

    def can_tell(self, aim: Aim, gain: float) -> bool:
        """Say whether such a gain outweighs the rounding in the weighted sum of the levels."""
        steps, costs = (self.size(p).step for p in aim.factors), self.standing.costs
        if not gain or all(step and step % EXACT_STEP == 0 for step in steps):
            return True
        return sum(x * abs(Fraction(costs[p])) for p, x in aim.factors.items()) < gain / ROUNDING

    def is_refuted(self, aim: Aim, costs: Costs) -> bool:
        """Say whether a plan that the aim prefers to the answer is worse above; if so, learn."""
        best, factors = self.standing.costs, aim.factors
        weighted = sorted(factors, reverse=True)
        lost = next((p for p in weighted[:-1] if is_worse(costs[p], best[p])), None)
        if lost is not None:
            gain = sum(factors[p] * float(best[p] - costs[p]) for p in weighted if p < lost)
            needed = gain / (factors[lost] * float(costs[lost] - best[lost]))
            self.boost[lost] = self.boost.get(lost, 0) + math.log2(
                GROWTH * min(max(needed, 1), 1e300)
            )
        return lost is not None


def _size(instance: Instance, aim: Aim) -> Size:
    problem, extras, scale, *_ = translate(sampled(instance), aim, fitting_only=True).form
    cheapest = per_job(np.minimum, problem.cost, problem.job_start)
    swing = (per_job(np.maximum, problem.cost, problem.job_start) - cheapest).max(initial=0)
    slight = regret_scale(problem, math.inf)
    if extras is not None:
        sums = extras.sums
        slope = soft_rates(sums) * np.where(sums.squared, 2 * widest_excesses(sums), 1)
        typical = typical_factors(sums, typical_weights(problem))
        charges = np.append(slope * typical, extras.gates.cost)
        swing, slight = max(swing, charges.max()), charges.min(where=charges > 0, initial=slight)
    least = math.fsum(cheapest)
    in_values = abs(scale.value(least + swing) - scale.value(least)) or swing * abs(scale.unit)
    swing, unit = float(min(in_values, 1e300)), abs(scale.unit)
    least = -math.inf if is_huge(instance) else least  # A sample of the pairs bounds nothing.
    return Size(swing, min(float(slight) * unit, swing), unit * scale.whole, scale.value(least))
