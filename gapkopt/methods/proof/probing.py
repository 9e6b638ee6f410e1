"""How far the knapsack bound rises if a pair is used, which is what rules pairs out."""

import numpy as np

from gapkopt.form.problem import Problem, pairs_of
from gapkopt.methods.proof.knapsack import probe_items
from gapkopt.methods.proof.lagrange import Ascent, cells_of, fill_knapsack, profit_of
from gapkopt.methods.proof.packing import Packer, most_if_flipped, pack_exactly
from gapkopt.native.jit import Flags, inline, kernel


@inline
def _probe_agent(
    problem: Problem, ascent: Ascent, packer: Packer | None, agent: int, stop: Flags
) -> int:
    """Fill in what an agent's knapsack loses with each pair, and without it; return the work."""
    knapsack, with_pair, without = ascent.knapsack, ascent.with_pair, ascent.without
    room = problem.upper[0, agent]
    count, scale, cells = fill_knapsack(problem, ascent.best, knapsack, agent, room)
    if packer is not None:
        best, _, work = pack_exactly(problem, knapsack, packer, agent, count)
        for pair in pairs_of(problem, agent):
            if stop[0]:
                break
            most, spent = most_if_flipped(problem, knapsack, packer, agent, count, np.int64(pair))
            if packer.is_packed[pair]:
                with_pair[pair], without[pair] = 0.0, max(best - most, 0.0)
            else:
                most += profit_of(problem, ascent.best, pair, agent)
                with_pair[pair], without[pair] = max(best - most, 0.0), 0.0
            work += spent
        return work
    probe_items(knapsack, count, cells, with_pair, without)
    by_room = knapsack.table[count * (cells + 1) :]
    for pair in pairs_of(problem, agent):
        profit, weight = profit_of(problem, ascent.best, pair, agent), problem.weight[0, pair]
        if weight > room:
            with_pair[pair], without[pair] = np.inf, 0.0
        elif not profit > 0:
            rest = by_room[cells - cells_of(weight, scale)]
            with_pair[pair], without[pair] = by_room[cells] - rest - profit, 0.0
    return count * (30 + 2 * cells)


@kernel
def probe_pairs(problem: Problem, ascent: Ascent, stop: Flags) -> int:
    """Fill in how far using each pair raises the bound at `ascent.best`; return the work."""
    with_pair, without, work = ascent.with_pair, ascent.without, 0
    for agent in range(problem.upper.shape[1]):
        work += _probe_agent(problem, ascent, ascent.packer, agent, stop)
        if stop[0]:
            with_pair[:] = 0
            return work
    # A job that takes one pair is also missing from the knapsacks of its other pairs.
    for job in range(len(problem.job_start) - 1):
        missing = 0.0
        for e in range(problem.job_start[job], problem.job_start[job + 1]):
            missing += without[e]
        for e in range(problem.job_start[job], problem.job_start[job + 1]):
            with_pair[e] = (with_pair[e] + (missing - without[e])) * (1 - 1e-12)
    return work + 8 * len(problem.cost)
