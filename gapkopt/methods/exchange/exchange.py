"""k-opt: find exchanges of up to k moves that lower the cost and break no limit.

An exchange grows depth first from its most gainful move. While an agent is overloaded, the next
move takes one of its jobs away; while one is underloaded, it brings a job; otherwise it is any
gainful move. That reaches cycles, open chains and exchanges that revisit an agent. A branch ends
when the moves left, each gaining no more than the first, cannot pay back the loss.

A narrowed search keeps only a few moves at each step, and only while the gain so far is positive.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, excess, move, pairs_of, sum_loads
from gapkopt.native.jit import Flags, Floats, Floats2, Int, Ints, Ints2, inline, kernel, step

NOISE = 1e-13
"""A gain below this share of the costs involved may be rounding error."""


class Extent(NamedTuple):
    """How far a search goes."""

    depth: int
    breadth: int  # the moves kept at each step, or 0 for all


class Chain(NamedTuple):
    """A solution, with an exchange under way."""

    pair_of: Ints
    load: Floats2
    regret: Floats  # for each job: its present cost above its least
    first_job: Ints  # for each agent: a list of the jobs it had before the exchange
    next_job: Ints
    moved: Flags
    left: Ints  # for each step: the pair that was left
    gain: Floats2  # for each step: the gain before it, and the size of the costs in that
    options: Ints2  # for each step: the moves still to try, the most promising last
    promise: Floats2
    listed: Ints  # for each step: how many options there are


@inline
def _broken(problem: Problem, chain: Chain, depth: Int) -> tuple[Int, bool]:
    """Return an agent that the moves so far violate, or -1, and whether it is overloaded."""
    for k in range(2 * depth):
        old = chain.left[k // 2]
        agent = problem.agent[chain.pair_of[problem.job[old]] if k % 2 else old]
        for r in range(len(chain.load)):
            if excess(problem, r, agent, chain.load[r, agent]) > 0:
                return np.int64(agent), chain.load[r, agent] > problem.upper[r, agent]
    return -1, False


@inline
def _relieves(problem: Problem, chain: Chain, job: Int) -> bool:
    """Say whether a job's agent is within its capacities without it."""
    old, relieves = chain.pair_of[job], True
    agent = problem.agent[old]
    for r in range(len(chain.load)):
        relieves &= chain.load[r, agent] - problem.weight[r, old] <= problem.upper[r, agent]
    return relieves


@inline
def _offer(
    problem: Problem, chain: Chain, extent: Extent, depth: Int, pair: Int, least: float
) -> None:
    """List a move for step `depth`, if it gains more than `least` and may lead somewhere."""
    old, agent = chain.pair_of[problem.job[pair]], problem.agent[pair]
    gain = problem.cost[old] - problem.cost[pair]
    if gain <= least or pair == old:
        return
    if extent.breadth == 0 and depth > 0 and gain > chain.gain[1, 0]:
        return  # A full search meets this exchange from its most gainful move.
    fits = True
    for r in range(len(chain.load)):
        weight = problem.weight[r, pair]
        if weight > problem.upper[r, agent]:
            return
        fits &= chain.load[r, agent] + weight <= problem.upper[r, agent]
    if depth + 1 == extent.depth and not fits:
        return
    place = chain.listed[depth]
    options, promise = chain.options[depth], chain.promise[depth]
    worth = chain.gain[depth, 0] + gain
    if extent.breadth:
        worth = np.inf if fits and _relieves(problem, chain, problem.job[pair]) else worth
        if place == extent.breadth:
            if worth <= promise[0]:
                return
            place -= 1
            for k in range(place):
                options[k], promise[k] = options[k + 1], promise[k + 1]
    chain.listed[depth] = place + 1
    while extent.breadth and place > 0 and promise[place - 1] >= worth:
        options[place], promise[place] = options[place - 1], promise[place - 1]
        place -= 1
    options[place], promise[place] = pair, worth


@step
def _list_moves(problem: Problem, chain: Chain, extent: Extent, depth: Int, start: int) -> bool:
    """List the moves for step `depth`, or return True if the exchange is complete."""
    agent, over = _broken(problem, chain, depth)
    if depth and agent < 0 and chain.gain[depth, 0] > NOISE * chain.gain[depth, 1]:
        return True
    chain.listed[depth] = 0
    if depth == extent.depth or (depth and agent < 0 and extent.breadth):
        return False
    later = 0 if extent.breadth else extent.depth - depth - 1
    least = -chain.gain[depth, 0] - later * chain.gain[1, 0] if depth else 0.0
    least = max(least, 0.0) if agent < 0 else least
    if agent >= 0 and not over:
        for pair in pairs_of(problem, agent):
            if not chain.moved[problem.job[pair]]:
                _offer(problem, chain, extent, depth, np.int64(pair), least)
        return False
    # The jobs to try: those of the overloaded agent, or else all, or at first only `start`.
    unforced = 0 if depth else start
    job = chain.first_job[agent] if agent >= 0 else unforced
    must_relieve = depth + (2 if extent.breadth else 1) >= extent.depth
    while 0 <= job < len(chain.moved):
        is_free = not chain.moved[job] and chain.regret[job] > least
        if is_free and (not must_relieve or _relieves(problem, chain, job)):
            present = problem.cost[chain.pair_of[job]]
            for option in range(problem.job_start[job], problem.job_start[job + 1]):
                if present - problem.cost[np.uint64(option)] > least:
                    _offer(problem, chain, extent, depth, option, least)
        unforced = job + 1 if depth else -1
        job = chain.next_job[job] if agent >= 0 else unforced
    return False


@step
def _grow(problem: Problem, chain: Chain, extent: Extent, start: int, stop: Flags) -> Int:
    """Search from one job; return the length of the exchange made, or 0."""
    depth = np.int64(0)
    _list_moves(problem, chain, extent, depth, start)
    while depth or chain.listed[0]:
        if depth and (chain.listed[depth] == 0 or stop[0]):
            depth -= 1
            move(problem, chain.pair_of, chain.load, chain.left[depth])
            chain.moved[problem.job[chain.left[depth]]] = False
            continue
        chain.listed[depth] -= 1
        pair = chain.options[depth, chain.listed[depth]]
        old = chain.left[depth] = chain.pair_of[problem.job[pair]]
        before, after = chain.gain[depth], chain.gain[depth + 1]
        gain = problem.cost[old] - problem.cost[pair]
        after[0] = before[0] + gain
        after[1] = before[1] + abs(gain)
        move(problem, chain.pair_of, chain.load, pair)
        chain.moved[problem.job[pair]] = True
        depth += 1
        if _list_moves(problem, chain, extent, depth, start):
            return depth
    return 0


@step
def _commit(problem: Problem, chain: Chain, old: int) -> None:
    """Record that a job has left the pair `old` for good."""
    job, agent = problem.job[old], problem.agent[old]
    new = chain.pair_of[job]
    chain.moved[job] = False
    chain.regret[job] += problem.cost[new] - problem.cost[old]
    before = chain.first_job[agent]
    if before == job:
        chain.first_job[agent] = chain.next_job[job]
    else:
        while chain.next_job[before] != job:
            before = chain.next_job[before]
        chain.next_job[before] = chain.next_job[job]
    chain.next_job[job] = chain.first_job[problem.agent[new]]
    chain.first_job[problem.agent[new]] = job


@kernel
def _sweep(problem: Problem, chain: Chain, extent: Extent, starts: Ints, stop: Flags) -> Int:
    sum_loads(problem, chain.pair_of, chain.load)
    chain.first_job[:] = -1
    for job in range(len(chain.pair_of)):
        agent = problem.agent[chain.pair_of[job]]
        chain.next_job[job], chain.first_job[agent] = chain.first_job[agent], job
    made: Int = 0
    for start in starts:
        length = _grow(problem, chain, extent, start, stop)
        for k in range(length):
            _commit(problem, chain, chain.left[k])
        made += length > 0
        if stop[0]:
            break
    return made


def exchange(problem: Problem, pair_of: Ints, extent: Extent, stop: Flags) -> Ints:
    """Make exchanges in a feasible solution until none is found."""
    jobs, steps = len(pair_of), extent.depth + 1
    width = extent.breadth or (len(problem.cost) if extent.depth > 1 else problem.upper.shape[1])
    chain = Chain(
        pair_of=pair_of.copy(),
        load=np.empty_like(problem.upper),
        regret=np.empty(jobs),
        first_job=np.empty(problem.upper.shape[1], np.int64),
        next_job=np.empty(jobs, np.int64),
        moved=np.zeros(jobs, np.bool_),
        left=np.empty(steps, np.int64),
        gain=np.zeros((steps, 2)),
        options=np.empty((extent.depth, width), np.int64),
        promise=np.empty((extent.depth, width)),
        listed=np.zeros(steps, np.int64),
    )
    cheapest = np.minimum.reduceat(problem.cost, problem.job_start[:-1])
    made: Int = jobs
    while made and not stop[0]:
        chain.regret[:] = problem.cost[chain.pair_of] - cheapest
        starts = np.argsort(-chain.regret, kind="stable")
        made = _sweep(problem, chain, extent, starts, stop)
    return chain.pair_of
