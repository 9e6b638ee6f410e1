"""Place the jobs that have no pair, one by one, each where it does least harm."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Extras
from gapkopt.form.problem import Problem
from gapkopt.form.sums import NONE, charge_of, count_terms, least_excess, term_of
from gapkopt.methods.annealing.limits import Limits
from gapkopt.methods.annealing.state import State, keep_if_best, take
from gapkopt.native.jit import Floats, Int, Ints, inline, kernel

SKEW = 30.0
"""Room that is uneven across the scarce resources counts so much beside room that is left."""


class Preference(NamedTuple):
    """A job goes where it breaks least, and then where these add up to least."""

    cost: Floats  # for each pair
    opening: Floats  # for each agent, if it is empty
    fit: float = 0.0  # times the slack that is left
    level: float = 0.0  # times what the sums of extremes would cost, each by itself
    evens: bool = False  # uneven room counts as slack


@inline
def _effect(
    limits: Limits, state: State, k: Int, factor: float, level: float
) -> tuple[float, float]:
    """Return what a term adds to its sum's violation, in typical terms, and to the cost."""
    sums, old, typical = limits.sums, state.total[k], limits.typical[k]
    new = old + factor
    if sums.rate[k] == np.inf:
        over = max(new - max(old, sums.upper[k]), 0.0)
        filled = (
            min(new, sums.lower[k]) - min(old, sums.lower[k]) if sums.lower[k] > -np.inf else 0.0
        )
        return (over > 0) + (over - 1e-3 * filled) / typical, 0.0
    if sums.extreme[k] != NONE:
        height = new - sums.upper[k] if sums.upper[k] < np.inf else old - factor - sums.lower[k]
        return 0.0, level * sums.rate[k] * height if level else 0.0
    before, after = least_excess(sums, k, old, old), least_excess(sums, k, new, new)
    return 0.0, charge_of(sums, k, after) - charge_of(sums, k, before)


@inline
def _harm(
    problem: Problem, extras: Extras | None, limits: Limits, state: State, pair: int, level: float
) -> tuple[float, float, float]:
    """Return the violation and the charges that a pair adds, and the slack that it leaves."""
    sums, agent = limits.sums, problem.agent[pair]
    harm = cost = slack = 0.0
    for term in range(count_terms(sums, pair)):
        k, factor = term_of(problem, sums, pair, term)
        more_harm, more_cost = _effect(limits, state, k, factor, level)
        harm, cost = harm + more_harm, cost + more_cost
        room = sums.upper[k] if sums.upper[k] < np.inf else 0.0
        slack += (room - state.total[k] - factor) / limits.typical[k] * (term < len(sums.resource))
    if extras is not None:
        is_new = state.size[agent] == 0
        harm += 4.0 * (is_new & extras.gates.counts[agent] & (state.opened[0] >= extras.gates.most))
        harm += 0.1 * is_new * limits.gated_limits[agent]
        harm += 2.0 * state.rivals[pair] if len(state.rivals) else 0.0
    return harm, cost, slack


@inline
def _skew(problem: Problem, limits: Limits, state: State, scarce: Ints, pair: int) -> float:
    """Return what a pair adds to the spread of its agent's room over the scarce blocks."""
    before = after = squares = 0.0
    for block in scarce:
        k, factor = term_of(problem, limits.sums, pair, block)
        old = (limits.sums.upper[k] - state.total[k]) / limits.typical[k]
        new = old - factor / limits.typical[k]
        before, after, squares = before + old, after + new, squares + new * new - old * old
    return squares - (after * after - before * before) / len(scarce)


@kernel
def insert(
    problem: Problem,
    extras: Extras | None,
    limits: Limits,
    state: State,
    start: Ints,
    order: Ints,
    rule: Preference,
    scarce: Ints,
) -> int:
    """Take the pairs of `start`, then place the jobs of `order`; return the work.

    Room in one of the `scarce` blocks is of no use without room in the others, so it counts as
    slack to make those uneven.
    """
    for pair in start:
        take(problem, extras, limits, state, pair)
    work = 30 * len(state.pair_of)
    for job in order:
        best, least_harm, least_cost = problem.job_start[job], np.inf, np.inf
        for pair in range(problem.job_start[job], problem.job_start[job + 1]):
            harm, price, slack = _harm(problem, extras, limits, state, pair, rule.level)
            agent = problem.agent[pair]
            if len(scarce) > 1:
                slack += SKEW * _skew(problem, limits, state, scarce, pair)
            price += (
                rule.cost[pair] + rule.fit * slack + rule.opening[agent] * (state.size[agent] == 0)
            )
            if harm < least_harm or (harm == least_harm and price < least_cost):
                best, least_harm, least_cost = pair, harm, price
            work += 6 * count_terms(limits.sums, pair)
        take(problem, extras, limits, state, best)
    keep_if_best(extras, limits, state)
    return work
