"""Grow a group of agents that have many jobs to trade among themselves."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, pairs_of
from gapkopt.native.jit import Flags, Floats, Ints, kernel


class Trades(NamedTuple):
    """Two agents can trade a job if one holds it and the other's pair costs at most `near`."""

    pair_of: Ints
    reduced: Floats
    near: float


@kernel
def _grow(
    problem: Problem, trades: Trades, order: Ints, seeds: int, jitter: Floats, affinity: Floats
) -> None:
    for turn in range(len(order)):
        agent = order[turn]
        if turn >= seeds:
            agent = 0
            for other in range(len(affinity)):
                if affinity[other] * jitter[other] > affinity[agent] * jitter[agent]:
                    agent = other
        affinity[agent] = -np.inf
        for pair in pairs_of(problem, agent):
            job = problem.job[pair]
            if trades.pair_of[job] != pair:
                holder = problem.agent[trades.pair_of[job]]
                affinity[holder] += trades.reduced[pair] <= trades.near
                continue
            for option in range(problem.job_start[job], problem.job_start[job + 1]):
                affinity[problem.agent[option]] += trades.reduced[option] <= trades.near


def grow_group(problem: Problem, trades: Trades, order: Ints, seeds: int, jitter: Floats) -> Flags:
    """Mark as many agents as `order` has: its first `seeds`, then those with the most trades.

    Each agent's trades are weighed by its positive `jitter`.
    """
    affinity = np.full(len(jitter), 0.01)
    _grow(problem, trades, order, seeds, jitter, affinity)
    return np.asarray(affinity < 0)
