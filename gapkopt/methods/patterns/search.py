"""All that the method does, as one stream of work: the root, its tree, and parts of solutions."""

import math
from collections.abc import Iterator

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.problem import Solution
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.patterns.kinds import SOFT, Grouping, group
from gapkopt.methods.patterns.master import Master
from gapkopt.methods.patterns.nodes import Pattern, pattern_at
from gapkopt.methods.patterns.parts import agent_costs, choose, cut
from gapkopt.methods.patterns.tree import Tree
from gapkopt.native.jit import Flags, Floats, Ints, new_stop

MOST_ROWS = 1200
"""A larger master is too slow: a pivot takes the square of this."""

GROUPING_WORK = 40
"""The nanoseconds of sorting into kinds, for each agent and job."""

PART_SIZE, PART_WORK, CUTTING_WORK = 60, 40_000_000, 2_500_000
"""The agents and jobs of the first part, the work for a part of that size, and for cutting one."""

GROWTH, SHRINKAGE = 1.1, 0.9
"""The next part is larger if this one was searched to its end in vain, and else smaller."""

PART_SHARE = 0.25
"""Parts get this much for the work of the trees. One that gains earns its work instead."""


class Search:
    """Has an incumbent of its own. Between two steps of `work`, all its state may be read."""

    def __init__(self, form: Form, prices: Floats, seed: int) -> None:
        self.form, self.prices, self.seed = form, prices, seed
        self.incumbent = Incumbent(form)
        self.random = np.random.default_rng(seed)
        self.stop = new_stop()
        self.trees: list[Tree] = []
        self.is_at_root = True
        self.master: Master | None = None
        self.part: Master | None = None
        self.part_size: float = PART_SIZE
        self.work = self._work()

    def hear(self, best: Solution | None, stop: Flags) -> None:
        """Learn of another method's solution, and of the flag that stops the next steps."""
        if best:
            self.incumbent.offer(best)
        self.stop = stop
        for master in (self.master, self.part):
            if master:
                master.duals.stop = stop

    def _agent_of(self, solution: Solution) -> Ints:
        return self.form.problem.agent[solution.pair_of].astype(np.int64)

    def _work(self) -> Iterator[int]:
        grouping = group(self.form)
        if len(grouping.demand) > MOST_ROWS:
            return
        master = Master(grouping, self.seed, self.stop)
        self.master, root = master, master.duals.node
        yield GROUPING_WORK * len(grouping.job_kind) * len(grouping.agent_kind)
        yield from master.start(_guesses(grouping, self.prices))
        if self.incumbent.best:
            yield master.seed_with(self._agent_of(self.incumbent.best))
        self.trees = [Tree(master, self.incumbent, root, proving=False)]
        bound = yield from master.bound(root, self.trees[0].cutoff())
        root = root._replace(bound=bound, depth=1)  # From here on it is a node like any other.
        # Where jobs may be left out, no one way of branching both finds solutions and proves them.
        styles = [False, True] if np.isfinite(master.kinds.left_out).any() else [True]
        self.trees = [Tree(master, self.incumbent, root, proving=style) for style in styles]
        self.is_at_root = False
        yield from self._take_turns(master)

    def _take_turns(self, master: Master) -> Iterator[int]:
        """Let the trees dive in turn, and search parts in between. Whichever gains gets more."""
        dual, columns = master.duals.centre, master.used()[0].tolist()
        patterns = (pattern_at(master.pool, master.kinds, column) for column in columns)
        guides = [pattern for pattern in patterns if pattern.kind >= 0]
        spent, owed, incumbent = [0.0] * len(self.trees), 0.0, self.incumbent
        while all(tree.is_open() for tree in self.trees):
            turn = spent.index(min(spent))
            for work in self.trees[turn].dive():
                yield work
                spent[turn] += work
                owed += PART_SHARE * work * bool(incumbent.best)
                while incumbent.best and owed > PART_WORK / 2:
                    before, agent_of, done = incumbent.cutoff, self._agent_of(incumbent.best), 0
                    for more in self._improve(master.grouping, agent_of, dual, guides):
                        done += more
                        yield more
                    owed -= done if incumbent.cutoff == before else -done

    def bound(self) -> float:
        """Return a bound on all solutions."""
        return max((tree.bound() for tree in self.trees), default=-math.inf)

    def _improve(
        self, grouping: Grouping, agent_of: Ints, dual: Floats, guides: list[Pattern]
    ) -> Iterator[int]:
        """Search a part of a solution for a while."""
        cost, loss = agent_costs(grouping, agent_of, dual)
        is_free, is_loose = choose(grouping, agent_of, loss, guides, self.part_size, self.random)
        yield CUTTING_WORK
        if not is_loose.any():
            return
        part, jobs = cut(grouping, agent_of, cost, is_free, is_loose)
        master = self.part = Master(part, int(self.random.integers(2**31)), self.stop)
        yield from master.start([dual[jobs]], climb=False)
        yield master.seed_with(agent_of)
        left, before = PART_WORK * max(self.part_size / PART_SIZE, 1), self.incumbent.cutoff
        tree = Tree(master, self.incumbent, master.duals.node, proving=False)
        while tree.is_open() and left >= 0:
            for work in tree.dive():
                yield work
                left -= work
                if left < 0:
                    break
        if self.incumbent.cutoff == before:
            size = self.part_size * (SHRINKAGE if left < 0 else GROWTH)
            self.part_size = max(min(size, len(agent_of) + len(cost)), PART_SIZE / 2)


def _guesses(grouping: Grouping, prices: Floats) -> list[Floats]:
    """Return first duals for the jobs: the given prices, and costs with a share of the opening."""
    kinds = grouping.kinds
    given = np.zeros(len(kinds.left_out))
    given[grouping.job_kind] = prices - grouping.least
    if not kinds.opening.any():
        return [given]
    family = np.repeat(np.arange(len(kinds.cost)), np.diff(kinds.family_start))
    share = kinds.weight[family] / np.maximum(kinds.limits[:, None, SOFT], 1e-100)
    costs = kinds.cost[family] + kinds.opening[:, None] * np.minimum(share, 1).mean(axis=2)
    return [given, np.minimum(costs.min(axis=0), kinds.left_out)]
