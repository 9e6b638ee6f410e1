"""Merge jobs that must share an agent into one job each."""

import numpy as np

from gapkopt.form.exclusions import Exclusions, new_exclusions
from gapkopt.form.form import Extras, Form
from gapkopt.form.problem import new_problem
from gapkopt.form.sums import Entries, Sums, columns_of, listed, new_sums
from gapkopt.model.ranges import owners
from gapkopt.native.jit import Flags, Ints


def merged(form: Form, job_of: Ints) -> Form:
    """Return the form of the merged jobs. One has a pair where all of its parts have."""
    assert form.extras
    problem, (sums, gates, exclusions) = form.problem, form.extras
    agents, parts = problem.upper.shape[1], np.bincount(job_of)
    keys = job_of[problem.job] * agents + problem.agent
    distinct, place, found = np.unique(keys, return_inverse=True, return_counts=True)
    job, agent = np.divmod(distinct, agents)
    cost = np.bincount(place, problem.cost, len(job))
    weight = np.array([np.bincount(place, row, len(job)) for row in problem.weight], np.float64)
    exclusions, is_torn = merged_groups(exclusions, job_of, len(parts))
    kept = (found == parts[job]) & ~(is_torn[job] & (agent < form.agents))
    numbers = cost[kept], weight[:, kept], problem.lower, problem.upper, problem.whole
    problem = new_problem(len(parts), agent[kept], job[kept], *numbers)
    sums = _merged_sums(sums, np.where(kept, np.cumsum(kept) - 1, -1)[place], len(problem.cost))
    return form._replace(problem=problem, extras=Extras(sums, gates, exclusions))


def merged_groups(exclusions: Exclusions, job_of: Ints, jobs: int) -> tuple[Exclusions, Flags]:
    """Return the groups of merged jobs, and mark those that exclude a part of themselves."""
    keys = owners(exclusions.start) * jobs + job_of[exclusions.member]
    distinct, found = np.unique(keys, return_counts=True)
    group, member = np.divmod(distinct, max(jobs, 1))
    is_torn = np.bincount(member[found > 1], minlength=jobs) > 0
    return new_exclusions(jobs, exclusions.agents, group, member), is_torn


def _merged_sums(sums: Sums, place: Ints, pairs: int) -> Sums:
    pair, owner, factor = listed(sums)
    kept, count = place[pair] >= 0, max(len(sums.lower), 1)
    keys, position = np.unique(place[pair[kept]] * count + owner[kept], return_inverse=True)
    factor = np.bincount(position, factor[kept], len(keys)).astype(np.float64)
    entries = Entries(keys // count, keys % count, factor)
    return new_sums(sums.resource, pairs, entries, columns_of(sums, slice(None)))
