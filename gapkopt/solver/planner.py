"""Choose each next run, and learn from those that have ended.

A fresh run starts from the prices alone. A guided run leans towards the best solution. A partial
run frees only a few agents, drawn by how much they waste. Each kind gets a share of the work.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from gapkopt.kernels.crossover import cross
from gapkopt.kernels.jit import Flags, Ints
from gapkopt.kernels.problem import Solution, evaluate
from gapkopt.kernels.shortlist import Scope, whole_scope
from gapkopt.model.pairs import per_job
from gapkopt.solver.standing import Standing
from gapkopt.stages.pricing import Prices
from gapkopt.stages.run import Outcome, Plan


class Kind(Enum):
    """A kind of run."""

    FRESH, GUIDED, PARTIAL = range(3)


class Recipe(NamedTuple):
    """How the runs of one kind are made."""

    share: float
    pace: float
    loyalty: tuple[float, float]  # drawn from this range


RECIPES = {
    Kind.FRESH: Recipe(0.15, 0.015, (0.0, 0.0)),
    Kind.GUIDED: Recipe(0.35, 0.03, (0.3, 1.5)),
    Kind.PARTIAL: Recipe(0.5, 0.03, (0.0, 0.7)),
}

FIRST_PACE = 0.2
"""The first run hardens fast, for an early answer."""

SPREAD = 0.3
"""The spread of the runs' temperatures, in the logarithm."""

NUDGE = 0.2
"""How far the mean temperature moves towards that of a run that found a new best."""

WARMING, WARMEST = 1.3, 1e9
"""While nothing is feasible each run warms the next, which widens its shortlist."""

GROUP = (5, 24)
"""The fewest and the most agents of a partial run."""


class Ticket(NamedTuple):
    """A planned run, with the work that was booked for it."""

    kind: Kind
    plan: Plan
    booked: float


class Planner:
    """The state of the search. Only the caller's thread touches it."""

    def __init__(self, standing: Standing, prices: Prices, start: Ints | None, seed: int) -> None:
        self.standing, self.prices, self.problem = standing, prices, standing.form.problem
        self.random = np.random.default_rng(seed)
        self.temperature = prices.temperature
        self.planned = self.finished = 0
        self.spent = dict.fromkeys(Kind, 0.0)
        self.usual_work = dict.fromkeys(Kind, 1e6)
        self.nearest = None if start is None else self._completed(start)
        """The least violated solution, which guides the runs until one is feasible."""

    def plan(self) -> Ticket:
        """Return the next run."""
        random, base, is_first = self.random, self.standing.best or self.nearest, not self.planned
        kind = min(Kind, key=lambda k: self.spent[k] / RECIPES[k].share) if base else Kind.FRESH
        kind = Kind.GUIDED if base and is_first else kind
        pace: float | None = RECIPES[kind].pace
        temperature = self.temperature * math.exp(SPREAD * random.standard_normal())
        if is_first:
            pace, temperature = None if base else FIRST_PACE, self.temperature
        self.planned += 1
        self.spent[kind] += self.usual_work[kind]
        loyalty, seed = random.uniform(*RECIPES[kind].loyalty), int(random.integers(2**47))
        plan = Plan(temperature, pace, loyalty, self._scope(kind, base), seed)
        return Ticket(kind, plan, self.usual_work[kind])

    def learn(self, ticket: Ticket, outcome: Outcome) -> None:
        """Take in the end of a run."""
        self.finished += 1
        self.spent[ticket.kind] += outcome.work - ticket.booked
        self.usual_work[ticket.kind] += 0.3 * (outcome.work - self.usual_work[ticket.kind])
        standing, solution, cutoff = self.standing, outcome.solution, self.standing.cutoff
        if standing.best:
            standing.offer(evaluate(self.problem, cross(self.problem, standing.best, solution)))
        standing.offer(solution)
        if standing.cutoff < cutoff:
            self.temperature *= (ticket.plan.temperature / self.temperature) ** NUDGE
        elif not standing.best:
            self.nearest = min(solution, self.nearest or solution, key=lambda s: s.violation)
            if ticket.kind is Kind.FRESH:
                warmest = WARMEST * self.prices.temperature
                self.temperature = min(self.temperature * WARMING, warmest)

    def _scope(self, kind: Kind, base: Solution | None) -> Scope:
        if base is None or kind is Kind.FRESH:
            return whole_scope(self.problem)
        scope = whole_scope(self.problem, base.pair_of)
        return scope._replace(open_agent=self._group(base)) if kind is Kind.PARTIAL else scope

    def _group(self, base: Solution) -> Flags:
        """Draw the agents of a partial run: the violated first, then by their waste."""
        problem, price, agents = self.problem, self.prices.price, self.problem.upper.shape[1]
        waste = (price * (np.where(price > 0, problem.upper, problem.lower) - base.load)).sum(0)
        waste += np.bincount(problem.agent[base.pair_of], self.prices.reduced[base.pair_of], agents)
        waste = np.abs(waste) + 1e-9 * self.temperature
        keys = self.random.exponential(size=agents) / (waste + 0.3 * waste.mean())
        if base.violation:
            keys[((base.load > problem.upper) | (base.load < problem.lower)).any(axis=0)] *= 1e-3
        fewest, most = min(GROUP[0], agents / 2), min(GROUP[1], agents)
        size = round(fewest * (most / fewest) ** self.random.random())
        group = np.zeros(agents, np.bool_)
        group[np.argsort(keys)[: max(size, 2)]] = True
        return group

    def _completed(self, pair_of: Ints) -> Solution:
        """Give each job without a pair its best one."""
        problem = self.problem
        if pair_of.min(initial=0) < 0:
            best = np.where(self.prices.reduced == 0, np.arange(len(problem.cost)), 0)
            fallback = per_job(np.maximum, best, problem.job_start).astype(np.int64)
            pair_of = np.where(pair_of < 0, fallback, pair_of)
        return evaluate(problem, pair_of)
