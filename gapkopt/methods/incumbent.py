"""The best solution and the best bound so far."""

import math

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.problem import Solution
from gapkopt.form.scales import cost_ceiling
from gapkopt.form.sums import charges, totals_of
from gapkopt.model.numbers import TOLERANCE
from gapkopt.model.result import relative_gap
from gapkopt.native.jit import Floats2, Ints


class Incumbent:
    """Where search and proof meet. All numbers are costs of the form."""

    def __init__(self, form: Form) -> None:
        self.form = form
        self.best: Solution | None = None
        self.bound = -math.inf
        self.cutoff = cost_ceiling(form)
        """Only a solution that costs this or less is still of interest."""
        self.provable = True
        """False if a better solution could hide in the rounding of the best one's cost."""
        self.blame: Floats2 | None = None
        """The prices on the agents' limits that prove that nothing fits, if any do."""
        self.blamed_pairs: Ints | None = None
        """The pairs of the sparse sums that this proof rests on, if it tells."""

    def offer(self, solution: Solution) -> None:
        """Keep a solution if it is feasible and no worse than the best."""
        if solution.violation or (self.best and solution.cost > self.best.cost):
            return
        cutoff, provable = solution.cost - 1, True
        if not self.form.scale.whole:
            margin, provable = self._margin(solution)
            cutoff = math.nextafter(solution.cost - margin, -math.inf)
        # A tie with a narrower margin would raise the cutoff, and undo what has been proven.
        if self.best is None or cutoff <= self.cutoff:
            self.best, self.cutoff, self.provable = solution, cutoff, provable

    def _margin(self, solution: Solution) -> tuple[float, bool]:
        """Return the least gain that counts, and whether floats can tell every true gain."""
        size, resolution = self._size(solution), self.form.scale.resolution
        rounding = size * 2.0**-52 * (len(solution.pair_of) + 8)
        if rounding < resolution / 4:
            return min(TOLERANCE * size, resolution / 2), True
        return TOLERANCE * size, not resolution

    def _size(self, solution: Solution) -> float:
        """Return the size of the numbers that make up a solution's cost."""
        problem, extras = self.form.problem, self.form.extras
        cost, own = problem.cost, problem.cost[solution.pair_of]
        size = np.abs(own).sum() + abs(solution.cost - own.sum())
        size = size or np.abs(cost[cost != 0]).min(initial=1)
        if extras is not None and not (sums := extras.sums).whole.all():
            # An excess is a difference, and keeps the rounding error of a sum of floats.
            totals = totals_of(sums, solution.load, solution.pair_of)
            is_rounded = (
                ~sums.whole & ~sums.squared & ((totals > sums.upper) | (totals < sums.lower))
            )
            size += 1e-4 * charges(sums, np.abs(totals))[is_rounded].sum()
        return float(size)

    def raise_bound(self, bound: float) -> None:
        """Record that no solution within the cutoff costs less than `bound`."""
        if bound > self.bound:
            whole = self.form.scale.whole and math.isfinite(bound)
            self.bound = float(math.ceil(bound)) if whole else bound

    def take(self, solution: Solution | None, bound: float) -> None:
        """Record what a stretch of proof found."""
        if solution:
            self.offer(solution)
        self.raise_bound(bound)

    def refute(self, blame: Floats2 | None = None) -> None:
        """Record a proof that nothing fits."""
        self.bound, self.blame = math.inf, blame

    @property
    def closed(self) -> bool:
        """Whether the best solution is proven optimal, or that there is none."""
        return self.bound > self.cutoff

    @property
    def is_finished(self) -> bool:
        """Whether more work on this form is in vain."""
        return self.closed

    def figures(self) -> tuple[float | None, float | None]:
        """Return the objective and the bound in the instance's terms."""
        value = self.form.scale.value
        objective = value(self.best.cost) if self.best else None
        if self.closed:
            return objective, objective if self.provable else value(self.cutoff)
        return objective, value(self.bound) if self.bound > -math.inf else None

    def within(self, gap_limit: float) -> bool:
        """Say whether there is nothing left to do."""
        gap = relative_gap(*self.figures())
        return self.closed or (gap is not None and 0 < gap <= gap_limit)
