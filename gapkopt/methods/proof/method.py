"""The proof as two methods: our branch and bound, and HiGHS on the pairs that it leaves."""

from functools import partial

import numpy as np

from gapkopt.form.selection import has_choice
from gapkopt.form.translation import Translation
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Lead, Report, Task
from gapkopt.methods.proof.agent_tree import AgentTree
from gapkopt.methods.proof.handover import hand_over, size
from gapkopt.methods.proof.limits import tables_suffice
from gapkopt.methods.proof.prover import THOROUGH, Prover, Settings
from gapkopt.methods.proof.root import Root
from gapkopt.native.jit import Flags, Floats, Ints
from gapkopt.prices.prices import Prices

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


def new_prover(translation: Translation, prices: Prices, settings: Settings) -> Prover | AgentTree:
    """Return a proof at its start."""
    if has_choice(translation.extras):
        return AgentTree(translation, prices, settings)
    whole = translation.scale.whole
    root = Root(translation.problem, translation.extras, whole, prices, settings.root)
    return Prover(root, settings)


class Proof:
    """Advances one prover, a task at a time. It adds the sets of agents it meets to `leads`."""

    def __init__(
        self, incumbent: Incumbent, prices: Prices, budget: Budget, leads: list[Lead]
    ) -> None:
        self.incumbent, self.prices, self.budget, self.leads = incumbent, prices, budget, leads
        self.translation = incumbent.translation
        self.prover: Prover | AgentTree | None = None  # made in the first task
        self.pair_bound: Floats | None = None  # a copy that no task changes
        self.wish, self.is_searched = ROOT_SHARE, False
        self.work = self.raised_at = self.round_work = 0

    def share(self) -> float:
        """Return the share of the work that the proof asks for."""
        if self.budget.exact:
            return EXACT_SHARE
        if has_choice(self.translation.extras):
            return TREE_SHARE if self.work < PATIENCE + 2 * self.raised_at else STALLED_SHARE
        if self.work + self.round_work / 2 > ROOT_SHARE * self.budget.work and self.round_work:
            return 0.0  # A round at the root cannot be paused, so half of it is saved up first.
        return self.wish if len(self.translation.problem.cost) <= PROOF_PAIRS else 0.0

    def plan(self) -> Task:
        """Return the next stretch of proof."""
        work = max(SLICE, self.round_work)
        return Task(partial(self._advance, self.incumbent.cutoff), self._finish, work)

    def _advance(self, cutoff: float, stop: Flags) -> tuple[Prover | AgentTree, Report]:
        prover = self.prover or new_prover(self.translation, self.prices, THOROUGH)
        return prover, prover.advance(cutoff, SLICE, stop)

    def _finish(self, result: tuple[Prover | AgentTree, Report]) -> int:
        prover, report = self.prover, _ = result
        self.work += report.work
        self.round_work = prover.round_work if prover.at_root else 0
        if report.bound > self.incumbent.bound:
            self.raised_at = self.work
        self.incumbent.take(report.solution, report.bound)
        self.leads += prover.leads
        prover.leads.clear()
        self.is_searched = isinstance(prover, Prover) and prover.root.blend is not None
        if self.wish == ROOT_SHARE:
            self.pair_bound = prover.pair_bound.copy()
        needed = prover.work_left(self.incumbent.cutoff)
        is_hopeless = self.incumbent.best and needed > self.budget.work_left()
        self.wish = ROOT_SHARE if prover.at_root else HOPELESS_SHARE if is_hopeless else TREE_SHARE
        return report.work


class Remainder:
    """Gives HiGHS what the proof has left, where the knapsacks cannot hold every limit."""

    def __init__(self, proof: Proof) -> None:
        self.proof, self.incumbent, self.budget = proof, proof.incumbent, proof.budget
        self.translation = proof.translation
        self.has_only_capacities = _has_only_capacities(self.translation)
        self.has_exact_tables = tables_suffice(self.translation.problem)
        self.next_look, self.is_due, self.is_done = HIGHS_WORK, False, False

    def share(self) -> float:
        """Return a share once the remainder is small enough; it is measured now and then."""
        budget = self.budget
        if (
            self.is_done
            or not (budget.timed or budget.exact)
            or (self._knapsacks_suffice() and self.incumbent.best)
        ):
            return 0.0
        if not self.is_due and budget.work >= self.next_look and self.proof.pair_bound is not None:
            self.next_look = int(1.3 * budget.work)
            most = min(ENTRIES_A_SECOND * (budget.seconds_left() - 0.2), MOST_ENTRIES)
            most = min(most, ENTRIES_A_SECOND * budget.work / 2e9)
            is_last_resort = budget.exact and budget.work > 5 * HIGHS_WORK
            self.is_due = is_last_resort or size(self.translation, self._kept()) <= most
        return HIGHS_SHARE * self.is_due

    def plan(self) -> Task:
        """Return the one search by HiGHS."""
        budget, cutoff, self.is_done = self.budget, self.incumbent.cutoff, True
        seconds = budget.seconds_left()
        if budget.threads == 1 and not budget.exact:
            seconds /= 2  # The search needs the only thread too.
        gap = budget.gap_limit * min(abs(self.incumbent.bound), abs(cutoff)) / 2
        run = partial(hand_over, self.translation, self._kept(), cutoff, gap=gap, seconds=seconds)
        return Task(run, self._finish, 0)

    def _knapsacks_suffice(self) -> bool:
        """Say whether the knapsacks hold every limit, which makes their bound the better one."""
        return self.has_only_capacities and (self.proof.is_searched or self.has_exact_tables)

    def _kept(self) -> Ints:
        assert self.proof.pair_bound is not None
        return np.flatnonzero(self.proof.pair_bound <= self.incumbent.cutoff)

    def _finish(self, report: Report) -> int:
        self.incumbent.take(report.solution, report.bound)
        return 0


def _has_only_capacities(translation: Translation) -> bool:
    """Say whether nothing but hard capacities limits the agents, whose opening may cost."""
    priced = [translation.problem.lower]
    if translation.extras is not None:
        charges, rows, conflicts = translation.extras
        priced += [
            charges.quorum,
            charges.overload,
            charges.peak,
            rows.upper,
            np.diff(conflicts.start) * 1.0,
        ]
    return not any(part.any() for part in priced)
