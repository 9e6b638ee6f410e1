"""Split chosen jobs among agents, by filling one agent after another as far as a subset sum can.

Jobs are tried by falling weight, blurred by noise, and an agent takes the first that fill it. That
keeps the small jobs, which fit anywhere, for last. The first round fills all agents, the smallest
first. Each later one empties a few and fills them again, from their jobs and those still waiting,
and stands if no more weight waits than before. So spare room gathers, and large jobs that wait are
traded for small ones.
"""

import math
from typing import NamedTuple

import numpy as np

from gapkopt.methods.pooling.sums import Bits, add, clear, has, largest
from gapkopt.native.jit import Flags, Floats, Int, Ints, draw, inline, kernel

HEAVIEST = 2**16
"""Weights beyond this, or not whole, are rounded up on a grid of so many steps."""

RESERVE, ROWS = 4, 192
"""Jobs are taken as they come while the room is this many times their weight. The rest is filled
by a subset sum over at most so many jobs, which nearly always meets it exactly."""

MOST_EMPTIED = 5
"""A round empties from two to so many agents."""

NOISE = 60
"""In the order, a weight counts for up to this many percent less."""

JOB_WORK, WORD_WORK = 15, 2
"""Nanoseconds for each look at a job, and for each word of sums."""

WAITING = -1


class Split(NamedTuple):
    """Jobs at agents, and the scratch space of a round."""

    weight: Ints
    capacity: Ints
    agent_of: Ints
    room: Ints  # by agent
    agents: Ints  # all of them; a round empties the first few
    order: Ints  # the jobs that the round has yet to place
    key: Ints  # by job
    trial: Ints  # by job: its agent in the round
    trial_room: Ints  # by agent; -1 unless the round empties it
    row_job: Ints
    sums: Bits
    random: Ints
    waiting: Ints  # one number: the weight that waits, or -1 before the first round


@inline
def _pick_agents(split: Split) -> int:
    """Move a few random agents to the front, the last with room if one has; return how many."""
    agents = split.agents
    count = min(2 + draw(split.random, MOST_EMPTIED - 1), len(agents))
    for k in range(count):
        other = k + draw(split.random, len(agents) - k)
        tries = len(agents) if k >= count - 2 else 0
        while tries and not split.room[agents[other]]:
            other, tries = k + draw(split.random, len(agents) - k), tries - 1
        agents[k], agents[other] = agents[other], agents[k]
    return count


@inline
def _gather(split: Split) -> int:
    """List the round's jobs by falling noisy weight, with a Shell sort; return how many."""
    order, key, count = split.order, split.key, 0
    for job in range(len(order)):
        agent = split.trial[job] = split.agent_of[job]
        if agent == WAITING or split.trial_room[agent] >= 0:
            key[job] = split.weight[job] * (100 - draw(split.random, NOISE))
            order[count], split.trial[job] = job, WAITING
            count += 1
    gap = count
    while gap > 1:
        gap = max(gap * 3 // 10, 1) | 1
        for k in range(gap, count):
            job, slot = order[k], k
            while slot >= gap and key[order[slot - gap]] < key[job]:
                order[slot] = order[slot - gap]
                slot -= gap
            order[slot] = job
    return count


@inline
def _take(split: Split, agent: Int, job: Int) -> None:
    split.trial[job] = agent
    split.trial_room[agent] -= split.weight[job]


@inline
def _fill_exactly(split: Split, agent: Int, first: Int, count: Int) -> int:
    """Fill an agent by a subset sum of the earliest jobs from `first` on; return the work."""
    room, rows = split.trial_room[agent], np.int64(0)
    words = (room >> 6) + 1
    clear(split.sums, words)
    # Neighbours in a long order weigh much the same, and would reach few sums.
    for k in range(first, count, max((count - first) // ROWS, 1)):
        if rows == len(split.row_job) or has(split.sums, rows, room):
            break
        job = split.order[k]
        if split.weight[job] <= room:
            add(split.sums, rows, rows + 1, words, split.weight[job])
            split.row_job[rows] = job
            rows += 1
    total = largest(split.sums, rows, room)
    for row in range(rows - 1, -1, -1):
        if not has(split.sums, row, total):
            _take(split, agent, split.row_job[row])
            total -= split.weight[split.row_job[row]]
    return int(WORD_WORK * rows * words)


@inline
def _fill(split: Split, agent: Int, count: Int) -> tuple[int, int]:
    """Fill an agent from the first jobs of the order; return how many are left, and the work."""
    left, work = 0, JOB_WORK * count
    for k in range(count):
        if RESERVE * split.weight[split.order[k]] > split.trial_room[agent]:
            work += _fill_exactly(split, agent, k, count)
            break
        _take(split, agent, split.order[k])
    for k in range(count):
        job = split.order[k]
        if split.trial[job] == WAITING and split.weight[job] <= split.trial_room[agent]:
            _take(split, agent, job)
        elif split.trial[job] == WAITING:
            split.order[left] = job
            left += 1
    return left, int(work)


@kernel
def repack(split: Split, budget: int, stop: Flags) -> int:
    """Play rounds until nothing waits or the budget is spent; return the work."""
    work = 0
    while split.waiting[0] and work < budget and not stop[0]:
        is_first = split.waiting[0] < 0
        emptied = split.agents[: len(split.agents) if is_first else _pick_agents(split)]
        for agent in emptied:
            split.trial_room[agent] = split.capacity[agent]
        count = _gather(split)
        work += 2 * len(split.order) + int(JOB_WORK * count * math.log2(count + 1) / 2)
        for agent in emptied:
            count, filling = _fill(split, agent, count)
            work += filling
        waiting = 0
        for k in range(count):
            waiting += split.weight[split.order[k]]
        if is_first or waiting <= split.waiting[0]:
            split.waiting[0] = waiting
            for job in range(len(split.trial)):
                split.agent_of[job] = split.trial[job]
            for agent in emptied:
                split.room[agent] = split.trial_room[agent]
        for agent in emptied:
            split.trial_room[agent] = -1
    return work


def new_split(weight: Floats, capacity: Floats, whole: bool) -> Split:
    """Return a split in which all jobs wait."""
    heaviest = weight.max(initial=0)
    unit = 1.0 if (whole and heaviest <= HEAVIEST) or not heaviest else heaviest / HEAVIEST
    steps = np.ceil(weight / unit).astype(np.int64)
    holds = np.floor(np.minimum(capacity, unit * (steps.sum() + 1)) / unit).astype(np.int64)
    agent_of, order, key, trial = np.full((4, len(steps)), WAITING)
    rows = min(ROWS, len(steps))
    sums = np.empty((rows + 1, RESERVE * steps.max(initial=0) // 64 + 1), np.uint64)
    by_agent = holds.copy(), np.argsort(holds, kind="stable")
    scratch = order, key, trial, np.full(len(holds), -1), np.empty(rows, np.int64), sums
    return Split(steps, holds, agent_of, *by_agent, *scratch, np.ones(1, np.int64), np.full(1, -1))
