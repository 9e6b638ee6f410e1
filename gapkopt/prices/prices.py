"""Prices on the limits, and the bound and the reduced costs that follow from them."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem
from gapkopt.form.scales import regret_scale, typical_weights
from gapkopt.native.jit import EPSILON, Floats, Floats2, Ints
from gapkopt.prices.dual import reduce_costs


class Folded(NamedTuple):
    """A form's extras at their prices. No solution costs less than `cost` plus `offset`."""

    cost: Floats  # for each pair
    offset: float
    pair_cost: Floats  # the same with only the sparse sums folded in
    gate_price: Floats2  # (resources, agents): what else `cost` has for a unit of load
    block_price: Floats2
    sum_price: Floats
    clash_price: Floats  # for each agent: the highest price on keeping a group apart there
    totals: Floats  # for each sum: in the relaxation
    rounded: Ints  # for each job: the pair that the relaxation is sure of, or -1


class Prices(NamedTuple):
    """Prices on the hard limits of the agents, and what follows from them."""

    price: Floats  # (resources, agents)
    reduced: Floats  # for each pair: its priced cost above its job's least
    least: Floats  # for each job: its least priced cost
    bound: float
    temperature: float  # a good one for the search: see `lbfgs.DOUBT`
    typical: Floats  # (resources, agents): the weight of a job in doubt
    load: Floats2  # (resources, agents): in the relaxation, if that was solved
    folded: Folded | None = None  # if the problem has extras, which all the above then includes


def priced_at(problem: Problem, price: Floats, temperature: float, typical: Floats) -> Prices:
    """Return what follows from given prices, with a bound that is safe from rounding."""
    reduced, least = np.empty_like(problem.cost), np.empty(len(problem.job_start) - 1)
    reduce_costs(problem, price, reduced, least)
    charge = price * np.where(price > 0, problem.upper, problem.lower)
    size = np.abs(least).sum() + 2 * (np.abs(price) * (problem.upper + problem.lower)).sum()
    rounding = size * EPSILON * (8 + len(least) + price.size)
    bound = least.sum() - charge.sum() - rounding
    return Prices(price, reduced, least, float(bound), temperature, typical, np.zeros_like(price))


def free_prices(problem: Problem) -> Prices:
    """Return prices of zero: a start that takes no time."""
    free = np.zeros_like(problem.upper)
    return priced_at(problem, free, regret_scale(problem), typical_weights(problem))
