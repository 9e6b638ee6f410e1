"""Each job's cheapest pairs, and for each agent the jobs that rank it best."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, counting_sort
from gapkopt.native.jit import Flags, Floats2, Indices, Indices2, Ints

BLOCK = 250_000
"""About so many pairs are sorted at a time."""


class Nearness(NamedTuple):
    """A job with fewer pairs than the tables are wide has infinite costs at the end."""

    pair: Indices2  # (jobs, ranks)
    agent: Indices2
    cost: Floats2
    start: Ints  # agent i has the jobs job[start[i]:start[i + 1]]
    job: Indices


def find_nearness(problem: Problem, width: int, stop: Flags) -> Nearness | None:
    """Return the tables for so many ranks, unless it is stopped."""
    first, sizes = problem.job_start[:-1, None], np.diff(problem.job_start)[:, None]
    places = np.arange(sizes.max())
    width, rows = min(width, len(places)), BLOCK // len(places) + 1
    pair, cost = np.empty((len(first), width), np.uint32), np.empty((len(first), width))
    for block in (slice(low, low + rows) for low in range(0, len(first), rows)):
        if stop[0]:
            return None
        costs = problem.cost.take(first[block] + places, mode="clip")
        costs[places >= sizes[block]] = np.inf
        best = costs.argpartition(width - 1)[:, :width]
        best = np.take_along_axis(best, np.take_along_axis(costs, best, 1).argsort(), 1)
        pair[block] = first[block] + np.minimum(best, sizes[block] - 1)
        cost[block] = np.take_along_axis(costs, best, 1)
    agent = problem.agent[pair]
    by_rank, start = agent.T.ravel(), np.empty_like(problem.agent_start)
    counting_sort(by_rank, start, order := np.empty_like(by_rank))
    return Nearness(pair, agent, cost, start, order % np.uint32(len(first)))
