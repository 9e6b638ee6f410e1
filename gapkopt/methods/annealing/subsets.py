"""Find the best subset of a few moves between two agents, by trying all subsets at once.

Bit k of a subset says whether move k is made. A table of sums over all subsets is built by
doubling, so each limit costs two short vector loops. One such step covers shifts, swaps, and every
exchange of some jobs for some others.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.extras import Conflicts, Extras, entries_of, groups_of
from gapkopt.form.problem import Problem
from gapkopt.methods.annealing.limits import Limits
from gapkopt.methods.annealing.penalties import Penalties
from gapkopt.methods.annealing.state import State
from gapkopt.native.jit import Floats, Floats2, Int, Ints, inline, step, vectorised

MOST_MOVES = 10


class Moves(NamedTuple):
    """Some moves between two agents, and room to weigh their subsets."""

    old: Ints  # for each move: the pair it leaves
    new: Ints  # and the pair it takes; the last entry is a pair that is not to be listed again
    gain: Floats  # the part of its energy that does not depend on the other moves
    touched: Ints  # the limits that the moves touch
    change: Floats2  # (touched limits, moves): the change in load
    slot: Ints  # for each row: where it stands among the touched limits, or -1
    sums: Floats
    energy: Floats


@vectorised
def _sum_subsets(sums: Floats, first: float, terms: Floats, count: int) -> None:
    """Fill in `first` plus the sum of each subset of `count` terms; at least 8 are written."""
    sums[0] = first
    sums[1] = first + terms[0]
    for s in range(2):
        sums[2 + s] = sums[s] + terms[1]
    for s in range(4):
        sums[4 + s] = sums[s] + terms[2]
    for k in range(3, count):
        size, term = 1 << k, terms[k]
        without, with_term = sums[:size], sums[size : 2 * size]
        for s in range(size):
            with_term[s] = without[s] + term


@vectorised
def _add_positive(energy: Floats, sums: Floats, rate: float, toll: float, sign: float) -> None:
    for s in range(len(energy)):
        excess = sign * sums[s]
        energy[s] += rate * excess + toll if excess > 0 else 0.0


@vectorised
def _least(energy: Floats) -> int:
    lowest = energy[0]
    is_lower = 0
    for s in range(len(energy)):
        is_lower += energy[s] < lowest
    best = 0
    if is_lower:
        for s in range(len(energy)):
            if energy[s] < lowest:
                best, lowest = s, energy[s]
    return best


@inline
def _touch_agents(problem: Problem, limits: Limits, moves: Moves, count: int) -> int:
    """List both agents' limits with the change that each move makes; return their number."""
    agents = problem.upper.shape[1]
    source, target = problem.agent[moves.old[0]], problem.agent[moves.new[0]]
    for block in range(len(limits.resource)):
        weight = problem.weight[limits.resource[block]]
        moves.touched[2 * block] = block * agents + source
        moves.touched[2 * block + 1] = block * agents + target
        for k in range(count):
            side = np.int64(problem.agent[moves.old[k]] != source)
            moves.change[2 * block + side, k] = -weight[moves.old[k]]
            moves.change[2 * block + 1 - side, k] = weight[moves.new[k]]
    return 2 * len(limits.resource)


@inline
def _touch_rows(extras: Extras, moves: Moves, count: int, first_row: int, touched: int) -> int:
    """Add the rows that the moves touch to the list; return its new length."""
    rows, before = extras.rows, touched
    for end in range(2 * count):
        k, sign = end >> 1, 2.0 * (end & 1) - 1
        first, last = entries_of(rows, moves.new[k] if end & 1 else moves.old[k])
        for entry in range(first, last):
            row = rows.row[entry]
            if moves.slot[row] < 0:
                moves.slot[row], moves.touched[touched] = touched, first_row + row
                moves.change[touched, :count] = 0
                touched += 1
            moves.change[moves.slot[row], k] += sign * rows.factor[entry]
    for limit in moves.touched[before:touched]:
        moves.slot[limit - first_row] = -1
    return touched


@inline
def _add_kinks(
    limits: Limits, state: State, penalties: Penalties, moves: Moves, slot: int, count: int
) -> int:
    """Add the energy beyond a limit's kinks, if the moves reach them; return the tables made."""
    limit, change = moves.touched[slot], moves.change[slot]
    lowest = highest = load = state.load[limit]
    for k in range(count):
        lowest += min(change[k], 0.0)
        highest += max(change[k], 0.0)
    energy, tables = moves.energy[: 1 << count], 0
    for side in range(2):
        edge = limits.lower[limit] if side else limits.upper[limit]
        if lowest < edge if side else highest > edge:
            rate = penalties.below[limit] if side else penalties.above[limit]
            _sum_subsets(moves.sums, load - edge, change, count)
            _add_positive(energy, moves.sums, rate, penalties.toll[limit], 1.0 - 2 * side)
            tables += 1
    return tables


@inline
def _shared_groups(conflicts: Conflicts, job: Int, other: Int) -> int:
    ours, theirs = groups_of(conflicts, job), groups_of(conflicts, other)
    shared = i = k = 0
    while i < len(ours) and k < len(theirs):
        a, b = ours[i], theirs[k]
        shared += a == b
        i += a <= b
        k += b <= a
    return shared


@step
def _add_clashes(
    problem: Problem, extras: Extras, state: State, penalties: Penalties, moves: Moves, count: int
) -> int:
    """Correct the energy of two moves whose jobs must not meet; return the work.

    Each move was charged as if the other job stayed.
    """
    source, target = problem.agent[moves.old[0]], problem.agent[moves.new[0]]
    penalty = penalties.clash[source] * (source < extras.charges.agents)
    penalty += penalties.clash[target] * (target < extras.charges.agents)
    work = 0
    for k in range(count):
        for i in range(k):
            is_along = problem.agent[moves.old[i]] == problem.agent[moves.old[k]]
            met = moves.old if is_along else moves.new
            if state.rivals[met[i]] + state.rivals[met[k]] == 0:
                continue
            job, other = problem.job[moves.old[i]], problem.job[moves.old[k]]
            shared = _shared_groups(extras.conflicts, job, other)
            work += 10 + 4 * len(groups_of(extras.conflicts, job))
            if shared:
                both, amount = (1 << i) | (1 << k), shared * (penalty if is_along else -penalty)
                for subset in range(1 << count):
                    moves.energy[subset] += amount * (subset & both == both)
                work += 1 << count
    return work


@inline
def _add_closing(
    problem: Problem,
    extras: Extras,
    limits: Limits,
    state: State,
    penalties: Penalties,
    moves: Moves,
    count: int,
) -> None:
    """Give back what an agent was charged for being open, in the subset that leaves it empty."""
    charges, agents = extras.charges, len(state.size)
    source, target = problem.agent[moves.old[0]], problem.agent[moves.new[0]]
    if_both_open = state.opened[0] + (state.size[target] == 0) * (target < charges.agents)
    for agent in (source, target):
        subset = leaving = 0
        for k in range(count):
            is_own = problem.agent[moves.old[k]] == agent
            subset |= is_own << k
            leaving += is_own
        if leaving == state.size[agent] and agent < charges.agents:
            refund = charges.opening[agent] + penalties.surplus[0] * (
                if_both_open > charges.max_agents
            )
            for r in range(len(problem.upper) * (limits.quorums[agent] > 0)):
                limit, quorum = r * agents + agent, charges.quorum[r, agent]
                refund += penalties.below[limit] * quorum + penalties.toll[limit] * (quorum > 0)
            moves.energy[subset] -= refund


@inline
def best_subset(
    problem: Problem,
    extras: Extras | None,
    limits: Limits,
    state: State,
    penalties: Penalties,
    moves: Moves,
    count: int,
) -> tuple[int, int]:
    """Return the subset of the first `count` moves that has the least energy, and the work."""
    touched = _touch_agents(problem, limits, moves, count)
    if extras is not None:
        first_row = len(limits.resource) * problem.upper.shape[1]
        touched = _touch_rows(extras, moves, count, first_row, touched)
    for slot in range(touched):
        slope = penalties.slope[moves.touched[slot]]
        for k in range(count):
            moves.gain[k] += slope * moves.change[slot, k]
    _sum_subsets(moves.energy, 0.0, moves.gain, count)
    tables, work = 1, 4 * touched * count
    for slot in range(touched):
        tables += _add_kinks(limits, state, penalties, moves, slot, count)
    if extras is not None:
        _add_closing(problem, extras, limits, state, penalties, moves, count)
        if len(state.rivals):
            work += _add_clashes(problem, extras, state, penalties, moves, count)
    return _least(moves.energy[: 1 << count]), work + tables * (15 + (1 << count) // 3)


def new_moves(extras: Extras | None, limits: Limits) -> Moves:
    """Return room for any moves."""
    rows = 0 if extras is None else len(extras.rows.lower)
    a_pair = int(np.diff(extras.rows.start).max(initial=0)) if extras and rows else 0
    slots = 2 * len(limits.resource) + min(2 * MOST_MOVES * a_pair, rows)
    old, new = np.full((2, MOST_MOVES + 1), -1)
    sums, energy = np.zeros((2, 1 << MOST_MOVES))
    touched, change = np.zeros(slots, np.int64), np.zeros((slots, MOST_MOVES))
    return Moves(old, new, np.zeros(MOST_MOVES), touched, change, np.full(rows, -1), sums, energy)
