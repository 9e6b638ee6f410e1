"""Choose each next run, and learn from those that have ended.

A fresh run starts from the prices alone. A guided run leans towards the base, which is the best
solution since the last restart. A partial run frees only a few of the base's agents. Each kind
gets a share of the work, and runs get slower and more careful as the search goes on.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Solution, evaluate
from gapkopt.methods.belief.run import RunSettings, crowding
from gapkopt.methods.belief.scopes import draw_group
from gapkopt.methods.belief.shortlist import Scope, whole_scope
from gapkopt.methods.crossover import cross
from gapkopt.methods.method import Shared
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import Ints


class Kind(Enum):
    """A kind of run."""

    FRESH, GUIDED, PARTIAL = range(3)


class KindSettings(NamedTuple):
    """How the runs of one kind are made."""

    share: float
    slowest_rate: float
    incumbent_bias: tuple[float, float]  # drawn from this range


SETTINGS = {
    Kind.FRESH: KindSettings(0.25, 0.004, (0.0, 0.0)),
    Kind.GUIDED: KindSettings(0.3, 0.015, (0.2, 1.0)),
    Kind.PARTIAL: KindSettings(0.45, 0.015, (0.0, 0.7)),
}
"""Fresh runs have no base to lean on, so they may go slowest; the others refine the base."""

FASTEST_RATE, CROWDED_RATE = 0.2, 0.1
"""With crowded agents a faster run leaves more to repair than it saves."""

PORTION = 0.2
"""A run's rate is set to take this share of the work so far, so the first answers come early."""

NOISE = (0.02, 0.2)
NOISE_PER_RATE = 2.0
"""Noise breaks ties. A run draws it from this range, and adds this multiple of its rate."""

SPREAD = 0.4
"""The spread of the runs' temperatures and rates, in the logarithm."""

ADAPTATION = 0.2
"""How far the mean temperature moves towards that of a run that found a new best."""

WARMING, WARMEST = 1.3, 1e9
"""While nothing is feasible each fresh run warms the next, which widens its shortlist."""

PATIENCE, PATIENCE_GROWTH = 10, 1 / 12
"""The base is given up after this many runs in vain, plus so many for each agent squared."""

UNIT_WORK_A_LOAD, WORK_SMOOTHING = 4500.0, 0.3
"""A run's work times its rate is first taken to be so much for each job and resource. Each run then
has this weight in the estimate, which drifts as rates fall."""

TIME_SHARE = 0.2
"""Away from home, a run on all jobs is begun only if it is at most this share of the work left."""

RESTART = 4
"""The fresh runs that compete to be the next base."""


class PlannedRun(NamedTuple):
    """A run's plan, and what the planner needs to learn from its end."""

    kind: Kind
    plan: RunSettings
    expected_work: float
    restarts: int  # how many there had been


class Planner:
    """The state of the search. Only the caller's thread touches it."""

    def __init__(self, shared: Shared, *, is_at_home: bool) -> None:
        self.is_at_home = is_at_home
        self.shared, self.incumbent, self.prices = shared, shared.incumbent, shared.prices
        self.problem, folded = shared.form.problem, shared.prices.folded
        if folded is not None:
            self.problem = self.problem._replace(cost=folded.cost)
        self.random = np.random.default_rng(shared.budget.seed)
        self.temperature, self.cutoff = self.prices.temperature, self.incumbent.cutoff
        self.fresh = math.inf
        """The least cost of a fresh run."""
        self.fastest = FASTEST_RATE if crowding(self.problem) == 1 else CROWDED_RATE
        self.spent = dict.fromkeys(Kind, 0.0)
        loads = shared.form.jobs * len(self.problem.upper)
        self.unit_work = dict.fromkeys(Kind, UNIT_WORK_A_LOAD * loads)
        """For each kind: a run's usual work times its rate."""
        self.finished = self.idle = self.restarts = self.fresh_runs_due = 0
        self.base = self._completed(shared.start) if shared.is_start_given else None
        if not self.has_time():
            self.base = self._best()

    def has_time(self) -> bool:
        """Say whether a run on all jobs is worth its time."""
        work = self.unit_work[Kind.FRESH] / self.fastest
        return self.is_at_home or work < 1e9 * TIME_SHARE * self.shared.budget.seconds_left()

    def plan(self) -> PlannedRun:
        """Return the next run. The first only mends and polishes the base, if there is one."""
        random = self.random
        is_first = not any(self.spent.values())
        self._adopt_best()
        kind = self._next_kind(is_first)
        spread = 0.0 if is_first else SPREAD
        temperature_factor, rate_factor = np.exp(spread * random.standard_normal(2)).tolist()
        rate = min(self._usual_rate(kind) * rate_factor, self.fastest)
        least_noise, most_noise = NOISE
        noise = least_noise * math.pow(most_noise / least_noise, random.random())
        plan = RunSettings(
            temperature=self.temperature * temperature_factor,
            reinforcement_rate=None if is_first and self.base else rate,
            noise=noise + NOISE_PER_RATE * rate,
            incumbent_bias=random.uniform(*SETTINGS[kind].incumbent_bias),
            scope=self._scope(kind),
            seed=int(random.integers(2**47)),
        )
        expected_work = self.unit_work[kind] / rate
        self.spent[kind] += expected_work
        return PlannedRun(kind, plan, expected_work, self.restarts)

    def learn(self, planned: PlannedRun, solution: Solution, work: int) -> None:
        """Take in the end of a run."""
        kind, plan, incumbent = planned.kind, planned.plan, self.incumbent
        self.finished += 1
        if kind is Kind.FRESH and not (judged := self._judged(solution)).violation:
            self.fresh = min(self.fresh, judged.cost)
        self.spent[kind] += work - planned.expected_work
        self._note_work(kind, work * (plan.reinforcement_rate or self.fastest))
        if kind is Kind.FRESH or planned.restarts == self.restarts:
            self._challenge_base(solution)
        cutoff = incumbent.cutoff
        if self.base:
            self._offer(self.base)
        if incumbent.best is not self.base:
            self._offer(self._crossed(self._best(), solution))
        if incumbent.cutoff < cutoff:
            self.temperature *= (plan.temperature / self.temperature) ** ADAPTATION
        elif not incumbent.best and kind is Kind.FRESH:
            self.temperature = min(self.temperature * WARMING, WARMEST * self.prices.temperature)

    def _judged(self, solution: Solution) -> Solution:
        """Return a solution of the priced problem as one of the form."""
        form = self.shared.form
        return solution if form.extras is None else form.evaluate(solution.pair_of)

    def _best(self) -> Solution | None:
        """Return the incumbent as a solution of the priced problem."""
        best, is_plain = self.incumbent.best, self.shared.form.extras is None
        return best if is_plain or best is None else evaluate(self.problem, best.pair_of)

    def _offer(self, solution: Solution) -> None:
        judged = self._judged(solution)
        self.incumbent.offer(judged)
        if judged.violation and not solution.violation and judged.cost <= self.incumbent.cutoff:
            self.shared.near_misses.append(judged)

    def _next_kind(self, is_first: bool) -> Kind:
        if self.base and not self.has_time():
            return Kind.PARTIAL
        if self.fresh_runs_due or not self.base:
            self.fresh_runs_due = max(self.fresh_runs_due - 1, 0)
            return Kind.FRESH
        if is_first:
            return Kind.GUIDED
        return min(Kind, key=lambda kind: self.spent[kind] / SETTINGS[kind].share)

    def _usual_rate(self, kind: Kind) -> float:
        """Return the reinforcement rate at which a run takes its portion of the work."""
        portion = PORTION * sum(self.spent.values()) + 1
        return max(self.unit_work[kind] / portion, SETTINGS[kind].slowest_rate)

    def _scope(self, kind: Kind) -> Scope:
        if self.base is None or kind is Kind.FRESH:
            return whole_scope(self.problem)
        scope = whole_scope(self.problem, self.base.pair_of)
        if kind is Kind.GUIDED:
            return scope
        group = draw_group(self.problem, self.prices, self.base, self.random)
        return scope._replace(open_agent=group)

    def _note_work(self, kind: Kind, unit_work: float) -> None:
        if self.finished == 1 and kind is not Kind.PARTIAL:
            self.unit_work = dict.fromkeys(Kind, unit_work)
        self.unit_work[kind] += WORK_SMOOTHING * (unit_work - self.unit_work[kind])

    def _adopt_best(self) -> None:
        """Make a new best solution the base, whoever found it."""
        if self.incumbent.cutoff < self.cutoff:
            self.base = self._best()
            self.cutoff = self.incumbent.cutoff
            self.idle = 0

    def _challenge_base(self, solution: Solution) -> None:
        """Move the base to a solution as good or better, or give it up if it is stale."""
        child = self._crossed(self.base, solution)
        is_better = self.base is None or _rank(child) < _rank(self.base)
        self.idle = 0 if is_better else self.idle + 1
        self.base = min(child, self.base or child, key=_rank)
        agents = self.problem.upper.shape[1]
        if self.idle > PATIENCE + PATIENCE_GROWTH * agents**2:
            self.base = None
            self.fresh_runs_due = RESTART
            self.restarts += 1

    def _crossed(self, old: Solution | None, new: Solution) -> Solution:
        if old is None or old.violation:
            return new
        return evaluate(self.problem, cross(self.problem, old, new))

    def _completed(self, pair_of: Ints) -> Solution:
        """Give each job without a pair its best one."""
        problem = self.problem
        if pair_of.min(initial=0) < 0:
            best = np.where(self.prices.reduced == 0, np.arange(len(problem.cost)), 0)
            fallback = per_job(np.maximum, best, problem.job_start).astype(np.int64)
            pair_of = np.where(pair_of < 0, fallback, pair_of)
        return evaluate(problem, pair_of)


def _rank(solution: Solution) -> tuple[float, float]:
    return solution.violation, solution.cost
