"""Groups of jobs, no two of which may share a real agent."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, counting_sort
from gapkopt.model.ranges import owners, ranges, starts
from gapkopt.native.jit import Indices, Int, Ints, kernel, view


class Exclusions(NamedTuple):
    """The groups, with an index by job."""

    start: Ints  # group g has the jobs member[start[g]:start[g + 1]]
    member: Indices
    job_start: Ints  # job j is in the groups group[job_start[j]:job_start[j + 1]], rising
    group: Indices
    agents: int  # the real agents


@view
def members_of(exclusions: Exclusions, group: Int) -> Indices:
    """Return the jobs of a group."""
    return exclusions.member[exclusions.start[group] : exclusions.start[group + 1]]


@view
def groups_of(exclusions: Exclusions, job: Int) -> Indices:
    """Return the groups that a job is in."""
    return exclusions.group[exclusions.job_start[job] : exclusions.job_start[job + 1]]


@kernel
def count_clashes(exclusions: Exclusions, agent_of: Indices, last_group: Ints) -> int:
    """Count the jobs that share an agent with an earlier job of their group.

    `last_group` has an entry of -1 for each real agent.
    """
    clashes = 0
    for group in range(len(exclusions.start) - 1):
        for job in members_of(exclusions, group):
            agent = agent_of[job]
            if agent < len(last_group):
                clashes += last_group[agent] == group
                last_group[agent] = group
    return clashes


def new_exclusions(jobs: int, agents: int, group: Ints, member: Ints) -> Exclusions:
    """Return the groups of two jobs or more, from their members in order of group."""
    sizes = np.bincount(group)
    start, member = starts(sizes[sizes > 1]), member[sizes[group] > 1]
    job_start, order = np.empty(jobs + 1, np.int64), np.empty(len(member), np.uint32)
    counting_sort(jobs_of := member.astype(np.uint32), job_start, order)
    return Exclusions(start, jobs_of, job_start, owners(start).astype(np.uint32)[order], agents)


def memberships(exclusions: Exclusions, jobs: Ints | Indices) -> tuple[Ints, Ints]:
    """List each of some jobs with each of its groups: its position in `jobs`, and the group."""
    first = exclusions.job_start[jobs]
    sizes = exclusions.job_start[1:][jobs] - first
    return np.arange(len(jobs)).repeat(sizes), exclusions.group[ranges(first, sizes)].astype(int)


def places_of(problem: Problem, exclusions: Exclusions, pairs: Ints) -> tuple[Ints, Ints]:
    """List pairs with each place that they take, as `group * agents + agent`."""
    pairs = pairs[problem.agent[pairs] < exclusions.agents]
    position, group = memberships(exclusions, problem.job[pairs])
    return pairs[position], group * problem.upper.shape[1] + problem.agent[pairs[position]]
