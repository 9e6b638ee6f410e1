"""What a run searches, and how a solution in it is completed."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.presolve import simplified
from gapkopt.form.problem import Problem
from gapkopt.form.scales import typical_weights
from gapkopt.form.sums import in_blocks
from gapkopt.methods.annealing.insert import Preference, insert
from gapkopt.methods.annealing.limits import Limits, list_limits
from gapkopt.methods.annealing.state import State, new_state
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import Floats, Ints
from gapkopt.prices.prices import Prices, free_prices

MANY_JOBS = 200_000
"""More jobs are ordered only by powers of two. Memory is then read in sequence, which is faster."""


class Landscape(NamedTuple):
    """A form with its prices and its list of limits."""

    form: Form
    prices: Prices
    limits: Limits


def new_landscape(form: Form, prices: Prices) -> Landscape:
    """Return the landscape of a priced form."""
    return Landscape(form, prices, list_limits(form, prices))


def bulk(problem: Problem) -> Floats:
    """Return each pair's weights in typical jobs, added over the resources."""
    unit = typical_weights(problem).mean(axis=1, keepdims=True)
    return np.asarray((problem.weight / unit).sum(axis=0))


def without_costs(form: Form, *, by_weight: bool) -> Landscape:
    """Return a landscape in which only the limits matter, or also that jobs weigh little."""
    if (extras := form.extras) is not None:
        sums = extras.sums._replace(rate=np.where(extras.sums.rate < np.inf, 0.0, np.inf))
        gates = extras.gates._replace(cost=np.zeros_like(extras.gates.cost))
        form = simplified(form._replace(extras=extras._replace(sums=sums, gates=gates)))
    problem = form.problem._replace(cost=by_weight * bulk(form.problem))
    return new_landscape(form._replace(problem=problem), free_prices(problem))


def _scarce_blocks(landscape: Landscape) -> Ints:
    """Return the blocks of hard limits that have at most twice the room of the tightest."""
    sums, agents = landscape.limits.sums, landscape.form.problem.upper.shape[1]
    room = np.where(sums.rate == np.inf, sums.upper, np.inf) / landscape.limits.typical
    total = in_blocks(sums, room, agents).sum(axis=1)
    return np.flatnonzero(total < 2 * total.min(initial=np.inf))


def completed(landscape: Landscape, start: Ints, rule: Preference) -> tuple[State, int]:
    """Return the state in which the jobs without a pair have got one, the heaviest first."""
    form, prices, limits = landscape
    problem, extras = form.problem, form.extras
    missing = np.flatnonzero(start < 0)
    first = problem.job_start[missing]
    size = (problem.weight[:, first] / prices.typical[:, problem.agent[first]]).sum(axis=0)
    if rule.level:  # Evening out loads depends on the order, so it is worth a pass over the pairs.
        weight = (problem.weight / prices.typical.mean(axis=1, keepdims=True)).sum(axis=0)
        size = (per_job(np.add, weight, problem.job_start) / np.diff(problem.job_start))[missing]
    elif len(missing) > MANY_JOBS:
        size = np.frexp(size + 1e-100)[1].astype(np.int16)
    order = missing[np.argsort(-size, kind="stable")]
    state = new_state(form, limits)
    scarce = _scarce_blocks(landscape) if rule.evens else order[:0]
    return state, insert(problem, extras, limits, state, start[start >= 0], order, rule, scarce)
