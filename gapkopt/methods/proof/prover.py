"""Raise the bound until it meets the best solution.

After the root come passes of branch and bound, each asking for a solution within a target a little
above the bound. A low target rules out far more pairs than the best solution's cost would (Posta,
Ferland and Michelon, 2012), and every finished pass lifts the bound to it.
"""

import math
from typing import NamedTuple

from gapkopt.methods.method import Lead, Report
from gapkopt.methods.proof.branch import EXHAUSTED, FOUND, Tree, explore, new_tree
from gapkopt.methods.proof.lagrange import StepRule
from gapkopt.methods.proof.root import Root, Rounds, Subproblem
from gapkopt.native.jit import Flags, Floats


class Settings(NamedTuple):
    """How much care a proof takes over its bounds."""

    root: Rounds
    node: StepRule
    stride: float  # the least step from target to target, in temperatures an agent


THOROUGH = Settings(
    root=Rounds(
        rule=StepRule(steps=150, rise=0.0, memory=0.95, grow=1.5, shrink=0.9),
        stall=0.01,
        searches=True,
    ),
    node=StepRule(steps=24, rise=0.3, memory=0.95, grow=1.3, shrink=0.8),
    stride=0.03,
)
"""In a large tree better bounds save more nodes than they cost."""

QUICK = Settings(
    root=Rounds(
        rule=StepRule(steps=30, rise=0.0, memory=0.82, grow=1.15, shrink=0.65),
        stall=4.0,  # above 1, so that only a leap earns the root another round
        searches=False,
    ),
    node=StepRule(steps=5, rise=0.3, memory=0.88, grow=1.3, shrink=0.8),
    stride=0.12,
)
"""In a small tree a few more nodes cost less than better bounds."""

OVERHEAD = 100_000
"""The work of setting up a round or a pass."""

GROWTH = 4.0
"""The factor in work that we aim for from one pass to the next."""

LONGER, SHORTER = 2.0, 0.7
"""The factors on the stride after a pass that grew far less, or far more, than that."""


class Prover:
    """A proof in progress, for a problem without gates, for one thread at a time."""

    def __init__(self, root: Root, settings: Settings) -> None:
        self.root, self.settings, self.bound = root, settings, root.bound
        self.leads: list[Lead] = []
        self.search: tuple[Subproblem, Tree] | None = None
        self.target = self.stride = 0.0
        self.pass_work = self.last_pass_work = 0

    @property
    def at_root(self) -> bool:
        """Whether the root is still being raised."""
        return self.root.is_rising

    @property
    def round_work(self) -> int:
        """The work that the root's next round should take."""
        return self.root.round_work

    @property
    def pair_bound(self) -> Floats:
        """For each pair, a bound on the solutions that use it."""
        return self.root.pair_bound

    def advance(self, cutoff: float, budget: int, stop: Flags) -> Report:
        """Work on until the budget is spent, a solution within `cutoff` is met, or none is left."""
        root, work, found = self.root, 0, None
        while work < budget and found is None and self.bound <= cutoff and not stop[0]:
            if root.is_rising:
                bound, found, spent = root.advance(cutoff, stop)
            else:
                bound, found, spent = self._branch(cutoff, budget - work, stop)
            self.bound = max(self.bound, bound)
            work += spent + OVERHEAD
            if root.form.extras is not None and found and (found.violation or found.cost > cutoff):
                found = None  # It was within the target only at the folded costs.
            if root.whole and math.isfinite(self.bound):
                self.bound = float(math.ceil(self.bound))
            if root.is_rising and work + root.round_work > budget:
                break
        return Report(self.bound, found, work)

    def work_left(self, cutoff: float) -> float:
        """Guess the work left before the bound passes `cutoff`; 0 if there is no telling."""
        if not self.stride:
            return 0.0
        passes = min(max(cutoff - self.target, 0.0) / self.stride, 50.0)
        return float(max(self.pass_work, self.last_pass_work) * GROWTH**passes)

    def _branch(self, cutoff: float, budget: int, stop: Flags) -> Report:
        """Go on with the present pass, or start the next."""
        root = self.root
        if self.search is None:
            self.target = self._next_target(cutoff)
            if (sub := root.subproblem(self.target)) is None:
                return Report(math.nextafter(self.target, math.inf), None, 0)
            bound, rule = root.bound - sub.offset, self.settings.node
            self.search = sub, new_tree(sub.part.problem, sub.ascent.best, bound, rule)
        sub, tree = self.search
        self.target = min(self.target, cutoff)
        target = self.target - sub.offset
        span = min(self.target + root.whole - root.bound, 1e3 * root.scale)
        state, work = explore(
            sub.part.problem, sub.rules, tree, sub.ascent, target, span, budget, stop
        )
        self.pass_work += work
        if state == EXHAUSTED:
            self.search = None
            return Report(math.nextafter(self.target, math.inf), None, work)
        return Report(self.bound, root.solution(sub, tree.found) if state == FOUND else None, work)

    def _next_target(self, cutoff: float) -> float:
        """Choose a target whose pass should take a few times the work of the last."""
        root = self.root
        growth = (self.pass_work + OVERHEAD) / (self.last_pass_work + OVERHEAD)
        self.last_pass_work, self.pass_work = self.pass_work, 0
        if growth < GROWTH / 2:
            self.stride *= LONGER
        elif growth > GROWTH * 2:
            self.stride *= SHORTER
        least = max(root.scale * self.settings.stride, float(root.whole), 1e-9 * abs(self.bound))
        self.stride = max(self.stride, least)
        target = self.bound + self.stride
        target = math.floor(target - 1) if root.whole else target
        return cutoff if target + self.stride / 2 > cutoff else float(target)
