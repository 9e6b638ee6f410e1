"""What a run searches, and how a solution in it is completed."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.extras import Extras, no_charges
from gapkopt.form.problem import Problem, Solution
from gapkopt.form.scales import typical_weights
from gapkopt.form.translation import Translation
from gapkopt.methods.annealing.insert import insert
from gapkopt.methods.annealing.limits import Limits, list_limits
from gapkopt.methods.annealing.state import State, new_state
from gapkopt.native.jit import Flags, Floats, Ints
from gapkopt.prices.prices import Prices, free_prices


class Landscape(NamedTuple):
    """A problem with its prices and its list of limits."""

    problem: Problem
    extras: Extras | None
    prices: Prices
    limits: Limits


def new_landscape(problem: Problem, extras: Extras | None, prices: Prices) -> Landscape:
    """Return the landscape of a priced problem."""
    return Landscape(problem, extras, prices, list_limits(problem, extras, prices))


def bulk(problem: Problem) -> Floats:
    """Return each pair's weights in typical jobs, added over the resources."""
    unit = typical_weights(problem).mean(axis=1, keepdims=True)
    return np.asarray((problem.weight / unit).sum(axis=0))


def without_costs(problem: Problem, extras: Extras | None, *, by_weight: bool) -> Landscape:
    """Return a landscape in which only the limits matter, or also that jobs weigh little."""
    if extras is not None:
        free = no_charges(problem, extras.charges.agents)
        limited = free._replace(quorum=extras.charges.quorum, max_agents=extras.charges.max_agents)
        extras = extras._replace(charges=limited)
    problem = problem._replace(cost=by_weight * bulk(problem))
    return new_landscape(problem, extras, free_prices(problem))


def completed(
    landscape: Landscape, start: Ints, cost: Floats, opening: Floats, fit: float
) -> tuple[State, int]:
    """Return the state in which the jobs without a pair have got one, the heaviest first."""
    problem, extras, prices, limits = landscape
    missing = np.flatnonzero(start < 0)
    first = problem.job_start[missing]
    size = (problem.weight[:, first] / prices.typical[:, problem.agent[first]]).sum(axis=0)
    order = missing[np.argsort(-size, kind="stable")]
    state = new_state(problem, extras, limits)
    work = insert(problem, extras, limits, state, start[start >= 0], order, cost, opening, fit)
    return state, work


def best_fit(translation: Translation, stop: Flags) -> Solution:
    """Give each job the cheapest agent with room or, if that fails, the one where it weighs least.

    Among equals it takes the fullest or, if the peak costs something, the emptiest.
    """
    problem, extras = translation.problem, translation.extras
    landscape = new_landscape(problem, extras, free_prices(problem))
    start = np.full(len(problem.job_start) - 1, -1)
    opening = np.zeros(problem.upper.shape[1]) if extras is None else extras.charges.opening
    has_peak = extras is not None and extras.charges.peak.any()
    fit = 1e-6 * landscape.prices.temperature * (-1 if has_peak else 1)
    cheap = translation.evaluate(completed(landscape, start, problem.cost, opening, fit)[0].pair_of)
    if not cheap.violation or stop[0]:
        return cheap
    state, _ = completed(landscape, start, bulk(problem), opening, 1e-3)
    return min(cheap, translation.evaluate(state.pair_of), key=lambda found: found.violation)
