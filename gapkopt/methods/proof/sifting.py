"""Raise the multipliers on a core: the few pairs of each job that have the lowest pair bounds.

The other pairs are hardly ever packed, yet take most of the work. The core's bound proves nothing;
its multipliers are then tried on all pairs.
"""

import numpy as np

from gapkopt.form.problem import Problem, with_pairs
from gapkopt.methods.proof.lagrange import Ascent, StepRule, ascend, new_ascent
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import Flags, Floats, Ints

FEWEST, MEAN = 3, 5
"""A job keeps so many pairs, which hold its reward down, and jobs keep about so many on average."""

MOST_SHARE = 0.6
"""A core with more of the pairs than this saves too little."""


def core_of(problem: Problem, pair_bound: Floats) -> Ints | None:
    """Return the pairs of the core, ties included, or None if they are too many."""
    size = MEAN * (len(problem.job_start) - 1)
    if not 0 < size < MOST_SHARE * len(pair_bound):
        return None
    least = limit = per_job(np.minimum, pair_bound, problem.job_start)[problem.job]
    for _ in range(FEWEST - 1):
        rest = np.where(pair_bound > limit, pair_bound, np.inf)
        limit = per_job(np.minimum, rest, problem.job_start)[problem.job]
    excess = pair_bound - least
    core = np.flatnonzero((pair_bound <= limit) | (excess <= np.partition(excess, size)[size]))
    return core if len(core) < MOST_SHARE * len(pair_bound) else None


def sift(
    problem: Problem, core: Ints, ascent: Ascent, rule: StepRule, target: float, stop: Flags
) -> tuple[float, float, int]:
    """Raise `ascent.best` on the core; return its bound, the rise to go on with, and the work."""
    part = with_pairs(problem, core)
    own = new_ascent(part, ascent.best, ascent.step_scale)
    bound, _, rise, work = ascend(part, own, rule, target, stop)
    ascent.best[:] = own.best
    return bound, rise, work
