"""Exchange an open agent for a closed one, in a single step.

The jobs of the old agent go where they cost least, to the new one or to any other that is open.
The new one then draws in the jobs that gain by it. If all that raises the energy, it is undone.
"""

import numpy as np

from gapkopt.form.form import Extras
from gapkopt.form.problem import Problem, find_pair, pairs_of
from gapkopt.form.sums import count_terms, term_of
from gapkopt.methods.annealing.limits import Limits
from gapkopt.methods.annealing.penalties import Penalties, energy_at
from gapkopt.methods.annealing.state import State, keep_if_best, release, take
from gapkopt.native.jit import Int, Ints, inline, step

MOST_RELOCATED = 200
"""The most jobs that one step moves. At most half of them leave the old agent."""


@step
def _energy(
    problem: Problem, limits: Limits, state: State, penalties: Penalties, pair: Int, sign: float
) -> float:
    """Return the change in energy if a pair is taken, or given up, whatever its agent's gate."""
    energy: float = sign * problem.cost[pair]
    if len(state.rivals):
        energy += sign * penalties.clash[problem.agent[pair]] * state.rivals[pair]
    for term in range(count_terms(limits.sums, pair)):
        k, factor = term_of(problem, limits.sums, pair, term)
        energy += energy_at(penalties, k, state.total[k] + sign * factor)
        energy -= energy_at(penalties, k, state.total[k])
    return energy


@inline
def _best_elsewhere(
    problem: Problem,
    limits: Limits,
    state: State,
    penalties: Penalties,
    old: Int,
    target: Int,
    reach: float,
) -> tuple[Int, float]:
    """Return a job's best pair at the target or, if that is dear, at any other open agent."""
    job, source = problem.job[old], problem.agent[old]
    best, least = find_pair(problem, job, target), np.inf
    if best >= 0:
        least = _energy(problem, limits, state, penalties, best, 1.0)
    if least > problem.cost[old] + reach:
        for pair in range(problem.job_start[job], problem.job_start[job + 1]):
            agent = problem.agent[pair]
            if state.size[agent] > 0 and agent != source and problem.cost[pair] < least:
                energy = _energy(problem, limits, state, penalties, pair, 1.0)
                best, least = (pair, energy) if energy < least else (best, least)
    return best, least


@step
def _move(problem: Problem, extras: Extras, limits: Limits, state: State, pair: Int) -> None:
    release(problem, extras, limits, state, problem.job[pair])
    take(problem, extras, limits, state, int(pair))


@inline
def _gate_energy(
    extras: Extras, state: State, penalties: Penalties, source: Int, target: Int
) -> float:
    energy = penalties.surplus[0] * max(state.opened[0] - extras.gates.most, 0)
    energy += (extras.gates.cost[source] + penalties.relief[source]) * (state.size[source] > 0)
    return float(
        energy + (extras.gates.cost[target] + penalties.relief[target]) * (state.size[target] > 0)
    )


@step
def relocate(
    problem: Problem,
    extras: Extras,
    limits: Limits,
    state: State,
    penalties: Penalties,
    left: Ints,
    pair: int,
    noise: float,
) -> int:
    """Exchange the agent of a pair's job for the pair's own; return the work.

    `left` is room for the pairs that are given up.
    """
    source, target = problem.agent[state.pair_of[problem.job[pair]]], problem.agent[pair]
    energy, count, work = noise - _gate_energy(extras, state, penalties, source, target), 0, 100
    while state.size[source] > 0 and energy < np.inf:
        old = state.pair_of[state.held[problem.agent_start[source]]]
        new, rise = _best_elsewhere(problem, limits, state, penalties, old, target, abs(noise))
        energy += rise + _energy(problem, limits, state, penalties, old, -1.0)
        work += 80 + len(state.size) * (problem.agent[max(new, 0)] != target)
        if new >= 0:
            left[count], count = old, count + 1
            _move(problem, extras, limits, state, new)
    for new in pairs_of(problem, target):
        old = state.pair_of[problem.job[new]]
        is_likely = problem.cost[new] < problem.cost[old] or _is_outside(
            state, penalties, problem.agent[old]
        )
        if is_likely and old != new and count < len(left) and state.size[problem.agent[old]] > 1:
            change = _energy(problem, limits, state, penalties, np.int64(new), 1.0)
            change += _energy(problem, limits, state, penalties, old, -1.0)
            work += 30
            if change < 0:
                energy, left[count], count = energy + change, old, count + 1
                _move(problem, extras, limits, state, np.int64(new))
    if energy + _gate_energy(extras, state, penalties, source, target) < 0:
        keep_if_best(extras, limits, state)
    else:
        for k in range(count - 1, -1, -1):
            _move(problem, extras, limits, state, left[k])
    return work + 3 * len(pairs_of(problem, target)) + 80 * count


@inline
def _is_outside(state: State, penalties: Penalties, agent: Int) -> bool:
    """Say whether an agent's load is too high, in the first block."""
    return bool(agent < len(state.total) and state.total[agent] > penalties.upper[agent])
