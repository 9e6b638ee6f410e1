"""Guess the agents' prices, where some are far more popular than others.

From prices of 0, each job would have to push its way past all the popular agents that are full,
which takes quadratic time. The guess takes off every agent what its cheapest pair costs. The most
popular agents then ask for all that they can hold, until the jobs are spoken for, so that a job
finds a deficit close by. A wrong guess costs time only: the paths correct prices and counts.

A better guess takes many passes over the pairs: each price moves with its agent's excess demand, by
a step that grows while the direction holds and shrinks when it turns, as in Rprop.
"""

import numpy as np

from gapkopt.form.problem import Problem
from gapkopt.methods.flow.network import Network
from gapkopt.native.jit import Flags, Floats, Ints, kernel

LEAST_PAIRS = 2000
"""A smaller problem is solved sooner than a guess is made."""

RELIEF = 1.5
"""The guess is used if so many times more jobs then fit at their cheapest agent."""

SWEEPS, FIRST_STEP, GROWTH, SHRINKAGE = 30, 0.03, 1.2, 0.6
"""The passes of the better guess, and its steps. The first is a share of the costs' spread."""

SAMPLE = 9973
"""About so many pairs tell that spread."""


@kernel
def cheapest_pairs(problem: Problem, least: Floats) -> None:
    """Lower each agent's entry to the cost of its cheapest pair."""
    for pair in range(len(problem.cost)):
        least[problem.agent[pair]] = min(least[problem.agent[pair]], problem.cost[pair])


@kernel
def count_demand(problem: Problem, price: Floats, demand: Ints) -> None:
    """Add each job to the demand for its cheapest agent, and of several the least in demand."""
    for job in range(len(problem.job_start) - 1):
        best, least = problem.agent[problem.job_start[job]], np.inf
        for pair in range(problem.job_start[job], problem.job_start[job + 1]):
            agent = problem.agent[pair]
            priced = problem.cost[pair] + price[agent]
            if priced < least or (priced == least and demand[agent] < demand[best]):
                best, least = agent, priced
        demand[best] += 1


def can_guess(problem: Problem, network: Network) -> bool:
    """Say whether a flow may start from other prices than 0, and is large enough to gain."""
    return len(problem.cost) >= LEAST_PAIRS and not len(network.overloads.rate)


def first_prices(problem: Problem, network: Network) -> Floats:
    """Return a price for each agent to start from; the sink's is 0."""
    plain = np.zeros(problem.upper.shape[1])
    if not can_guess(problem, network):
        return plain
    guess = popularity(problem, network)
    is_better = fitting(problem, network, guess) > RELIEF * fitting(problem, network, plain)
    return guess if is_better else plain


def popularity(problem: Problem, network: Network) -> Floats:
    """Return how much cheaper each agent's best pair is than that of the last agent needed."""
    jobs, agents = len(problem.job_start) - 1, problem.upper.shape[1]
    lower, upper = network.lower[:agents], network.upper[:agents]
    least = np.full(agents, problem.cost.max(initial=0))
    cheapest_pairs(problem, least)
    order = np.argsort(least, kind="stable")
    last = np.searchsorted((upper - lower)[order].cumsum(), jobs - lower.sum())
    price: Floats = least[order[min(last, agents - 1)]] - least
    return np.where(lower > 0, price, np.maximum(price, 0))


def balanced(problem: Problem, network: Network, price: Floats, stop: Flags) -> Floats:
    """Return prices, moved from the given ones, at which demand comes close to the limits."""
    lower, upper = network.lower[: len(price)], network.upper[: len(price)]
    sample = problem.cost[:: len(problem.cost) // SAMPLE + 1]
    step, highest = np.full(len(price), FIRST_STEP * sample.std()), np.ptp(problem.cost)
    lowest, direction = np.where(lower > 0, -highest, 0), np.zeros(len(price))
    for _ in range(SWEEPS):
        if stop[0]:
            break
        demand = _demand(problem, price)
        wanted = np.select([price > 0, price < 0], [upper, lower], np.clip(demand, lower, upper))
        last, direction = direction, np.sign(demand - wanted)
        step *= np.select([direction * last > 0, direction * last < 0], [GROWTH, SHRINKAGE], 1)
        moved = np.clip(price + direction * step, lowest, highest)
        price = np.where(moved * price < 0, 0, moved)  # At 0 the limit that binds changes.
    return price


def fitting(problem: Problem, network: Network, price: Floats) -> int:
    """Return how many jobs have room at their cheapest agent."""
    return int(np.minimum(_demand(problem, price), network.upper[: len(price)]).sum())


def _demand(problem: Problem, price: Floats) -> Ints:
    demand = np.zeros(len(price), np.int64)
    count_demand(problem, price, demand)
    return demand
