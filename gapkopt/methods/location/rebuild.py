"""Anneal by ruin and recreate around one agent at a time.

A step takes out the jobs near an agent. It may also open that agent, close another, or both. Then
each job goes back to the cheapest agent with room, so no limit is ever broken.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Gates
from gapkopt.form.problem import Problem, find_pair
from gapkopt.methods.location.nearness import Nearness
from gapkopt.native.jit import Flags, Floats2, Int, Ints, draw, inline, kernel, step

NONE = -1

RUINED = 14
"""A step takes out up to so many jobs near its agent, beside those that follow from the gates."""

OPEN, SWAP, CLOSE, FAR, BLINK = 65, 80, 5, 25, 2
"""Per cent: an idle agent is opened; another is closed with it, or without it; that one is far
away; a job overlooks an agent."""


class Layout(NamedTuple):
    """A solution under change. A single number is an array of one."""

    pair_of: Ints
    room: Floats2  # (agents, resources)
    first: Ints  # for each agent: one of its jobs
    following: Ints  # for each job: the next of its agent
    previous: Ints
    opened: Ints  # a single number: the agents that count and have a job
    taken: Ints  # the pairs that this step took out
    taken_count: Ints  # a single number: how many
    random: Ints


@inline
def _put(problem: Problem, gates: Gates, layout: Layout, pair: Int) -> float:
    """Give a job a pair, and return what that costs."""
    job, agent = problem.job[pair], problem.agent[pair]
    head = layout.first[agent]
    layout.pair_of[job], layout.first[agent] = pair, job
    layout.following[job], layout.previous[job], layout.previous[head] = head, NONE, job
    for r in range(len(problem.weight)):
        layout.room[agent, r] -= problem.weight[r, pair]
    layout.opened[0] += head == NONE and gates.counts[agent]
    return float(problem.cost[pair] + gates.cost[agent] * (head == NONE))


@inline
def _lift(problem: Problem, gates: Gates, layout: Layout, job: Int) -> float:
    """Take a job from its agent, and return what that saves."""
    pair, before, after = layout.pair_of[job], layout.previous[job], layout.following[job]
    agent, is_last = problem.agent[pair], before == NONE and after == NONE
    layout.pair_of[job], layout.following[before], layout.previous[after] = NONE, after, before
    if before == NONE:
        layout.first[agent] = after
    for r in range(len(problem.weight)):
        layout.room[agent, r] += problem.weight[r, pair]
    layout.opened[0] -= is_last and gates.counts[agent]
    return float(problem.cost[pair] + gates.cost[agent] * is_last)


@step
def _take(problem: Problem, gates: Gates, layout: Layout, job: Int) -> float:
    if layout.pair_of[job] == NONE:
        return 0.0
    layout.taken[layout.taken_count[0]] = layout.pair_of[job]
    layout.taken_count[0] += 1
    return _lift(problem, gates, layout, job)


@step
def _ruin(problem: Problem, gates: Gates, near: Nearness, layout: Layout) -> tuple[Int, Int, float]:
    """Take jobs out. Return the agent to open and the one to close, if any, and the saving."""
    random, jobs = layout.random, len(layout.pair_of)
    job, rank = draw(random, jobs), draw(random, 1 + draw(random, near.agent.shape[1]))
    centre = np.int64(near.agent[job, rank])
    nearby = near.job[near.start[centre] : near.start[centre + 1]]
    opened = closed = np.int64(NONE)
    saving, wanted = 0.0, 2 + draw(random, RUINED)
    is_full = layout.opened[0] >= gates.most and gates.counts[centre]
    if layout.first[centre] == NONE and draw(random, 100) < OPEN:
        opened = centre
    if (opened != NONE and is_full) or draw(random, 100) < (CLOSE if opened == NONE else SWAP):
        is_far = draw(random, 100) < FAR
        job = draw(random, jobs) if is_far else nearby[draw(random, min(len(nearby), 3))]
        closed, wanted = np.int64(problem.agent[layout.pair_of[job]]), wanted + (not is_far) * 2
        while layout.first[closed] != NONE:
            saving += _take(problem, gates, layout, layout.first[closed])
    for k in range(len(nearby)):
        pair = layout.pair_of[nearby[k]]
        if k < wanted:
            saving += _take(problem, gates, layout, nearby[k])
        elif opened == NONE or k > 2 * layout.taken_count[0] + 4:
            break
        elif pair != NONE:
            own = find_pair(problem, nearby[k], centre)
            if problem.cost[own] < problem.cost[pair]:
                saving += _take(problem, gates, layout, nearby[k])
    return opened, closed, saving


@inline
def _has_room(problem: Problem, layout: Layout, agent: Int, pair: Int) -> bool:
    enough = True
    for r in range(len(problem.weight)):
        enough &= problem.weight[r, pair] <= layout.room[agent, r]
    return enough


@step
def _cheapest(
    problem: Problem,
    gates: Gates,
    near: Nearness,
    layout: Layout,
    job: Int,
    opened: Int,
    closed: Int,
) -> tuple[int, int]:
    """Return a job's best pair with room, or none; and the ranks that were looked at."""
    best, least, rank = NONE, np.inf, 0
    is_reserved = opened != NONE and layout.first[opened] == NONE and gates.counts[opened]
    may_open = layout.opened[0] + is_reserved < gates.most
    while rank < near.cost.shape[1] and near.cost[job, rank] < least:
        agent, cost, pair = near.agent[job, rank], near.cost[job, rank], near.pair[job, rank]
        rank += 1
        if layout.first[agent] == NONE and agent != opened:
            if agent == closed or (gates.counts[agent] and not may_open):
                continue
            cost += gates.cost[agent]
        is_better = cost < least and _has_room(problem, layout, agent, pair)
        if is_better and draw(layout.random, 100) >= BLINK:
            best, least = int(np.int64(pair)), cost
    return best, rank


@step
def _shuffle(problem: Problem, layout: Layout) -> None:
    """Put the pairs that were taken in a random order, or the heaviest about first."""
    taken, random = layout.taken, layout.random
    for k in range(1, layout.taken_count[0]):
        other = draw(random, k + 1)
        taken[k], taken[other] = taken[other], taken[k]
    weight = problem.weight[draw(random, len(problem.weight))]
    for k in range(1, min(layout.taken_count[0], 64) if draw(random, 2) else 0):
        while k and weight[taken[k]] > weight[taken[k - 1]]:
            taken[k], taken[k - 1], k = taken[k - 1], taken[k], k - 1


@kernel
def anneal(
    problem: Problem,
    gates: Gates,
    near: Nearness,
    layout: Layout,
    heat: tuple[float, float],
    limit: int,
    stop: Flags,
) -> int:
    """Cool from the first temperature to the second, in so much work; return the work."""
    work = 0
    while work < limit and not stop[0]:
        temperature = heat[0] * (heat[1] / heat[0]) ** (work / limit)
        layout.taken_count[0] = 0
        opened, closed, allowed = _ruin(problem, gates, near, layout)
        allowed -= temperature * np.log((1 + draw(layout.random, 1 << 20)) / (1 << 20))
        _shuffle(problem, layout)
        taken = layout.taken[: layout.taken_count[0]]
        for old in taken:
            allowed -= near.cost[problem.job[old], 0]
        for old in taken:
            job = problem.job[old]
            pair, ranks = _cheapest(problem, gates, near, layout, job, opened, closed)
            work += 3 * ranks
            allowed += near.cost[job, 0] - (
                np.inf if pair == NONE else _put(problem, gates, layout, pair)
            )
            if allowed < 0:
                break
        if allowed < 0 or layout.opened[0] > gates.most:
            for old in taken:
                if layout.pair_of[problem.job[old]] != NONE:
                    _lift(problem, gates, layout, problem.job[old])
            for old in taken:
                _put(problem, gates, layout, old)
        work += 100 + 70 * len(taken)
    return work


@kernel
def _put_all(problem: Problem, gates: Gates, layout: Layout, pair_of: Ints) -> None:
    for pair in pair_of:
        _put(problem, gates, layout, pair)


def new_layout(problem: Problem, gates: Gates, pair_of: Ints, seed: int) -> Layout:
    """Return the layout of a solution. The links have a last cell, which stands for no job."""
    jobs, links = len(pair_of), np.full((2, len(pair_of) + 1), NONE)
    own = np.full(jobs, NONE), problem.upper.T.copy(), np.full(len(gates.cost), NONE), *links
    counts = np.zeros(1, np.int64), np.zeros(jobs, np.int64), np.zeros(1, np.int64)
    layout = Layout._make((*own, *counts, np.array([seed])))
    _put_all(problem, gates, layout, pair_of)
    return layout
