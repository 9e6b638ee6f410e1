"""The smoothed dual as a function of one flat vector of prices, one for each limit."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem
from gapkopt.form.scales import regret_scale, typical_weights
from gapkopt.native.jit import Floats, Floats2, Ints
from gapkopt.prices.dual import new_scratch, smoothed_dual
from gapkopt.prices.prices import Prices, priced_at

WORK_A_PAIR, OVERHEAD = 4, 50_000
"""The work of one evaluation."""

LEAST_VARIANCE = 0.05
"""A load with no job in doubt counts as having this share of one."""


class Point(NamedTuple):
    """The dual at some prices."""

    price: Floats
    temperature: float
    value: float  # smoothed
    bound: float  # not smoothed
    waste: float  # the mean reduced cost
    slope: Floats
    variance: Floats  # of each limit's load


class Dual:
    """The dual of a plain problem."""

    def __init__(self, problem: Problem, ceiling: float) -> None:
        self.problem, self.scratch = problem, new_scratch(problem)
        self.lower, self.upper = problem.lower.ravel(), problem.upper.ravel()
        self.typical = typical_weights(problem).ravel()
        self.ceiling, self.load = ceiling, np.zeros_like(problem.upper)
        """A cost that no solution exceeds; the loads at the latest point."""
        self.dearest: Floats | None = None
        """How far from 0 each price may be, if that is limited for any."""
        self.usage = np.zeros(0)
        self.work, self.step_work = 0, OVERHEAD + WORK_A_PAIR * problem.weight.size

    def start(self) -> tuple[Floats, float]:
        """Return prices to start from, and the scale of the jobs' regrets at them."""
        return np.zeros(len(self.upper)), regret_scale(self.problem)

    def guessed(self, guess: Floats2, source: Ints) -> Floats:
        """Return a start at these prices on the loads."""
        return np.array(guess).ravel()

    def capped(self, price: Floats) -> Floats:
        """Return prices within their range."""
        return price if self.dearest is None else np.clip(price, -self.dearest, self.dearest)

    def at(self, price: Floats, temperature: float) -> Point:
        """Evaluate the dual."""
        table = price.reshape(self.problem.upper.shape)
        soft, hard, waste, (load, variance) = self._smoothed(self.problem, table, temperature)
        limit = self._binding(price, load)
        charge = float((price * limit).sum())
        return Point(
            price, temperature, soft - charge, hard - charge, waste, load - limit, variance
        )

    def revised(self, point: Point, temperature: float) -> Floats | None:
        """Learn from the top at a temperature; return prices to climb on from, if it moved."""
        return None

    def padded(self, price: Floats) -> Floats:
        """Return prices with a 0 for each limit that has been added since."""
        return np.concatenate((price, np.zeros(len(self.upper) - len(price))))

    def best_of(self, points: list[Point]) -> Point:
        """Return the point with the best bound."""
        return max(points, key=lambda point: point.bound)

    def prices(self, point: Point, temperature: float) -> Prices:
        """Return what follows from a point."""
        shape = self.problem.upper.shape
        tables = point.price.reshape(shape), temperature, self.typical.reshape(shape)
        return priced_at(self.problem, *tables)._replace(load=self.load)

    def _smoothed(
        self, problem: Problem, price: Floats, temperature: float
    ) -> tuple[float, float, float, Floats]:
        moments = np.empty((2, *price.shape))
        sums = smoothed_dual(problem, price, temperature, self.scratch, moments, self.usage)
        self.work, self.load = self.work + self.step_work, moments[0]
        return *sums, moments.reshape(2, -1)

    def _binding(self, price: Floats, load: Floats) -> Floats:
        """Return the side of each limit that its price is on; at a price of 0, the nearest load."""
        free = np.minimum(np.maximum(load, self.lower), self.upper)
        return np.where(price > 0, self.upper, np.where(price < 0, self.lower, free))
