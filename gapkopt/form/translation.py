"""Translate an instance into the kernels' form, and answers back. Sense and labels end here."""

from typing import NamedTuple

import attrs
import numpy as np

from gapkopt.form.costs import all_costs, inserted, pair_costs
from gapkopt.form.extras import (
    Charges,
    Conflicts,
    Extras,
    evaluate_all,
    matter,
    new_conflicts,
    no_charges,
    no_conflicts,
)
from gapkopt.form.merge import merge, merged_jobs
from gapkopt.form.problem import Problem, Solution, new_problem
from gapkopt.form.resources import Resources, as_band, scale_bands
from gapkopt.form.rows import as_rows, split_limits
from gapkopt.form.shrink import Scale
from gapkopt.model.assignment import UNASSIGNED, Assignment
from gapkopt.model.instance import Instance
from gapkopt.model.limits import bands
from gapkopt.model.rules import limit_rows
from gapkopt.model.value import Array, assemble
from gapkopt.native.jit import Floats, Ints


@attrs.frozen(eq=False)
class Translation:
    """An instance as a `Problem` and its extras. Agent m, if any, holds the jobs left out."""

    instance: Instance
    problem: Problem
    extras: Extras | None
    scale: Scale
    weight_units: Floats  # for each resource: a weight of 1 in the instance's weights
    job_of: Ints  # for each job of the instance: the problem's job that it is part of

    def evaluate(self, pair_of: Ints) -> Solution:
        """Add up a solution in which every job has a pair."""
        return evaluate_all(self.problem, self.extras, pair_of)

    def assignment(self, pair_of: Ints) -> Assignment:
        """Return a solution as an assignment; a pair of -1 leaves its job out."""
        agent_of, is_placed = np.full(len(pair_of), UNASSIGNED), pair_of >= 0
        agent_of[is_placed] = self.problem.agent[pair_of[is_placed]]
        agent_of[agent_of == len(self.instance.agents)] = UNASSIGNED
        return assemble(Assignment, {"instance": self.instance, "agent_of": agent_of[self.job_of]})

    def pair_of(self, agent_of: Array) -> Ints:
        """Return each job's pair with its agent, or -1; a merged job follows one of its parts."""
        problem = self.problem
        agents = np.empty(len(problem.job_start) - 1, np.uint32)
        agents[self.job_of] = np.where(agent_of == UNASSIGNED, len(self.instance.agents), agent_of)
        used = np.flatnonzero(problem.agent == agents[problem.job])
        pair_of = np.full(len(agents), -1)
        pair_of[problem.job[used]] = used
        return pair_of


class _Pairs(NamedTuple):
    """The pairs of the problem to be."""

    agent: Array
    job: Array
    values: Array
    weight: Floats
    origin: Ints | None  # the instance's pairs among them, or None if that is all of them


def translate(instance: Instance, *, fitting_only: bool = False) -> Translation:
    """Translate an instance; `fitting_only` drops the pairs that overload an empty agent."""
    m, n = instance.shape
    dense, sparse = split_limits(limit_rows(instance))
    limits = bands(instance) + [as_band(limit, len(instance.pairs)) for limit in dense]
    resources = scale_bands(limits, instance.pairs.agent, m + (instance.unassigned is not None))
    pairs = _with_left_out(instance, _real_pairs(instance, resources, fitting_only))
    numbers = pairs.weight, resources.lower, resources.upper, resources.whole
    problem = new_problem(n, pairs.agent, pairs.job, np.zeros(0), *numbers)
    if not (sparse or _has_charges(instance) or _has_rules(instance)):
        cost, scale = pair_costs(instance, pairs.values, problem.job_start)
        problem = problem._replace(cost=cost)
        return Translation(instance, problem, None, scale, resources.unit, np.arange(n))
    if _has_charges(instance):
        cost, charges, scale = all_costs(instance, pairs.values, problem, limits, resources)
    else:
        cost, scale = pair_costs(instance, pairs.values, problem.job_start)
        charges = no_charges(problem, m)
    problem, charges = _with_closing(instance, problem._replace(cost=cost), charges)
    place = _places(instance, pairs) if sparse else np.zeros(0, np.int64)
    waived = instance.opening_costs is not None
    rows = as_rows(sparse, instance.pairs.agent, place, len(cost), waived)
    extras, job_of = Extras(charges, rows, _conflicts(instance)), np.arange(n)
    if instance.together is not None:
        job_of = merged_jobs(instance.together, n)
        problem, extras = merge(problem, extras, job_of, fitting_only=fitting_only)
    needed = extras if matter(extras) else None
    return Translation(instance, problem, needed, scale, resources.unit, job_of)


def _real_pairs(instance: Instance, resources: Resources, fitting_only: bool) -> _Pairs:
    agent, job, values = instance.pairs.agent, instance.pairs.job, instance.pairs.values
    weight, upper = resources.weight, resources.upper[:, : len(instance.agents)]
    if not (fitting_only and (weight.max(axis=1, initial=0) > upper.min(axis=1)).any()):
        return _Pairs(agent, job, values, weight, None)
    fits = np.flatnonzero((weight <= upper[:, agent]).all(axis=0))
    return _Pairs(agent[fits], job[fits], values[fits], weight.take(fits, axis=1), fits)


def _with_left_out(instance: Instance, pairs: _Pairs) -> _Pairs:
    """Give each optional job a pair with one more agent."""
    if instance.unassigned is None:
        return pairs
    optional = np.flatnonzero(np.isfinite(instance.unassigned))
    ends = np.searchsorted(pairs.job, optional, "right")
    return pairs._replace(
        agent=np.insert(pairs.agent, ends, len(instance.agents)),
        job=np.insert(pairs.job, ends, optional),
        values=inserted(pairs.values, ends, instance.unassigned[optional]),
        weight=np.insert(pairs.weight, ends, 0, axis=1),
    )


def _places(instance: Instance, pairs: _Pairs) -> Ints:
    """Return where each pair of the instance stands in the problem, or -1."""
    place = np.full(len(instance.pairs), -1)
    kept = slice(None) if pairs.origin is None else pairs.origin
    place[kept] = np.flatnonzero(pairs.agent < len(instance.agents))
    return place


def _has_charges(instance: Instance) -> bool:
    charges = instance.opening_costs, instance.overload_costs, instance.peak_cost
    return any(charge is not None for charge in charges)


def _has_rules(instance: Instance) -> bool:
    rules = instance.max_agents, instance.together, instance.apart
    return any(rule is not None for rule in rules)


def _with_closing(
    instance: Instance, problem: Problem, charges: Charges
) -> tuple[Problem, Charges]:
    """Limit the agents in use and, where they may stay empty, make their lower limits quorums."""
    if instance.max_agents is not None:
        charges = charges._replace(max_agents=min(int(instance.max_agents), charges.agents))
    if instance.opening_costs is None:
        return problem, charges
    waived = problem._replace(lower=np.zeros_like(problem.lower))
    return waived, charges._replace(quorum=problem.lower)


def _conflicts(instance: Instance) -> Conflicts:
    if instance.apart is None:
        return no_conflicts(len(instance.jobs))
    return new_conflicts(len(instance.jobs), instance.apart.start, instance.apart.member)
