"""The default method: prices, then runs and proof side by side until they meet."""

import math
from functools import partial

import numpy as np

from gapkopt.kernels.jit import Floats
from gapkopt.solver import diagnosis
from gapkopt.solver.crew import Crew
from gapkopt.solver.handover import hand_over
from gapkopt.solver.planner import Planner, Ticket
from gapkopt.solver.prover import BRISK, Prover, Report, tables_suffice
from gapkopt.solver.standing import Standing
from gapkopt.stages.pricing import Prices, find_prices, free_prices
from gapkopt.stages.run import Outcome, run

SMALL_PAIRS = 800
SMALL_WORK = 30_000_000
"""An instance of so few pairs first gets this much proof, without prices or threads."""

SLICE = 10_000_000
"""The work of one stretch of proof."""

BASE_WORK = 1_000_000_000
WORK_A_PAIR = 8_000
"""The budget without a time limit, before `effort`; three times that while nothing is feasible."""

HEAD_START = 4
"""The runs that end before the proof begins: their best solution makes it much smaller."""

ROOT_SHARE, TREE_SHARE, HOPELESS_SHARE = 0.25, 0.5, 0.05
"""The proof's share of the work: at its root, in its tree, and when it will not end in time."""

EXACT_SHARE = 0.8
"""Its share under "exact"."""

PROOF_PAIRS = 1_000_000
"""Beyond this size only "exact" tries for a proof: the prices' bound is very close there."""

HIGHS_PAIRS = 20_000
HIGHS_WORK = 1_000_000_000
"""HiGHS is called after this much work, when at most this many pairs are left."""


def run_engine(standing: Standing, crew: Crew) -> None:
    """Work until the standing is closed or a limit is met."""
    problem, watch = standing.form.problem, crew.watch
    if len(problem.cost) <= SMALL_PAIRS:
        _prove_small(standing, crew)
    if _lacks_room(standing, np.zeros_like(problem.upper)):
        return
    if standing.best and watch.is_over(standing):
        return
    prices = crew.call(find_prices, problem)
    take_prices(standing, prices)
    if not watch.is_over(standing):
        _Race(standing, crew, prices).run()


def take_prices(standing: Standing, prices: Prices) -> None:
    """Raise the bound to the prices', and record the reason if they show that nothing fits."""
    standing.raise_bound(prices.bound)
    if standing.best or _lacks_room(standing, prices.price):
        return
    if prices.bound > standing.cutoff:
        standing.reason = diagnosis.exhaustion(standing.form, prices.price)


def _lacks_room(standing: Standing, price: Floats) -> bool:
    if not standing.best and (reason := diagnosis.shortage(standing.form, price)):
        standing.refute(reason)
    return standing.reason is not None


def _prove_small(standing: Standing, crew: Crew) -> None:
    watch = crew.watch
    prover, work = Prover(standing.form, free_prices(standing.form.problem), BRISK), 0
    while work < SMALL_WORK and not standing.closed and not watch.is_over(standing):
        report = prover.advance(standing.cutoff, min(SLICE, SMALL_WORK - work), watch.stop)
        standing.take(report.solution, report.bound)
        work += report.work


class _Race:
    """Shares the threads between runs and proof, each feeding the other through the standing."""

    def __init__(self, standing: Standing, crew: Crew, prices: Prices) -> None:
        self.standing, self.crew, self.prices = standing, crew, prices
        self.watch, self.options = crew.watch, crew.watch.options
        self.problem = standing.form.problem
        initial = self.options.initial
        start = None if initial is None else standing.form.pair_of(initial.agent_of)
        self.planner = Planner(standing, prices, start, self.options.seed)
        self.prover: Prover | None = None
        self.work = self.proof_work = 0
        self.proving = self.handed_over = False

    def run(self) -> None:
        crew = self.crew
        while not self.watch.is_over(self.standing):
            # The first runs are few, since the later ones learn from them.
            room = min(crew.window, self.planner.finished + crew.first_window)
            while len(crew.pending) < room and self._has_budget():
                if self._proof_is_due():
                    self._submit_proof()
                else:
                    self._submit_run()
            if crew.pending:
                crew.collect()
            else:
                self.watch.halt("The work that `effort` allows was done.")
        if not crew.in_order:
            crew.drain()

    def _has_budget(self) -> bool:
        if self.options.method == "exact" or self.options.time_limit is not None:
            return True
        budget = self.options.effort * (BASE_WORK + WORK_A_PAIR * len(self.problem.cost) ** 0.9)
        return bool(self.work < budget * (1 if self.standing.best else 3))

    def _proof_is_due(self) -> bool:
        if self.proving or self.planner.finished < HEAD_START:
            return False
        ahead = self.prover.round_work // 2 if self.prover and self.prover.at_root else 0
        return self.proof_work + ahead < self._proof_share() * self.work

    def _proof_share(self) -> float:
        if self.options.method == "exact":
            return EXACT_SHARE
        if len(self.problem.cost) > PROOF_PAIRS:
            return 0.0
        if self.prover is None or self.prover.at_root:
            return ROOT_SHARE
        left = 2 * self.work if self.crew.in_order else 1e9 * self.watch.seconds_left()
        is_hopeless = self.standing.best and self.prover.outlook(self.standing.cutoff) > left
        return HOPELESS_SHARE if is_hopeless else TREE_SHARE

    def _submit_run(self) -> None:
        ticket = self.planner.plan()
        then = partial(self._take_run, ticket)
        self.crew.submit(then, run, self.problem, self.prices, ticket.plan, work=ticket.booked)

    def _submit_proof(self) -> None:
        prover = self.prover = self.prover or Prover(self.standing.form, self.prices)
        self.proving, cutoff = True, self.standing.cutoff
        if not self._highs_is_due(prover):
            work = max(SLICE, prover.round_work * prover.at_root)
            self.crew.submit(self._take_proof, prover.advance, cutoff, SLICE, work=work)
            return
        self.handed_over, seconds = True, self.watch.seconds_left()
        if self.options.threads == 1 and self.options.method != "exact":
            seconds /= 2
        gap = self.options.gap_limit * min(abs(self.standing.bound), abs(cutoff)) / 2
        self.crew.submit(self._take_proof, hand_over, prover, cutoff, gap, seconds)

    def _highs_is_due(self, prover: Prover) -> bool:
        if self.handed_over or self.work < HIGHS_WORK:
            return False
        if tables_suffice(self.problem) and self.standing.best:
            return False
        if self.options.method == "exact":
            return True
        alive = np.count_nonzero(prover.floor <= self.standing.cutoff)
        return bool(1 < self.watch.seconds_left() < math.inf and alive <= HIGHS_PAIRS)

    def _take_proof(self, report: Report) -> None:
        self.proving = False
        self.work += report.work
        self.proof_work += report.work
        self.standing.take(report.solution, report.bound)

    def _take_run(self, ticket: Ticket, outcome: Outcome) -> None:
        self.work += outcome.work
        self.planner.learn(ticket, outcome)
