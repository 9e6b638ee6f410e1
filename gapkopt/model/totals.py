"""The sums of one plan, and those that are outside their bounds."""

from typing import NamedTuple

import numpy as np

from gapkopt.model.terms import HIGHEST, LOWEST, Terms
from gapkopt.model.tolerance import sums
from gapkopt.model.value import Array

FEW_SUMS = 1024
"""So many sums more than entries are quicker to list than to pick from."""


class Plan(NamedTuple):
    """An assignment as arrays.

    `stored` is each job's position among the pairs of kinds, or -1 if it uses no allowed pair;
    `placed` lists the other jobs. `opened` marks the agents that have any of them, and `held`
    those that their lower limits bind, or is None for all.
    """

    agent_of: Array
    stored: Array
    placed: Array
    opened: Array
    held: Array | None


class Totals(NamedTuple):
    """The `totals` of the sums `which` rising indices name.

    A last index of -1 stands for `rest` further sums, which are empty and have the same bounds.
    """

    which: Array
    totals: Array
    rest: int


class Excess(NamedTuple):
    """The sums that pass one of their bounds: each stands for `copies` equal ones."""

    which: Array
    totals: Array
    bound: Array
    copies: Array


def entries(terms: Terms, plan: Plan) -> tuple[Array, Array, Array]:
    """Return the jobs that are in a sum, those sums and the jobs' weights."""
    job = plan.placed if terms.jobs is None else terms.jobs[plan.stored[terms.jobs] >= 0]
    agent = plan.agent_of[job]
    index, weights = terms.sums_of(agent, job), terms.weights_of(agent, job, plan.stored[job])
    if terms.agents is None and terms.jobs is None:
        return job, index, weights
    return job[index >= 0], index[index >= 0], weights[index >= 0]


def totals(terms: Terms, plan: Plan, *, every: bool = False) -> Totals:
    """Return the sums of a plan: `every` one, or else at least those that stand out."""
    _, index, weights = entries(terms, plan)
    size, bounds = terms.size, (terms.least, terms.most, terms.cost)
    if every or size <= len(index) + FEW_SUMS or any(bound.is_dense for bound in bounds):
        return Totals(np.arange(size), sums(index, weights, size, terms.scale), 0)
    listed = np.unique(np.concatenate([index, *(b.index for b in bounds if b.index is not None)]))
    rest = size - len(listed)
    found = sums(listed.searchsorted(index), weights, len(listed) + (rest > 0), terms.scale)
    return Totals(np.append(listed, -1) if rest else listed, found, rest)


def excess(terms: Terms, plan: Plan, found: Totals, *, over: bool, soft: bool) -> Excess | None:
    """Return the soft or the hard sums that are over `most`, or else under `least`, if any are."""
    index, given = found.which, terms.most if over else terms.least
    if given is LOWEST or given is HIGHEST:
        return None
    # The tolerance decides what is allowed. A cost starts at the bound itself.
    edge = (given if soft else terms.upper if over else terms.lower).at(index)
    outside = found.totals > edge if over else found.totals < edge
    if not np.count_nonzero(outside):
        return None
    outside &= np.isfinite((terms.cost if over else terms.shortfall_cost).at(index)) == soft
    count, rest, columns = np.ones(len(index), np.int64), found.rest, terms.shape[1]
    if not over and terms.per_agent and plan.held is not None:
        count[:] = plan.held[index // columns]
        rest = rest and np.count_nonzero(plan.held) * columns - count[:-1].sum()
    if found.rest:
        count[-1] = rest
    outside &= count > 0
    if not np.count_nonzero(outside):
        return None
    return Excess(index[outside], found.totals[outside], given.at(index[outside]), count[outside])
