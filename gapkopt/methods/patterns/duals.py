"""Rounds of pricing at a node, and the best duals among them."""

import math
from collections.abc import Iterator

import numpy as np

from gapkopt.methods.patterns.kinds import OVERLOAD, SOFT, Grouping, most_items
from gapkopt.methods.patterns.nodes import Node
from gapkopt.methods.patterns.pool import Pool
from gapkopt.methods.patterns.pricing import Query, new_tools, price
from gapkopt.native.jit import EPSILON, Flags, Floats

STEPS, FEWEST_STEPS = 200_000, 30_000
"""The steps for the best patterns of a round, and the least of them for one kind of agent."""

MOST_STEPS = 15_000_000
"""No round takes more steps for them than this, so that it ends in about 0.1 s."""

ROUND_WORK = 150_000
"""The nanoseconds of Python in a round."""

CLIMB_ROUNDS, CLIMB_WORK = 400, 2000
"""The most rounds of the climb, and its most work for each entry of the master's inverse."""

MEMORY = 0.9
"""The share of the old direction in the next one."""

LONGER, SHORTER, LATE = 1.3, 0.93, 0.7
"""A step's length changes by these factors if it gains or not. After this share of the climb the
patterns are good enough to keep."""


class Duals:
    """Prices patterns into the pool, and keeps a node's bound and its *centre*.

    The centre is the duals with the best estimate: the bound that they would prove if no pattern
    were better than those that were found.
    """

    def __init__(self, grouping: Grouping, pool: Pool, stop: Flags) -> None:
        self.kinds, self.pool, self.stop = grouping.kinds, pool, stop
        self.jobs, rows = len(self.kinds.left_out), len(grouping.demand)
        self.items = most_items(self.kinds, grouping.demand)
        self.terms = self.items + rows + 16  # the most in any sum
        self.tools = new_tools(self.kinds, self.items)
        self.welcome = np.zeros(rows)  # duals at which every pattern pays
        self.welcome[self.jobs : -1] = np.inf
        self.found = np.zeros(rows)
        self.complete = True  # no search of the last round was cut off
        self.visit(Node(grouping.demand, np.zeros(0, np.int64)), np.zeros(rows))

    def visit(self, node: Node, centre: Floats) -> None:
        """Turn to another node."""
        kinds, agents = self.kinds, node.demand[self.jobs : -1]
        self.node, self.centre = node, centre
        self.bound = self.estimate = -math.inf
        is_banned = (kinds.key[: self.jobs, None] == node.bans).any(axis=1)
        self.left_out = np.where(is_banned, np.inf, kinds.left_out)
        self.searches = max(int(np.count_nonzero(agents)), 1)
        soft = kinds.limits[:, OVERLOAD] * kinds.limits[:, SOFT]
        self._size = node.cost + float(agents @ soft.sum(axis=1))
        self._times = float(agents.sum()) + 1
        self._opens = bool(agents.any() and kinds.opening[agents > 0].all())

    def price(self, dual: Floats, judge: Floats, effort: float = 1, *, sides: bool = True) -> int:
        """Run a round at `dual`, which is changed to what it proves, and return the work."""
        node, jobs, found = self.node, self.jobs, self.found
        dual[-1] = min(dual[-1], 0.0) * self.kinds.capped
        found[:] = 0
        steps = max(STEPS / self.searches, FEWEST_STEPS) * effort
        steps = int(min(steps, MOST_STEPS / self.searches))
        query = Query(dual, judge, node.demand, node.bans, found, steps, sides)
        work, self.complete = price(self.pool, self.kinds, self.tools, query, self.stop)
        if self.stop[0]:
            return work
        guess, estimate = self._best_multiple(dual)
        self.bound = max(self.bound, estimate)
        if not self.complete:
            guess, estimate = self._best_multiple(np.r_[dual[:jobs], found[jobs:-1], dual[-1]])
        if estimate > self.estimate:
            self.centre, self.estimate = guess, estimate
        return work + ROUND_WORK

    def price_freely(self, prices: Floats, judge: Floats, *, sides: bool = True) -> int:
        """Run a round at prices for the jobs, with the last row's price after them."""
        dual = np.zeros(len(self.centre))
        dual[: self.jobs], dual[-1] = prices[:-1], prices[-1]
        # An agent that needs jobs takes any pattern that is not absurdly bad.
        absurd = 4 * np.abs(prices).sum() + self.kinds.opening.max()
        dual[self.jobs : -1] = absurd * ~self.kinds.may_idle
        return self.price(dual, judge, sides=sides)

    def climb(self, reach: float) -> Iterator[int]:
        """Raise the estimate along averaged subgradients, which takes no master program.

        This is the volume algorithm. The patterns of its later rounds go into the pool.
        """
        direction, spent, budget = np.zeros(self.jobs + 1), 0, CLIMB_WORK * len(self.centre) ** 2
        for turn in range(CLIMB_ROUNDS):
            prices = np.append(self.centre[: self.jobs], self.centre[-1])
            prices += reach * direction / (math.sqrt(np.mean(direction**2)) or 1)
            prices[:-1] = np.minimum(prices[:-1], self.left_out)
            before, is_late = self.estimate, max(turn / CLIMB_ROUNDS, spent / budget) > LATE
            work = self.price_freely(
                prices, self.welcome if is_late else -self.welcome, sides=False
            )
            reach *= LONGER if self.estimate > before else SHORTER
            direction = MEMORY * direction + (1 - MEMORY) * self._slope(prices)
            yield work
            spent += work
            if spent > budget:
                return

    def _slope(self, prices: Floats) -> Floats:
        """Return the demand that the last round's best patterns left unmet."""
        demand, found, jobs = self.node.demand, self.found, self.jobs
        unmet = demand[:jobs] - found[:jobs]
        unmet[(prices[:-1] >= self.left_out) & (unmet > 0)] = 0
        unused = demand[-1] - demand[jobs:-1] @ (found[jobs:-1] < 0)
        return np.append(unmet, unused * (self.kinds.capped and min(prices[-1], unused) < 0))

    def _best_multiple(self, dual: Floats) -> tuple[Floats, float]:
        """Return the better of some duals and their multiple at which no agent is worth opening.

        No cost is negative, so a gain shrinks at least as much as the duals do (Farley's bound).
        """
        choices = [dual]
        if self._opens:
            opening, is_left = self.kinds.opening, self.node.demand[self.jobs : -1] > 0
            gain = opening - dual[self.jobs : -1]
            share = 1 / max((gain[is_left] / opening[is_left]).max(), 1.0)
            choices.append(share * dual)
            choices[1][self.jobs : -1] = np.minimum(opening - share * gain * (1 + 8 * EPSILON), 0)
        return max(((one, self._lagrangian(one)) for one in choices), key=lambda pair: pair[1])

    def _lagrangian(self, dual: Floats) -> float:
        """Return the bound from duals that pricing has proven, less all that rounding can add."""
        demand, jobs = self.node.demand, self.jobs
        of_jobs = np.minimum(dual[:jobs], self.left_out) @ demand[:jobs]
        rounding = EPSILON * self.terms * (self._size + self._times * (np.abs(dual) @ demand))
        return float(self.node.cost + of_jobs + dual[jobs:] @ demand[jobs:] - rounding)
