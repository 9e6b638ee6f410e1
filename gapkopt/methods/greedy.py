"""First answers: the best of a few greedy rules, which may break limits."""

import math
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from gapkopt.form.form import Form, has_gates, used_agents
from gapkopt.form.problem import Problem, Solution
from gapkopt.form.sums import NONE, in_blocks, soft_rates
from gapkopt.methods.annealing.insert import Preference
from gapkopt.methods.annealing.landscape import Landscape, bulk, completed, new_landscape
from gapkopt.methods.location.sites import choose_sites, recentred
from gapkopt.model.ranges import ranges
from gapkopt.native.jit import Flags, Floats, Floats2, Ints
from gapkopt.prices.prices import Prices, free_prices

FEW_PAIRS, MANY_PAIRS = 2000, 1_000_000
"""On few pairs the searches need no head start, and on many each rule takes long."""

THRIFT = 10
"""To keep the largest load low, a job may go to a load that is higher by this many times the
weight that it saves there."""

FILLED, SAMPLED_JOBS = (0.9, 0.75), 10_000
"""A priced answer aims to fill these shares of the room in turn, going by so many jobs."""


def first_answer(form: Form, stop: Flags, seconds: float = math.inf) -> Solution:
    """Return the best that the rules give until `stop` is set, or it is feasible and time is up."""
    best, until = None, time.perf_counter() + seconds
    for found in answers(form):
        best = min(best or found, found, key=_merit)
        if stop[0] or (not best.violation and time.perf_counter() > until):
            break
    assert best
    return best


def priced_answer(form: Form, prices: Prices, stop: Flags) -> Solution:
    """Give each job its best agent with room, at prices scaled so that a little room is left."""
    problem, price = form.problem, prices.price.clip(0)
    landscape = new_landscape(form, free_prices(problem))
    charge = _charges(problem, price, slice(None))
    for filled in FILLED:
        cost = _markup(problem, price, filled) * charge
        found = _placed(landscape, Preference(cost + problem.cost, np.zeros(price.shape[1])))
        if stop[0] or not found.violation:
            break
    return found


def _charges(problem: Problem, price: Floats2, pairs: Ints | slice) -> Floats:
    """Return what the weights of some pairs cost."""
    agent, weight = problem.agent[pairs], problem.weight[:, pairs]
    return np.asarray(sum(own[agent] * row for own, row in zip(price, weight, strict=True)))


def _markup(problem: Problem, price: Floats2, filled: float) -> float:
    """Find by bisection the factor on the prices at which a sample of jobs just fits."""
    stride = len(problem.job_start) // SAMPLED_JOBS + 1
    sizes = np.diff(problem.job_start)[::stride]
    pairs, first = ranges(problem.job_start[:-1:stride], sizes), np.cumsum(sizes) - sizes
    cost, charge = problem.cost[pairs], _charges(problem, price, pairs)
    room = filled * (price[price > 0] @ problem.upper[price > 0]) / stride
    low, high = 1 / 8, 8.0
    for _ in range(10):
        middle = math.sqrt(low * high)
        total = cost + middle * charge
        is_best = total == np.minimum.reduceat(total, first).repeat(sizes)
        used = np.minimum.reduceat(np.where(is_best, charge, np.inf), first).sum()
        low, high = (middle, high) if used > room else (low, middle)
    return high


def answers(form: Form) -> Iterator[Solution]:
    """Yield the answers of the rules that suit a form, the most promising first.

    The plain rule gives each job the cheapest agent with room. Among equals it takes the fullest
    whose room stays even across the resources or, if an extreme costs something, the emptiest.
    """
    problem, extras = form.problem, form.extras
    landscape = new_landscape(form, free_prices(problem))
    place, tie = partial(_placed, landscape), 1e-6 * landscape.prices.temperature
    opening = np.zeros(problem.upper.shape[1]) if extras is None else extras.gates.cost
    has_extremes, is_large = len(landscape.limits.member) > 0, len(problem.cost) > FEW_PAIRS
    plain = Preference(problem.cost, opening, -tie if has_extremes else tie, evens=not has_extremes)
    if is_large and has_gates(extras):
        is_open = choose_sites(form)
        dear = opening + 2 * np.ptp(problem.cost)
        for _ in range(2):
            found = place(plain._replace(opening=dear * ~is_open))
            yield (found := min(found, recentred(form, found), key=_merit))
            is_open = used_agents(problem, found.pair_of)
        if len(problem.cost) > MANY_PAIRS and not (found.violation or has_extremes):
            return
    if is_large and has_extremes:
        sums = landscape.limits.sums
        rate = in_blocks(sums, soft_rates(sums) * (sums.extreme != NONE), len(opening))
        thrifty = problem.cost.copy()
        for block in np.flatnonzero(rate.any(axis=1)):
            thrifty += THRIFT * rate[block, problem.agent] * problem.weight[sums.resource[block]]
        yield place(Preference(thrifty, opening, level=1.0))
        yield place(Preference(problem.cost, opening, level=1.0))
    yield (found := place(plain))
    if found.violation:
        yield place(Preference(bulk(problem), opening, 1e-3))


def _merit(solution: Solution) -> tuple[float, float]:
    return solution.violation, solution.cost


def _placed(landscape: Landscape, rule: Preference) -> Solution:
    state, _ = completed(landscape, np.full(landscape.form.jobs, -1), rule)
    return landscape.form.evaluate(state.pair_of)
