"""Place the jobs that have no pair, one by one, each where it does least harm."""

import numpy as np

from gapkopt.form.extras import Extras, entries_of
from gapkopt.form.problem import Problem
from gapkopt.methods.annealing.limits import Limits
from gapkopt.methods.annealing.state import State, keep_if_best, take
from gapkopt.native.jit import Floats, Int, Ints, inline, kernel


@inline
def _effect(limits: Limits, state: State, limit: Int, weight: float) -> tuple[float, float]:
    """Return what more weight adds to a limit's violation, in typical jobs, and to the cost."""
    load, typical = state.load[limit], limits.typical[limit]
    over = min(max(load + weight - limits.upper[limit], 0.0), weight)
    filled = min(max(limits.lower[limit] - load, 0.0), weight)
    harm = limits.is_hard[limit] * ((over > 0) + over / typical) - 1e-3 * filled / typical
    return harm, limits.overload[limit] * over


@inline
def _harm(
    problem: Problem, extras: Extras | None, limits: Limits, state: State, pair: int
) -> tuple[float, float, float]:
    """Return the violation and the overload cost that a pair adds, and the slack that it leaves."""
    agents, agent = len(state.size), np.int64(problem.agent[pair])
    harm = cost = slack = 0.0
    for block in range(len(limits.resource)):
        limit, weight = block * agents + agent, problem.weight[limits.resource[block], pair]
        more_harm, more_cost = _effect(limits, state, limit, weight)
        harm, cost = harm + more_harm, cost + more_cost
        slack += (limits.upper[limit] - state.load[limit] - weight) / limits.typical[limit]
    if extras is not None:
        first, end = entries_of(extras.rows, pair)
        for entry in range(first, end):
            limit = len(limits.resource) * agents + np.int64(extras.rows.row[entry])
            harm += _effect(limits, state, limit, extras.rows.factor[entry])[0]
        is_new = (state.size[agent] == 0) & (agent < extras.charges.agents)
        harm += 4.0 * (is_new & (state.opened[0] >= extras.charges.max_agents))
        harm += 0.1 * is_new * limits.quorums[agent]
        harm += 2.0 * state.rivals[pair] if len(state.rivals) else 0.0
    return harm, cost, slack


@kernel
def insert(
    problem: Problem,
    extras: Extras | None,
    limits: Limits,
    state: State,
    start: Ints,
    order: Ints,
    cost: Floats,
    opening: Floats,
    fit: float,
) -> int:
    """Take the pairs of `start`, then place the jobs of `order`; return the work.

    A job goes where it breaks least, and then where `cost`, the `opening` of an empty agent and
    `fit` times the slack left add up to least.
    """
    for pair in start:
        take(problem, extras, limits, state, pair)
    work = 30 * len(state.pair_of)
    for job in order:
        best, least_harm, least_cost = problem.job_start[job], np.inf, np.inf
        for pair in range(problem.job_start[job], problem.job_start[job + 1]):
            harm, price, slack = _harm(problem, extras, limits, state, pair)
            agent = problem.agent[pair]
            price += cost[pair] + fit * slack + opening[agent] * (state.size[agent] == 0)
            if harm < least_harm or (harm == least_harm and price < least_cost):
                best, least_harm, least_cost = pair, harm, price
            work += 6 * len(limits.resource)
        take(problem, extras, limits, state, best)
    keep_if_best(extras, limits, state)
    return work
