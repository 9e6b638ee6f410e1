"""The dual bound, which holds at any prices and so does not depend on the search being right.

With a price p for each node, 0 at the sink, no solution costs less than

    sum over jobs of  min over its pairs of  (cost + p[node])
    + sum over nodes of  min over its counts k of  (charge(k) - (p[node] - p[parent]) * k).

Without costs and charges every solution costs 0, so a positive sum shows that there is none.
"""

import math

import numpy as np

from gapkopt.form.problem import Problem
from gapkopt.methods.flow.network import Overloads
from gapkopt.methods.flow.state import Flow, Tree, node_of
from gapkopt.model.numbers import EXACT_LIMIT
from gapkopt.native.jit import EPSILON, Floats, kernel


@kernel
def least_priced(problem: Problem, flow: Flow, price: Floats, share: float, least: Floats) -> None:
    """Fill in each job's least price plus `share` times the cost."""
    for job in range(len(least)):
        best = np.inf
        for pair in range(problem.job_start[job], problem.job_start[job + 1]):
            best = min(best, share * problem.cost[pair] + price[node_of(flow, pair)])
        least[job] = best


def dual_bound(problem: Problem, tree: Tree, flow: Flow, whole: bool) -> float:
    """Return the bound at the tree's prices, less all that rounding may have added."""
    price = tree.price - tree.price[problem.upper.shape[1]]
    price = np.rint(price) if whole else price
    terms = _terms(problem, tree, flow, price, 1.0)
    size = float(np.abs(terms).sum())
    if len(tree.overloads.rate):
        agents, own = problem.upper.shape[1], len(flow.pair_of)
        terms[own : own + agents], sizes = _charged_terms(tree, price[:agents])
        size += sizes
    is_exact = whole and size + np.abs(price).max() < EXACT_LIMIT / 2
    return math.fsum(terms.tolist()) - (0 if is_exact else 4 * EPSILON * size)


def refutes(problem: Problem, tree: Tree, flow: Flow, ray: Floats) -> bool:
    """Say whether prices of 0, 1 and -1 show that nothing fits."""
    return bool(_terms(problem, tree, flow, ray, 0.0).sum() > 0)


def _terms(problem: Problem, tree: Tree, flow: Flow, price: Floats, share: float) -> Floats:
    """Return the term of each job, then that of each node as if it had no charge."""
    least = np.empty(len(flow.pair_of))
    least_priced(problem, flow, price, share, least)
    rise = price - price[tree.parent]
    rise[flow.fixed :][flow.jobs.first[flow.fixed :] < 0] = 0  # nodes not in use
    return np.concatenate((least, -rise * np.where(rise > 0, tree.upper, tree.lower)))


def _charged_terms(tree: Tree, price: Floats) -> tuple[Floats, float]:
    """Return the agents' terms, and the size of what went into them.

    A term is convex and piecewise linear in the count, so it is least at a limit or beside a kink.
    """
    rate, weight, soft = overloads = tree.overloads
    lower, upper = tree.lower[: len(price)], tree.upper[: len(price)]
    with np.errstate(over="ignore"):
        kink = np.floor(soft / np.where(weight > 0, weight, np.inf))
    counts = np.clip(np.vstack((lower, upper, kink - 1, kink, kink + 1)), lower, upper)
    charge = _charge(overloads, counts)
    terms = charge - price * counts
    # A difference keeps the rounding error of the whole load, once that nears the soft capacity.
    load = weight * counts[:, None]
    sizes = (rate * load * (2 * load > soft)).sum(axis=1) * len(rate) + np.abs(price * counts)
    contends = terms - 4 * EPSILON * sizes <= terms.min(axis=0)
    return terms.min(axis=0), float((sizes * contends).max(axis=0).sum())


def _charge(overloads: Overloads, counts: Floats) -> Floats:
    """Return the agents' charges for each row of counts."""
    rate, weight, soft = overloads
    return np.asarray((rate * np.maximum(weight * counts[:, None] - soft, 0)).sum(axis=1))
