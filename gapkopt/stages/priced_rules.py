"""The engine's rules for `reduce` and `assign`."""

from functools import partial

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.presolve import keep_pairs
from gapkopt.form.restrict import Restriction, lift, restrict
from gapkopt.methods.belief.run import RunSettings, run_beliefs, shortlisted
from gapkopt.methods.belief.shortlist import whole_scope
from gapkopt.model.instance import Instance
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags
from gapkopt.prices.lbfgs import find_prices
from gapkopt.prices.prices import Prices
from gapkopt.stages.cut import find_pairs, placeable, voted
from gapkopt.stages.greedy import blended, candidate_pairs
from gapkopt.stages.run import Run

REINFORCEMENT_RATE, NOISE = 0.01, 0.2
"""A single run hardens slowly, since there is no second try."""

WORK_A_PAIR = 20_000
"""About the most that the prices, or the beliefs, take."""


def priced_pairs(instance: Instance, run: Run) -> Array:
    """Mark the pairs of small reduced cost."""
    translation = placeable(instance, blended(instance))
    listed = np.ones(len(translation.form.problem.cost), dtype=bool)
    part, prices, plan = _priced(translation.form, listed, run)
    listed[part.pair_origin] = False
    listed[part.pair_origin[shortlisted(part.problem, prices, plan)]] = True
    pair = find_pairs(translation, instance.pairs.agent, instance.pairs.job)
    return np.asarray(np.append(listed, False)[pair])


def believed_agents(instance: Instance, run: Run) -> Array:
    """Return each job's agent after one run of belief propagation."""
    translation, listed = placeable(instance, blended(instance)), candidate_pairs(instance)
    form, pairs = translation.form, instance.pairs
    is_kept = voted(translation, pairs.agent[listed], pairs.job[listed])
    part, prices, plan = _priced(form, is_kept | (form.problem.agent == form.agents), run)
    plan = plan._replace(seed=int(np.random.default_rng(run.seed).integers(2**47)))
    inner, _ = restrict(part.problem, shortlisted(part.problem, prices, plan))
    work = WORK_A_PAIR * len(inner.pair_origin)
    pair_of, _ = run.call(partial(run_beliefs, inner, prices, plan), work)
    return translation.assignment(lift(part, lift(inner, pair_of))).agent_of


def _priced(form: Form, is_kept: Flags, run: Run) -> tuple[Restriction, Prices, RunSettings]:
    """Price the problem of the marked pairs."""
    kept = np.flatnonzero(is_kept)
    if form.extras is None or not form.jobs:
        part = restrict(form.problem, kept)[0]
        form = form._replace(problem=part.problem, extras=None)
    else:  # A job with one pair stays in the problem, since the extras count it.
        form = keep_pairs(form, kept)
        part = Restriction(form.problem, kept, np.arange(form.jobs), np.full(form.jobs, -1))
    prices = run.call(partial(find_prices, form), WORK_A_PAIR * len(kept))
    plan = RunSettings(
        prices.temperature, REINFORCEMENT_RATE, NOISE, 0.0, whole_scope(part.problem), 0
    )
    return part, prices, plan
