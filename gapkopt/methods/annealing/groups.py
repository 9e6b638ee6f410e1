"""Choose the agents of a partial run."""

import numpy as np
from numpy.random import Generator

from gapkopt.form.problem import Problem, Solution
from gapkopt.model.ranges import ranges
from gapkopt.native.jit import Flags
from gapkopt.prices.prices import Prices, waste_of

GROUP = (4, 24)
"""The fewest and the most agents of a partial run."""

SAMPLED_JOBS = 200
"""So many of a group's jobs tell which agents it can trade with."""


def draw_group(
    problem: Problem, prices: Prices, base: Solution, gap: float, random: Generator
) -> Flags:
    """Mark some agents that waste much, and then agents that can trade with those marked."""
    agents, holder = problem.upper.shape[1], problem.agent[base.pair_of]
    fewest, most = GROUP[0], min(GROUP[1], agents // 2 + 1)
    size = round(fewest * (most / fewest) ** random.random())
    waste = waste_of(problem, prices, base)
    # Sorting by exponential keys draws without replacement, in proportion to the weights.
    keys = random.exponential(size=agents) / (waste / waste.mean() + 0.3)
    group = np.zeros(agents, bool)
    group[np.argsort(keys)[: max(size // 3, 1)]] = True
    while (missing := size - np.count_nonzero(group)) > 0:
        jobs = np.flatnonzero(group[holder])[:SAMPLED_JOBS]
        first = problem.job_start[jobs]
        pairs = ranges(first, problem.job_start[jobs + 1] - first)
        rise = prices.reduced[pairs] - prices.reduced[base.pair_of[problem.job[pairs]]]
        trade = np.bincount(problem.agent[pairs], np.exp(-np.maximum(rise, 0) / gap), agents)
        order = np.argsort(np.where(group, np.inf, keys / (trade + 1e-6)))
        group[order[: (missing + 1) // 2]] = True
    return group
