"""All that the method does, as one stream of work: the root, its tree, and parts of solutions."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from gapkopt.methods.packing.whole import cheapest_cover
from gapkopt.methods.patterns.keeper import Keeper
from gapkopt.methods.patterns.kinds import OVERLOAD, SOFT, Grouping
from gapkopt.methods.patterns.master import WHOLE, Master
from gapkopt.methods.patterns.nodes import Node, Pattern, pattern_at, take
from gapkopt.methods.patterns.parts import agent_costs, choose, cut
from gapkopt.methods.patterns.tree import Tree
from gapkopt.native.jit import Flags, Floats, Ints, new_stop

MANY_TIMES, ROUNDED_DIVES = 100, 2
"""If the root repeats its patterns more often than this, it is rounded down for so many dives."""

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

    def __init__(
        self, grouping: Callable[[], Grouping | None], incumbent: Keeper, prices: Floats, seed: int
    ) -> None:
        self.incumbent, self.prices, self.seed = incumbent, prices, seed
        self.random = np.random.default_rng(seed)
        self.stop = new_stop()
        self.trees: list[Tree] = []
        """Those that hold all solutions."""
        self.floor = -math.inf
        self.is_at_root = True
        self.master: Master | None = None
        self.part: Master | None = None
        self.part_size: float = PART_SIZE
        self.work = self._work(grouping)

    def advance(self, most: int, stop: Flags) -> tuple[int, bool]:
        """Do about so much work. Return how much it was, and whether the search has ended."""
        self.stop, work = stop, 0
        for master in filter(None, (self.master, self.part)):
            master.duals.stop = stop
        for more in self.work:
            work += int(more)
            if work >= most or stop[0]:
                return work, False
        return work, True

    def _work(self, make_grouping: Callable[[], Grouping | None]) -> Iterator[int]:
        if (grouping := make_grouping()) is None:
            return
        master = Master(grouping, self.seed, self.stop)
        self.master, root = master, master.duals.node
        yield GROUPING_WORK * min(len(grouping.job_kind) * len(grouping.agent_kind), 500_000)
        yield from master.start(_guesses(grouping, self.prices))
        if (agent_of := self.incumbent.agent_of) is not None:
            yield master.seed_with(agent_of)
        self.trees = [Tree(master, self.incumbent, root, proving=False)]
        bound = yield from master.bound(root, self.trees[0].cutoff())
        bound = yield from _with_whole_agents(master, bound)
        root = root._replace(bound=bound, depth=1)  # From here on it is a node like any other.
        self.floor, self.is_at_root = master.rounded(bound) + grouping.offset, False
        # Where jobs may be left out, no one way of branching both finds solutions and proves them.
        styles = [False, True] if np.isfinite(master.kinds.left_out).any() else [True]
        self.trees = [Tree(master, self.incumbent, root, proving=style) for style in styles]
        yield from self._take_turns(master, root)

    def _take_turns(self, master: Master, root: Node) -> Iterator[int]:
        """Let the trees dive in turn, and search parts in between. Whichever gains gets more."""
        dual, (columns, values) = master.duals.centre, master.used()
        patterns = [pattern_at(master.pool, master.kinds, column) for column in columns.tolist()]
        guides = [pattern for pattern in patterns if pattern.kind >= 0]
        owed, incumbent = 0.0, self.incumbent
        for dive in self._dives(master, root, patterns, values):
            for work in dive:
                yield work
                owed += PART_SHARE * work * (owed > 0 or incumbent.agent_of is not None)
                while owed > PART_WORK / 2 and (agent_of := incumbent.agent_of) is not None:
                    before, done = incumbent.cutoff, 0
                    for more in self._improve(master.grouping, agent_of, dual, guides):
                        done += more
                        yield more
                    owed -= done if incumbent.cutoff == before else -done

    def _dives(
        self, master: Master, root: Node, patterns: list[Pattern], values: Floats
    ) -> Iterator[Iterator[int]]:
        """Yield dives. Where patterns are used many times, they begin with most of those taken."""
        kept = 0
        while (
            np.maximum(values - kept - 1, 0).sum() > MANY_TIMES
            and self.floor <= self.incumbent.cutoff
        ):
            node = root
            for pattern, value in zip(patterns, values.tolist(), strict=True):
                spare = kept if len(pattern.jobs) else kept + len(patterns)
                if (times := int(value + WHOLE) - spare) > 0:
                    node = take(node, master.kinds, pattern, times) or node
            tree = Tree(master, self.incumbent, node, proving=True)
            for _ in range(ROUNDED_DIVES * (1 + kept)):
                if tree.is_open():
                    yield tree.dive()
            kept = 2 * kept + 1
        while all(tree.is_open() for tree in self.trees):
            yield min(self.trees, key=lambda tree: tree.work).dive()

    def bound(self) -> float:
        """Return a bound on all solutions."""
        return max([self.floor, *(tree.bound() for tree in self.trees)])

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


def _with_whole_agents(master: Master, bound: float) -> Generator[int, None, float]:
    """Raise the root's bound, since whole agents must hold all that the jobs are worth."""
    kinds, duals, grouping = master.kinds, master.duals, master.grouping
    costs = kinds.cost[kinds.cost < np.inf], kinds.left_out < np.inf, kinds.limits[:, OVERLOAD]
    if any(x.any() for x in costs) or not (grouping.step and np.ptp(kinds.opening)):
        return bound
    dual, jobs, stop = duals.centre.copy(), master.jobs, duals.stop
    work = duals.price(dual, -duals.welcome, math.inf, sides=False)
    if not stop[0]:
        holds, worth = (
            kinds.opening - dual[jobs:-1] - dual[-1],
            dual[:jobs] * grouping.demand[:jobs],
        )
        need = worth.sum() - 1e-9 * np.abs(worth).sum()
        prices = kinds.opening / grouping.step, grouping.demand[jobs:-1]
        holds += 1e-9 * np.abs(dual).max()
        bound = grouping.step * cheapest_cover(*prices, holds, need, bound / grouping.step)
    yield work
    return bound
