"""What an instance may have beyond a plain `Problem`: charges for agents, rows and conflicts.

The `Problem` beside them is always a relaxation, since charges are never negative and rules only
forbid. So whatever bounds it also bounds the whole, and a plain instance pays for none of this.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, Solution, evaluate
from gapkopt.model.ranges import owners, ranges, starts
from gapkopt.native.jit import Flags, Floats, Floats2, Indices, Int, Ints, inline, kernel, view


class Charges(NamedTuple):
    """What agents cost as a function of their loads."""

    opening: Floats  # (agents,): paid if the agent has a job
    quorum: Floats2  # (resources, agents): the least load of an agent that has a job
    soft: Floats2  # (resources, agents): overload starts here; the upper limit where that is hard
    overload: Floats2  # (resources, agents): paid for each unit above `soft`
    peak: Floats  # (resources,): paid for each unit of the largest load
    agents: int  # the real agents; one more may hold the jobs left out
    max_agents: int


class Rows(NamedTuple):
    """Limits on weighted sums of pairs. Each pair lists the rows that it touches."""

    start: Ints  # pair e has the entries start[e]:start[e + 1]; empty if there are no rows
    row: Indices
    factor: Floats  # never negative
    lower: Floats
    upper: Floats  # finite
    waiver: Ints  # the agent whose having no job lifts the row's lower limit, or -1


class Conflicts(NamedTuple):
    """Groups of jobs, no two of which may share a real agent."""

    start: Ints  # group g has the jobs member[start[g]:start[g + 1]]
    member: Indices
    job_start: Ints  # job j is in the groups group[job_start[j]:job_start[j + 1]], rising
    group: Indices


class Extras(NamedTuple):
    """All that a `Problem` leaves out. Each part is there, but may be empty."""

    charges: Charges
    rows: Rows
    conflicts: Conflicts


@view
def members_of(conflicts: Conflicts, group: Int) -> Indices:
    """Return the jobs of a group."""
    return conflicts.member[conflicts.start[group] : conflicts.start[group + 1]]


@view
def groups_of(conflicts: Conflicts, job: Int) -> Indices:
    """Return the groups that a job is in."""
    return conflicts.group[conflicts.job_start[job] : conflicts.job_start[job + 1]]


@inline
def entries_of(rows: Rows, pair: Int) -> tuple[int, int]:
    """Return where a pair's entries start and end."""
    if len(rows.start) == 0:
        return 0, 0
    return int(rows.start[pair]), int(rows.start[pair + 1])


def no_charges(problem: Problem, agents: int) -> Charges:
    """Return charges of nothing for a problem with so many real agents."""
    quorum, overload = np.zeros((2, *problem.upper.shape))
    opening, peak = np.zeros(quorum.shape[1]), np.zeros(len(quorum))
    return Charges(opening, quorum, problem.upper, overload, peak, agents, agents)


def new_rows(
    pairs: int, pair: Ints, row: Ints, factor: Floats, lower: Floats, upper: Floats, waiver: Ints
) -> Rows:
    """Return rows from their entries, in any order. Entries in the same place add up."""
    if not len(lower):
        return Rows(np.zeros(0, np.int64), row.astype(np.uint32), factor, lower, upper, waiver)
    places, place_of = np.unique(pair * len(lower) + row, return_inverse=True)
    factor = np.bincount(place_of, factor, len(places)).astype(np.float64)
    pair, row = np.divmod(places, len(lower))
    start = starts(np.bincount(pair, minlength=pairs))
    return Rows(start, row.astype(np.uint32), factor, lower, upper, waiver)


def no_rows() -> Rows:
    """Return no rows."""
    indices, numbers = np.zeros(0, np.int64), np.zeros(0)
    return new_rows(0, indices, indices, numbers, numbers, numbers, indices)


def take_rows(rows: Rows, kept: Ints) -> Rows:
    """Return the rows over the `kept` pairs."""
    if not len(rows.lower):
        return rows
    sizes = rows.start[kept + 1] - rows.start[kept]
    entries = ranges(rows.start[kept], sizes)
    return rows._replace(start=starts(sizes), row=rows.row[entries], factor=rows.factor[entries])


def new_conflicts(jobs: int, start: Ints, member: Ints) -> Conflicts:
    """Return groups with their index by job."""
    group = owners(start)[np.argsort(member, kind="stable")]
    job_start = starts(np.bincount(member, minlength=jobs))
    return Conflicts(start.copy(), member.astype(np.uint32), job_start, group.astype(np.uint32))


def no_conflicts(jobs: int) -> Conflicts:
    """Return no groups."""
    return new_conflicts(jobs, np.zeros(1, np.int64), np.zeros(0, np.int64))


def may_close(charges: Charges) -> bool:
    """Say whether it matters which agents have jobs."""
    return bool(charges.opening.any() or charges.quorum.any()) or is_capped(charges)


def is_capped(charges: Charges) -> bool:
    """Say whether the number of agents with jobs is limited."""
    return charges.max_agents < charges.agents


def matter(extras: Extras) -> bool:
    """Say whether the extras change anything."""
    charges, rows, conflicts = extras
    is_charged = may_close(charges) or charges.overload.any() or charges.peak.any()
    return bool(is_charged or len(rows.lower) or (np.diff(conflicts.start) > 1).any())


@kernel
def count_clashes(conflicts: Conflicts, agent_of: Indices, last_group: Ints) -> int:
    """Count the jobs that share an agent with an earlier job of their group.

    `last_group` has an entry of -1 for each real agent.
    """
    clashes = 0
    for group in range(len(conflicts.start) - 1):
        for job in members_of(conflicts, group):
            agent = agent_of[job]
            if agent < len(last_group):
                clashes += last_group[agent] == group
                last_group[agent] = group
    return clashes


def used_agents(problem: Problem, pair_of: Ints) -> Flags:
    """Mark the agents that have a job."""
    return np.bincount(problem.agent[pair_of], minlength=problem.upper.shape[1]) > 0


def row_sums(rows: Rows, pair_of: Ints) -> Floats:
    """Return each row's sum in a solution."""
    own = take_rows(rows, pair_of)
    return np.bincount(own.row, own.factor, len(rows.lower)).astype(np.float64)


def charged(charges: Charges, load: Floats, used: Flags) -> float:
    """Return what the agents cost at these loads."""
    overload = (charges.overload * np.maximum(load - charges.soft, 0)).sum()
    peak = (charges.peak * load.max(axis=1)).sum()
    return float(charges.opening[used].sum() + overload + peak)


def below_target(problem: Problem, charges: Charges, allowance: float) -> Floats:
    """Return the upper limits within which no peak or overload costs more than `allowance`."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        peak = np.where(charges.peak > 0, allowance / charges.peak, np.inf)
        overload = np.where(charges.overload > 0, allowance / charges.overload, np.inf)
    most = np.minimum(peak[:, None], charges.soft + overload) * (1 + 1e-12)
    return np.minimum(problem.upper, np.where(problem.whole[:, None], np.floor(most), most))


def evaluate_all(problem: Problem, extras: Extras | None, pair_of: Ints) -> Solution:
    """Add up a solution, with its charges and the rules that it breaks."""
    solution = evaluate(problem, pair_of)
    if extras is None:
        return solution
    charges, rows, conflicts = extras
    used = used_agents(problem, pair_of)
    broken = np.maximum(charges.quorum - solution.load, 0)[:, used].sum()
    broken += max(np.count_nonzero(used[: charges.agents]) - charges.max_agents, 0)
    if len(rows.lower):
        sums = row_sums(rows, pair_of)
        lower = np.where((rows.waiver < 0) | used[rows.waiver], rows.lower, 0)
        broken += np.maximum(np.maximum(sums - rows.upper, lower - sums), 0).sum()
    if len(conflicts.member):
        broken += count_clashes(conflicts, problem.agent[pair_of], np.full(charges.agents, -1))
    cost = solution.cost + charged(charges, solution.load, used)
    return Solution(pair_of, solution.load, cost, solution.violation + float(broken))
