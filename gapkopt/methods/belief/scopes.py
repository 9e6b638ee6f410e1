"""Choose the agents of a partial run."""

import numpy as np
from numpy.random import Generator

from gapkopt.form.problem import Problem, Solution
from gapkopt.methods.belief.group import Trades, grow_group
from gapkopt.native.jit import Flags, Floats
from gapkopt.prices.prices import Prices

GROUP = (6, 28)
"""The fewest and the most agents of a partial run."""

SEEDS = 0.3
"""The share of them that is drawn by waste; the rest are their best trading partners."""

EVENNESS = 0.3
"""This share of the mean waste is added to each agent's, so that every agent has a chance."""

TRADE = 2.0
"""A job can be traded to a pair within this many temperatures of its best."""

JITTER = 0.7
"""Each agent's trades count between this share and in full, so that groups differ."""


def _waste_of(problem: Problem, prices: Prices, base: Solution) -> Floats:
    """Return each agent's part of the gap to the bound: priced slack and reduced costs."""
    priced_limit = np.where(prices.price > 0, problem.upper, problem.lower)
    waste: Floats = (prices.price * (priced_limit - base.load)).sum(axis=0)
    waste += np.bincount(problem.agent[base.pair_of], prices.reduced[base.pair_of], len(waste))
    return np.abs(waste) + 1e-9 * prices.temperature


def draw_group(problem: Problem, prices: Prices, base: Solution, random: Generator) -> Flags:
    """Mark some agents that break a limit or waste much, and partners for them."""
    agents = len(problem.agent_start) - 1
    waste = _waste_of(problem, prices, base)
    # Sorting by exponential keys draws without replacement, in proportion to the weights.
    keys = random.exponential(size=agents) / (waste + EVENNESS * waste.mean())
    is_feasible = ((problem.lower <= base.load) & (base.load <= problem.upper)).all(axis=0)
    fewest, most = min(GROUP[0], agents / 2), min(GROUP[1], agents)
    size = max(round(fewest * (most / fewest) ** random.random()), 2)
    order = np.lexsort((keys, is_feasible))[:size]
    trades = Trades(base.pair_of, prices.reduced, TRADE * prices.temperature)
    jitter = random.uniform(JITTER, 1, size=agents)
    seeds = max(int(SEEDS * size), 1)
    return grow_group(problem, trades, order, seeds, jitter)
