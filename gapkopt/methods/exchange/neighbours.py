"""The best shift or swap that involves one agent.

A move is two new pairs, either of which may be -1: `out` takes one of the agent's jobs to
another agent, and `into` brings a job from that other agent.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import NO_PAIR, Problem, excess, move, pairs_of
from gapkopt.native.jit import Floats, Floats2, Int, Ints, inline, step


class State(NamedTuple):
    """A solution that is being changed move by move."""

    pair_of: Ints
    load: Floats2
    penalty: Floats2  # the cost of a unit of excess, for each limit
    tabu_until: Ints  # for each pair: the first turn on which it may be taken
    first_from: Ints  # for each agent: a list of the pairs that would take a job from it
    next_from: Ints


class Comparison(NamedTuple):
    """How moves are compared."""

    by_ratio: bool  # cost per unit of excess removed, breaking nothing; else penalised cost
    turn: int
    partners: int  # the most swaps tried for one shift


@inline
def score_of(
    problem: Problem, state: State, rule: Comparison, a: Int, b: Int, out: Int, into: Int
) -> float:
    """Score a move between agents `a` and `b`; lower is better."""
    leaves_a = state.pair_of[problem.job[out]] if out >= 0 else -1
    leaves_b = state.pair_of[problem.job[into]] if into >= 0 else -1
    cost = problem.cost[out] - problem.cost[leaves_a] if out >= 0 else 0.0
    cost += problem.cost[into] - problem.cost[leaves_b] if into >= 0 else 0.0
    change, breaks = 0.0, False
    for r in range(len(state.load)):
        weight, at_a, at_b = problem.weight[r], state.load[r, a], state.load[r, b]
        if out >= 0:
            at_a, at_b = at_a - weight[leaves_a], at_b + weight[out]
        if into >= 0:
            at_a, at_b = at_a + weight[into], at_b - weight[leaves_b]
        more_a = excess(problem, r, a, at_a) - excess(problem, r, a, state.load[r, a])
        more_b = excess(problem, r, b, at_b) - excess(problem, r, b, state.load[r, b])
        change += state.penalty[r, a] * more_a + state.penalty[r, b] * more_b
        breaks |= (more_a > 0) | (more_b > 0)
    if rule.by_ratio:
        return np.inf if breaks or change >= 0 else float(cost / -change)
    return float(cost + change)


@step
def best_move(
    problem: Problem, state: State, rule: Comparison, agent: int
) -> tuple[float, Int, Int, int]:
    """Return the best move's score, its `out` and `into`, and the work."""
    best, best_out, best_into, tried = np.inf, NO_PAIR, NO_PAIR, 0
    pairs = pairs_of(problem, agent)
    state.first_from[:] = -1
    for into in pairs:
        other = problem.agent[state.pair_of[problem.job[into]]]
        if other != agent and state.tabu_until[into] <= rule.turn:
            state.next_from[into], state.first_from[other] = state.first_from[other], into
            score = score_of(problem, state, rule, agent, np.int64(other), NO_PAIR, np.int64(into))
            if score < best:
                best, best_out, best_into = score, -1, np.int64(into)
    for held in pairs:
        job = problem.job[held]
        if state.pair_of[job] != held:
            continue
        for out in range(problem.job_start[job], problem.job_start[job + 1]):
            if out == held or state.tabu_until[out] > rule.turn:
                continue
            other, partner = np.int64(problem.agent[out]), NO_PAIR
            for _ in range(rule.partners + 1):
                score = score_of(problem, state, rule, agent, other, out, partner)
                tried += 1
                if score < best:
                    best, best_out, best_into = score, out, partner
                partner = state.first_from[other] if partner < 0 else state.next_from[partner]
                if partner < 0:
                    break
    work = 50 + (tried + len(pairs)) * (4 + 6 * len(state.load))
    return best, best_out, best_into, work


@inline
def take(problem: Problem, state: State, pair: Int, tabu_until: int) -> None:
    """Move a job to `pair`, if that is not -1, and make its way back tabu."""
    if pair >= 0:
        state.tabu_until[state.pair_of[problem.job[pair]]] = tabu_until
        move(problem, state.pair_of, state.load, pair)


def new_state(problem: Problem, pair_of: Ints, penalty: Floats) -> State:
    """Start a search at a copy of a solution; its loads are still to be summed."""
    tabu_until, next_from = np.zeros((2, len(problem.cost)), np.int64)
    first_from = np.empty(penalty.shape[1], np.int64)
    load = np.empty_like(penalty)
    return State(pair_of.copy(), load, penalty.copy(), tabu_until, first_from, next_from)
