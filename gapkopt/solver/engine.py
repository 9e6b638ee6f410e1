"""The default method: prices, then runs and proof side by side until they meet."""

import math
import time

import numpy as np

from gapkopt.kernels.problem import evaluate
from gapkopt.solver import diagnosis
from gapkopt.solver.crew import Crew
from gapkopt.solver.handover import hand_over
from gapkopt.solver.planner import Planner
from gapkopt.solver.prover import Prover, Report, tables_suffice
from gapkopt.solver.standing import Standing
from gapkopt.stages.pricing import Prices, find_prices, free_prices
from gapkopt.stages.run import K, Outcome, Plan, run

SMALL_PAIRS = 800
SMALL_WORK = 30_000_000
"""An instance of so few pairs first gets this much proof, without prices or threads."""

SLICE = 10_000_000
"""The work of one stretch of proof."""

BASE_WORK = 1_000_000_000
WORK_A_PAIR = 8_000
"""The budget without a time limit, before `effort`."""

PROOF_PAIRS = 1_000_000
"""Beyond this size only "exact" tries for a proof: the prices' bound is very close there."""

HIGHS_PAIRS = 20_000
HIGHS_WORK = 1_000_000_000
"""HiGHS is called after this much work, when at most this many pairs are left."""


class Engine:
    """One call of the methods "auto" and "exact"."""

    def __init__(self, standing: Standing, crew: Crew) -> None:
        self.standing, self.crew, self.watch = standing, crew, crew.watch
        self.options, self.form, self.problem = crew.watch.options, standing.form, standing.form.problem
        self.search_work = self.proof_work = 0
        self.proving = self.handed_over = False

    def solve(self) -> None:
        """Work until the standing is closed or a limit is met."""
        standing = self.standing
        if len(self.problem.cost) <= SMALL_PAIRS:
            self._prove_small()
        if standing.best and self._is_over():
            return
        if not standing.best and self._explain(np.zeros_like(self.problem.upper)):
            return
        prices = self.crew.call(find_prices, self.problem)
        standing.raise_bound(prices.bound)
        if not standing.best and not self._explain(prices.price) and prices.bound > standing.cutoff:
            standing.reason = diagnosis.exhaustion(self.form, prices.price)
        if not self._is_over():
            self._search_and_prove(prices)

    def _explain(self, price: np.ndarray) -> bool:
        if not self.watch.stop[0] and (reason := diagnosis.shortage(self.form, price)):
            self.standing.refute(reason)
        return self.standing.reason is not None

    def _is_over(self) -> bool:
        """Report the standing, and say whether to stop."""
        self.watch.record(*self.standing.figures())
        if self.standing.within(self.options.gap_limit):
            self.watch.halt("The gap limit was reached.")
        return bool(self.watch.stop[0])

    def _prove_small(self) -> None:
        prover = Prover(self.form, free_prices(self.problem))
        while self.proof_work < SMALL_WORK and not self.standing.closed:
            budget = min(SLICE, SMALL_WORK - self.proof_work)
            self._take_proof(prover.advance(self.standing.cutoff, budget, self.watch.stop))
            self.watch.tick()
            if not self.standing.closed and self._is_over():
                break

    def _search_and_prove(self, prices: Prices) -> None:
        crew, standing = self.crew, self.standing
        self.planner = Planner(standing, prices, self.options)
        self.prover, self.proof_work = Prover(self.form, prices), 0
        while not self._is_over():
            while len(crew.pending) < self.planner.room(crew.window) and self._has_budget():
                if self._proof_is_due():
                    self._submit_proof()
                else:
                    crew.submit(self._take_run, run, self.problem, prices, self.planner.plan())
            if not crew.pending:
                self.watch.halt("The work that `effort` allows was done.")
            else:
                crew.collect()
        if not crew.in_order or self.watch.is_late():
            crew.drain()

    def _has_budget(self) -> bool:
        if self.options.method == "exact" or self.options.time_limit is not None:
            return True
        budget = self.options.effort * (BASE_WORK + WORK_A_PAIR * len(self.problem.cost) ** 0.9)
        return self.search_work + self.proof_work < budget * (1 if self.standing.best else 3)

    def _proof_is_due(self) -> bool:
        if self.proving or self.planner.runs < 4:
            return False
        if self.options.method == "exact":
            return self.proof_work <= 4 * self.search_work
        share = self._proof_share()
        return len(self.problem.cost) <= PROOF_PAIRS and self.proof_work <= share * (self.search_work + self.proof_work)

    def _proof_share(self) -> float:
        if "noproof" in K: return -1
        spent = self.search_work + self.proof_work
        left = 2 * spent if self.crew.in_order else 1e9 * (self.watch.deadline - time.perf_counter())
        if self.standing.best and self.prover.outlook(self.standing.cutoff) > left:
            return 0.05
        return 0.25 if self.prover.at_root else 0.5

    def _submit_proof(self) -> None:
        self.proving, cutoff = True, self.standing.cutoff
        if not self._highs_is_due():
            self.crew.submit(self._take_proof, self.prover.advance, cutoff, SLICE)
            return
        self.handed_over, deadline, now = True, self.watch.deadline, time.perf_counter()
        if self.options.threads == 1 and self.options.method != "exact":
            deadline = (now + deadline) / 2
        gap = self.options.gap_limit * min(abs(self.standing.bound), abs(cutoff)) / 2
        self.crew.submit(self._take_proof, hand_over, self.prover, cutoff, gap, deadline)

    def _highs_is_due(self) -> bool:
        if self.handed_over or self.search_work + self.proof_work < HIGHS_WORK:
            return False
        if tables_suffice(self.problem) and self.standing.best:
            return False
        if self.options.method == "exact":
            return True
        left = self.watch.deadline - time.perf_counter()
        alive = np.count_nonzero(self.prover.floor <= self.standing.cutoff)
        return 1 < left < math.inf and alive <= HIGHS_PAIRS

    def _take_proof(self, report: Report) -> None:
        self.proving = False
        self.proof_work += report.work
        if report.solution:
            self.standing.offer(report.solution)
        self.standing.raise_bound(report.bound)

    def _take_run(self, outcome: Outcome) -> None:
        self.search_work += outcome.work
        self.planner.learn(outcome)
