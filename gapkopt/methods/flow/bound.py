"""The dual bound, which holds at any prices and so does not depend on the search being right.

With a price p for each node, 0 at the sink, no solution costs less than

    sum over jobs of  min over its arcs of  (cost + p[node])
    + sum over the arcs of hubs of  min(cost + p[node] - p[hub], 0)
    + sum over nodes of  min over its counts k of  (charge(k) - (p[node] - p[parent]) * k).

Without costs and charges every solution costs 0, so a positive sum shows that there is none.
"""

import math

import numpy as np

from gapkopt.methods.flow.charges import best_count, least_charge
from gapkopt.methods.flow.network import Arcs
from gapkopt.methods.flow.state import Flow, Tree, node_of
from gapkopt.model.numbers import EXACT_LIMIT
from gapkopt.native.jit import EPSILON, Floats, kernel


@kernel
def job_terms(arcs: Arcs, flow: Flow, price: Floats, share: float, terms: Floats) -> float:
    """Fill in each job's term, at `share` times the costs; return the size of the hubs' numbers."""
    size = 0.0
    for job in range(len(arcs.hub)):
        first, end, hub = arcs.job_start[job], arcs.job_start[job + 1], arcs.hub[job]
        least, total = np.inf, 0.0
        for arc in range(first, end):
            priced = share * arcs.cost[arc] + price[node_of(flow, arc)]
            least = min(least, priced)
            if hub >= 0 and priced <= price[hub]:
                total += priced - price[hub]
                size += abs(priced) - total
        terms[job] = least if hub < 0 and first < end else total
    return size


@kernel
def charged_terms(tree: Tree, rise: Floats, terms: Floats) -> float:
    """Fill in the terms of the nodes that have charges; return the size of their numbers."""
    charges, size = tree.charges, 0.0
    for node in range(len(charges.start) - 1):
        lower, upper = tree.lower[node], tree.upper[node]
        best = best_count(charges, node, lower, upper, rise[node])
        terms[node] = np.inf
        for count in range(max(best - 1, lower), min(best + 1, upper) + 1):  # in case of rounding
            terms[node] = min(terms[node], least_charge(charges, node, count) - rise[node] * count)
        parts = charges.start[node + 1] - charges.start[node]
        size += parts * (abs(terms[node]) + abs(rise[node]) * max(upper, -lower))
    return size


def dual_bound(arcs: Arcs, tree: Tree, flow: Flow, price: Floats, whole: bool) -> float:
    """Return the bound at some prices, less all that rounding may have added."""
    price = np.rint(price) if whole else price
    terms, rise, size = _terms(arcs, tree, flow, price, 1.0)
    size += charged_terms(tree, rise, terms) + float(np.abs(terms).sum())
    is_exact = whole and size + np.abs(price).max() < EXACT_LIMIT / 2
    return math.fsum(terms.tolist()) - (0 if is_exact else 4 * EPSILON * size)


def refutes(arcs: Arcs, tree: Tree, flow: Flow, ray: Floats) -> bool:
    """Say whether prices of 0, 1 and -1 show that nothing fits."""
    return bool(_terms(arcs, tree, flow, ray, 0.0)[0].sum() > 0)


def _terms(
    arcs: Arcs, tree: Tree, flow: Flow, price: Floats, share: float
) -> tuple[Floats, Floats, float]:
    """Return the terms of nodes without charges and of jobs, each node's rise, and a size."""
    of_jobs = np.empty(len(arcs.hub))
    size = job_terms(arcs, flow, price, share, of_jobs)
    rise = price - price[tree.parent]
    rise[flow.fixed :][flow.jobs.first[flow.fixed :] < 0] = 0  # nodes not in use
    return np.append(-rise * np.where(rise > 0, tree.upper, tree.lower), of_jobs), rise, size
