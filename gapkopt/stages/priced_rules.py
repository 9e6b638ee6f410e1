"""The engine's rules for `reduce` and `assign`."""

import numpy as np

from gapkopt.form.presolve import keep_pairs
from gapkopt.form.restrict import Restriction, lift, restrict
from gapkopt.methods.belief.run import Plan, run_beliefs, shortlisted
from gapkopt.methods.belief.shortlist import whole_scope
from gapkopt.model.assignment import Assignment
from gapkopt.model.instance import Instance
from gapkopt.model.pairs import per_job
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, new_stop
from gapkopt.prices.lbfgs import find_prices
from gapkopt.prices.prices import Prices
from gapkopt.rules.translation import Translation
from gapkopt.stages.greedy import candidate_pairs
from gapkopt.stages.starts import count_pairs, find_pairs, placeable

REINFORCEMENT_RATE, NOISE = 0.01, 0.2
"""A single run hardens slowly, since there is no second try."""


def _priced(translation: Translation, is_kept: Flags) -> tuple[Restriction, Prices, Plan]:
    """Price the problem of the marked pairs."""
    kept, jobs = np.flatnonzero(is_kept), len(translation.form.problem.job_start) - 1
    if translation.form.extras is None or not jobs:
        part = restrict(translation.form.problem, kept)[0]
        form = translation.form._replace(problem=part.problem, extras=None)
    else:  # A job with one pair stays in the problem, since the extras count it.
        form = keep_pairs(translation.form, kept)
        part = Restriction(form.problem, kept, np.arange(jobs), np.full(jobs, -1))
    prices = find_prices(form, new_stop())
    plan = Plan(prices.temperature, REINFORCEMENT_RATE, NOISE, 0.0, whole_scope(part.problem), 0)
    return part, prices, plan


def _candidates(translation: Translation) -> Flags:
    """Mark the pairs that most of a job's parts have shortlisted, and those that leave it out."""
    instance, problem = translation.instance, translation.form.problem
    listed = candidate_pairs(instance)
    if instance.together is None:
        is_kept = problem.agent == len(instance.agents)
        is_kept[~is_kept] = listed
        return np.asarray(is_kept)
    votes = count_pairs(translation, instance.pairs.agent[listed], instance.pairs.job[listed])
    most = per_job(np.maximum, votes, problem.job_start)[problem.job]
    return np.asarray((votes == most) | (problem.agent == len(instance.agents)))


def priced_pairs(instance: Instance) -> Array:
    """Mark the pairs of small reduced cost."""
    translation = placeable(instance)
    listed = np.ones(len(translation.form.problem.cost), dtype=bool)
    part, prices, plan = _priced(translation, listed)
    listed[part.pair_origin] = False
    listed[part.pair_origin[shortlisted(part.problem, prices, plan)]] = True
    if instance.together is None:
        return np.asarray(listed[translation.form.problem.agent < len(instance.agents)])
    pair = find_pairs(translation, instance.pairs.agent, instance.pairs.job)
    return np.asarray(np.append(listed, False)[pair])


def assign_by_beliefs(instance: Instance, seed: int) -> Assignment:
    """Assign by one run of belief propagation."""
    translation = placeable(instance)
    part, prices, plan = _priced(translation, _candidates(translation))
    plan = plan._replace(seed=int(np.random.default_rng(seed).integers(2**47)))
    inner, _ = restrict(part.problem, shortlisted(part.problem, prices, plan))
    pair_of, _ = run_beliefs(inner, prices, plan, new_stop())
    return Assignment(instance, translation.assignment(lift(part, lift(inner, pair_of))).agent_of)
