"""Find the best subset of a few moves between two agents, by trying all subsets at once.

Bit k of a subset says whether move k is made. A table of sums over all subsets is built by
doubling, so each limit costs two short vector loops. One such step covers shifts, swaps, and every
exchange of some jobs for some others.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import Exclusions, groups_of
from gapkopt.form.form import Extras
from gapkopt.form.problem import Problem
from gapkopt.form.sums import Sums, entries_of
from gapkopt.methods.annealing.limits import Limits
from gapkopt.methods.annealing.penalties import Penalties
from gapkopt.methods.annealing.relocation import MOST_RELOCATED
from gapkopt.methods.annealing.state import State
from gapkopt.native.jit import Floats, Floats2, Int, Ints, inline, step, vectorised

MOST_MOVES = 10


class Moves(NamedTuple):
    """Some moves between two agents, and room to weigh their subsets."""

    old: Ints  # for each move: the pair it leaves
    new: Ints  # and the pair it takes; the last entry is a pair that is not to be listed again
    gain: Floats  # the part of its energy that does not depend on the other moves
    touched: Ints  # the sums that the moves touch
    change: Floats2  # (touched sums, moves): the change
    slot: Ints  # for each sum: where it stands among the touched, or -1
    left: Ints  # the pairs that a relocation gives up
    table: Floats  # for each subset
    energy: Floats


@vectorised
def _sum_subsets(table: Floats, first: float, terms: Floats, count: int) -> None:
    """Fill in `first` plus the sum of each subset of `count` terms; at least 8 are written."""
    table[0] = first
    table[1] = first + terms[0]
    for s in range(2):
        table[2 + s] = table[s] + terms[1]
    for s in range(4):
        table[4 + s] = table[s] + terms[2]
    for k in range(3, count):
        size, term = 1 << k, terms[k]
        without, with_term = table[:size], table[size : 2 * size]
        for s in range(size):
            with_term[s] = without[s] + term


@vectorised
def _add_positive(energy: Floats, table: Floats, rate: float, toll: float, sign: float) -> None:
    for s in range(len(energy)):
        excess = sign * table[s]
        energy[s] += rate * excess + toll if excess > 0 else 0.0


@vectorised
def _add_square(energy: Floats, table: Floats, rate: float, sign: float) -> None:
    for s in range(len(energy)):
        excess = max(sign * table[s], 0.0)
        energy[s] += rate * excess * excess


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
def _touch_agents(problem: Problem, sums: Sums, moves: Moves, count: int) -> int:
    """List both agents' loads with the change that each move makes; return their number."""
    agents = problem.upper.shape[1]
    source, target = problem.agent[moves.old[0]], problem.agent[moves.new[0]]
    for block in range(len(sums.resource)):
        weight = problem.weight[sums.resource[block]]
        moves.touched[2 * block] = block * agents + source
        moves.touched[2 * block + 1] = block * agents + target
        for k in range(count):
            side = np.int64(problem.agent[moves.old[k]] != source)
            moves.change[2 * block + side, k] = -weight[moves.old[k]]
            moves.change[2 * block + 1 - side, k] = weight[moves.new[k]]
    return 2 * len(sums.resource)


@inline
def _touch_sparse(sums: Sums, moves: Moves, count: int, touched: int) -> int:
    """Add the sparse sums that the moves touch to the list; return its new length."""
    before = touched
    for end in range(2 * count):
        k, sign = end >> 1, 2.0 * (end & 1) - 1
        first, last = entries_of(sums, moves.new[k] if end & 1 else moves.old[k])
        for entry in range(first, last):
            owner = sums.owner[entry]
            if moves.slot[owner] < 0:
                moves.slot[owner], moves.touched[touched] = touched, owner
                moves.change[touched, :count] = 0
                touched += 1
            moves.change[moves.slot[owner], k] += sign * sums.factor[entry]
    for owner in moves.touched[before:touched]:
        moves.slot[owner] = -1
    return touched


@inline
def _add_kinks(state: State, penalties: Penalties, moves: Moves, slot: int, count: int) -> int:
    """Add the energy beyond a sum's kinks, if the moves reach them; return the tables made."""
    k, change = moves.touched[slot], moves.change[slot]
    lowest = highest = total = state.total[k]
    for move in range(count):
        lowest += min(change[move], 0.0)
        highest += max(change[move], 0.0)
    energy, tables = moves.energy[: 1 << count], 0
    for side in range(2):
        edge, sign = penalties.lower[k] if side else penalties.upper[k], 1.0 - 2 * side
        if (lowest < edge if side else highest > edge) and lowest < highest:
            _sum_subsets(moves.table, total - edge, change, count)
            if penalties.curve[k] > 0:
                _add_square(energy, moves.table, penalties.curve[k], sign)
            else:
                rate = penalties.below[k] if side else penalties.above[k]
                _add_positive(energy, moves.table, rate, penalties.toll[k], sign)
            tables += 1
    return tables


@inline
def _shared_groups(exclusions: Exclusions, job: Int, other: Int) -> int:
    ours, theirs = groups_of(exclusions, job), groups_of(exclusions, other)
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
    penalty = penalties.clash[source] * (source < extras.exclusions.agents)
    penalty += penalties.clash[target] * (target < extras.exclusions.agents)
    work = 0
    for k in range(count):
        for i in range(k):
            is_along = problem.agent[moves.old[i]] == problem.agent[moves.old[k]]
            met = moves.old if is_along else moves.new
            if state.rivals[met[i]] + state.rivals[met[k]] == 0:
                continue
            job, other = problem.job[moves.old[i]], problem.job[moves.old[k]]
            shared = _shared_groups(extras.exclusions, job, other)
            work += 10 + 4 * len(groups_of(extras.exclusions, job))
            if shared:
                both, amount = (1 << i) | (1 << k), shared * (penalty if is_along else -penalty)
                for subset in range(1 << count):
                    moves.energy[subset] += amount * (subset & both == both)
                work += 1 << count
    return work


@inline
def _add_closing(
    problem: Problem, extras: Extras, state: State, penalties: Penalties, moves: Moves, count: int
) -> None:
    """Give back what an agent was charged for being open, in the subset that leaves it empty."""
    gates = extras.gates
    source, target = problem.agent[moves.old[0]], problem.agent[moves.new[0]]
    is_surplus = state.opened[0] + (state.size[target] == 0) * gates.counts[target] > gates.most
    for agent in (source, target):
        subset = leaving = 0
        for k in range(count):
            is_own = problem.agent[moves.old[k]] == agent
            subset |= is_own << k
            leaving += is_own
        if leaving == state.size[agent]:
            moves.energy[subset] -= gates.cost[agent] + penalties.relief[agent]
            moves.energy[subset] -= penalties.surplus[0] * (is_surplus & gates.counts[agent])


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
    touched = _touch_agents(problem, limits.sums, moves, count)
    if extras is not None:
        touched = _touch_sparse(limits.sums, moves, count, touched)
    for slot in range(touched):
        slope = penalties.slope[moves.touched[slot]]
        for k in range(count):
            moves.gain[k] += slope * moves.change[slot, k]
    _sum_subsets(moves.energy, 0.0, moves.gain, count)
    tables, work = 1, 4 * touched * count
    for slot in range(touched):
        tables += _add_kinks(state, penalties, moves, slot, count)
    if extras is not None:
        _add_closing(problem, extras, state, penalties, moves, count)
        if len(state.rivals):
            work += _add_clashes(problem, extras, state, penalties, moves, count)
    return _least(moves.energy[: 1 << count]), work + tables * (15 + (1 << count) // 3)


def new_moves(sums: Sums) -> Moves:
    """Return room for any moves."""
    a_pair = int(np.diff(sums.start).max(initial=0))
    slots = min(2 * len(sums.resource) + 2 * MOST_MOVES * a_pair, 2 * len(sums.lower))
    old, new = np.full((2, MOST_MOVES + 1), -1)
    touched, change = np.zeros(slots, np.int64), np.zeros((slots, MOST_MOVES))
    slot, tables = np.full(len(sums.lower), -1), np.zeros((2, 1 << MOST_MOVES))
    return Moves(
        old,
        new,
        np.zeros(MOST_MOVES),
        touched,
        change,
        slot,
        np.zeros(MOST_RELOCATED, np.int64),
        *tables,
    )
