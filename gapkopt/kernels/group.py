"""Grow a group of agents that have many jobs to trade among themselves."""

from typing import NamedTuple

import numpy as np

from gapkopt.kernels.jit import Flags, Floats, Ints, kernel
from gapkopt.kernels.problem import Problem, pairs_of


class Trades(NamedTuple):
    """Two agents can trade a job if one holds it and the other's pair costs at most `near`."""

    pair_of: Ints
    reduced: Floats
    near: float


@kernel
def _grow(
    problem: Problem, trades: Trades, order: Ints, seeds: int, luck: Floats, pull: Floats
) -> None:
    for turn in range(len(order)):
        agent = order[turn]
        if turn >= seeds:
            agent = 0
            for other in range(len(pull)):
                agent = other if pull[other] * luck[other] > pull[agent] * luck[agent] else agent
        pull[agent] = -np.inf
        for pair in pairs_of(problem, agent):
            job = problem.job[pair]
            if trades.pair_of[job] != pair:
                pull[problem.agent[trades.pair_of[job]]] += trades.reduced[pair] <= trades.near
                continue
            for option in range(problem.job_start[job], problem.job_start[job + 1]):
                pull[problem.agent[option]] += trades.reduced[option] <= trades.near


def grow_group(problem: Problem, trades: Trades, order: Ints, seeds: int, luck: Floats) -> Flags:
    """Mark as many agents as `order` has: its first `seeds`, then those with the most trades.

    Each agent's trades are weighed by its positive `luck`.
    """
    pull = np.full(len(luck), 0.01)
    _grow(problem, trades, order, seeds, luck, pull)
    return np.asarray(pull < 0)
