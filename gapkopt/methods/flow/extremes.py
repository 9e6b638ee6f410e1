"""Branch and bound on the extremes of counts, such as the largest load, with a flow at each node.

An extreme can only cost one of a list of *levels*, and a ceiling on it limits each of its counts.
A node has a lowest and a highest level for each extreme. None of its solutions costs less than the
lowest levels and the flow within the highest.
"""

import heapq
import math
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from gapkopt.form.form import has_gates
from gapkopt.methods.flow.method import SLICE, MinCostFlow
from gapkopt.methods.flow.network import Network, as_network, has_extremes
from gapkopt.methods.method import Report, Shared, Task
from gapkopt.model.ranges import ranges, starts
from gapkopt.native.jit import EPSILON, Flags

MOST_COUNTS = 2_000_000
"""The largest table of levels."""


class _Node(NamedTuple):
    """Levels are positions in the lists, one for each extreme."""

    bound: float
    lowest: tuple[int, ...]
    highest: tuple[int, ...]


class ExtremeFlows:
    """Takes the node of the least bound, a task at a time."""

    head_start: float = 300_000_000

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the method, if the form is a flow but for its extremes."""
        form = shared.form
        network = as_network(form) if has_extremes(form) and not has_gates(form.extras) else None
        if network is None or not network.extremes or (network.lower > network.upper).any():
            return None
        counts = (network.upper - network.lower)[network.extremes["node"]].sum()
        return cls(shared, network) if counts <= MOST_COUNTS else None

    def __init__(self, shared: Shared, network: Network) -> None:
        self.incumbent, self.network, sums = shared.incumbent, network, network.extremes
        assert sums
        # A table has what each sum would cost at each count.
        self.node, fewest = sums["node"], network.lower[sums["node"]]
        sizes = network.upper[self.node] - fewest + 1
        self.first, self.count = starts(sizes)[:-1], ranges(fewest, sizes)
        own = {name: column.repeat(sizes) for name, column in sums.items()}
        load = own["weight"] * (self.count - own["shift"])
        noise = 4 * EPSILON * np.abs(load) * ~own["whole"]
        paid = own["rate"] * (np.maximum(load - own["upper"], own["lower"] - load) - noise).clip(0)
        self.extreme = np.unique(own["extreme"], return_inverse=True)[1]
        self.levels, self.level = [], np.empty_like(self.count)
        for mine in (self.extreme == k for k in range(self.extreme.max() + 1)):
            levels, self.level[mine] = np.unique(paid[mine], return_inverse=True)
            self.levels.append(levels)
        highest = tuple(len(levels) - 1 for levels in self.levels)
        self.waiting = [_Node(-math.inf, (0,) * len(highest), highest)]
        self.flow: MinCostFlow | None = None  # that of the first node waiting
        self.done_bound = math.inf  # the least bound of the nodes that are done

    def share(self) -> float:
        """Return the share of the work that it asks for: all, until it has ended."""
        return float(bool(self.waiting) and not self.incumbent.closed)

    def plan(self) -> Task:
        """Return the next stretch of a node's flow."""
        return Task(partial(self._run, self.waiting[0]), self._finish, SLICE)

    def _run(self, node: _Node, stop: Flags) -> tuple[Report, bool]:
        if self.flow is None:
            fits = self.level <= np.array(node.highest)[self.extreme]
            lower, upper, far = self.network.lower.copy(), self.network.upper.copy(), 2**40
            np.maximum.at(
                lower, self.node, np.minimum.reduceat(np.where(fits, self.count, far), self.first)
            )
            np.minimum.at(
                upper, self.node, np.maximum.reduceat(np.where(fits, self.count, -far), self.first)
            )
            self.flow = MinCostFlow(self.incumbent, self.network._replace(lower=lower, upper=upper))
        report, has_ended, _ = self.flow.advance(stop)
        return report._replace(work=report.work + 10 * len(self.count)), has_ended

    def _finish(self, result: tuple[Report, bool]) -> int:
        report, has_ended = result
        if has_ended:
            node, flow, self.flow = heapq.heappop(self.waiting), self.flow, None
            if report.solution and flow and flow.start:
                self.incumbent.offer(report.solution)
                counts = flow.start.routing.tree.passed[self.node]
                own = self.first + counts - self.count[self.first]
                reached = np.zeros(len(self.levels), np.int64)
                np.maximum.at(reached, self.extreme[own], self.level[own])
                self._split(node, report.bound, reached.tolist())
            else:
                self.done_bound = min(self.done_bound, max(node.bound, report.bound))
            self.incumbent.raise_bound(min([self.done_bound, *(x.bound for x in self.waiting[:1])]))
        return report.work

    def _split(self, node: _Node, of_flow: float, reached: list[int]) -> None:
        """Halve the levels that lie below the flow's solution, until no node holds that."""
        lowest, highest = list(node.lowest), node.highest
        while True:
            least = [levels[k] for levels, k in zip(self.levels, lowest, strict=True)]
            rounding = (
                0 if self.incumbent.form.scale.whole else 4 * EPSILON * (abs(of_flow) + sum(least))
            )
            bound = max(float(of_flow + sum(least) - rounding), node.bound)
            gaps = [own[k] - low for own, k, low in zip(self.levels, reached, least, strict=True)]
            e = int(np.argmax(gaps))
            if gaps[e] <= 0 or bound > self.incumbent.cutoff:
                self.done_bound = min(self.done_bound, bound)
                return
            middle = (lowest[e] + reached[e] - 1) // 2
            heapq.heappush(
                self.waiting, _Node(bound, tuple(lowest), (*highest[:e], middle, *highest[e + 1 :]))
            )
            lowest[e] = middle + 1
