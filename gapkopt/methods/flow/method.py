"""Min-cost flow as a method: it ends with an optimum and its proof, or with why nothing fits."""

import math
from typing import Self

import numpy as np

from gapkopt.form.form import has_gates
from gapkopt.methods.flow.bound import dual_bound, refutes
from gapkopt.methods.flow.guess import SWEEPS, balanced, can_guess, first_prices
from gapkopt.methods.flow.network import Network, as_network
from gapkopt.methods.flow.paths import PAIR_WORK, PAUSED, ROUTED, Routing, new_routing, route
from gapkopt.methods.flow.state import chosen_arcs
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Report, Shared, Task
from gapkopt.native.jit import Flags, Floats

SLICE = 15_000_000
"""The work of one task."""

GROUPS_SLOWDOWN = 3
"""The slots of apart groups lie scattered in memory, which makes each step so much slower."""

PATIENCE = 20
"""Once the paths have cost so many passes over the pairs, they start again at better prices."""


class MinCostFlow:
    """Routes one flow, a task at a time."""

    head_start = math.inf

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the method, if the form is a flow."""
        network = None if has_gates(shared.form.extras) else as_network(shared.form)
        return None if network is None else cls(shared.incumbent, network)

    def __init__(self, incumbent: Incumbent, network: Network) -> None:
        self.incumbent, self.form, self.network = incumbent, incumbent.form, network
        self.routing: Routing | None = None  # made in the first task
        self.ended = self.is_routed = False
        one_pass = PAIR_WORK * len(network.arcs.cost)
        self.patience = PATIENCE * one_pass if can_guess(network) else math.inf
        """The work left before it starts again."""

    def share(self) -> float:
        """Return the share of the work that it asks for: all, until it has ended."""
        return 0.0 if self.ended else 1.0

    def plan(self) -> Task:
        """Return the next stretch of paths."""
        return Task(self._run, self._finish, SLICE)

    def _run(self, stop: Flags) -> tuple[Report, bool, Floats | None]:
        """Return what was found, whether that is all, and the nodes' blame if nothing fits."""
        problem, network = self.form.problem, self.network
        if (is_impossible := network.lower > network.upper).any():
            return Report(math.inf, None, 0), True, np.where(is_impossible, -1.0, 0.0)
        one_pass = PAIR_WORK * len(network.arcs.cost)
        work, whole = 0, self.form.scale.whole
        if self.routing is None:
            self.routing, work = new_routing(network, first_prices(network), whole), 3 * one_pass
        elif self.patience < 0:
            self.routing, self.patience = None, math.inf  # The old one's memory is freed first.
            price = balanced(network, first_prices(network), stop)
            self.routing, work = new_routing(network, price, whole), SWEEPS * one_pass
        arcs, tree, flow, _, search, dual = self.routing
        slowdown = 1 if network.exclusions is None else GROUPS_SLOWDOWN
        outcome, steps = route(self.routing, math.inf, SLICE // slowdown, stop)
        work += slowdown * steps
        self.patience -= slowdown * steps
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
        return report.work
