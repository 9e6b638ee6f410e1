"""Tiny instances full of ties and twins, with any features, and all their solutions."""

import itertools
import random

import numpy as np

from benchmarks.awkward import RULES, SUMS, Chooser, small_case
from benchmarks.ours import build
from gapkopt.rules.translation import translate


def form_of(instance, **options):
    return translate(instance, **options).form


def tied_instance(seed, *, rare=("peak_cost", "limits", "goals")):
    """An instance to minimise, with two agents or more. Two in three lack the rare features."""
    choices = random.Random(seed)
    features = (RULES | SUMS) - {"max", "huge", "heavy", *(rare if seed % 3 else ())}
    while min((case := small_case(Chooser(choices.randint, features), 4, 6)).shape) < 2:
        pass
    return build(case)


def optimum(form, kept=None):
    """The least cost of a feasible solution on the kept pairs, by trying them all."""
    problem = form.problem
    kept = np.arange(len(problem.cost)) if kept is None else kept
    choices = [kept[problem.job[kept] == j] for j in range(len(problem.job_start) - 1)]
    plans = np.array(list(itertools.product(*choices)), np.int64).reshape(-1, len(choices))
    at = problem.agent[plans][:, :, None] == np.arange(problem.upper.shape[1])
    loads = np.einsum("rpj,pja->pra", problem.weight[:, plans], at)
    plans = plans[((loads <= problem.upper + 1e-6) & (loads >= problem.lower - 1e-6)).all((1, 2))]
    best, costs = np.inf, problem.cost[plans].sum(axis=1)
    for k in np.argsort(costs):
        if costs[k] > best:  # Charges are never negative.
            break
        solution = form.evaluate(plans[k])
        best = best if solution.violation else min(best, solution.cost)
    return best


def tied(seed, **options):
    return form_of(tied_instance(seed, **options), fitting_only=seed % 2 == 0)


def with_extras(seeds):
    """Each seed with its form, if that has extras and a pair for every job."""
    for seed in seeds:
        form = tied(seed, rare=())
        if form.extras and np.diff(form.problem.job_start).all():
            yield seed, form


def random_pairs(problem, random, count):
    """So many solutions, feasible or not; none if a job has no pair."""
    first, end = problem.job_start[:-1], problem.job_start[1:]
    return random.integers(first, end, (count, len(first))) if (first < end).all() else []
