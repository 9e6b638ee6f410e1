"""Cut a problem down to some of its pairs.

A job left with one pair is settled: it leaves the problem, and its weights come off its agent's
limits. This is what lets the search look at the undecided jobs only.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, counting_sort
from gapkopt.native.jit import Ints, inline, kernel


class Restriction(NamedTuple):
    """A restricted problem, and how it lies in the whole."""

    problem: Problem
    pair_origin: Ints
    job_origin: Ints
    settled: Ints  # a solution of the whole that is right on the settled jobs; -1 for no pair


@inline
def trimmed(space: Problem, jobs: int, pairs: int) -> Problem:
    """Return the used part of a problem's arrays. The weights keep their unused tail."""
    return Problem(
        space.job_start[: jobs + 1],
        space.agent_start,
        space.by_agent[:pairs],
        space.agent[:pairs],
        space.job[:pairs],
        space.cost[:pairs],
        space.weight,
        space.lower,
        space.upper,
        space.whole,
    )


@kernel
def fill_restriction(whole: Problem, kept: Ints, space: Restriction) -> tuple[int, int, float]:
    """Write the part with the `kept` pairs (rising) into `space`.

    Return its numbers of jobs and pairs, and the cost of the settled jobs.
    """
    part = space.problem
    resources, agents = whole.upper.shape
    for r in range(resources):
        for i in range(agents):
            part.lower[r, i], part.upper[r, i] = whole.lower[r, i], whole.upper[r, i]
    jobs = pairs = part.job_start[0] = 0
    offset = 0.0
    for k in range(len(kept)):
        pair = kept[k]
        job, agent = whole.job[pair], whole.agent[pair]
        last = k + 1 == len(kept) or whole.job[kept[k + 1]] != job
        space.settled[job] = pair
        is_only_pair = last and pairs == part.job_start[jobs]
        if is_only_pair:
            offset += whole.cost[pair]
            for r in range(resources):
                part.lower[r, agent] -= whole.weight[r, pair]
                part.upper[r, agent] -= whole.weight[r, pair]
            continue
        part.agent[pairs], part.job[pairs], part.cost[pairs] = agent, jobs, whole.cost[pair]
        for r in range(resources):
            part.weight[r, pairs] = whole.weight[r, pair]
        space.pair_origin[pairs], space.job_origin[jobs] = pair, job
        pairs += 1
        if last:
            jobs += 1
            part.job_start[jobs] = pairs
    for r in range(resources):
        for i in range(agents):
            part.lower[r, i] = max(part.lower[r, i], 0.0)
    counting_sort(part.agent[:pairs], part.agent_start, part.by_agent)
    return jobs, pairs, offset


def new_space(whole: Problem, pairs: int) -> Restriction:
    """Return room for any part of up to `pairs` pairs."""
    jobs = len(whole.job_start) - 1
    by_agent, agent, job = np.empty((3, pairs), np.uint32)
    lower, upper = np.empty((2, *whole.upper.shape))
    problem = Problem(
        job_start=np.empty_like(whole.job_start),
        agent_start=np.empty_like(whole.agent_start),
        by_agent=by_agent,
        agent=agent,
        job=job,
        cost=np.empty(pairs),
        weight=np.empty((len(upper), pairs)),
        lower=lower,
        upper=upper,
        whole=whole.whole,
    )
    return Restriction(
        problem, np.empty(pairs, np.int64), np.empty(jobs, np.int64), np.full(jobs, -1)
    )


def restrict(whole: Problem, kept: Ints) -> tuple[Restriction, float]:
    """Return the part with the `kept` pairs, and the cost of its settled jobs."""
    space = new_space(whole, len(kept))
    jobs, pairs, offset = fill_restriction(whole, kept, space)
    problem = trimmed(space.problem, jobs, pairs)
    problem = problem._replace(weight=np.ascontiguousarray(problem.weight[:, :pairs]))
    return Restriction(
        problem, space.pair_origin[:pairs], space.job_origin[:jobs], space.settled
    ), offset


def project(part: Restriction, pair_of: Ints) -> Ints:
    """Return a solution of the whole, all of whose pairs were kept, as one of the part."""
    return np.searchsorted(part.pair_origin, pair_of[part.job_origin])


def lift(part: Restriction, pair_of: Ints) -> Ints:
    """Return a solution of the part as one of the whole."""
    lifted = part.settled.copy()
    lifted[part.job_origin] = part.pair_origin[pair_of]
    return lifted
