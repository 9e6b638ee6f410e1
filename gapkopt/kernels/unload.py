"""The paper's repair: take the shift or swap that loses least per unit of excess removed."""

import numpy as np

from gapkopt.kernels.jit import Flags, Floats, Ints, kernel
from gapkopt.kernels.neighbours import Rule, Walk, best_move, new_walk, take
from gapkopt.kernels.problem import NO_PAIR, Problem, is_violated, tally


@kernel
def _unload(problem: Problem, walk: Walk, stop: Flags) -> None:
    rule = Rule(True, 0, len(walk.pair_of))
    # Every move removes excess; the count only guards against rounding going in circles.
    for _ in range(100 + 20 * len(walk.pair_of)):
        tally(problem, walk.pair_of, walk.load)
        best, best_out, best_into = np.inf, NO_PAIR, NO_PAIR
        for agent in range(len(walk.first_from)):
            if is_violated(problem, walk.load, agent) and not stop[0]:
                score, out, into, _ = best_move(problem, walk, rule, agent)
                if score < best:
                    best, best_out, best_into = score, out, into
        if best == np.inf:
            return
        take(problem, walk, best_out, rule.turn)
        take(problem, walk, best_into, rule.turn)


def unload(problem: Problem, pair_of: Ints, unit: Floats, stop: Flags) -> Ints:
    """Return the solution at which no shift or swap helps; `unit` weighs each limit's excess."""
    walk = new_walk(problem, pair_of, unit)
    _unload(problem, walk, stop)
    return walk.pair_of
