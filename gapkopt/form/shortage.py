"""Find agents that together cannot meet their limits. That proves that nothing fits."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.problem import Problem
from gapkopt.model.pairs import per_job
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, Floats2, Ints


class Shortage(NamedTuple):
    """Agents whose jobs bring too much of a resource, or too little."""

    resource: int
    agents: Ints
    amount: float  # what the jobs bring at least, or at most
    captive: Flags | None  # if too much: the jobs that can go nowhere else


def find_shortage(form: Form, price: Floats2) -> Shortage | None:
    """Look for a shortage among the agents of the highest prices, or of the lowest."""
    problem = form.problem
    for r, weight in enumerate(problem.weight):
        total = np.bincount(problem.agent, weight, price.shape[1])
        caution = 1.0 if problem.whole[r] else 1 + 2.0**-51 * (form.jobs + 1)
        order = np.argsort(-price[r], kind="stable")
        order = order[(problem.upper[r] < 2 * total)[order]]
        if found := _overfull(problem, r, order, caution):
            return found
        if problem.lower[r].any():
            order = np.lexsort((problem.lower[r] == 0, price[r]))
            if found := _underfull(problem, r, order, total, caution):
                return found
    return None


def _ranks(problem: Problem, order: Ints) -> Ints:
    """Return the place of each pair's agent in an order, and for the others its length."""
    rank = np.full(problem.upper.shape[1], len(order), dtype=np.int32)
    rank[order] = np.arange(len(order))
    return np.asarray(rank[problem.agent])


def _overfull(problem: Problem, r: int, order: Ints, caution: float) -> Shortage | None:
    """Look for leading agents of `order` whose captive jobs need more than they hold."""
    last = per_job(np.maximum, _ranks(problem, order), problem.job_start).astype(np.int64)
    lightest = per_job(np.minimum, problem.weight[r], problem.job_start)
    need = np.bincount(last, lightest, len(order) + 1)[:-1].cumsum()
    if not (short := np.flatnonzero(need > problem.upper[r, order].cumsum() * caution)).size:
        return None
    return Shortage(r, order[: short[0] + 1], float(need[short[0]]), last <= short[0])


def _underfull(
    problem: Problem, r: int, order: Ints, total: Array, caution: float
) -> Shortage | None:
    """Look for one agent, or leading agents of `order`, that need more than their jobs bring."""
    lower = problem.lower[r]
    if (short := np.flatnonzero(total * caution < lower)).size:
        return Shortage(r, short[:1], float(total[short[0]]), None)
    first = per_job(np.minimum, _ranks(problem, order), problem.job_start).astype(np.int64)
    heaviest = per_job(np.maximum, problem.weight[r], problem.job_start)
    supply = np.bincount(first, heaviest, len(order) + 1)[:-1].cumsum()
    if not (short := np.flatnonzero(supply * caution < lower[order].cumsum())).size:
        return None
    return Shortage(r, order[: short[0] + 1], float(supply[short[0]]), None)
