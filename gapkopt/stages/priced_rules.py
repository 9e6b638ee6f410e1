"""The engine's rules for `reduce` and `assign`."""

import numpy as np

from gapkopt.kernels.jit import new_stop
from gapkopt.kernels.restrict import Part, lift, restrict
from gapkopt.kernels.shortlist import whole_scope
from gapkopt.model.assignment import Assignment
from gapkopt.model.instance import Instance
from gapkopt.model.value import Array
from gapkopt.stages.form import Form, translate
from gapkopt.stages.greedy import candidate_pairs
from gapkopt.stages.pricing import Prices, find_prices
from gapkopt.stages.run import Plan, believe, shortlisted

PACE, NOISE = 0.01, 0.2
"""A single run hardens slowly, since there is no second try."""


def _priced(form: Form, listed: Array) -> tuple[Part, Prices, Plan]:
    """Price the problem of the `listed` pairs of the instance and the ways to leave a job out."""
    kept = np.ones(len(form.problem.cost), dtype=bool)
    kept[_real(form)] = listed
    part, _ = restrict(form.problem, np.flatnonzero(kept))
    prices = find_prices(part.problem, new_stop())
    return part, prices, Plan(prices.temperature, PACE, NOISE, 0.0, whole_scope(part.problem), 0)


def _real(form: Form) -> Array:
    return np.asarray(form.problem.agent < len(form.instance.agents))


def priced_pairs(instance: Instance) -> Array:
    """Mark the pairs of small reduced cost."""
    form = translate(instance)
    part, prices, plan = _priced(form, np.ones(len(instance.pairs), dtype=bool))
    listed = np.ones(len(form.problem.cost), dtype=bool)
    listed[part.pair_origin] = False
    listed[part.pair_origin[shortlisted(part.problem, prices, plan)]] = True
    return np.asarray(listed[_real(form)])


def believed(instance: Instance, seed: int) -> Assignment:
    """Assign by one run of belief propagation."""
    form = translate(instance)
    part, prices, plan = _priced(form, candidate_pairs(instance))
    plan = plan._replace(seed=int(np.random.default_rng(seed).integers(2**47)))
    inner, _ = restrict(part.problem, shortlisted(part.problem, prices, plan))
    pair_of, _ = believe(inner, prices, plan, new_stop())
    return form.assignment(lift(part, lift(inner, pair_of)))
