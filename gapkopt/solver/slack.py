"""Leave out the limits that have room to spare, for as long as no better answer breaks one.

Most methods do better on a plainer form, and some run only there. Its bounds hold for the whole.
"""

import attrs
import numpy as np

from gapkopt.form.form import Form, needed
from gapkopt.form.presolve import keep_resources, needed_resources
from gapkopt.form.problem import Solution
from gapkopt.form.scales import typical_factors
from gapkopt.form.sums import NONE, rearranged
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Shared
from gapkopt.native.jit import Flags, Floats
from gapkopt.prices.lbfgs import reprice
from gapkopt.prices.prices import Prices


class Checked(Incumbent):
    """The incumbent of a looser form. It takes only what that of the whole form can."""

    def __init__(self, form: Form, whole: Incumbent) -> None:
        super().__init__(form)
        self.whole, self.is_misled = whole, False
        if whole.best:
            super().offer(form.evaluate(whole.best.pair_of))
        super().raise_bound(whole.bound)

    def offer(self, solution: Solution) -> None:
        """Keep a solution that breaks none of the limits left out."""
        if solution.violation or (self.best and solution.cost > self.best.cost):
            return
        if (checked := self.whole.form.evaluate(solution.pair_of)).violation:
            self.is_misled |= solution.cost <= self.cutoff
        else:
            self.whole.offer(checked)
            super().offer(solution)

    def raise_bound(self, bound: float) -> None:
        """Record a bound, which holds for the whole too."""
        self.whole.raise_bound(bound)
        super().raise_bound(bound)

    @property
    def is_finished(self) -> bool:
        """Whether more work on this form is in vain."""
        return self.closed or self.is_misled


def without_slack(shared: Shared, stop: Flags) -> Shared | None:
    """Return the work on a form without the limits that the relaxation is far from, if any is."""
    whole, prices = shared.form, shared.prices
    form, problem = _without_sparse_sums(whole, prices), whole.problem
    lower = np.where(problem.lower > 0, problem.lower, -np.inf)
    is_slack = _has_room(prices.price, prices.load, lower, problem.upper, prices.typical)
    is_needed = needed_resources(form, np.asarray(~is_slack.all(axis=1)))
    if form is whole and is_needed.all():
        return None
    form = keep_resources(form, is_needed)
    loose = attrs.evolve(shared, incumbent=Checked(form, shared.incumbent), leads=[])
    seconds = shared.budget.seconds_left() / 4
    loose.prices, _ = reprice(
        form, prices.price[is_needed], prices.temperature, stop, seconds=seconds
    )
    return loose


def _without_sparse_sums(form: Form, prices: Prices) -> Form:
    """Drop the sparse sums if all of them are hard and have room; some alone would gain little."""
    if form.extras is None or prices.folded is None or not len(form.extras.sums.owner):
        return form
    sums, folded = form.extras.sums, prices.folded
    typical, blocks = (
        typical_factors(sums, prices.typical),
        len(sums.resource) * prices.load.shape[1],
    )
    is_slack = _has_room(folded.sum_price, folded.totals, sums.lower, sums.upper, typical)
    if not (is_slack & (sums.rate == np.inf) & (sums.gate == NONE))[blocks:].all():
        return form
    sums = rearranged(sums, sums.resource, np.arange(blocks))
    return form._replace(extras=needed(form.extras._replace(sums=sums)))


def _has_room(price: Floats, total: Floats, lower: Floats, upper: Floats, typical: Floats) -> Flags:
    """Mark the unpriced sums that have room for a job either way, or that no job adds to."""
    is_inside = (total - typical >= lower) & ((total + typical <= upper) | (total == 0))
    return np.asarray((price == 0) & is_inside)
