"""The paper's repair: take the shift or swap that loses least per unit of excess removed."""

import numpy as np

from gapkopt.form.problem import NO_PAIR, Problem, is_violated, sum_loads
from gapkopt.methods.exchange.neighbours import Rule, State, best_move, new_state, take
from gapkopt.native.jit import Flags, Floats, Ints, kernel


@kernel
def _unload(problem: Problem, state: State, stop: Flags) -> None:
    rule = Rule(True, 0, len(state.pair_of))
    # Every move removes excess; the count only guards against rounding going in circles.
    for _ in range(100 + 20 * len(state.pair_of)):
        sum_loads(problem, state.pair_of, state.load)
        best, best_out, best_into = np.inf, NO_PAIR, NO_PAIR
        for agent in range(len(state.first_from)):
            if is_violated(problem, state.load, agent) and not stop[0]:
                score, out, into, _ = best_move(problem, state, rule, agent)
                if score < best:
                    best, best_out, best_into = score, out, into
        if best == np.inf:
            return
        take(problem, state, best_out, rule.turn)
        take(problem, state, best_into, rule.turn)


def unload(problem: Problem, pair_of: Ints, unit: Floats, stop: Flags) -> Ints:
    """Return the solution at which no shift or swap helps; `unit` weighs each limit's excess."""
    state = new_state(problem, pair_of, unit)
    _unload(problem, state, stop)
    return state.pair_of
