"""Choose the open agents of a flow with quorums: by a whole tree, and by small ones near the best.

The whole tree mostly ends soon, with a proof. Where it does not, its depth-first order keeps it
among poor answers, so trees in which only some agents are free take turns with it. A dive
without probes comes first, since it has an answer much sooner.
"""

import math
from functools import partial
from typing import Self

import numpy as np

from gapkopt.form.form import used_agents
from gapkopt.form.problem import Solution
from gapkopt.form.scales import regret_scale
from gapkopt.form.sums import NONE
from gapkopt.methods.flow.branch import (
    ENDED,
    FOUND,
    FREE,
    Branching,
    Quorums,
    branch,
    new_branching,
    progress,
)
from gapkopt.methods.flow.method import MinCostFlow
from gapkopt.methods.flow.network import Network, as_network, has_extremes
from gapkopt.methods.flow.state import chosen_arcs
from gapkopt.methods.method import Shared, Task
from gapkopt.native.jit import Flags

SLICE, SLICE_A_PAIR = 10_000_000, 20
"""The work of one task, which is also the most that a small tree gets."""

FOUND_WORK = 100_000
"""That of adding up a solution."""

LEAP, DIVE_WORK = 4, 100
"""The dive takes back a choice that costs more than so many regrets for each job of a quorum. It
gets at most this work for each agent and job."""

FIRST_FREE, GROWTH = 20, 1.15
"""A small tree has so many free agents: more after one that ended, and fewer after any other."""

SHARE, STALE_SHARE = 2.0, 0.1
"""Its share of the work while the whole tree can end or the small ones gain, and after that."""

PATIENCE = 300_000_000
"""Small trees are stale after this much work with no gain, and as much again as came before."""

HOPEFUL_PART, HOPELESS_PART = 0.85, 0.1
"""The whole tree's part of that share, as it can end in time or not."""


class QuorumFlows:
    """Routes the flow in which all agents are free, and then branches, a task at a time."""

    head_start: float = 100_000_000

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the method, if the form is a flow but for its gates, and these have quorums."""
        extras = shared.form.extras
        has_quorums = extras is not None and (extras.sums.gate != NONE).any()
        network = as_network(shared.form) if has_quorums and not has_extremes(shared.form) else None
        return None if network is None else cls(shared, network)

    def __init__(self, shared: Shared, network: Network) -> None:
        self.incumbent, self.budget, self.form = shared.incumbent, shared.budget, shared.form
        assert self.form.extras
        limits = network.gate, network.lower, network.quorum, network.upper
        self.network, self.quorums = network, Quorums(*limits, self.form.extras.gates)
        self.root = MinCostFlow(self.incumbent, network)
        self.learnt = np.zeros((2, 2, network.sink))
        self.whole = new_branching(np.full(network.sink, FREE), self.learnt, proves=True)
        self.random, self.free = np.random.default_rng(self.budget.seed), float(FIRST_FREE)
        self.slice = SLICE + SLICE_A_PAIR * len(network.arcs.cost)
        leap = LEAP * regret_scale(self.form.problem) * float(network.quorum.max())
        self.dive = new_branching(
            self.whole.status.copy(), 0 * self.learnt, proves=False, leap=leap
        )
        self.dive_work = DIVE_WORK * network.sink * self.form.jobs  # what is left of it
        self.cutoff, self.ended = math.inf, False
        self.work = self.whole_work = self.gained_at = 0

    def share(self) -> float:
        """Return the share of the work that it asks for."""
        if self.ended or (self.root.ended and not self.root.is_routed):
            return 0.0
        is_stale = self.work > PATIENCE + 2 * self.gained_at
        return STALE_SHARE if is_stale and not self._is_hopeful() else SHARE

    def _is_hopeful(self) -> bool:
        """Say whether the whole tree may end in time. Its first branches are its largest."""
        left = self.budget.work_left() if self.budget.timed else self.budget.limit
        return self.whole_work < max(self.head_start, 8 * progress(self.whole) * min(left, 1e12))

    def plan(self) -> Task:
        """Return the next stretch of the root's flow, or of a tree."""
        if not self.root.ended:
            return self.root.plan()
        tree, best, agents = self.whole, self.incumbent.best, self.network.sink
        part = HOPEFUL_PART if self._is_hopeful() else HOPELESS_PART
        if self.dive_work > 0:
            tree = self.dive
        elif best and self.whole_work > part * self.work:
            status = used_agents(self.form.problem, best.pair_of).astype(np.int64)
            status[self.random.permutation(agents)[: round(self.free)]] = FREE
            tree = new_branching(status, self.learnt, proves=False)
        self.cutoff = min(self.cutoff, self.incumbent.cutoff)
        return Task(partial(self._run, tree), partial(self._finish, tree), self.slice)

    def _run(self, tree: Branching, stop: Flags) -> tuple[Solution | None, bool, int]:
        """Return the best solution that a stretch of a tree has, whether it ended, and the work."""
        assert self.root.start
        routing, found, work = self.root.start.routing, None, 0
        while True:
            left = self.slice - work
            outcome, cost, steps = branch(routing, self.quorums, tree, self.cutoff, left, stop)
            work += steps
            if outcome == FOUND:
                pair_of = self.network.pair_of(self.form.problem, chosen_arcs(routing.flow))
                found, work = self.form.evaluate(pair_of), work + FOUND_WORK
                self.cutoff = cost - (1 if self.form.scale.whole else 1e-13 * abs(cost) + 1e-300)
            if outcome != FOUND or tree is self.dive:
                return found, outcome == ENDED, work

    def _finish(self, tree: Branching, result: tuple[Solution | None, bool, int]) -> int:
        solution, has_ended, work = result
        self.work += work
        if solution:
            self.incumbent.offer(solution)
            self.gained_at = self.work
        if tree is self.whole:
            self.whole_work, self.ended = self.whole_work + work, has_ended
            self.incumbent.raise_bound(float(tree.bound[0]) if has_ended else -math.inf)
        elif tree is self.dive:
            self.dive_work = 0 if solution or has_ended else self.dive_work - work
        else:
            self.free = min(max(self.free * GROWTH ** (2 * has_ended - 1), 2), len(tree.status))
        return work
