"""Choose agents to open by what they save, and move an agent's jobs to a better one as a whole."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.agents import always_open
from gapkopt.form.form import Form, Gates
from gapkopt.form.problem import Problem, Solution, pairs_at
from gapkopt.model.pairs import per_job
from gapkopt.model.ranges import starts
from gapkopt.native.jit import Flags, Floats, Floats2, Indices, Int, Ints, Singles, kernel, step

RESERVE = 1.1
"""Agents are opened until they have this multiple of the room that the jobs need."""


class Sites(NamedTuple):
    """Each agent's pairs that may still save something, side by side, and a heap of the agents."""

    end: Ints  # agent i has the entries from the problem's agent_start[i] to below end[i]
    job: Indices
    saving: Singles  # against the job's dearest pair
    saved: Floats  # for each job: what the open agents save it
    heap: Ints
    gain: Floats  # for each agent, when last seen. It can only have fallen since
    short: Floats  # for each resource: the room that is still lacking


@step
def _saving(problem: Problem, sites: Sites, agent: Int, is_opened: bool) -> float:
    """Return what an agent saves, and drop its entries that save nothing."""
    total, end = 0.0, problem.agent_start[agent]
    for entry in range(end, sites.end[agent]):
        job, saving = sites.job[entry], sites.saving[entry]
        more = saving - sites.saved[job]
        sites.job[end], sites.saving[end] = job, saving
        total, end = total + max(more, 0.0), end + (more > 0)
        if is_opened and more > 0:
            sites.saved[job] = saving
    sites.end[agent] = end
    return total


@step
def _sink(heap: Ints, gain: Floats) -> None:
    """Move the top of the heap down to its place."""
    place = 0
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        child += child + 1 < len(heap) and gain[heap[child + 1]] > gain[heap[child]]
        if gain[heap[child]] <= gain[heap[place]]:
            return
        heap[place], heap[child], place = heap[child], heap[place], child


@kernel
def _open_greedily(problem: Problem, gates: Gates, sites: Sites, is_open: Flags) -> None:
    """Open the agent that gains most, again and again, while that pays or room is short."""
    for pair, agent in enumerate(problem.agent):
        entry, job = sites.end[agent], problem.job[pair]
        sites.job[entry], sites.saving[entry] = job, sites.saved[job] - problem.cost[pair]
        sites.end[agent] += 1
    sites.saved[:] = 0
    left = gates.most
    while sites.gain[sites.heap[0]] > -np.inf:
        agent = sites.heap[0]
        gain = sites.gain[agent] = _saving(problem, sites, agent, False) - gates.cost[agent]
        if not is_open[agent]:
            _sink(sites.heap, sites.gain)
        if sites.heap[0] == agent:
            is_wanted = gain > 0
            for lacking in sites.short:
                is_wanted |= lacking > 0
            if is_open[agent] or (is_wanted and left >= gates.counts[agent]):
                is_open[agent], left = True, left - gates.counts[agent]
                _saving(problem, sites, agent, True)
                for r in range(len(sites.short)):
                    sites.short[r] -= problem.upper[r, agent]
            sites.gain[agent] = -np.inf
            _sink(sites.heap, sites.gain)


def choose_sites(form: Form, fine: float = 0.0) -> Flags:
    """Mark the agents that the greedy rule opens, which does not mind who has room for whom.

    A job with no open agent costs its dearest pair, and a `fine`.
    """
    assert form.extras
    problem, is_open, first = form.problem, always_open(form), form.problem.job_start[:-1]
    pairs, agents = len(problem.cost), len(is_open)
    sites = Sites(
        end=problem.agent_start[:-1].copy(),
        job=np.empty(pairs, np.uint32),
        saving=np.empty(pairs, np.float32),
        saved=per_job(np.maximum, problem.cost, problem.job_start) + fine,
        heap=np.arange(agents),
        gain=np.full(agents, np.inf),
        short=RESERVE * problem.weight[:, first].sum(axis=1) * (form.agents == agents),
    )
    _open_greedily(problem, form.extras.gates, sites, is_open)
    return is_open


@kernel
def _move_wholes(
    problem: Problem, opening: Floats, start: Ints, jobs: Ints, sums: Floats2, target: Ints
) -> None:
    """Give each agent's jobs to the idle agent that holds them all for least, if that gains.

    `sums` is for each agent's number of pairs, their cost and their weights. `target` starts as
    each agent itself, or -1 if it is idle.
    """
    for agent in range(len(target)):
        own, best, least = jobs[start[agent] : start[agent + 1]], agent, np.inf
        for job in own:
            for pair in range(problem.job_start[job], problem.job_start[job + 1]):
                row = sums[problem.agent[pair]]
                row[0], row[1] = row[0] + 1, row[1] + problem.cost[pair]
                for r in range(len(problem.weight)):
                    row[2 + r] += problem.weight[r, pair]
        for job in own:
            for other in problem.agent[problem.job_start[job] : problem.job_start[job + 1]]:
                if sums[other, 0]:
                    holds = sums[other, 0] == len(own) and (other == agent or target[other] < 0)
                    for r in range(len(problem.weight)):
                        holds &= sums[other, 2 + r] <= problem.upper[r, other]
                    if holds and sums[other, 1] + opening[other] < least:
                        best, least = int(np.int64(other)), sums[other, 1] + opening[other]
                    sums[other] = 0
        if best != agent:
            target[agent] = target[best] = best


def recentred(form: Form, solution: Solution) -> Solution:
    """Move each agent's jobs together to where they cost least. Only loads are minded."""
    assert form.extras
    problem, agent_of = form.problem, form.problem.agent[solution.pair_of]
    sizes = np.bincount(agent_of, minlength=problem.upper.shape[1])
    target, jobs = np.where(sizes, np.arange(len(sizes)), -1), np.argsort(agent_of, kind="stable")
    sums = np.zeros((len(sizes), 2 + len(problem.upper)))
    _move_wholes(problem, form.extras.gates.cost, starts(sizes), jobs, sums, target)
    return form.evaluate(pairs_at(problem, np.arange(form.jobs), target[agent_of]))
