"""Draw two agents, and a few of their jobs that might change sides."""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import groups_of, members_of
from gapkopt.form.form import Extras
from gapkopt.form.problem import Problem, find_pair
from gapkopt.form.sums import Sums, entries_of
from gapkopt.methods.annealing.limits import Limits
from gapkopt.methods.annealing.penalties import Penalties
from gapkopt.methods.annealing.state import State
from gapkopt.methods.annealing.subsets import MOST_MOVES, Moves
from gapkopt.native.jit import Floats, Int, Ints, draw, inline

LOOK = 24
"""The most jobs of an agent that are looked at for one step."""

TRIES = 8
"""The most pairs that are drawn in search of a likely first move."""


class Guide(NamedTuple):
    """Which moves are likely to pay."""

    reduced: Floats  # for each pair
    shortlist: Ints  # the pairs that most steps start from
    random: Ints


@inline
def likely_move(problem: Problem, guide: Guide, state: State, reach: float) -> int:
    """Return an unused pair of the shortlist, if possible one within `reach` of its job's."""
    found = -1
    for _ in range(TRIES):
        pair = guide.shortlist[draw(guide.random, len(guide.shortlist))]
        present = state.pair_of[problem.job[pair]]
        if pair != present:
            found = pair
            if guide.reduced[pair] - guide.reduced[present] <= reach:
                break
    return int(found)


@inline
def mending_move(problem: Problem, guide: Guide, state: State, agent: Int) -> int:
    """Return an unused pair into or out of an agent in trouble, on the shortlist or not."""
    first, pairs = problem.agent_start[agent], problem.agent_start[agent + 1]
    is_outward = state.size[agent] > 0 and draw(guide.random, 4) > 0
    if is_outward:
        job = state.held[first + draw(guide.random, state.size[agent])]
        first, pairs = problem.job_start[job], problem.job_start[job + 1]
    found: Int = -1
    for _ in range(min(1 + draw(guide.random, TRIES), pairs - first)):
        pair: Int = first + draw(guide.random, pairs - first)
        pair = pair if is_outward else np.int64(problem.by_agent[pair])
        is_better = found < 0 or guide.reduced[pair] < guide.reduced[found]
        if is_better and pair != state.pair_of[problem.job[pair]]:
            found = pair
    return int(found)


@inline
def _factor_in(sums: Sums, k: Int, pair: Int) -> float:
    first, end = entries_of(sums, pair)
    for entry in range(first, end):
        if sums.owner[entry] == k:
            return float(sums.factor[entry])
    return 0.0


@inline
def mending_term(
    problem: Problem, limits: Limits, guide: Guide, state: State, k: Int, is_short: bool
) -> int:
    """Return a cheap pair that raises a sparse sum if it is short, or else lowers it; or -1."""
    first, count = limits.pair_start[k], limits.pair_start[k + 1] - limits.pair_start[k]
    found, least = -1, np.inf
    for attempt in range(2 * TRIES):
        pair = limits.pair[first + draw(guide.random, count)]
        job = problem.job[pair]
        if attempt & 1:  # Its job may have to leave the sum.
            pair = problem.job_start[job]
            pair += draw(guide.random, problem.job_start[job + 1] - pair)
        change = _factor_in(limits.sums, k, pair) - _factor_in(limits.sums, k, state.pair_of[job])
        rise = guide.reduced[pair] - guide.reduced[state.pair_of[job]]
        if (change > 0 if is_short else change < 0) and rise < least:
            found, least = pair, rise
    return int(found)


@inline
def blocking_move(problem: Problem, extras: Extras, state: State, pair: int) -> int:
    """Return the pair by which a rival at this pair's agent would trade places, or -1."""
    job = problem.job[pair]
    if len(state.rivals) and state.rivals[pair]:
        for group in groups_of(extras.exclusions, job):
            for other in members_of(extras.exclusions, group):
                if problem.agent[state.pair_of[other]] == problem.agent[pair]:
                    return find_pair(problem, other, problem.agent[state.pair_of[job]])
    return -1


@inline
def _shuffled(state: State, guide: Guide, first: int, left: int) -> int:
    """Swap a random one of `left` held jobs to the place `first`, and return it."""
    other = first + draw(guide.random, left)
    job, displaced = state.held[other], state.held[first]
    state.held[first], state.held[other] = job, displaced
    state.place[job], state.place[displaced] = first, other
    return int(job)


@inline
def gather(
    problem: Problem,
    guide: Guide,
    state: State,
    moves: Moves,
    count: int,
    most: int,
    source: Int,
    target: Int,
    reach: float,
) -> tuple[int, int]:
    """List moves from `source` to `target` within `reach`, until there are `most` in all.

    Return the number of moves, and of the jobs looked at.
    """
    first, held = problem.agent_start[source], state.size[source]
    looked = 0
    while looked < min(held, LOOK) and count < most:
        job = _shuffled(state, guide, first + looked, held - looked)
        looked += 1
        old, new = state.pair_of[job], find_pair(problem, job, target)
        moves.old[count], moves.new[count] = old, new
        is_near = guide.reduced[new] - guide.reduced[old] <= reach
        count += (new >= 0) & is_near & (new != moves.new[0]) & (new != moves.new[MOST_MOVES])
    return count, looked


@inline
def own_energy(problem: Problem, state: State, penalties: Penalties, old: int, new: int) -> float:
    """Return the change in cost and in clashes that a move makes on its own."""
    energy: float = problem.cost[new] - problem.cost[old]
    if len(state.rivals):
        energy += penalties.clash[problem.agent[new]] * state.rivals[new]
        energy -= penalties.clash[problem.agent[old]] * state.rivals[old]
    return energy
