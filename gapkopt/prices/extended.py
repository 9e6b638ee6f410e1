"""The dual of a problem with extras.

The flat vector holds the prices of the agents' limits, then of their loads against the peak, then
of the rows. A soft capacity's price cannot pass its overload cost. The peak prices of a resource
must add up to its peak cost, which a proximal term on the peak brings about. An opening cost is
spread over the agent's capacity. Conflicts become rows only where the prices would break them.
"""

import numpy as np

from gapkopt.form.extras import Extras
from gapkopt.form.problem import Problem
from gapkopt.form.scales import cost_ceiling, regret_scale, typical_factors
from gapkopt.native.jit import EPSILON, Floats, Ints
from gapkopt.prices.prices import Folded, Prices, priced_at
from gapkopt.prices.relaxation import Dual, Point
from gapkopt.prices.rows import add_row_prices, crowded_places, row_moments, with_conflict_rows

STIFFNESS = 3.0
"""The peak gives way to its prices about as readily as this many agents' loads do."""

MOSTLY = 0.55
"""Of two pairs that exclude each other, only one can be used this much."""

LEVEL_SETTLED = 0.002
"""The peak has settled once its prices add up to within this share of its cost."""


class ExtendedDual(Dual):
    """The dual of a problem and its extras."""

    def __init__(self, problem: Problem, extras: Extras) -> None:
        super().__init__(problem)
        self.extras, self.charges = extras, extras.charges
        self.shape, self.size = problem.upper.shape, problem.upper.size
        self.ceiling = cost_ceiling(problem, extras)
        self.weights = self.typical.reshape(self.shape)
        self.spread = _spread_opening(problem, extras)
        self.peaks = np.flatnonzero(extras.charges.peak)
        self.level = np.zeros(len(self.peaks))
        self.give = np.zeros(len(self.peaks))
        self.load = np.zeros(self.shape)
        self.first_row = self.size + len(self.peaks) * self.shape[1]
        lower = np.where(extras.rows.waiver < 0, extras.rows.lower, 0)
        self.rows, self.places = extras.rows._replace(lower=lower), np.zeros(0, np.int64)
        if len(lower) or len(extras.conflicts.member):
            self.usage = np.zeros(len(problem.cost))
        self._list_limits()

    def _list_limits(self) -> None:
        charges, rows, at_peak = self.charges, self.rows, np.zeros(self.first_row - self.size)
        self.lower = np.concatenate((self.problem.lower.ravel(), at_peak, rows.lower))
        self.upper = np.concatenate((charges.soft.ravel(), at_peak, rows.upper))
        weights = self.weights.ravel(), self.weights[self.peaks].ravel()
        self.typical = np.concatenate((*weights, typical_factors(rows)))
        if charges.overload.any():
            self.dearest = np.full(len(self.upper), np.inf)
            self.dearest[: self.size] = np.where(charges.overload, charges.overload, np.inf).ravel()

    def start(self) -> tuple[Floats, float]:
        """Share each peak cost evenly among the agents."""
        price = np.zeros(len(self.upper))
        _, at_peak, _ = self._split(price)
        real = self.charges.agents
        at_peak[:, :real] = self.charges.peak[self.peaks, None] / max(real, 1)
        first = self._folded_cost(self._load_price(price), np.zeros(0))
        regret = regret_scale(self.problem._replace(cost=first), self._charge_scale())
        if len(self.peaks):
            self.at(price, regret)
            self.level = self.load[self.peaks].sum(axis=1) / max(real, 1)
        return price, regret

    def _charge_scale(self) -> float:
        """Return what a typical job is charged, which stands for the regrets if there are none."""
        rate = self.spread + self.charges.overload + self.charges.peak[:, None] / self.shape[1]
        return float(0.1 * (rate * self.weights).mean()) or 1.0

    def _split(self, price: Floats) -> tuple[Floats, Floats, Floats]:
        own, at_peak = price[: self.size], price[self.size : self.first_row]
        return own.reshape(self.shape), at_peak.reshape(-1, self.shape[1]), price[self.first_row :]

    def _load_price(self, price: Floats) -> Floats:
        """Return all that a unit of each load costs."""
        own, at_peak, _ = self._split(price)
        total = self.spread + own
        total[self.peaks] += at_peak
        return total

    def _with_rows(self, row_price: Floats) -> Floats:
        if not len(row_price):
            return self.problem.cost
        cost = np.empty_like(self.problem.cost)
        add_row_prices(self.rows, row_price, self.problem.cost, cost)
        self.work += 3 * (len(cost) + len(self.rows.row))
        return cost

    def _folded_cost(self, rate: Floats, row_price: Floats) -> Floats:
        cost = self._with_rows(row_price)
        for r in np.flatnonzero(rate.any(axis=1)):
            cost = cost + rate[r, self.problem.agent] * self.problem.weight[r]
        return cost

    def at(self, price: Floats, temperature: float) -> Point:
        """Evaluate the dual. Its bound is exact only once the peak has settled."""
        _, at_peak, row_price = self._split(price)
        problem = self.problem._replace(cost=self._with_rows(row_price))
        soft, hard, waste, moments = self._smoothed(problem, self._load_price(price), temperature)
        of_rows, by_agent = np.zeros((2, len(row_price))), moments.reshape(2, *self.shape)
        if len(row_price):
            row_moments(self.rows, self.usage, of_rows[0], of_rows[1])
        load, variance = np.hstack((moments, by_agent[:, self.peaks].reshape(2, -1), of_rows))
        self.load = by_agent[0]
        surplus = at_peak.sum(axis=1) - self.charges.peak[self.peaks]
        level = self.level + self.give * surplus
        self.upper[self.size : self.first_row] = level.repeat(self.shape[1])
        limit = self._binding(price, load)
        charge = float((price * limit).sum() - self.charges.peak[self.peaks] @ level)
        proximal = float(self.give @ surplus**2) / 2
        slope = load - limit
        if self.dearest is not None:
            slope[(price >= self.dearest) & (slope > 0)] = 0
        return Point(
            price, temperature, soft - charge + proximal, hard - charge, waste, slope, variance
        )

    def revised(self, point: Point, temperature: float) -> Floats | None:
        """Move the peak to where its prices point, and add rows for the conflicts now broken."""
        price, has_moved = point.price, False
        if len(self.peaks):
            cost = self.charges.peak[self.peaks]
            surplus = self._split(price)[1].sum(axis=1) - cost
            has_moved = not self.give.any() or bool((abs(surplus) > LEVEL_SETTLED * cost).any())
            self.level = self.level + self.give * surplus
            variance = self._split(point.variance + 0.05 * self.typical**2)[1]
            self.give = STIFFNESS * variance.mean(axis=1) / temperature / self.shape[1]
        if len(self.extras.conflicts.member):
            places = np.setdiff1d(
                crowded_places(self.problem, self.extras, self.usage), self.places
            )
            if len(places):
                self.rows = with_conflict_rows(self.problem, self.extras, self.rows, places)
                self.places, has_moved = np.concatenate((self.places, places)), True
                self._list_limits()
        return self.padded(price) if has_moved else None

    def best_of(self, points: list[Point]) -> Point:
        """Return the best point. With a peak, only its prices tell a point's true bound."""
        if not len(self.peaks):
            return super().best_of(points)
        return max(points[-1], points[0], key=lambda point: self.prices(point, 0.0).bound)

    def prices(self, point: Point, temperature: float) -> Prices:
        """Fold the extras into the costs of a plain problem, and price that."""
        charges, rows = self.charges, self.rows
        price = self.padded(point.price)
        own, at_peak, row_price = self._split(price)
        at_peak[:] = np.maximum(at_peak, 0)
        at_peak *= (charges.peak[self.peaks] / np.maximum(at_peak.sum(axis=1), 1e-300))[:, None]
        self.at(price, point.temperature)
        of_overload = np.where(charges.overload > 0, np.maximum(own, 0), 0)
        of_peak = np.zeros(self.shape)
        of_peak[self.peaks] = at_peak
        rate = self.spread + of_overload + of_peak
        cost = self._folded_cost(rate, row_price)
        row_limit = np.where(row_price > 0, rows.upper, rows.lower)
        refunds = np.concatenate(((of_overload * charges.soft).ravel(), row_price * row_limit))
        offset = -float(refunds.sum()) - self._rounding(cost, refunds, row_price)
        plain = priced_at(self.problem._replace(cost=cost), own - of_overload, 0, self.weights)
        given = row_price[: len(self.extras.rows.lower)]
        clash = np.zeros(self.shape[1])
        np.maximum.at(clash, self.places % self.shape[1], row_price[len(given) :])
        folded = Folded(
            cost,
            offset,
            self.spread,
            of_overload,
            of_peak,
            given,
            clash,
            self.load,
            self._rounded(),
        )
        return plain._replace(bound=plain.bound + offset, temperature=temperature, folded=folded)

    def _rounded(self) -> Ints:
        """Return the pair that has most of each job, or -1; without rules all are -1."""
        pair_of = np.full(len(self.problem.job_start) - 1, -1)
        pairs = np.flatnonzero(self.usage > MOSTLY)
        pair_of[self.problem.job[pairs]] = pairs
        return pair_of

    def _rounding(self, cost: Floats, refunds: Floats, row_price: Floats) -> float:
        """Return the most that rounding can have added to a solution's folded cost."""
        jobs, problem = len(self.problem.job_start) - 1, self.problem
        size = np.maximum.reduceat(
            np.abs(cost) + np.abs(problem.cost), problem.job_start[:-1]
        ).sum()
        size += np.abs(refunds).sum() + np.abs(row_price) @ self.rows.upper
        return float(size * EPSILON * (16 + jobs + len(refunds)))


def _spread_opening(problem: Problem, extras: Extras) -> Floats:
    """Return the opening costs for a unit of load, on the resource where that is worth most."""
    spread = np.zeros_like(problem.upper)
    if extras.charges.opening.any():
        rate = extras.charges.opening / np.where(problem.upper > 0, problem.upper, np.inf)
        worth = (rate[:, problem.agent] * problem.weight).sum(axis=1)
        spread[worth.argmax()] = rate[worth.argmax()] * (1 - 4 * EPSILON)
    return spread
