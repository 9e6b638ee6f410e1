"""Repair by tabu search over shifts and swaps, with a penalty on each broken limit.

Each turn makes the best move of a violated agent, even if it is for the worse. So an excess is
handed from agent to agent, in chains of any length, until one has room.
A limit's penalty rises while it is broken.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, copy, excess, sum_loads
from gapkopt.methods.exchange.neighbours import Comparison, State, best_move, new_state, take
from gapkopt.native.jit import Flags, Floats2, Ints, draw, kernel, step

RISE = 1.3
"""The factor on a broken limit's surcharge at each turn."""

TENURE, TENURE_SPREAD = 3, 8
"""A move's reverse is tabu for TENURE turns, and a random few more, which breaks cycles."""

PARTNERS = 48
"""The most swaps tried for one shift, which keeps a turn short on large instances."""


class TabuSettings(NamedTuple):
    """How a search is run."""

    price: Floats2  # the least penalty of each limit
    surcharge: Floats2  # what the first penalty adds to that
    unit: Floats2  # how excesses are compared
    work: int  # the budget


@step
def _raise_penalties(
    problem: Problem, state: State, settings: TabuSettings, random: Ints
) -> tuple[int, float]:
    """Adjust the penalties; return the agent to move next, and the total excess."""
    resources, agents = state.load.shape
    chosen, broken, total = 0, 0, 0.0
    for r in range(resources):
        for i in range(agents):
            amount = excess(problem, r, i, state.load[r, i])
            if amount > 0:
                broken += 1
                total += amount * settings.unit[r, i]
                chosen = i if draw(random, broken) == 0 else chosen
                raised = (state.penalty[r, i] - settings.price[r, i]) * RISE
                surcharge = settings.surcharge[r, i]
                raised = min(max(raised, surcharge / 8), surcharge * 1e15)
                state.penalty[r, i] = settings.price[r, i] + raised
    return chosen, total


@kernel
def _search(
    problem: Problem, state: State, settings: TabuSettings, best: Ints, random: Ints, stop: Flags
) -> int:
    sum_loads(problem, state.pair_of, state.load)
    least, work, turn = np.inf, 0, 0
    while not stop[0]:
        agent, violation = _raise_penalties(problem, state, settings, random)
        if violation < least:
            least = violation
            copy(best, state.pair_of)
        if violation == 0 or work >= settings.work:
            break
        turn += 1
        _, out, into, spent = best_move(problem, state, Comparison(False, turn, PARTNERS), agent)
        take(problem, state, out, turn + TENURE + draw(random, TENURE_SPREAD))
        take(problem, state, into, turn + TENURE + draw(random, TENURE_SPREAD))
        work += spent + 2 * state.load.size
    return work


def tabu_search(
    problem: Problem, pair_of: Ints, settings: TabuSettings, seed: int, stop: Flags
) -> tuple[Ints, int]:
    """Return the least violated solution met, and the work."""
    best = pair_of.copy()
    if not len(best):
        return best, 0
    state = new_state(problem, pair_of, settings.price + settings.surcharge)
    return best, _search(problem, state, settings, best, np.array([seed]), stop)
