"""Lower an instance that only counts jobs, without the tables that the searches need.

Listing those takes longer than a flow does, and lists each copy of a job. Here the copies share
their pairs, and the form has no resources: it serves to add up costs, and for nothing else.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.problem import Problem
from gapkopt.form.shrink import as_costs
from gapkopt.model.instance import Instance, features
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import Floats, Ints
from gapkopt.rules.translation import Translation


class Counting(NamedTuple):
    """A form whose jobs are kinds, and the rules that it leaves out."""

    translation: Translation  # a solution has a pair for each copy
    copies: Ints  # for each kind; they need distinct agents
    lower: Ints  # for each agent
    upper: Ints


def lower_counting(instance: Instance) -> Counting | None:
    """Lower an instance whose jobs are all required and weigh the same, with no rule but copies."""
    kinds, (m, n) = instance._kinds, instance.shape
    pairs, weight = kinds.pairs, kinds.pairs.weights[:, :1]
    if (
        set(features(instance)) - {"apart"}
        or instance.unassigned is not None
        or kinds.agent_counts is not None
        or not np.diff(pairs.start).all()
        or not (weight.all() and (weight % 1 == 0).all())
        or any((part != weight).any() for part in (pairs.weights[:, :99], pairs.weights))
    ):
        return None
    copies = np.ones(n, np.int64) if kinds.job_counts is None else kinds.job_counts.astype(np.int64)
    if not _is_apart(instance, copies):
        return None
    agents, lower, upper = np.arange(m), np.zeros(m), np.full(m, n)
    for r, terms in enumerate(instance._load_terms):
        each = 1 if terms.resource is None else weight[r, 0]
        lower = np.maximum(lower, -(-terms.lower.at(agents).clip(0) // each))
        upper = np.minimum(upper, terms.upper.at(agents).clip(0, n * float(each)) // each)
    sign = 1 if instance.sense == "min" else -1
    cost, scale = as_costs(pairs.values, sign, partial(_span, pairs.start, copies))
    agent, job, none = pairs.agent.astype(np.uint32), pairs.job.astype(np.uint32), np.zeros((0, m))
    index, tables = (lower[:0].astype(np.int64), agent[:0]), (np.zeros((0, len(cost))), none, none)
    problem = Problem(pairs.start.copy(), *index, agent, job, cost, *tables, np.zeros(0, bool))
    translation = Translation(instance, Form(problem, None, scale, m), np.arange(n), [], cost[:0])
    return Counting(translation, copies, lower.clip(0, n + 1).astype(int), upper.astype(int))


def _is_apart(instance: Instance, copies: Ints) -> bool:
    """Say whether the apart groups are exactly the kinds that have several jobs."""
    if (groups := instance.apart) is None:
        return bool((copies == 1).all())
    return np.array_equal(np.diff(groups.start), copies[copies > 1]) and np.array_equal(
        groups.member, np.flatnonzero((copies > 1).repeat(copies))
    )


def _span(start: Ints, copies: Ints, cost: Floats) -> tuple[float, float]:
    least, most = (per_job(end, cost, start) @ copies for end in (np.minimum, np.maximum))
    return float(least), float(most)
