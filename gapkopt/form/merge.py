"""Merge the jobs that must stay together into one job each."""

import numpy as np

from gapkopt.form.extras import Conflicts, Extras, Rows, new_conflicts, new_rows
from gapkopt.form.problem import Problem, new_problem
from gapkopt.model.groups import Groups, chained
from gapkopt.model.ranges import owners, starts
from gapkopt.native.jit import Flags, Ints


def merged_jobs(together: Groups, jobs: int) -> Ints:
    """Return the merged job that each job becomes part of."""
    groups = chained(together)
    leader = np.arange(jobs)
    leader[groups.member] = groups.member[groups.start[owners(groups.start)]]
    return np.unique(leader, return_inverse=True)[1]


def merge(
    problem: Problem, extras: Extras, job_of: Ints, *, fitting_only: bool
) -> tuple[Problem, Extras]:
    """Return the problem of the merged jobs. One has a pair where all of its parts have."""
    agents, parts = problem.upper.shape[1], np.bincount(job_of)
    keys = job_of[problem.job] * agents + problem.agent
    distinct, place, found = np.unique(keys, return_inverse=True, return_counts=True)
    job, agent = np.divmod(distinct, agents)
    cost = np.bincount(place, problem.cost, len(job))
    weight = np.array([np.bincount(place, row, len(job)) for row in problem.weight], np.float64)
    conflicts, is_torn = _merged_conflicts(extras.conflicts, job_of, len(parts))
    kept = (found == parts[job]) & ~(is_torn[job] & (agent < extras.charges.agents))
    if fitting_only:
        kept &= (weight <= problem.upper[:, agent]).all(axis=0)
    numbers = cost[kept], weight[:, kept], problem.lower, problem.upper, problem.whole
    merged = new_problem(len(parts), agent[kept], job[kept], *numbers)
    new_place = np.where(kept, np.cumsum(kept) - 1, -1)[place]
    rows = _merged_rows(extras.rows, new_place, len(merged.cost))
    return merged, Extras(extras.charges, rows, conflicts)


def _merged_conflicts(conflicts: Conflicts, job_of: Ints, jobs: int) -> tuple[Conflicts, Flags]:
    """Return the groups of merged jobs, and mark those that must also stay apart within."""
    keys = owners(conflicts.start) * jobs + job_of[conflicts.member]
    distinct, found = np.unique(keys, return_counts=True)
    group, member = np.divmod(distinct, jobs)
    is_torn = np.bincount(member[found > 1], minlength=jobs) > 0
    start = starts(np.bincount(group, minlength=len(conflicts.start) - 1))
    return new_conflicts(jobs, start, member), is_torn


def _merged_rows(rows: Rows, place: Ints, pairs: int) -> Rows:
    if not len(rows.lower):
        return rows
    pair = place[owners(rows.start)]
    kept = pair >= 0
    limits = rows.lower, rows.upper, rows.waiver
    return new_rows(pairs, pair[kept], rows.row[kept].astype(np.int64), rows.factor[kept], *limits)
