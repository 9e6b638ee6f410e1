"""The dual bound, which holds at any prices and so does not depend on the search being right.

With a price p for each node, 0 at the sink, no solution costs less than

    sum over jobs of  min over its arcs of  (cost + p[node])
    + sum over the arcs of hubs of  min(cost + p[node] - p[hub], 0)
    + sum over nodes of  min over its counts k of  (charge(k) - (p[node] - p[parent]) * k).

Without costs and charges every solution costs 0, so a positive sum shows that there is none.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.methods.flow.charges import best_count, least_charge
from gapkopt.methods.flow.network import Arcs
from gapkopt.methods.flow.state import CountTree, Flow
from gapkopt.model.numbers import EXACT_LIMIT
from gapkopt.native.jit import EPSILON, Floats, Int, inline, kernel, step


class DualSum(NamedTuple):
    """Prices, and the sum that is made of them."""

    price: Floats
    sum: Floats  # at TOTAL, LOST and SIZE
    whole: bool  # the costs are whole numbers, and so the prices are made


TOTAL, LOST, SIZE = range(3)
"""The sum; what its additions lost by rounding; the size of the numbers in its terms."""


@inline
def _add(dual: DualSum, term: float, size: float) -> None:
    """Add a term, and keep what is lost, as in Knuth's two-sum."""
    total = dual.sum[TOTAL] + term
    part = total - dual.sum[TOTAL]
    dual.sum[LOST] += (dual.sum[TOTAL] - (total - part)) + (term - part)
    dual.sum[TOTAL] = total
    dual.sum[SIZE] += abs(term) + size


@step
def _add_jobs(arcs: Arcs, flow: Flow, dual: DualSum, share: float) -> None:
    """Add the terms of the jobs and of the hubs' arcs, at `share` times the costs."""
    for job, hub in enumerate(arcs.hub):
        first, end, least = arcs.job_start[job], arcs.job_start[job + 1], np.inf
        for arc in range(np.uint64(first), np.uint64(end)):
            priced = share * arcs.cost[arc] + dual.price[flow.node_at[flow.place[arc]]]
            least = min(least, priced)
            if hub >= 0 and priced <= dual.price[hub]:
                _add(dual, priced - dual.price[hub], abs(priced))
        if hub < 0 and first < end:
            _add(dual, least, 0.0)


@inline
def _add_node(tree: CountTree, dual: DualSum, node: Int, is_charged: bool) -> None:
    charges, lower, upper = tree.charges, tree.lower[node], tree.upper[node]
    rise = dual.price[node] - dual.price[tree.parent[node]]
    if not (is_charged and node + 1 < len(charges.start)):
        _add(dual, -rise * (upper if rise > 0 else lower), 0.0)
        return
    best, least = best_count(charges, node, lower, upper, rise), np.inf
    for count in range(max(best - 1, lower), min(best + 1, upper) + 1):  # in case of rounding
        least = min(least, least_charge(charges, node, count) - rise * count)
    parts = 1 + charges.start[node + 1] - charges.start[node]
    _add(dual, least, parts * (abs(least) + abs(rise) * max(upper, -lower)))


@step
def _sum(arcs: Arcs, tree: CountTree, flow: Flow, dual: DualSum, share: float) -> float:
    """Return the sum, with the costs and charges if `share` is 1, and without if it is 0."""
    dual.sum[:] = 0
    _add_jobs(arcs, flow, dual, share)
    for node in range(len(tree.parent)):
        if node < flow.fixed or flow.jobs.first[node] >= 0:
            _add_node(tree, dual, node, share > 0)
    return float(dual.sum[TOTAL] + dual.sum[LOST])


@kernel
def dual_bound(arcs: Arcs, tree: CountTree, flow: Flow, dual: DualSum) -> float:
    """Return the bound at the tree's prices, less all that rounding may have added."""
    highest = 0.0
    for node, price in enumerate(tree.price):
        above = price - tree.price[tree.sink]
        dual.price[node] = np.rint(above) if dual.whole else above
        highest = max(highest, abs(above))
    total = _sum(arcs, tree, flow, dual, 1.0)
    is_exact = dual.whole and dual.sum[SIZE] + highest < EXACT_LIMIT / 2
    return total if is_exact else total - 4 * EPSILON * float(dual.sum[SIZE])


@kernel
def refutes(arcs: Arcs, tree: CountTree, flow: Flow, dual: DualSum, distance: Floats) -> bool:
    """Say whether the nodes that have a distance hold more than they can pass on.

    Their prices are set 1 above the others'.
    """
    for node in range(len(dual.price)):
        dual.price[node] = int(distance[node] < np.inf) - int(distance[tree.sink] < np.inf)
    return _sum(arcs, tree, flow, dual, 0.0) > 0
