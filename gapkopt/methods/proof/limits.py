"""Which limits the knapsacks hold, and the prices on the others."""

import numpy as np

from gapkopt.form.problem import Problem
from gapkopt.methods.proof.knapsack import EXACT_CELLS, TABLE_CELLS
from gapkopt.native.jit import Floats
from gapkopt.prices.prices import Prices

SEARCHED_JOBS = 60
"""With more jobs an agent, searches are slow and the prices' bound is close already."""


def with_leeway(problem: Problem) -> Problem:
    """Widen the float limits by what rounding can add up to, so that no proof rests on it."""
    if problem.whole.all():
        return problem
    leeway = np.where(problem.whole, 0, 2.0**-51 * len(problem.job_start))[:, None]
    return problem._replace(lower=problem.lower * (1 - leeway), upper=problem.upper * (1 + leeway))


def tables_suffice(problem: Problem) -> bool:
    """Say whether the tables hold every capacity exactly."""
    return len(problem.upper) == 1 and _exact_tables(problem)


def needs_packer(problem: Problem) -> bool:
    """Say whether a search may do better than tables, which round or price some capacity."""
    is_small = len(problem.job_start) - 1 <= SEARCHED_JOBS * problem.upper.shape[1]
    return is_small and not tables_suffice(problem)


def tightest_first(problem: Problem, prices: Prices) -> tuple[Problem, Prices]:
    """Put first the resource that a table gains most on: a dear one, with uneven weights."""
    if len(problem.upper) == 1 or not prices.price.any():
        return problem, prices
    worth = np.maximum(prices.price, 0).sum(axis=1) * problem.weight.std(axis=1)
    order = np.argsort(-worth, kind="stable")
    weight, lower, upper = problem.weight[order], problem.lower[order], problem.upper[order]
    problem = problem._replace(weight=weight, lower=lower, upper=upper, whole=problem.whole[order])
    return problem, prices._replace(price=prices.price[order], typical=prices.typical[order])


def _exact_tables(problem: Problem) -> bool:
    jobs, agents = len(problem.job_start) - 1, problem.upper.shape[1]
    room = float(problem.upper[0].max())
    widest = min(EXACT_CELLS, TABLE_CELLS * agents / (2 * jobs + 1))
    return bool(problem.whole[0]) and room <= widest


def price_steps(problem: Problem, prices: Prices) -> tuple[Floats, Floats]:
    """Return multipliers that give at least the prices' bound, and how freely each price moves."""
    price = prices.price.copy()
    pairs = problem.agent_start[1:] - problem.agent_start[:-1]
    step_scale = 4 / prices.typical**2 / np.maximum(pairs, 1)
    if _exact_tables(problem):
        price[0] = np.minimum(price[0], 0)
        step_scale[0] *= problem.lower[0] > 0
    return np.concatenate((prices.least, price.ravel())), step_scale.ravel()


def lower_prices_only(
    problem: Problem, multipliers: Floats, step_scale: Floats
) -> tuple[Floats, Floats]:
    """Return multipliers and steps for knapsacks that hold every capacity."""
    rewards, price = np.split(multipliers, [len(problem.job_start) - 1])
    return np.concatenate((rewards, np.minimum(price, 0))), step_scale * (problem.lower > 0).ravel()
