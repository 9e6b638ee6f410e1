"""Min-cost flow as a method: it ends with an optimum and its proof, or with why nothing fits."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from gapkopt.form.form import has_gates
from gapkopt.methods.flow.bound import dual_bound, refutes
from gapkopt.methods.flow.guess import SWEEPS, balanced, can_guess, first_prices, grids
from gapkopt.methods.flow.network import Network, as_network, has_extremes
from gapkopt.methods.flow.paths import PAIR_WORK, PAUSED, ROUTED, route
from gapkopt.methods.flow.routing import Routing, new_routing
from gapkopt.methods.flow.state import chosen_arcs
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Report, Shared, Task
from gapkopt.native.jit import Flags, Floats

SLICE = 15_000_000
"""The work of one task."""

GROUPS_SLOWDOWN = 3
"""Slots and the arcs of hubs lie scattered in memory, which makes each step so much slower."""

PATIENCE = 3, 20, 40
"""Once the paths have cost so many passes over the pairs, they start again at better prices."""

PASS_OVERHEAD = 100_000
"""What a pass of a guess costs beside its pairs."""


class _Start(NamedTuple):
    """A flow from one guess of the prices."""

    routing: Routing
    passes: float  # it is given up after so many over the pairs
    spent: int  # the passes that it took to make
    is_rounded: bool = False  # so that it only leads to the next guess


class MinCostFlow:
    """Routes one flow, a task at a time."""

    head_start = math.inf

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the method, if the form is a flow."""
        form = shared.form
        network = None if has_gates(form.extras) or has_extremes(form) else as_network(form)
        return None if network is None else cls(shared.incumbent, network)

    def __init__(self, incumbent: Incumbent, network: Network) -> None:
        self.incumbent, self.form, self.network = incumbent, incumbent.form, network
        self.starts: Iterator[_Start] | None = None  # made in the first task
        self.start: _Start | None = None
        self.patience = 0.0  # the work left before it starts again
        self.ended = self.is_routed = False

    def share(self) -> float:
        """Return the share of the work that it asks for: all, until it has ended."""
        return 0.0 if self.ended else 1.0

    def plan(self) -> Task:
        """Return the next stretch of paths."""
        return Task(self.advance, self._finish, SLICE)

    def advance(self, stop: Flags) -> tuple[Report, bool, Floats | None]:
        """Return what was found, whether that is all, and the nodes' blame if nothing fits."""
        problem, network = self.form.problem, self.network
        if (is_impossible := network.lower > network.upper).any():
            return Report(math.inf, None, 0), True, np.where(is_impossible, -1.0, 0.0)
        one_pass, work = PAIR_WORK * len(network.arcs.cost), 0
        while self.start is None or self.patience <= 0:
            self.starts = self.starts or _starts(network, self.form.scale.whole, stop)
            self.start = next(self.starts)
            self.patience = self.start.passes * (one_pass + PASS_OVERHEAD)
            work += self.start.spent * one_pass
        arcs, tree, flow, _, search, dual = self.start.routing
        slowdown = GROUPS_SLOWDOWN if network.exclusions or arcs.hub.max(initial=-1) >= 0 else 1
        budget = int(min(SLICE, self.patience)) // slowdown + 1
        outcome, steps = route(self.start.routing, math.inf, budget, stop)
        work += slowdown * steps
        self.patience -= slowdown * steps
        if outcome == ROUTED and self.start.is_rounded:
            outcome, self.patience = PAUSED, 0
        if outcome == PAUSED:
            return Report(-math.inf, None, work), False, None
        work += one_pass
        if outcome == ROUTED:
            solution = self.form.evaluate(network.pair_of(problem, chosen_arcs(flow)))
            return Report(dual_bound(arcs, tree, flow, dual), solution, work), True, None
        if refutes(arcs, tree, flow, dual, search.heap.key):
            return Report(math.inf, None, work), True, dual.price
        return Report(-math.inf, None, work), True, None

    def _finish(self, result: tuple[Report, bool, Floats | None]) -> int:
        report, self.ended, ray = result
        self.is_routed = report.solution is not None
        self.incumbent.take(report.solution, report.bound)
        if ray is not None:
            resources, agents = self.form.problem.upper.shape
            self.incumbent.refute(np.tile(ray[:agents], (resources, 1)))
            parent = self.network.parent
            is_cut = (ray[: len(parent)] != ray[parent]) & (np.arange(len(parent)) > agents)
            self.incumbent.blamed_pairs = self.network.pairs_within(is_cut)
        return report.work


def _starts(network: Network, whole: bool, stop: Flags) -> Iterator[_Start]:
    """Yield flows from ever better prices. The last is never given up."""
    price = np.zeros(network.sink)
    routing = new_routing(network, price, whole)
    yield _Start(routing, PATIENCE[0] if can_guess(network) else math.inf, 1)
    if (guess := first_prices(network)) is not None:
        price, routing = guess, new_routing(network, guess, whole)
    yield _Start(routing, PATIENCE[1], 3)
    price, units = balanced(network, price, stop), grids(network, whole)
    routing = new_routing(network, price, whole)
    yield _Start(routing, PATIENCE[2] if units else math.inf, SWEEPS)
    for unit in units:
        rounded = network.arcs._replace(cost=np.rint(network.arcs.cost / unit))
        routing = new_routing(network._replace(arcs=rounded), price / unit, True)
        yield _Start(routing, math.inf, 2, is_rounded=True)
        price = unit * (routing.tree.price - routing.tree.price[routing.tree.parent])[: len(price)]
    yield _Start(new_routing(network, price, whole), math.inf, 1)
