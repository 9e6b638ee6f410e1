"""Branch and price: take a pattern, or ban it.

Taking pattern after pattern is a *dive*, which soon ends in a solution or passes the cutoff. The
search backtracks near its end for a while, and then dives again from the open node with the least
bound. To close an agent is to take its empty pattern, and leaving a job out is a pattern too, so
this one rule branches on those as well.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from gapkopt.methods.patterns.keeper import Keeper
from gapkopt.methods.patterns.master import WHOLE, Master
from gapkopt.methods.patterns.nodes import Node, Pattern, ban, complete, pattern_at, take
from gapkopt.methods.patterns.pool import LEFT_OUT
from gapkopt.native.jit import EPSILON, Flags, Floats, Ints

BACKTRACKING = 0.5
"""The work of backtracking after a dive, as a share of the dive's."""

DETOUR = 0.6
"""A proving dive ends once its bound has risen by this share of the gap: better nodes wait."""

HASTY_ROWS = 250
"""While so many kinds of job are left, a dive takes all patterns of value 1 at once. That is much
quicker, but leaves the master less freedom."""

FEW_IDLE = 2
"""Where fewer agents of a kind stay idle, a proof branches on their number."""

NODE_WORK, PATTERN_WORK = 150_000, 25_000
"""The nanoseconds of Python for a node, and for a pattern that is taken."""

MOST_NODES = 20_000
"""Beyond so many open nodes the worse half is given up, which keeps the memory small."""


class Tree:
    """The open nodes. Its incumbent is not the shared one, since it runs in a worker thread."""

    def __init__(self, master: Master, incumbent: Keeper, root: Node, *, proving: bool) -> None:
        self.master, self.incumbent, self.proving = master, incumbent, proving
        self.waiting: list[tuple[float, int, int, Node]] = []  # a heap
        self.path = [root]  # the nodes of this dive; the last is being solved
        self.dropped = math.inf  # the least bound of a node that was pruned or given up
        self.ticket, self.work = count(), 0

    def cutoff(self) -> float:
        """Return the incumbent's cutoff, above the offset."""
        grouping = self.master.grouping
        room = self.incumbent.cutoff - grouping.offset
        if grouping.step:
            return grouping.step * (room // grouping.step)
        return room + 4 * EPSILON * (abs(room) + abs(grouping.offset))

    def bound(self) -> float:
        """Return a bound on all solutions, as a cost of the problem."""
        duals = self.master.duals
        bounds = [max(n.bound, duals.bound) if n is duals.node else n.bound for n in self.path]
        least = min([self.dropped, *bounds, *(entry[0] for entry in self.waiting[:1])])
        return self.master.rounded(least) + self.master.grouping.offset

    def is_open(self) -> bool:
        """Say whether any node is left."""
        return bool(self.path or self.waiting)

    def dive(self) -> Iterator[int]:
        """Dive from the best open node and backtrack for a while; yield the work as it is done."""
        self.path = self.path or [heapq.heappop(self.waiting)[-1]]
        spent, allowed, first = 0, math.inf, self.path[-1].bound
        while self.path and spent <= allowed:
            before = len(self.path)
            for work in self._divide():
                spent, self.work = spent + work, self.work + work
                yield work
            if len(self.path) < before:
                allowed = min(allowed, (1 + BACKTRACKING) * spent)
            has_strayed = self.path and self.path[-1].bound - first > DETOUR * (
                self.cutoff() - first
            )
            if has_strayed and self.proving and self.incumbent.agent_of is not None:
                break
        self._end_dive()

    def _end_dive(self) -> None:
        for node in self.path:
            heapq.heappush(self.waiting, (node.bound, node.depth, next(self.ticket), node))
        self.path = []
        if len(self.waiting) > MOST_NODES:
            self.waiting.sort()
            self.dropped = min(self.dropped, self.waiting[MOST_NODES // 2][0])
            del self.waiting[MOST_NODES // 2 :]

    def _passes(self, bound: float) -> bool:
        return self.master.rounded(bound) > self.cutoff()

    def _divide(self) -> Iterator[int]:
        """Replace the last node of the path by its children, if it may hold a better solution."""
        master, node = self.master, self.path[-1]
        children: list[Node] = []
        if not self._passes(node.bound):
            node = node._replace(bound=(yield from master.bound(node, self.cutoff())))
            if not self._passes(max(node.bound, master.duals.estimate)):
                children = self._children(node)
        self.path[-1:] = children
        if not children:
            self.dropped = min(self.dropped, node.bound)
        yield NODE_WORK + PATTERN_WORK * len(children)

    def _children(self, node: Node) -> list[Node]:
        """Return nodes that share the solutions of this one, the most promising last."""
        master, incumbent = self.master, self.incumbent
        columns, values = master.used()
        times = np.ceil(values - WHOLE).astype(np.int64)
        part = np.where(times - values < WHOLE, 0, values % 1)
        if not part.any():
            patterns, before = self._patterns(columns, times), incumbent.cutoff
            if (agent_of := complete(master.grouping, node, patterns)) is not None:
                incumbent.offer_agents(agent_of)
            return [node] if incumbent.cutoff < before else self._branch(node, patterns)
        is_idle = master.pool.row[master.pool.start[columns]] >= master.jobs
        if (doubt := self._doubt(node, columns, is_idle, values, part)).any():
            best = doubt.argmax()
            children = self._branch(node, self._patterns(columns[[best]], times[best]))
            return children if part[best] > 0.5 else children[::-1]
        best = np.where(part > 0, part - is_idle, -2).argmax()
        chosen = columns[[best]].repeat(times[best])
        if np.count_nonzero(node.demand[: master.jobs]) > HASTY_ROWS:
            is_sure = (part == 0) & ~is_idle & (master.pool.kind[columns] != LEFT_OUT)
            chosen = np.append(columns.repeat(times * is_sure), chosen)
        return self._branch(node, self._patterns(chosen))

    def _doubt(
        self, node: Node, columns: Ints, is_idle: Flags, values: Floats, part: Floats
    ) -> Floats:
        """Return what is at stake in closing each single agent, and in leaving each job out.

        These decisions raise the bound most. But dives that begin with the jobs find few solutions,
        so only a tree that is `proving` looks at those.
        """
        master = self.master
        kind = master.pool.kind[columns]
        is_single = is_idle & (node.demand[master.jobs + kind] == 1)
        if self.proving and np.ptp(master.kinds.opening):
            is_single |= is_idle & (values < FEW_IDLE)
        stake = np.where(is_single, master.kinds.opening[kind], 0)
        if self.proving:
            stake = np.where(kind == LEFT_OUT, master.pool.cost[columns], stake)
        doubt: Floats = stake * np.minimum(part, 1 - part)
        return doubt

    def _patterns(self, columns: Ints, times: Ints | int = 1) -> list[Pattern]:
        pool, kinds, listed = self.master.pool, self.master.kinds, columns.repeat(times).tolist()
        copies = {column: pattern_at(pool, kinds, column) for column in set(listed)}
        return [copies[column] for column in listed]

    def _branch(self, node: Node, patterns: list[Pattern]) -> list[Node]:
        """Take the patterns one by one. Return each node that bans one instead, and the last."""
        children = []
        for pattern in patterns:
            if child := take(node, self.master.kinds, pattern):
                children.append(ban(node, pattern))
                node = child
        return [*children, node] if children else []
