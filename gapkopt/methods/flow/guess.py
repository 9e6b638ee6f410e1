"""Guess the agents' prices, where some are far more popular than others.

From prices of 0, each job would have to push its way past all the popular agents that are full,
which takes quadratic time. The guess takes off every agent what its cheapest pair costs. The most
popular agents then ask for all that they can hold, until the jobs are spoken for, so that a job
finds a deficit close by. A wrong guess costs time only: the paths correct prices and counts.

A better guess takes many passes over the pairs: each price moves with its agent's excess demand, by
a step that grows while the direction holds and shrinks when it turns, as in Rprop.

The best guess is cost scaling, as in Gabow's method: the prices of a flow with rounded costs, whose
many ties keep its paths short, are the start for one with finer costs.
"""

import numpy as np

from gapkopt.methods.flow.network import Arcs, Network
from gapkopt.native.jit import Flags, Floats, Ints, kernel

LEAST_PAIRS = 2000
"""A smaller problem is solved sooner than a guess is made."""

RELIEF = 1.5
"""The guess is used if so many times more jobs then fit at their cheapest agent."""

SWEEPS, FIRST_STEP, GROWTH, SHRINKAGE = 30, 0.03, 1.2, 0.6
"""The passes of the better guess, and its steps. The first is a share of the costs' spread."""

GRIDS, REFINEMENT = 5, 8
"""The best guess takes so many flows, each with costs so many times finer."""

CROWDED = 10
"""With more jobs an agent, the ties of rounded costs make for more paths than they spare."""

SAMPLE = 9973
"""About so many pairs tell the costs' spread."""


@kernel
def cheapest_pairs(arcs: Arcs, least: Floats) -> None:
    """Lower each agent's entry to the cost of its cheapest pair."""
    for pair in range(len(arcs.cost)):
        least[arcs.agent[pair]] = min(least[arcs.agent[pair]], arcs.cost[pair])


@kernel
def count_demand(
    arcs: Arcs, need: Ints, price: Floats, demand: Ints, best: Ints, least: Floats
) -> None:
    """Add each job to the demand for its cheapest agents, and of equals the least in demand.

    `best` and `least` have room for the agents that one job needs, and for their priced costs.
    """
    for job in range(len(need)):
        first, end = arcs.job_start[job], arcs.job_start[job + 1]
        count = min(need[job], end - first)
        if count <= 0:
            continue
        least[:count], bar = np.inf, np.inf
        for pair in range(np.uint64(first), np.uint64(end)):
            agent = arcs.agent[pair]
            priced, k = arcs.cost[pair] + price[agent], count - 1
            if priced <= bar and (priced < bar or demand[agent] < demand[best[k]]):
                while k > 0 and priced <= least[k - 1]:
                    best[k], least[k] = best[k - 1], least[k - 1]
                    k -= 1
                best[k], least[k] = agent, priced
                bar = least[count - 1]
        for agent in best[:count]:
            demand[agent] += 1


def can_guess(network: Network) -> bool:
    """Say whether the agents' prices tell most, and the flow is large enough to gain."""
    arcs = network.arcs
    has_classes = (network.parent[arcs.hub[arcs.hub >= 0]] != network.sink).any()
    return len(arcs.cost) >= LEAST_PAIRS and not (len(network.charges.rate) or has_classes)


def first_prices(network: Network) -> Floats | None:
    """Return a price for each agent, if that is a much better start than 0. The sink's is 0."""
    guess, plain = popularity(network), np.zeros(network.sink)
    return guess if fitting(network, guess) > RELIEF * fitting(network, plain) else None


def grids(network: Network, whole: bool) -> list[float]:
    """Return ever finer units to round the costs to, or none if that would not pay."""
    if _needs(network).sum() > CROWDED * network.sink:
        return []
    sample = np.sort(_sample(network))
    spread = float(sample[-len(sample) // 10] - sample[len(sample) // 10])
    return [unit for k in range(GRIDS) if (unit := spread / REFINEMENT ** (k + 1)) > whole]


def _sample(network: Network) -> Floats:
    return network.arcs.cost[:: len(network.arcs.cost) // SAMPLE + 1]


def popularity(network: Network) -> Floats:
    """Return how much cheaper each agent's best pair is than that of the last agent needed."""
    arcs, jobs, agents = network.arcs, _needs(network).sum(), network.sink
    lower, upper = network.lower[:agents], network.upper[:agents]
    least = np.full(agents, arcs.cost.max(initial=0))
    cheapest_pairs(arcs, least)
    order = np.argsort(least, kind="stable")
    last = np.searchsorted((upper - lower)[order].cumsum(), jobs - lower.sum())
    price: Floats = least[order[min(last, agents - 1)]] - least
    return np.where(lower > 0, price, np.maximum(price, 0))


def balanced(network: Network, price: Floats, stop: Flags) -> Floats:
    """Return prices, moved from the given ones, at which demand comes close to the limits."""
    lower, upper = network.lower[: len(price)], network.upper[: len(price)]
    step, highest = (
        np.full(len(price), FIRST_STEP * _sample(network).std()),
        np.ptp(network.arcs.cost),
    )
    lowest, direction = np.where(lower > 0, -highest, 0), np.zeros(len(price))
    for _ in range(SWEEPS):
        if stop[0]:
            break
        demand = _demand(network, price)
        wanted = np.select([price > 0, price < 0], [upper, lower], np.clip(demand, lower, upper))
        last, direction = direction, np.sign(demand - wanted)
        step *= np.select([direction * last > 0, direction * last < 0], [GROWTH, SHRINKAGE], 1)
        moved = np.clip(price + direction * step, lowest, highest)
        price = np.where(moved * price < 0, 0, moved)  # At 0 the limit that binds changes.
    return price


def fitting(network: Network, price: Floats) -> int:
    """Return how many jobs have room at their cheapest agent."""
    return int(np.minimum(_demand(network, price), network.upper[: len(price)]).sum())


def _needs(network: Network) -> Ints:
    """Return how many agents each job needs."""
    hub, has_arcs = network.arcs.hub, np.diff(network.arcs.job_start) > 0
    return np.where(hub >= 0, -network.lower[hub], has_arcs)


def _demand(network: Network, price: Floats) -> Ints:
    need, demand = _needs(network), np.zeros(len(price), np.int64)
    most = need.max(initial=0)
    count_demand(network.arcs, need, price, demand, np.zeros(most, np.int64), np.empty(most))
    return demand
