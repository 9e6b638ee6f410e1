"""Tabu search over shifts and swaps, with a penalty on each broken limit.

Each turn makes the best move of one agent, a violated one if there is any, even if it is for
the worse. So an excess is handed from agent to agent, in chains of any length, until one has
room. A limit's penalty rises while it is broken, and all sink back while none is.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.kernels.jit import Flags, Floats, Ints, draw, kernel, step
from gapkopt.kernels.neighbours import Rule, Walk, best_move, new_walk, take
from gapkopt.kernels.problem import Problem, copy, excess, tally


class Terms(NamedTuple):
    """How a search is run."""

    price: Floats  # the least penalty of each limit
    surcharge: Floats  # what the first penalty adds to that
    unit: Floats  # how excesses are compared while no solution is feasible
    work: int  # the budget
    polish: int  # the budget that is left once a solution is feasible
    rise: float
    fall: float


@step
def _press(problem: Problem, walk: Walk, terms: Terms, random: Ints) -> tuple[int, float]:
    """Adjust the penalties; return the agent to move next, and the total excess."""
    resources, agents = walk.load.shape
    chosen, broken, total = 0, 0, 0.0
    for r in range(resources):
        for i in range(agents):
            amount = excess(problem, r, i, walk.load[r, i])
            if amount > 0:
                broken += 1
                total += amount * terms.unit[r, i]
                chosen = i if draw(random, broken) == 0 else chosen
                raised = (walk.penalty[r, i] - terms.price[r, i]) * terms.rise
                raised = min(max(raised, terms.surcharge[r, i] / 8), terms.surcharge[r, i] * 1e15)
                walk.penalty[r, i] = terms.price[r, i] + raised
    if broken:
        return chosen, total
    for r in range(resources):
        for i in range(agents):
            walk.penalty[r, i] -= (walk.penalty[r, i] - terms.price[r, i]) * terms.fall
    return problem.agent[draw(random, len(problem.agent))], 0.0


@kernel
def _search(problem: Problem, walk: Walk, terms: Terms, best: Ints, random: Ints, stop: Flags) -> int:
    cost, _ = tally(problem, walk.pair_of, walk.load)
    least_excess = least_cost = np.inf
    work, budget, turn = 0, terms.work, 0
    while not stop[0]:
        agent, violation = _press(problem, walk, terms, random)
        if violation < least_excess or (violation == least_excess and cost < least_cost):
            least_excess, least_cost = violation, cost
            copy(best, walk.pair_of)
            if violation == 0:
                budget = min(terms.work, work + terms.polish)
        if work >= budget:
            break
        turn += 1
        _, out, into, spent = best_move(problem, walk, Rule(False, turn, 48), agent)
        cost += take(problem, walk, out, turn + 3 + draw(random, 8))
        cost += take(problem, walk, into, turn + 3 + draw(random, 8))
        work += spent + 2 * walk.load.size
    return work


def tabu_search(
    problem: Problem, pair_of: Ints, terms: Terms, seed: int, stop: Flags
) -> tuple[Ints, int]:
    """Return the least violated solution met, the cheapest of those, and the work."""
    best = pair_of.copy()
    if not len(best):
        return best, 0
    walk = new_walk(problem, pair_of, terms.price + terms.surcharge)
    return best, _search(problem, walk, terms, best, np.array([seed]), stop)
