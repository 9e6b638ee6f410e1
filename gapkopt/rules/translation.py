"""Translate an instance into the form, and answers back. Sense and labels end here."""

from typing import NamedTuple

import attrs
import numpy as np

from gapkopt.form.exclusions import new_exclusions
from gapkopt.form.form import Extras, Form, Gates
from gapkopt.form.merge import merged
from gapkopt.form.presolve import (
    binding_limits,
    fitting,
    keep_resources,
    needed_resources,
    simplified,
    without_sums_of_one_job,
)
from gapkopt.form.problem import Problem, new_problem, pairs_at
from gapkopt.form.sums import NO_SUMS
from gapkopt.model.assignment import UNASSIGNED, Assignment
from gapkopt.model.instance import Instance
from gapkopt.model.value import Array, assemble
from gapkopt.native.jit import Floats, Floats2, Ints
from gapkopt.rules.costs import all_costs, inserted, pair_costs
from gapkopt.rules.draft import Aim, Draft, Family
from gapkopt.rules.families import Listed, list_sums
from gapkopt.rules.goals import lower_goals
from gapkopt.rules.groups import lower_apart, lower_together
from gapkopt.rules.limits import lower_limits
from gapkopt.rules.loads import lower_loads
from gapkopt.rules.opening import lower_opening
from gapkopt.rules.resources import Resources, as_resources
from gapkopt.rules.values import lower_values

RULES = (
    lower_values,
    lower_loads,
    lower_opening,
    lower_limits,
    lower_goals,
    lower_apart,
    lower_together,
)

OBJECTIVE = Aim()


@attrs.frozen(eq=False)
class Translation:
    """An instance as a form. Agent m, if there is one, holds the jobs left out."""

    instance: Instance
    form: Form
    job_of: Ints  # for each job of the instance: the form's job that it is part of
    resources: list[Family]  # what each resource of the form comes from
    weight_units: Floats  # for each resource: a weight of 1 in its family's weights

    def assignment(self, pair_of: Ints) -> Assignment:
        """Return a solution as an assignment; a pair of -1 leaves its job out."""
        agent_of, is_placed = np.full(len(pair_of), UNASSIGNED), pair_of >= 0
        agent_of[is_placed] = self.form.problem.agent[pair_of[is_placed]]
        agent_of[agent_of == self.form.agents] = UNASSIGNED
        return assemble(Assignment, {"instance": self.instance, "agent_of": agent_of[self.job_of]})

    def pair_of(self, agent_of: Array) -> Ints:
        """Return each job's pair with its agent, or -1; a merged job follows one of its parts."""
        agents = np.empty(self.form.jobs, np.int64)
        agents[self.job_of] = np.where(agent_of == UNASSIGNED, self.form.agents, agent_of)
        return pairs_at(self.form.problem, np.arange(len(agents)), agents)


class _Pairs(NamedTuple):
    """The pairs of the problem to be."""

    agent: Array
    job: Array
    values: Array
    weight: Floats2
    origin: Ints | None  # the instance's pairs among them, or None if that is all of them


def drafted(instance: Instance, aim: Aim = OBJECTIVE) -> Draft:
    """Return what the rules make of an instance."""
    draft = Draft(instance, aim)
    for rule in RULES:
        rule(draft)
    return draft


def translate(
    instance: Instance, aim: Aim = OBJECTIVE, *, fitting_only: bool = False
) -> Translation:
    """Translate an instance; `fitting_only` drops the pairs that no solution can have."""
    draft, (m, n) = drafted(instance, aim), instance.shape
    resources = as_resources(draft)
    pairs = _with_left_out(draft, _real_pairs(draft, resources, fitting_only))
    numbers = pairs.weight, resources.lower, resources.upper, resources.whole
    problem = new_problem(n, pairs.agent, pairs.job, np.zeros(0), *numbers)
    parts = draft.gate_costs, draft.most_agents, draft.groups, draft.merged
    if draft.families or any(part is not None for part in parts):
        form = _with_extras(draft, resources, pairs, problem)
        if len(draft.families) > len(resources.blocks):
            draft.check_time()
        form = form if draft.merged is None else merged(form, draft.merged)
        form = (
            fitting(simplified(without_sums_of_one_job(form))) if fitting_only else simplified(form)
        )
    else:
        cost, scale = pair_costs(draft, pairs.values, problem.job_start)
        form = Form(problem._replace(cost=cost), None, scale, m)
    families, units = resources.families, resources.unit
    if len(families) > 1:
        is_needed = needed_resources(form, binding_limits(form.problem))
        form, units = keep_resources(form, is_needed), units[is_needed]
        families = [families[r] for r in np.flatnonzero(is_needed)]
    job_of = np.arange(n) if draft.merged is None else draft.merged
    return Translation(instance, form, job_of, families, units)


def _real_pairs(draft: Draft, resources: Resources, fitting_only: bool) -> _Pairs:
    agent, job = draft.pairs.agent, draft.pairs.job
    values = np.zeros(len(job), np.int64) if draft.values is None else draft.values
    weight, upper = resources.weight, resources.upper[:, : len(draft.instance.agents)]
    if not (fitting_only and (weight.max(axis=1, initial=0) > upper.min(axis=1)).any()):
        return _Pairs(agent, job, values, weight, None)
    fits = np.flatnonzero((weight <= upper[:, agent]).all(axis=0))
    return _Pairs(agent[fits], job[fits], values[fits], weight.take(fits, axis=1), fits)


def _with_left_out(draft: Draft, pairs: _Pairs) -> _Pairs:
    """Give each optional job a pair with one more agent."""
    if not len(draft.optional):
        return pairs
    ends = np.searchsorted(pairs.job, draft.optional, "right")
    return pairs._replace(
        agent=np.insert(pairs.agent, ends, len(draft.instance.agents)),
        job=np.insert(pairs.job, ends, draft.optional),
        values=inserted(pairs.values, ends, draft.left_out),
        weight=np.insert(pairs.weight, ends, 0, axis=1),
    )


def _with_extras(draft: Draft, resources: Resources, pairs: _Pairs, problem: Problem) -> Form:
    (m, n), agents, listed = draft.instance.shape, problem.upper.shape[1], Listed(NO_SUMS, {})
    if draft.families:
        place = np.full(len(draft.pairs), -1)
        place[slice(None) if pairs.origin is None else pairs.origin] = np.flatnonzero(
            pairs.agent < m
        )
        listed = list_sums(draft, resources, problem._replace(cost=pairs.weight[0]), place)
    costs = all_costs(draft, pairs.values, problem.job_start, listed)
    is_capped = draft.most_agents is not None and draft.most_agents < m
    gates = Gates(
        np.pad(costs.of_gates, (0, agents - len(costs.of_gates))),
        np.arange(agents) < m * is_capped,
        (draft.most_agents or 0) * is_capped,
    )
    groups = draft.groups or np.zeros((2, 0), np.int64)
    extras = Extras(listed.sums._replace(rate=costs.rate), gates, new_exclusions(n, m, *groups))
    return Form(problem._replace(cost=costs.of_pairs), extras, costs.scale, m, costs.least_charged)
