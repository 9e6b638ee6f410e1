"""The proof as methods: our branch and bound, and HiGHS on the pairs that it leaves."""

import math
from functools import partial
from typing import Self

import numpy as np

from gapkopt.form.form import Form, has_gates, is_capped
from gapkopt.form.mip import size
from gapkopt.form.sums import NONE
from gapkopt.methods.method import Report, Shared, Task
from gapkopt.methods.proof.agent_tree import AgentTree
from gapkopt.methods.proof.limits import tables_suffice
from gapkopt.methods.proof.prover import QUICK, THOROUGH, Prover, Settings
from gapkopt.methods.proof.root import Root
from gapkopt.native.jit import Flags, Ints
from gapkopt.prices.lbfgs import find_prices
from gapkopt.prices.prices import Prices, free_prices

SHORT_PAIRS, SHORT_WORK = 800, 30_000_000
"""A form of so few pairs first gets this much proof."""

SLICE = 10_000_000
"""The work of one task: short, so that the proof soon hears of a better solution."""

ROOT_SHARE, TREE_SHARE, HOPELESS_SHARE = 0.25, 0.5, 0.05
"""The proof's share of the work: at its root, in its tree, and when it will not end in time."""

STALLED_SHARE, PATIENCE = 0.1, 100_000_000
"""The share of a tree of agents that has not raised the bound for this much work, and as much
again as it had had by then."""

EXACT_SHARE = 0.8
"""Its share under "exact", where only a proof ends the call."""

PROOF_PAIRS = 1_000_000
"""Beyond this size the prices' bound is very close, unless agents may close."""

HIGHS_WORK = 200_000_000
"""HiGHS is slow to start, so it waits until this much work has not been enough."""

ENTRIES_A_SECOND, MOST_ENTRIES = 20_000, 100_000
"""It is slow on large models too: it gets so many entries for each second that is left, and for
each that two threads have worked in vain."""

HIGHS_SHARE = 0.4

COUNTING_WEIGHT, COUNTING_WORK = 2, 20_000_000
"""Where weights are whole and on average at most this, the linear program is nearly whole, and
HiGHS is the best method. It then waits only this long, for an answer that rules out most pairs."""

COUNTED_ENTRIES, COUNTED_NODES, COUNTED_WORK = 40_000, 100, 100_000_000
"""There it also serves a call that counts its work: on so many entries, for so many nodes. The
other methods go on as for a task of so much work, and the call must have five times that."""


def new_prover(form: Form, prices: Prices, settings: Settings) -> Prover | AgentTree:
    """Return a proof at its start."""
    if has_gates(form.extras):
        return AgentTree(form, prices, settings)
    return Prover(Root(form, prices, settings.root), settings)


class ShortProof:
    """A brisk proof of a small form, which mostly ends the call."""

    head_start = math.inf

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the method, if the form is small."""
        return cls(shared) if len(shared.form.problem.cost) <= SHORT_PAIRS else None

    def __init__(self, shared: Shared) -> None:
        self.incumbent, self.work = shared.incumbent, 0
        self.prover: Prover | AgentTree | None = None  # made in the first task

    def share(self) -> float:
        """Return the share of the work that it asks for: all, until it has had its own."""
        return float(self.work < SHORT_WORK and not self.incumbent.closed)

    def plan(self) -> Task:
        """Return the next stretch of proof."""
        return Task(partial(self._advance, self.incumbent.cutoff), self._finish, SLICE)

    def _advance(self, cutoff: float, stop: Flags) -> Report:
        if self.prover is None:
            form = self.incumbent.form
            prices = free_prices(form.problem) if form.extras is None else find_prices(form, stop)
            self.prover = new_prover(form, prices, QUICK)
        return self.prover.advance(cutoff, min(SLICE, SHORT_WORK - self.work), stop)

    def _finish(self, report: Report) -> int:
        self.incumbent.take(report.solution, report.bound)
        self.work += report.work
        return report.work


class Proof:
    """Advances one prover, a task at a time. It shares the sets of agents that it meets."""

    @classmethod
    def of(cls, shared: Shared) -> Self:
        """Return the method, which supports every form."""
        return cls(shared)

    def __init__(self, shared: Shared) -> None:
        self.shared, self.incumbent, self.budget = shared, shared.incumbent, shared.budget
        self.form, self.has_gates = shared.form, has_gates(shared.form.extras)
        self.has_only_capacities = _has_only_capacities(self.form)
        shared.is_tree_enough = self.has_only_capacities and tables_suffice(self.form.problem)
        self.prover: Prover | AgentTree | None = None  # made in the first task
        self.wish = ROOT_SHARE
        self.work = self.raised_at = self.round_work = 0

    def share(self) -> float:
        """Return the share of the work that the proof asks for."""
        if self.budget.exact:
            return EXACT_SHARE
        if self.has_gates:
            return TREE_SHARE if self.work < PATIENCE + 2 * self.raised_at else STALLED_SHARE
        if self.work + self.round_work / 2 > ROOT_SHARE * self.budget.work and self.round_work:
            return 0.0  # A round at the root cannot be paused, so half of it is saved up first.
        return self.wish if len(self.form.problem.cost) <= PROOF_PAIRS else 0.0

    def plan(self) -> Task:
        """Return the next stretch of proof."""
        work = max(SLICE, self.round_work)
        return Task(partial(self._advance, self.incumbent.cutoff), self._finish, work)

    def _advance(self, cutoff: float, stop: Flags) -> tuple[Prover | AgentTree, Report]:
        prover = self.prover or new_prover(self.form, self.shared.prices, THOROUGH)
        return prover, prover.advance(cutoff, SLICE, stop)

    def _finish(self, result: tuple[Prover | AgentTree, Report]) -> int:
        prover, report = self.prover, _ = result
        self.work += report.work
        self.round_work = prover.round_work if prover.at_root else 0
        if report.bound > self.incumbent.bound:
            self.raised_at = self.work
        self.incumbent.take(report.solution, report.bound)
        self.shared.leads += prover.leads
        prover.leads.clear()
        if isinstance(prover, Prover) and not tables_suffice(self.form.problem):
            self.shared.is_tree_enough = self.has_only_capacities and prover.root.blend is not None
        if self.wish == ROOT_SHARE:
            self.shared.pair_bound = prover.pair_bound.copy()
        needed = prover.work_left(self.incumbent.cutoff)
        is_hopeless = self.incumbent.best and needed > self.budget.work_left()
        self.wish = ROOT_SHARE if prover.at_root else HOPELESS_SHARE if is_hopeless else TREE_SHARE
        return report.work


class Remainder:
    """Gives HiGHS what the proof has left, where the knapsacks cannot hold every limit."""

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the method, if the call has a time limit or needs a proof, or HiGHS is best."""
        budget = shared.budget
        is_best = (
            budget.threads > 0 and budget.limit > 5 * COUNTED_WORK and _is_counting(shared.form)
        )
        return cls(shared, is_best=is_best) if is_best or budget.timed or budget.exact else None

    def __init__(self, shared: Shared, *, is_best: bool = False) -> None:
        self.shared, self.incumbent, self.budget = shared, shared.incumbent, shared.budget
        self.form, self.is_best = shared.form, is_best
        self.is_counted = not (self.budget.timed or self.budget.exact)
        self.next_look = COUNTING_WORK if is_best else HIGHS_WORK
        self.is_due = self.is_done = False

    def share(self) -> float:
        """Return a share once the remainder is small enough; it is measured now and then."""
        budget, best = self.budget, self.incumbent.best
        if self.is_done or (self.shared.is_tree_enough and best and not self.is_best):
            return 0.0
        if not self.is_due and budget.work >= self.next_look and self.shared.pair_bound is not None:
            self.next_look = int(1.3 * budget.work)
            self.is_due = size(self.form, self._kept()) <= self._most_entries()
        return HIGHS_SHARE * self.is_due

    def _most_entries(self) -> float:
        budget, has_answer = self.budget, self.incumbent.best is not None
        if self.is_counted:
            return COUNTED_ENTRIES * has_answer
        if budget.exact and budget.work > 5 * HIGHS_WORK:
            return math.inf
        seconds = budget.seconds_left() - 0.2
        if not (self.is_best and has_answer):
            seconds = min(seconds, budget.work / 2e9)
        return min(ENTRIES_A_SECOND * seconds, MOST_ENTRIES)

    def plan(self) -> Task:
        """Return the one search by HiGHS."""
        from gapkopt.methods.proof.handover import hand_over

        budget, cutoff, self.is_done = self.budget, self.incumbent.cutoff, True
        seconds = budget.seconds_left()
        if budget.threads <= 1 and not budget.exact:
            seconds /= 2  # The search needs the only thread too.
        gap = budget.gap_limit * min(abs(self.incumbent.bound), abs(cutoff)) / 2
        nodes = COUNTED_NODES if self.is_counted else None
        run = partial(
            hand_over, self.form, self._kept(), cutoff, gap=gap, seconds=seconds, nodes=nodes
        )
        return Task(run, self._finish, COUNTED_WORK * self.is_counted)

    def _kept(self) -> Ints:
        assert self.shared.pair_bound is not None
        return np.flatnonzero(self.shared.pair_bound <= self.incumbent.cutoff)

    def _finish(self, report: Report) -> int:
        self.incumbent.take(report.solution, report.bound)
        return 0


def _is_counting(form: Form) -> bool:
    """Say whether all rules more or less count jobs, and agents open for nothing."""
    problem, extras = form.problem, form.extras
    if not problem.whole.all() or problem.weight.mean(axis=1).max() > COUNTING_WEIGHT:
        return False
    if extras is None:
        return True
    sums, gates, _ = extras
    is_linear = not (sums.squared.any() or (sums.extreme != NONE).any())
    is_light = np.abs(sums.factor).sum() <= COUNTING_WEIGHT * len(sums.factor)
    return bool(
        is_linear and is_light and sums.whole.all() and not (gates.cost.any() or is_capped(gates))
    )


def _has_only_capacities(form: Form) -> bool:
    """Say whether nothing but hard capacities limits the agents, whose gates may cost."""
    extras = form.extras
    has_rules = extras is not None and len(extras.sums.rate) + len(extras.exclusions.member) > 0
    return not (has_rules or form.problem.lower.any())
