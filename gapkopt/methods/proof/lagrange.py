"""The knapsack bound.

Give each job a reward for being placed, in place of the rule that it is placed once, and price
the limits that a knapsack does not hold. The problem falls apart into one knapsack an agent: a
table on the first resource or, with a `Packer`, a search within all capacities. Any rewards and
prices give a bound; the volume algorithm (subgradient steps along an averaged direction) raises
it. Both are kept in one vector of multipliers, rewards first.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, copy, pairs_of
from gapkopt.methods.proof.knapsack import Knapsack, grid, new_knapsack, pack
from gapkopt.methods.proof.packing import Packer, adapt_blend, pack_exactly
from gapkopt.native.jit import EPSILON, Flags, Floats, Ints, inline, kernel, step


class Ascent(NamedTuple):
    """The state of the multipliers. Arrays may be longer than the problem at hand needs."""

    best: Floats
    trial: Floats
    gradient: Floats
    direction: Floats
    step_scale: Floats  # for each limit: the scale of its price's steps; 0 if it is not priced
    usage: Floats  # for each pair: its average use by the knapsacks
    pair_of: Ints  # for each job: a pair that the latest knapsacks took
    chosen: Ints  # the pairs that they took
    with_pair: Floats  # for each pair: how far using it raises the bound
    without: Floats  # and how far not using it does
    knapsack: Knapsack
    packer: Packer | None  # steps take it as an argument, so that None compiles no search


class StepRule(NamedTuple):
    """How an ascent steps."""

    steps: int
    rise: float  # how far the first step aims to raise the bound
    memory: float  # the share of the old direction that a step keeps
    grow: float  # the factor on the rise after a step that raised the bound
    shrink: float  # and after one that did not


@inline
def profit_of(problem: Problem, multipliers: Floats, pair: int, agent: int) -> float:
    """Return a pair's reward less its cost and its weights at their prices."""
    resources, agents = problem.upper.shape
    first = len(problem.job_start) - 1 + agent
    profit: float = multipliers[problem.job[pair]] - problem.cost[pair]
    for r in range(resources):
        profit -= multipliers[np.uint64(first + r * agents)] * problem.weight[r, pair]
    return profit


@step
def fill_knapsack(
    problem: Problem, multipliers: Floats, knapsack: Knapsack, agent: int, room: float
) -> tuple[int, float, int]:
    """List an agent's profitable pairs; return their number and the table's grid."""
    count = 0
    for pair in pairs_of(problem, agent):
        knapsack.pair[count] = pair
        knapsack.profit[count] = profit = profit_of(problem, multipliers, pair, agent)
        count += (profit > 0) & (problem.weight[0, pair] <= room)
    scale, cells = grid(room, problem.whole[0], count)
    for k in range(count):
        knapsack.size[k] = cells_of(problem.weight[0, knapsack.pair[k]], scale)
    return count, scale, cells


@inline
def cells_of(weight: float, scale: float) -> int:
    """Return a weight on a table's grid."""
    # The factor keeps a product that rounded up to a whole number on the safe side.
    return int(weight if scale == 1 else weight * scale * (1 - 1e-14))


@inline
def solve_agent(
    problem: Problem, ascent: Ascent, packer: Packer | None, agent: int, room: float, taken: int
) -> tuple[float, float, int, int]:
    """Pack an agent at the trial multipliers, add its pairs to those `taken`, and set its gradient.

    Return what it earns, the size of the terms in that, the pairs now taken, and the work.
    """
    resources, agents = problem.upper.shape
    knapsack, first = ascent.knapsack, taken
    count, _, cells = fill_knapsack(problem, ascent.trial, knapsack, agent, room)
    if packer is None:
        earned, work = pack(knapsack, count, cells)
    else:
        _, earned, work = pack_exactly(problem, knapsack, packer, agent, count)
        adapt_blend(packer, agent, count)
    size = earned
    for k in range(count):
        ascent.chosen[taken] = knapsack.pair[k]
        taken += knapsack.taken[k]
    for r in range(resources):
        place, load = len(problem.job_start) - 1 + r * agents + agent, 0.0
        for pair in ascent.chosen[first:taken]:
            load += problem.weight[r, pair]
        price = ascent.trial[place]
        low, high = problem.lower[r, agent], problem.upper[r, agent]
        limit = high if price > 0 else low if price < 0 else min(max(load, low), high)
        earned += price * limit
        size += abs(price) * max(limit, load)
        ascent.gradient[place] = load - limit
    return earned, size, taken, work + 40 + 3 * len(pairs_of(problem, agent))


@step
def _relax(problem: Problem, ascent: Ascent, stop: Flags) -> tuple[float, int, int]:
    """Solve the knapsacks; return the bound, the number of pairs taken, and the work."""
    jobs, gradient = len(problem.job_start) - 1, ascent.gradient
    bound = size = 0.0
    taken, work = 0, 6 * jobs
    for job in range(jobs):
        bound += ascent.trial[job]
        size += abs(ascent.trial[job])
        gradient[job] = 1
    for agent, room in enumerate(problem.upper[0]):
        if stop[0]:
            return -np.inf, 0, work
        earned, terms, taken, spent = solve_agent(
            problem, ascent, ascent.packer, agent, room, taken
        )
        bound -= earned
        size += terms
        work += spent
    for pair in ascent.chosen[:taken]:
        gradient[problem.job[pair]] -= 1
        ascent.pair_of[problem.job[pair]] = pair
    # Take off the most that rounding can have added.
    rounding = size * EPSILON * (8 + 2 * jobs + problem.upper.size)
    return bound - rounding, taken, work


@inline
def _is_solution(problem: Problem, ascent: Ascent) -> bool:
    """Say whether the knapsacks took each job once, within every limit."""
    resources, agents = problem.upper.shape
    jobs = len(problem.job_start) - 1
    for job in range(jobs):
        if ascent.gradient[job] != 0:
            return False
    for r in range(resources):
        for agent in range(agents):
            load = 0.0
            for pair in pairs_of(problem, agent):
                is_taken = ascent.pair_of[problem.job[pair]] == pair
                load += problem.weight[r, pair] if is_taken else 0
            if not problem.lower[r, agent] <= load <= problem.upper[r, agent]:
                return False
    return True


@inline
def next_trial(ascent: Ascent, jobs: int, size: int, keep: float, rise: float) -> bool:
    """Average the gradient into the direction and set the next trial; False if there is none."""
    direction, best, norm = ascent.direction, ascent.best, 0.0
    for k in range(size):
        direction[k] = keep * direction[k] + (1 - keep) * ascent.gradient[k]
        norm += direction[k] * direction[k] * (1.0 if k < jobs else ascent.step_scale[k - jobs])
    if not norm > 1e-12:
        return False
    length = rise / norm
    for k in range(jobs):
        ascent.trial[k] = best[k] + length * direction[k]
    for k in range(jobs, size):
        price = best[k] + length * direction[k] * ascent.step_scale[k - jobs]
        ascent.trial[k] = 0.0 if price * best[k] < 0 else price  # The bound has a kink at 0.
    return True


@kernel
def ascend(
    problem: Problem, ascent: Ascent, rule: StepRule, target: float, stop: Flags
) -> tuple[float, float, float, int]:
    """Raise the bound from `ascent.best`, until it passes `target` or the steps run out.

    Return the bound, the cost of a solution in `ascent.pair_of` (infinite if the knapsacks met
    none within the target), the rise to go on with, and the work.
    """
    jobs, pairs = len(problem.job_start) - 1, len(problem.cost)
    size, usage = jobs + problem.upper.size, ascent.usage[:pairs]
    copy(ascent.trial, ascent.best[:size])
    usage[:] = 0
    ascent.direction[:size] = 0
    best, rise, work = -np.inf, rule.rise, 0
    for turn in range(rule.steps):
        bound, taken, spent = _relax(problem, ascent, stop)
        work += spent
        if bound == -np.inf:
            break
        if bound > best:
            best = bound
            copy(ascent.best, ascent.trial[:size])
            rise *= rule.grow
        else:
            rise *= rule.shrink
        keep = min(rule.memory, turn / (turn + 1))
        for pair in range(pairs):
            usage[pair] *= keep
        for pair in ascent.chosen[:taken]:
            usage[pair] += 1 - keep
        if _is_solution(problem, ascent):
            cost = 0.0
            for job in range(jobs):
                cost += problem.cost[ascent.pair_of[job]]
            if cost <= target:
                return best, cost, rise, work
        if best > target or not next_trial(ascent, jobs, size, keep, rise):
            break
    return best, np.inf, rise, work


def new_ascent(
    problem: Problem, multipliers: Floats, step_scale: Floats, packer: Packer | None = None
) -> Ascent:
    """Return the state for a problem and any part of it, starting at a copy of `multipliers`."""
    pairs, jobs = len(problem.cost), len(problem.job_start) - 1
    best, trial, gradient, direction = np.empty((4, len(multipliers)))
    best[:] = multipliers
    usage, with_pair, without = np.empty((3, pairs))
    return Ascent(
        best=best,
        trial=trial,
        gradient=gradient,
        direction=direction,
        step_scale=step_scale,
        usage=usage,
        pair_of=np.empty(jobs, np.int64),
        chosen=np.empty(pairs + 1, np.int64),
        with_pair=with_pair,
        without=without,
        knapsack=new_knapsack(jobs, float(problem.upper[0].max())),
        packer=packer,
    )
