"""The plain problem at the heart of the form: pairs, costs and hard limits on loads.

It minimises, and every job takes exactly one pair. A solution is each job's pair, `pair_of`.
A limit on the number of jobs is one more resource, and leaving a job out is one more agent.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, Floats, Floats2, Indices, Int, Ints, inline, kernel, view

NO_PAIR: Int = np.int64(-1)
"""Numba would compile a step once more for a literal -1."""


class Problem(NamedTuple):
    """Pairs sorted by job and then by agent, with an index by agent. All numbers are finite."""

    job_start: Ints  # job j has the pairs job_start[j]:job_start[j + 1]
    agent_start: Ints  # agent i has the pairs by_agent[agent_start[i]:agent_start[i + 1]]
    by_agent: Indices
    agent: Indices
    job: Indices
    cost: Floats
    weight: Floats2  # (resources, pairs)
    lower: Floats2  # (resources, agents)
    upper: Floats2
    whole: Flags  # for each resource: its weights and limits are whole numbers


@view
def pairs_of(problem: Problem, agent: Int) -> Indices:
    """Return an agent's pairs."""
    return problem.by_agent[problem.agent_start[agent] : problem.agent_start[agent + 1]]


@inline
def find_pair(problem: Problem, job: Int, agent: Int) -> int:
    """Return a job's pair with an agent, or -1."""
    low, high = problem.job_start[job], problem.job_start[job + 1]
    direct = low + np.int64(agent)  # right if the job has a pair with every earlier agent
    if direct < high and problem.agent[direct] == agent:
        return int(direct)
    end = high = min(high, direct)
    while low < high:
        middle = (low + high) >> 1
        if problem.agent[middle] < agent:
            low = middle + 1
        else:
            high = middle
    return int(low) if low < end and problem.agent[low] == agent else -1


@inline
def excess(problem: Problem, resource: int, agent: Int, load: float) -> float:
    """Return how far a load lies outside its limits."""
    over, under = load - problem.upper[resource, agent], problem.lower[resource, agent] - load
    return float(max(over, under, 0.0))


@inline
def is_violated(problem: Problem, load: Floats, agent: Int) -> bool:
    """Say whether an agent breaks a limit."""
    total = 0.0
    for r in range(len(load)):
        total += excess(problem, r, agent, load[r, agent])
    return total > 0


@inline
def move(problem: Problem, pair_of: Ints, load: Floats, pair: Int) -> None:
    """Move a job to `pair`."""
    old = pair_of[problem.job[pair]]
    pair_of[problem.job[pair]] = pair
    for r in range(len(load)):
        load[r, problem.agent[old]] -= problem.weight[r, old]
        load[r, problem.agent[pair]] += problem.weight[r, pair]


@inline
def priced(problem: Problem, price: Floats, pair: Int) -> float:
    """Return a pair's cost plus its weights at their prices."""
    agent = problem.agent[pair]
    total: float = problem.cost[pair] + price[0, agent] * problem.weight[0, pair]
    for r in range(1, len(price)):
        total += price[r, agent] * problem.weight[r, pair]
    return total


@inline
def copy(target: Ints | Floats, source: Ints | Floats) -> None:
    """Copy a vector; slice assignment would allocate."""
    for k in range(len(source)):
        target[k] = source[k]


@kernel
def sum_loads(problem: Problem, pair_of: Ints, load: Floats2) -> tuple[float, float]:
    """Fill in the loads, and return the cost and the total excess. A pair of -1 is skipped."""
    load[:] = 0
    cost = violation = 0.0
    for pair in pair_of:
        if pair >= 0:
            cost += problem.cost[pair]
            for r in range(len(load)):
                load[r, problem.agent[pair]] += problem.weight[r, pair]
    for r in range(len(load)):
        for agent in range(load.shape[1]):
            violation += excess(problem, r, agent, load[r, agent])
    return cost, violation


@kernel
def counting_sort(keys: Indices, start: Ints, order: Indices) -> None:
    """Fill in the positions of the keys in a stable order, and where each key starts there."""
    start[:] = 0
    for key in keys:
        start[key] += 1
    for k in range(1, len(start)):
        start[k] += start[k - 1]
    for position in range(len(keys) - 1, -1, -1):
        start[keys[position]] -= 1
        order[start[keys[position]]] = position


def new_problem(
    jobs: int,
    agent: Array,
    job: Array,
    cost: Floats,
    weight: Floats,
    lower: Floats,
    upper: Floats,
    whole: Flags,
) -> Problem:
    """Return a problem from its pairs, which are sorted by job and then by agent."""
    job_start = np.searchsorted(job, np.arange(jobs + 1, dtype=job.dtype))
    agent, job = agent.astype(np.uint32), job.astype(np.uint32)
    agent_start, by_agent = np.empty(upper.shape[1] + 1, np.int64), np.empty_like(agent)
    counting_sort(agent, agent_start, by_agent)
    numbers = (np.ascontiguousarray(x, np.float64) for x in (cost, weight, lower, upper))
    cost, weight, lower, upper = numbers
    return Problem(job_start, agent_start, by_agent, agent, job, cost, weight, lower, upper, whole)


def with_pairs(whole: Problem, kept: Ints) -> Problem:
    """Return the problem with the `kept` pairs (rising), and all its jobs and agents."""
    numbers = whole.cost[kept], whole.weight[:, kept], whole.lower, whole.upper, whole.whole
    return new_problem(len(whole.job_start) - 1, whole.agent[kept], whole.job[kept], *numbers)


@kernel
def _find_pairs(problem: Problem, jobs: Ints, agents: Ints, pairs: Ints) -> None:
    for k in range(len(jobs)):
        pairs[k] = find_pair(problem, jobs[k], agents[k])


def pairs_at(problem: Problem, jobs: Array, agents: Array) -> Ints:
    """Return each job's pair with its agent, or -1. Both must be the problem's."""
    pairs = np.empty(len(jobs), np.int64)
    _find_pairs(problem, jobs.astype(np.int64), agents.astype(np.int64), pairs)
    return pairs


class Solution(NamedTuple):
    """A pair for each job, with what follows from it."""

    pair_of: Ints
    load: Floats2
    cost: float
    violation: float


def evaluate(problem: Problem, pair_of: Ints) -> Solution:
    """Add up a solution."""
    load = np.empty_like(problem.upper)
    return Solution(pair_of, load, *sum_loads(problem, pair_of, load))
