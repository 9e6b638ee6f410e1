"""Annealing as a method: each task is one run, or the trial of another set of open agents."""

import math
import time
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from gapkopt.form.form import has_gates, used_agents
from gapkopt.form.parts import whole_part
from gapkopt.methods.annealing.candidate import Candidate, Scales
from gapkopt.methods.annealing.exchanges import Change, changes
from gapkopt.methods.annealing.landscape import Landscape
from gapkopt.methods.annealing.openings import Openings, Trial
from gapkopt.methods.annealing.run import Outcome, RunSettings, run
from gapkopt.methods.annealing.tuning import Tuning
from gapkopt.methods.method import Shared, Task
from gapkopt.native.jit import Flags, Ints

TRIAL_SHARE = (0.35, 0.9)
"""The least and the most share of all work that goes to trying new sets of agents."""

TRIAL_WORK, TRIAL_WORK_A_JOB = 5_000_000, 300
"""A trial's run is short even on many jobs: its prices say more about a set than its end."""

CANDIDATES, CANDIDATE_PAIRS = 8, 2_000_000
"""So many sets of agents are kept for longer runs, or fewer, with about so many pairs in all."""

LIGHT = 8
"""A step of a run can empty an agent of about this many jobs."""

RELOCATIONS = 0.2
"""The share of relocations if no two agents are alike. Between twins they gain nothing."""

LIGHT_PROMISE, HEAVY_PROMISE = 1.0, 0.1
"""The work for runs that open and close agents themselves, where that is easy and where not."""


class _Tried(NamedTuple):
    candidate: Candidate | None
    cost: float  # of its run; infinite if it had none, or that ended infeasible
    neighbours: list[Change]
    work: int


class Annealing:
    """Hands out runs, any number at once. It knows the whole form."""

    is_at_home = False

    @classmethod
    def of(cls, shared: Shared) -> Self:
        """Return the search, which supports every form."""
        return cls(shared)

    def __init__(self, shared: Shared) -> None:
        self.incumbent, self.budget, self.start = shared.incumbent, shared.budget, shared.start
        self.form, self.problem, self.near_misses = (
            shared.form,
            shared.form.problem,
            shared.near_misses,
        )
        self.random, self.tuning = np.random.default_rng([shared.budget.seed, 1]), Tuning()
        self.fresh = self.known = math.inf
        self.work = self.trial_work = 0.0
        self.speed = 4e8
        """The work done in a second, which matters only under a time limit."""
        self.openings: Openings | None = None
        if has_gates(self.form.extras):
            self.openings = Openings(self.form, shared.prices, shared.leads)
        self.everyone = Candidate(whole_part(self.form), shared.prices, self.start)
        """The whole problem. Its runs open and close agents themselves."""
        if self.openings:
            self.everyone.relocations = RELOCATIONS * np.mean(
                self.openings.twins == np.arange(len(self.openings.twins))
            )
        self.chosen: list[Candidate] = []
        self.kept = int(np.clip(2 * CANDIDATE_PAIRS // (len(self.problem.cost) + 1), 2, CANDIDATES))

    def plan(self) -> Task:
        """Return the next run or trial."""
        self.everyone.bound = max(self.everyone.bound, self.incumbent.bound)
        self.chosen = [c for c in self.chosen if c.bound <= self.incumbent.cutoff]
        self.everyone.reference = min(c.bound for c in (self.everyone, *self.chosen))
        if trial := self._follow_incumbent() or self._next_trial():
            return self._trial_task(trial)
        candidates = [*self.chosen, self.everyone]
        candidate = min(candidates, key=lambda c: c.work / self._promise(c))
        landscape, plan = candidate.plan(self._scales(), self.random)
        if self.near_misses and candidate is self.everyone:
            plan = plan._replace(start=self.near_misses.pop().pair_of, heat=plan.heat / 4)
        self.work += plan.work
        task = partial(self._run, landscape, plan)
        return Task(task, partial(self._learn, candidate, plan), plan.work)

    def _scales(self) -> Scales:
        heat, toll, is_smoothed = self.tuning.draw(self.random)
        return Scales(heat, toll, self.incumbent.cutoff, self.form.scale.whole, is_smoothed)

    def _follow_incumbent(self) -> Trial | None:
        """Take up a best solution that is new here; return its agents if they are new too."""
        best = self.incumbent.best
        if best is None or best.cost >= self.known:
            return None
        self.known, self.start = best.cost, best.pair_of
        if best.cost < self.everyone.cost:
            self.everyone.adopt(best.pair_of)
        if self.openings is None:
            return None
        is_open = self._agents_of(best.pair_of)
        for candidate in self.chosen:
            if np.array_equal(candidate.part.agents, np.flatnonzero(is_open)):
                candidate.adopt(candidate.part.project(best.pair_of))
                return None
        self.openings.is_new(is_open)
        return Trial(is_open, None)

    def _agents_of(self, pair_of: Ints) -> Flags:
        assert self.openings
        return used_agents(self.problem, pair_of) | self.openings.roster.forced

    def _next_trial(self) -> Trial | None:
        """Return a set of agents to try, if one is due."""
        if self.openings is None:
            return None
        if self.trial_work >= self._trial_share() * self.work:
            return None
        return self.openings.next(self.incumbent.cutoff)

    def _trial_share(self) -> float:
        """Return the share of the work for new sets: the part of the gap that no old one closes."""
        best, bound = self.incumbent.best, self.incumbent.bound
        if best is None or not self.chosen or not best.cost > bound:
            return TRIAL_SHARE[0]
        beyond_reach = min(candidate.bound for candidate in self.chosen) - bound
        return float(np.clip(beyond_reach / (best.cost - bound), *TRIAL_SHARE))

    def _promise(self, candidate: Candidate) -> float:
        """Return how much work a candidate deserves: for what it could gain, and how near it is."""
        best = self.incumbent.best
        if candidate is self.everyone:
            used = math.inf if best is None else np.count_nonzero(best.load.any(axis=0))
            is_nimble = len(self.start) <= LIGHT * used or candidate.relocations > RELOCATIONS / 2
            return LIGHT_PROMISE if is_nimble else HEAVY_PROMISE
        if best is None:
            return 1 / (1 + candidate.broken / 2) ** 2
        room = max(best.cost - candidate.bound, 0)
        potential = 0.2 + min(room / max(best.cost - self.incumbent.bound, 1e-300), 1.0)
        if candidate.cost == math.inf:
            return potential / (1 + candidate.broken / 2) ** 2
        closeness = (
            room / (candidate.cost - candidate.bound)
            if candidate.cost > max(best.cost, candidate.bound)
            else 1
        )
        return potential * max(closeness**4, 1 / (1 + candidate.runs) ** 1.5)

    def _run(self, landscape: Landscape, plan: RunSettings, stop: Flags) -> tuple[Outcome, float]:
        """Make a run that ends within the time limit; also return the seconds that it took."""
        began, left = time.perf_counter(), 0.85 * self.speed * self.budget.seconds_left()
        if plan.work > 0.5 * left:
            plan = plan._replace(work=left)
        return run(landscape, plan, stop), time.perf_counter() - began

    def _learn(self, candidate: Candidate, plan: RunSettings, result: tuple[Outcome, float]) -> int:
        outcome, seconds = result
        self.speed += min(4 * seconds, 0.5) * (outcome.work / max(seconds, 1e-9) - self.speed)
        before, found = candidate.cost, candidate.learn(plan, outcome)
        if before < math.inf:
            self.tuning.learn(
                plan, before - candidate.cost, found - before, before - candidate.reference
            )
        self._offer(candidate, found)
        return outcome.work

    def _offer(self, candidate: Candidate, fresh: float) -> None:
        self.fresh = min(self.fresh, fresh)
        if candidate.base and candidate.cost < math.inf:
            pair_of = candidate.part.lift(candidate.base.pair_of)
            self.incumbent.offer(self.form.evaluate(pair_of))

    def _trial_task(self, trial: Trial) -> Task:
        assert self.openings
        start = trial.hint.start if trial.hint else self.start
        if trial.hint is None and self.chosen:
            nearest = min(self.chosen, key=lambda candidate: candidate.cost)
            trial = trial._replace(hint=self.openings.hint(nearest, start))
        expected = 3_000_000 + 100 * len(self.problem.cost)
        self._book_trial(expected)
        seed = int(self.random.integers(2**47))
        task = partial(self._try, trial, start, self._scales(), seed)
        return Task(task, partial(self._judge, expected), expected)

    def _book_trial(self, work: float) -> None:
        self.work += work
        self.trial_work += work

    def _try(self, trial: Trial, start: Ints, scales: Scales, seed: int, stop: Flags) -> _Tried:
        """Price a set of agents; if it may win, give it a run and estimate its neighbours."""
        assert self.openings
        candidate, work = self.openings.candidate(
            trial, start, self.budget.seconds_left() / 4, stop
        )
        if candidate is None or stop[0]:
            return _Tried(None, math.inf, [], work)
        cost = math.inf
        if candidate.bound <= scales.cutoff:
            landscape, plan = candidate.plan(scales, np.random.default_rng(seed))
            plan = plan._replace(work=min(plan.work, TRIAL_WORK + TRIAL_WORK_A_JOB * len(start)))
            outcome, _ = self._run(landscape, plan, stop)
            cost, work = candidate.learn(plan, outcome), work + outcome.work
        elif not np.array_equal(self._agents_of(start), trial.is_open):
            return _Tried(None, math.inf, [], work)  # The incumbent's own set always goes on.
        found = [] if stop[0] else changes(self.openings.priced, self.openings.roster, candidate)
        return _Tried(candidate, cost, found, work + 1_000_000 + 60 * len(self.problem.cost))

    def _judge(self, expected: float, tried: _Tried) -> int:
        candidate, neighbours = tried.candidate, tried.neighbours
        self._book_trial(tried.work - expected)
        if candidate is None or self.openings is None:
            return tried.work
        self._offer(candidate, tried.cost)
        self.chosen = sorted([*self.chosen, candidate], key=self._promise, reverse=True)
        del self.chosen[self.kept :]
        cost = candidate.cost
        if cost == math.inf:  # Its neighbours wait behind those of every set that has a solution.
            usual = candidate.usual_gap * len(candidate.part.agents)
            cost = max(self.incumbent.cutoff, candidate.bound) + usual
            neighbours = [Change(max(estimate, 0), is_open) for estimate, is_open in neighbours]
        self.openings.add(neighbours, self.openings.hint(candidate, self.start), cost)
        return tried.work
