"""Find the runs of jobs that no rule can tell apart, and which a flow gains by taking as one."""

import numpy as np

from gapkopt.form.exclusions import Exclusions
from gapkopt.form.form import Form
from gapkopt.form.problem import Problem
from gapkopt.form.sums import Sums, entries_of
from gapkopt.methods.flow.counts import Counts
from gapkopt.native.jit import Flags, Int, Ints, inline, kernel


@inline
def _are_alike(problem: Problem, sums: Sums, pair: Int, other: Int) -> bool:
    (first, end), (other_first, other_end) = entries_of(sums, pair), entries_of(sums, other)
    if problem.agent[pair] != problem.agent[other] or problem.cost[pair] != problem.cost[other]:
        return False
    is_alike = end - first == other_end - other_first
    for r in range(len(problem.weight)):
        is_alike &= problem.weight[r, pair] == problem.weight[r, other]
    for k in range(is_alike * (end - first)):
        is_alike &= sums.owner[first + k] == sums.owner[other_first + k]
        is_alike &= sums.factor[first + k] == sums.factor[other_first + k]
    return is_alike


@kernel
def _find_runs(problem: Problem, sums: Sums, group: Ints, leader: Ints) -> None:
    """Give each job that is like the one before it that one's leader."""
    for job in range(1, len(leader)):
        pair, end = problem.job_start[job], problem.job_start[job + 1]
        size = pair - problem.job_start[job - 1]
        if group[job] == group[job - 1] and end - pair == size:
            while pair < end and _are_alike(problem, sums, pair, pair - size):
                pair += 1
            if pair == end:
                leader[job] = leader[job - 1]


def find_copies(form: Form, counts: Counts) -> tuple[Ints, Flags]:
    """Return the first job of each job's run, and mark the jobs of runs that are kept apart.

    A run counts if it is all of an apart group, or is in none and holds a whole set. Any other job
    is a run by itself. No job may be in two groups.
    """
    assert form.extras
    sums, _, exclusions = form.extras
    own, group = np.arange(form.jobs), group_of(exclusions)
    leader = own.copy()
    _find_runs(form.problem, sums, group, leader)
    size = np.bincount(leader)[leader]
    is_apart = size == np.append(np.diff(exclusions.start), 0)[group]
    holder = holders(counts, leader[form.problem.job[counts.pair]])
    holds_a_set = np.bincount(holder + 1, minlength=form.jobs + 1)[leader + 1] > 0
    return np.where(is_apart | (holds_a_set & (group < 0)), leader, own), is_apart


def holders(counts: Counts, label: Ints) -> Ints:
    """Return the label that all members of each set share, or -1."""
    shared = np.full(len(counts.lower), -1)
    shared[counts.owner] = label
    shared[counts.owner[shared[counts.owner] != label]] = -1
    return shared


def group_of(exclusions: Exclusions) -> Ints:
    """Return each job's only group, or -1."""
    group = np.full(len(exclusions.job_start) - 1, -1)
    group[np.diff(exclusions.job_start) > 0] = exclusions.group
    return group
