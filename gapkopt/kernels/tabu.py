"""Repair by tabu search over shifts and swaps, with a penalty on each broken limit.

Each turn makes the best move of a violated agent, even if it is for the worse. So an excess is
handed from agent to agent, in chains of any length, until one has room.
A limit's penalty rises while it is broken.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.kernels.jit import Flags, Floats, Ints, draw, kernel, step
from gapkopt.kernels.neighbours import Rule, Walk, best_move, new_walk, take
from gapkopt.kernels.problem import Problem, copy, excess, tally

RISE = 1.3
"""The factor on a broken limit's surcharge at each turn."""

PARTNERS = 48
"""The most swaps tried for one shift, which keeps a turn short on large instances."""


class Terms(NamedTuple):
    """How a search is run."""

    price: Floats  # the least penalty of each limit
    surcharge: Floats  # what the first penalty adds to that
    unit: Floats  # how excesses are compared
    work: int  # the budget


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
                raised = (walk.penalty[r, i] - terms.price[r, i]) * RISE
                raised = min(max(raised, terms.surcharge[r, i] / 8), terms.surcharge[r, i] * 1e15)
                walk.penalty[r, i] = terms.price[r, i] + raised
    return chosen, total


@kernel
def _search(
    problem: Problem, walk: Walk, terms: Terms, best: Ints, random: Ints, stop: Flags
) -> int:
    tally(problem, walk.pair_of, walk.load)
    least, work, turn = np.inf, 0, 0
    while not stop[0]:
        agent, violation = _press(problem, walk, terms, random)
        if violation < least:
            least = violation
            copy(best, walk.pair_of)
        if violation == 0 or work >= terms.work:
            break
        turn += 1
        _, out, into, spent = best_move(problem, walk, Rule(False, turn, PARTNERS), agent)
        take(problem, walk, out, turn + 3 + draw(random, 8))
        take(problem, walk, into, turn + 3 + draw(random, 8))
        work += spent + 2 * walk.load.size
    return work


def tabu_search(
    problem: Problem, pair_of: Ints, terms: Terms, seed: int, stop: Flags
) -> tuple[Ints, int]:
    """Return the least violated solution met, and the work."""
    best = pair_of.copy()
    if not len(best):
        return best, 0
    walk = new_walk(problem, pair_of, terms.price + terms.surcharge)
    return best, _search(problem, walk, terms, best, np.array([seed]), stop)
