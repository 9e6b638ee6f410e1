"""What takes no search: answers and proofs that one look at the form gives."""

import math

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.reach import with_rounding
from gapkopt.form.shortage import find_shortage
from gapkopt.form.sums import NONE
from gapkopt.methods.incumbent import Incumbent
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import EPSILON, Floats2


def take_evident(incumbent: Incumbent) -> None:
    """Settle a form with no choice or no chance. Else offer to leave all jobs out, if allowed."""
    form, problem = incumbent.form, incumbent.form.problem
    last = problem.job_start[1:] - 1
    if (last < problem.job_start[:-1]).any() or _is_out_of_reach(form):
        incumbent.raise_bound(math.inf)
    elif len(last) == len(problem.cost):
        incumbent.take(form.evaluate(last), math.inf)
    elif problem.upper.shape[1] > form.agents and (problem.agent[last] == form.agents).all():
        incumbent.offer(form.evaluate(last))
    if (form.extras is not None or incumbent.best) and not incumbent.closed:
        least = np.append(per_job(np.minimum, problem.cost, problem.job_start), form.least_charged)
        incumbent.raise_bound(math.fsum(least) - EPSILON * float(np.abs(least).sum()))


def _is_out_of_reach(form: Form) -> bool:
    """Say whether some hard window cannot be met."""
    if (form.problem.lower > form.problem.upper).any():
        return True
    if (extras := with_rounding(form).extras) is None:
        return False
    sums = extras.sums
    is_short = (sums.lower > np.minimum(sums.highest, sums.upper)) & (sums.gate == NONE)
    return bool(((is_short | (sums.lowest > sums.upper)) & (sums.rate == np.inf)).any())


def take_shortage(incumbent: Incumbent, price: Floats2) -> None:
    """While nothing is feasible, look for agents that cannot meet their limits."""
    if not (incumbent.best or incumbent.closed) and find_shortage(incumbent.form, price):
        incumbent.refute(price)
