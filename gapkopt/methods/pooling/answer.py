"""Say what a split may do, and turn one, complete or not, into a solution."""

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.problem import Problem, find_pair
from gapkopt.methods.pooling.pool import Jobs, Pool
from gapkopt.native.jit import Floats, Ints, kernel


def can_split(form: Form, jobs: Jobs) -> bool:
    """Say whether all that matters about a job's agent is that it has room, in one resource."""
    problem, agents = form.problem, form.agents
    if form.extras is not None or len(jobs.weight) > 1 or problem.lower.any():
        return False
    fitting = agents - np.searchsorted(np.sort(problem.upper[0, :agents]), jobs.weight[0])
    return jobs.is_even and not ((jobs.choices != fitting) & (jobs.choices > 0)).any()


def targets(form: Form, jobs: Jobs, pool: Pool, load: float) -> Floats:
    """Return what each agent may take of a load. Room that has a price must not stay free."""
    if not jobs.price.any():
        return pool.capacity
    problem, agents = form.problem, len(jobs.price)
    probe = np.flatnonzero((jobs.choices == agents) & (jobs.weight[0] > 0))[0]
    order = np.argsort(problem.cost[problem.job_start[probe] :][:agents], kind="stable")
    target = np.empty(agents)
    target[order] = np.diff(np.minimum(pool.capacity[order].cumsum(), load), prepend=0)
    return target


@kernel
def top_up(problem: Problem, wanted: Ints, agent_of: Ints, room: Floats, pair_of: Ints) -> None:
    """Put each wanted job that waits where it fits best, if anywhere, then find all their pairs."""
    for job in wanted:
        if agent_of[job] < 0:
            weight, best = problem.weight[0, problem.job_start[job]], -1
            for agent in range(len(room)):
                if weight <= room[agent] and (best < 0 or room[agent] < room[best]):
                    best = agent
            if best < 0:
                continue
            agent_of[job] = best
            room[best] -= weight
        pair_of[job] = find_pair(problem, job, agent_of[job])


def completed(form: Form, jobs: Jobs, wanted: Ints, agent_of: Ints) -> Ints | None:
    """Return each job's pair after topping up, or None if a job waits that must be placed."""
    problem, agents = form.problem, form.agents
    load = np.bincount(agent_of + 1, jobs.weight[0], agents + 1)[1:]
    pair_of = np.where(np.isfinite(jobs.left_out), problem.job_start[1:] - 1, -1)
    top_up(problem, wanted, agent_of, problem.upper[0, :agents] - load, pair_of)
    return pair_of if (pair_of >= 0).all() else None
