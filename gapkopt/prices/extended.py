"""The dual of a form with extras.

The flat vector holds the prices of the agents' limits, and then those of the sums. A price is
refunded at the edge of its sum's window, and:

- a linear sum's price cannot pass its rate;
- a squared sum's edge gives way in proportion to its price;
- the prices in an extreme, each over its rate, must add up to 1 at most. All their edges give way
  by one *level*, which a proximal term moves until they do.

A gate's cost is spread over its agent's capacity, and what the gate can lift is not priced.
Exclusions become sums only where the prices would break them.
"""

import numpy as np

from gapkopt.form.form import Extras, Form
from gapkopt.form.problem import Problem
from gapkopt.form.reach import sizes_of
from gapkopt.form.scales import cost_ceiling, regret_scale, typical_factors
from gapkopt.form.sums import NONE, in_blocks, soft_rates
from gapkopt.native.jit import EPSILON, Floats, Floats2, Ints
from gapkopt.prices.entries import add_entry_prices, crowded_places, entry_moments, with_places
from gapkopt.prices.prices import Folded, Prices, priced_at
from gapkopt.prices.relaxation import LEAST_VARIANCE, Dual, Point

STIFFNESS = 3.0
"""A level gives way to its prices about as readily as this many of its sums do."""

LEVEL_SETTLED = 0.002
"""A level has settled once its prices add up to within this of 1."""

MOSTLY = 0.55
"""Of two pairs that exclude each other, only one can be used this much."""


class ExtendedDual(Dual):
    """The dual of a problem and its extras."""

    def __init__(self, form: Form, extras: Extras) -> None:
        super().__init__(form.problem, cost_ceiling(form))
        self.extras, sums = extras, extras.sums
        self.shape, self.size = form.problem.upper.shape, form.problem.upper.size
        self.weights = self.typical.reshape(self.shape)
        self.spread = _spread_gates(form.problem, extras)
        lower = np.where(sums.gate == NONE, sums.lower, np.minimum(sums.lower, 0))
        self.sums, self.places = sums._replace(lower=lower), np.zeros(0, np.int64)
        self.squares, self.members = np.flatnonzero(sums.squared), np.flatnonzero(sums.extreme >= 0)
        _, self.extreme = np.unique(sums.extreme[self.members], return_inverse=True)
        self.level, self.give = np.zeros((2, self.extreme.max(initial=-1) + 1))
        """For each extreme: what it costs, and how readily that moves at a temperature of 1."""
        self.totals = np.zeros(0)
        if len(sums.owner) or len(extras.exclusions.member):
            self.usage = np.zeros(len(form.problem.cost))
        self._list_limits()

    def _list_limits(self) -> None:
        sums = self.sums
        self.lower = np.append(self.problem.lower, sums.lower)
        self.upper = np.append(self.problem.upper, sums.upper)
        self.typical = np.append(self.weights, typical_factors(sums, self.weights))
        is_linear = (sums.rate < np.inf) & ~sums.squared & (sums.extreme == NONE)
        if is_linear.any():
            self.dearest = np.append(
                np.full(self.size, np.inf), np.where(is_linear, sums.rate, np.inf)
            )

    def start(self) -> tuple[Floats, float]:
        """Share each extreme evenly among its sums, and price the squares as if they were even."""
        price, sums, members = np.zeros(len(self.upper)), self.sums, self.members
        of_sums, rate = price[self.size :], sums.rate[members]
        side = np.where(sums.upper[members] < np.inf, 1.0, -1.0)
        of_sums[members] = side * rate / np.bincount(self.extreme)[self.extreme]
        if len(self.squares):
            self.at(price, 1e6 * self._regret(price))
            edge = np.clip(self.totals, sums.lower, sums.upper)
            of_sums[self.squares] = 2 * (soft_rates(sums) * (self.totals - edge))[self.squares]
        regret = self._regret(price)
        if len(members):
            point = self.at(price, regret)
            edge = np.where(side > 0, sums.upper[members], sums.lower[members])
            self.level = np.maximum(self._mean(side * rate * (self.totals[members] - edge)), 0)
            self._set_give(point)
        return price, regret

    def guessed(self, guess: Floats2, source: Ints) -> Floats:
        """Return a start at these prices on the loads; a sum in `source` takes over a soft one."""
        price, _ = self.start()
        is_soft = (source != NONE) & (guess.ravel() > 0)
        price[: self.size] = np.where(is_soft, 0, guess.ravel())
        price[self.size + source[is_soft]] = guess.ravel()[is_soft]
        return self.capped(price)

    def _regret(self, price: Floats) -> float:
        """Return the scale of the jobs' regrets or, if there are none, of what a job is charged."""
        sums, typical = self.sums, self.typical[self.size :]
        charge = soft_rates(sums) * typical * np.where(sums.squared, typical, 1)
        charge[self.members] /= np.bincount(self.extreme)[self.extreme]
        usual = (self.spread * self.weights).mean() + charge.sum() / max(
            np.count_nonzero(charge), 1
        )
        cost = self._folded_cost(self._with_entries(price), self._load_price(price))
        return regret_scale(self.problem._replace(cost=cost), float(0.1 * usual) or 1.0)

    def _mean(self, of_members: Floats) -> Floats:
        return np.bincount(self.extreme, of_members) / np.bincount(self.extreme)

    def _set_give(self, point: Point) -> None:
        variance = (point.variance + LEAST_VARIANCE * self.typical**2)[self.size + self.members]
        each = self._mean(variance * self.sums.rate[self.members] ** 2)
        self.give = STIFFNESS * each / np.bincount(self.extreme)

    def _shares(self, price: Floats) -> Floats:
        """Return what the prices of each extreme add up to, each over its rate."""
        shares = np.abs(price[self.size + self.members]) / self.sums.rate[self.members]
        return np.bincount(self.extreme, shares).astype(np.float64)

    def _level_at(self, price: Floats, temperature: float) -> Floats:
        level: Floats = self.level + self.give / temperature * (self._shares(price) - 1)
        return level.clip(0)

    def _load_price(self, price: Floats) -> Floats2:
        """Return what a unit of each load costs in the blocks and the gates."""
        total = self.spread.copy()
        blocks = in_blocks(self.sums, price[self.size :], self.shape[1])
        for r, block in zip(self.sums.resource, blocks, strict=True):
            total[r] += block
        return total

    def _with_entries(self, price: Floats) -> Floats:
        if not len(self.sums.owner):
            return self.problem.cost
        cost = np.empty_like(self.problem.cost)
        add_entry_prices(self.sums, price[self.size :], self.problem.cost, cost)
        self.work += 3 * (len(cost) + len(self.sums.owner))
        return cost

    def _folded_cost(self, cost: Floats, rate: Floats2) -> Floats:
        for r in np.flatnonzero(rate.any(axis=1)):
            cost = cost + rate[r, self.problem.agent] * self.problem.weight[r]
        return cost

    def at(self, price: Floats, temperature: float) -> Point:
        """Evaluate the dual. Its bound is exact only once the levels have settled."""
        problem, sums = self.problem._replace(cost=self._with_entries(price)), self.sums
        table = price[: self.size].reshape(self.shape) + self._load_price(price)
        soft, hard, waste, moments = self._smoothed(problem, table, temperature)
        of_sums = np.zeros((2, len(sums.lower)))
        blocks = moments.reshape(2, *self.shape)[:, sums.resource].reshape(2, -1)
        of_sums[:, : blocks.shape[1]] = blocks
        if len(sums.owner):
            entry_moments(sums, self.usage, of_sums[0], of_sums[1])
        of_sums[1, self.squares] += temperature / (2 * sums.rate[self.squares])
        self.totals, (load, variance) = of_sums[0], np.hstack((moments, of_sums))
        paid, proximal = self._give_way(price, temperature)
        limit = self._binding(price, load)
        charge, slope = float(price @ limit) - paid, load - limit
        if self.dearest is not None:
            slope[(np.abs(price) >= self.dearest) & (slope * price > 0)] = 0
        value = soft - charge + proximal
        return Point(price, temperature, value, hard - charge, waste, slope, variance)

    def _give_way(self, price: Floats, temperature: float) -> tuple[float, float]:
        """Widen the windows of squares and extremes; return their cost, and the proximal term."""
        if not (len(self.squares) or len(self.members)):
            return 0.0, 0.0
        sums, squares, level = self.sums, self.squares, self._level_at(price, temperature)
        width = np.zeros(len(sums.rate))
        width[squares] = np.abs(price[self.size + squares]) / (2 * sums.rate[squares])
        width[self.members] = level[self.extreme] / sums.rate[self.members]
        self.lower[self.size :], self.upper[self.size :] = sums.lower - width, sums.upper + width
        proximal = (level - self.level) ** 2 * temperature / np.maximum(2 * self.give, 1e-300)
        return float(sums.rate[squares] @ width[squares] ** 2 + level.sum()), float(proximal.sum())

    def revised(self, point: Point, temperature: float) -> Floats | None:
        """Move the levels to where their prices point, and add sums for the exclusions broken."""
        price, has_moved = point.price, False
        if len(self.members):
            self.level = self._level_at(price, temperature)
            is_off = np.abs(self._shares(price) - 1) > LEVEL_SETTLED
            has_moved = bool((is_off & (self.level > 0)).any())
            self._set_give(point)
        if len((exclusions := self.extras.exclusions).member):
            places = np.setdiff1d(crowded_places(self.problem, exclusions, self.usage), self.places)
            if len(places):
                self.sums = with_places(self.problem, exclusions, self.sums, places)
                self.places, has_moved = np.concatenate((self.places, places)), True
                self._list_limits()
        return self.padded(price) if has_moved else None

    def best_of(self, points: list[Point]) -> Point:
        """Return the best point. With an extreme, only its prices tell a point's true bound."""
        if not len(self.members):
            return super().best_of(points)
        return max(points[-1], points[0], key=lambda point: self.prices(point, 0.0).bound)

    def prices(self, point: Point, temperature: float) -> Prices:
        """Fold the extras into the costs of a plain problem, and price that."""
        price, given = self.padded(point.price), len(self.extras.sums.lower)
        own, of_sums = price[: self.size].reshape(self.shape), price[self.size :]
        shares = np.maximum(self._shares(price), np.where(self.level > 0, 1e-100, 1))
        of_sums[self.members] /= shares[self.extreme]
        self.at(price, point.temperature)
        pair_cost, rate = self._with_entries(price), self._load_price(price)
        cost = self._folded_cost(pair_cost, rate)
        refunds = self._refunds(of_sums)
        offset = -float(refunds.sum()) - self._rounding(cost, refunds, of_sums)
        clash = np.zeros(self.shape[1])
        np.maximum.at(clash, self.places % self.shape[1], of_sums[given:])
        folded = Folded(
            cost=cost,
            offset=offset,
            pair_cost=pair_cost,
            gate_price=self.spread,
            block_price=rate - self.spread,
            sum_price=of_sums[:given],
            clash_price=clash,
            totals=self.totals[:given],
            rounded=self._rounded(),
        )
        plain = priced_at(self.problem._replace(cost=cost), own, temperature, self.weights)
        return plain._replace(bound=plain.bound + offset, load=self.load, folded=folded)

    def _refunds(self, price: Floats) -> Floats:
        """Return the most by which a sum at its price can exceed what it is charged."""
        sums = self.sums
        refunds = price * np.where(price > 0, sums.upper, np.where(price < 0, sums.lower, 0))
        refunds[self.squares] += price[self.squares] ** 2 / (4 * sums.rate[self.squares])
        return refunds

    def _rounded(self) -> Ints:
        """Return the pair that has most of each job, or -1; with blocks alone all are -1."""
        pair_of = np.full(len(self.problem.job_start) - 1, -1)
        pairs = np.flatnonzero(self.usage > MOSTLY)
        pair_of[self.problem.job[pairs]] = pairs
        return pair_of

    def _rounding(self, cost: Floats, refunds: Floats, price: Floats) -> float:
        """Return the most that rounding can have added to a solution's folded cost."""
        jobs, problem = len(self.problem.job_start) - 1, self.problem
        size = np.maximum.reduceat(
            np.abs(cost) + np.abs(problem.cost), problem.job_start[:-1]
        ).sum()
        size += np.abs(refunds).sum() + np.abs(price) @ sizes_of(problem, self.sums)
        return float(size * EPSILON * (16 + jobs + np.count_nonzero(price)))


def _spread_gates(problem: Problem, extras: Extras) -> Floats2:
    """Return the gates' costs for a unit of load, on the resource where that is worth most."""
    spread = np.zeros_like(problem.upper)
    if extras.gates.cost.any():
        rate = extras.gates.cost / np.where(problem.upper > 0, problem.upper, np.inf)
        worth = (rate[:, problem.agent] * problem.weight).sum(axis=1)
        spread[worth.argmax()] = rate[worth.argmax()] * (1 - 4 * EPSILON)
    return spread
