"""Branch on agents before pairs.

The nodes wait in order of their bounds, but one child of a node is taken at once, so that good
sets of agents turn up early. A leaf has all agents fixed, and is proven like any other problem.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from gapkopt.form.agents import twin_classes
from gapkopt.form.form import Form
from gapkopt.form.parts import Part, on_open_agents
from gapkopt.form.problem import Solution
from gapkopt.methods.method import Lead, Report
from gapkopt.methods.proof.agent_bound import AgentBound, Node
from gapkopt.methods.proof.lagrange import StepRule
from gapkopt.methods.proof.opening import CLOSED, FREE, OPEN
from gapkopt.methods.proof.prover import OVERHEAD, Prover, Settings
from gapkopt.methods.proof.root import Root
from gapkopt.native.jit import Flags, Ints
from gapkopt.prices.lbfgs import reprice
from gapkopt.prices.prices import Prices

ROOT = StepRule(steps=60, rise=0.0, memory=0.9, grow=1.3, shrink=0.9)
NODE = StepRule(steps=25, rise=0.1, memory=0.85, grow=1.1, shrink=0.9)
"""A node's rise is a share of the gap."""

STALL = 0.01
"""The root is done when a round closes less than this share of the gap."""

ROUND_WORK = 30_000_000
"""A round at the root has fewer steps if it would take more, but never fewer than a node."""

DIVE_SHARE = 0.2
"""The work for dives, as a share of the tree's."""

LEAF_WORK = 3_000_000
"""A leaf is advanced by this much before it waits again."""


class _Leaf(NamedTuple):
    part: Part
    prover: Prover


class AgentTree:
    """A proof in progress for a problem with gates, for one thread at a time."""

    def __init__(self, form: Form, prices: Prices, settings: Settings) -> None:
        self.form, self.prices, self.settings = form, prices, settings
        self.relaxation = AgentBound(form, prices)
        self.agents, self.leads = self.relaxation.agents, self.relaxation.leads
        self.twins = twin_classes(form)
        self.bound, self.pair_bound = prices.bound, prices.bound + prices.reduced * (1 - 1e-12)
        opening = self.agents.opening
        self.rise = self.gap = float(prices.temperature * len(opening) + opening.mean())
        self.at_root, self.round_work, self.steps = True, 0, NODE.steps
        self.root = self.relaxation.node()
        self.root_bound = -math.inf
        self.dive: Node | None = None
        self.work = self.dive_work = 0
        self.waiting: list[tuple[float, int, Node | _Leaf]] = []
        self.next: tuple[float, Node] | None = None
        self.order = count(0, -1)  # The newest comes first among equals.

    def advance(self, cutoff: float, budget: int, stop: Flags) -> Report:
        """Work on until the budget is spent, a solution within `cutoff` is met, or none is left."""
        work, found = 0, None
        while work < budget and found is None and self.bound <= cutoff and not stop[0]:
            if self.at_root:
                work += self._raise_root(cutoff, stop)
                continue
            if self.dive is not None or self.dive_work <= DIVE_SHARE * self.work:
                spent = self._dive(cutoff, stop)
                work, self.dive_work = work + spent, self.dive_work + spent
                continue
            before = work
            bound, node = self.next or heapq.heappop(self.waiting)[::2]
            self.next = None
            if bound <= cutoff and isinstance(node, Node):
                work += self._visit(bound, node, cutoff, stop)
            elif bound <= cutoff and isinstance(node, _Leaf):
                found, spent = self._advance_leaf(bound, node, cutoff, stop)
                work += spent
            self.work += work - before
            bounds = [entry[0] for entry in (self.next, *self.waiting[:1]) if entry]
            self._raise(min(bounds, default=math.inf), cutoff)
        return Report(self.bound, found, work)

    def work_left(self, cutoff: float) -> float:
        """Return 0: the tree also serves the search, so it is never given up."""
        return 0.0

    def _raise(self, bound: float, cutoff: float) -> None:
        bound = min(bound, math.nextafter(cutoff, math.inf))
        self.bound = max(self.bound, float(np.ceil(bound)) if self.form.scale.whole else bound)

    def _raise_root(self, cutoff: float, stop: Flags) -> int:
        rule = ROOT._replace(steps=self.steps, rise=self.rise)
        bound, self.rise, work = self.relaxation.ascend(self.root, rule, cutoff, stop)
        self.root = self.relaxation.node()
        self.steps = min(max(ROUND_WORK * rule.steps // work, NODE.steps), ROOT.steps)
        self.gap = min(max(cutoff - bound, 0), 0.05 * abs(bound) + self.gap)
        self._raise(bound, cutoff)
        gain, self.root_bound = bound - self.root_bound, bound
        if self.gap == 0 or not (gain > STALL * self.gap or stop[0]):
            self.at_root = False
            self.next = self.bound, self.root
        return work

    def _dive(self, cutoff: float, stop: Flags) -> int:
        """Take a step of a dive. That proves nothing, but gives leads."""
        rule = NODE._replace(rise=NODE.rise * self.gap / 4)
        bound, _, work = self.relaxation.ascend(self.dive or self.root, rule, cutoff, stop)
        self.dive = self.relaxation.deeper() if bound <= cutoff else None
        return work

    def _visit(self, bound: float, node: Node, cutoff: float, stop: Flags) -> int:
        """Bound a node, fix the agents that cannot change within the cutoff, and branch."""
        agents = self.agents
        gap = max(min(cutoff - bound, self.gap), self.gap / 16)
        found, _, work = self.relaxation.ascend(
            node, NODE._replace(rise=NODE.rise * gap), cutoff, stop
        )
        if stop[0]:
            self._wait(bound, node)
            return work
        if found > cutoff:
            return work
        bound, allowance = max(bound, found), (cutoff - found) * (1 + 1e-9)
        status, is_free = node.status.copy(), node.status == FREE
        status[is_free & (agents.if_open > allowance)] = CLOSED
        status[is_free & (agents.if_closed > allowance)] = OPEN
        if (status == FREE).any():
            self._branch(bound, status)
            return work
        return work + self._add_leaf(bound, status == OPEN, stop)

    def _branch(self, bound: float, status: Ints) -> None:
        """Split on the agent most in doubt. Twins open in order, so one count stands for all."""
        agents, free = self.agents, np.flatnonzero(status == FREE)
        usage, stake = agents.usage[free], agents.opening[free] + self.gap
        nearness = 1e-3 / (1 + np.maximum(agents.if_open, agents.if_closed)[free] / (self.gap or 1))
        agent = free[np.argmax((usage * (1 - usage) + nearness) * stake)]
        twins = free[self.twins[free] == self.twins[agent]]
        wanted = float(agents.usage[twins].sum())
        pivot = min(int(wanted), len(twins) - 1)
        opened, closed = status.copy(), status.copy()
        opened[twins[: pivot + 1]], closed[twins[pivot:]] = OPEN, CLOSED
        first, second = (opened, closed) if wanted - pivot > 0.5 else (closed, opened)
        child = self.relaxation.node(first)
        self.next = bound, child
        self._wait(bound, child._replace(status=second))

    def _wait(self, bound: float, node: Node | _Leaf) -> None:
        heapq.heappush(self.waiting, (bound, next(self.order), node))

    def _add_leaf(self, bound: float, is_open: Flags, stop: Flags) -> int:
        part = on_open_agents(self.form, is_open)
        if part is None or np.count_nonzero(is_open) > self.agents.most:
            return OVERHEAD
        self.leads.append(Lead(bound, is_open))
        guess = np.zeros_like(part.form.problem.upper)
        prices, work = reprice(part.form, guess, self.prices.temperature, stop)
        prover = Prover(Root(part.form, prices, self.settings.root), self.settings)
        self._wait(max(bound, prices.bound + part.offset), _Leaf(part, prover))
        return work + 40 * len(self.form.problem.cost)

    def _advance_leaf(
        self, bound: float, leaf: _Leaf, cutoff: float, stop: Flags
    ) -> tuple[Solution | None, int]:
        opening = leaf.part.offset
        # Subtracting rounds, so a little more than is needed must be ruled out.
        target = cutoff - opening + (0 if self.form.scale.whole else 1e-14 * abs(opening))
        report = leaf.prover.advance(target, LEAF_WORK, stop)
        if report.bound <= target:
            self._wait(min(max(bound, report.bound + opening), cutoff), leaf)
        if report.solution is None:
            return None, report.work
        return self.form.evaluate(leaf.part.lift(report.solution.pair_of)), report.work
