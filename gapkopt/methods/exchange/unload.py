"""The paper's repair: take the shift or swap that loses least per unit of excess removed.

Each job has a score, that of its best move, and a tournament tree finds the least. On a small
problem all scores are renewed after each move, which is the paper's rule exactly. On a large one
they are renewed seldom: the winner alone is scored again, and moves unless it has grown much worse.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import NO_PAIR, Problem, find_pair, is_violated, pairs_of, sum_loads
from gapkopt.methods.exchange.neighbours import Comparison, State, new_state, score_of, take
from gapkopt.native.jit import Flags, Floats, Int, Ints, inline, kernel, step

RENEWING = 20_000_000
"""About so many moves are scored in all renewals together."""

SWAPS, FEWEST_PARTNERS = 1_000_000, 32
"""A renewal scores about so many swaps at most, but a job tries at least so many partners."""

SLACK = 0.1
"""A winner still moves if its score has grown by this share."""


class Tournament(NamedTuple):
    """Job j is the leaf `jobs + j`, and node k holds the winner of the nodes 2k and 2k + 1."""

    winner: Ints
    score: Floats  # for each job
    rank: Ints  # for each job: breaks ties, by agent and then by job


@inline
def _play(tree: Tournament, node: Int) -> None:
    a, b = tree.winner[2 * node], tree.winner[2 * node + 1]
    is_tie = tree.score[a] == tree.score[b]
    a_wins = tree.rank[a] < tree.rank[b] if is_tie else tree.score[a] < tree.score[b]
    tree.winner[node] = a if a_wins else b


@step
def _best_move(
    problem: Problem, state: State, job: Int, partners: Int, turn: Int
) -> tuple[float, Int, Int]:
    """Return the score of a job's best move, its new pair, and its partner's or -1."""
    held, rule = state.pair_of[job], Comparison(True, 0, 0)
    agent = np.int64(problem.agent[held])
    best, best_out, best_into = np.inf, NO_PAIR, NO_PAIR
    is_broken = is_violated(problem, state.load, agent)
    for out in range(problem.job_start[job], problem.job_start[job + 1]):
        other = np.int64(problem.agent[out])
        if out != held and (is_broken or is_violated(problem, state.load, other)):
            score = score_of(problem, state, rule, agent, other, out, NO_PAIR)
            if score < best:
                best, best_out = score, out
    pairs = pairs_of(problem, agent)
    count = min(len(pairs), partners) if is_broken else 0
    first = (job + turn) * partners % (len(pairs) - count + 1)
    for k in range(first + count - 1, first - 1, -1):
        into = np.int64(pairs[k])
        other = np.int64(problem.agent[state.pair_of[problem.job[into]]])
        out = find_pair(problem, job, other)
        if other != agent and out >= 0:
            score = score_of(problem, state, rule, agent, other, out, into)
            if score < best or (score == best and out < best_out):
                best, best_out, best_into = score, out, into
    return best, best_out, best_into


@step
def _renew(problem: Problem, state: State, tree: Tournament, turn: Int, stop: Flags) -> Int:
    """Score every job; return how many partners each tries."""
    jobs, broken = len(state.pair_of), 1
    sum_loads(problem, state.pair_of, state.load)
    for pair in state.pair_of:
        broken += is_violated(problem, state.load, np.int64(problem.agent[pair]))
    partners = max(SWAPS // broken, FEWEST_PARTNERS)
    for job in range(jobs):
        tree.score[job] = np.inf if stop[0] else _best_move(problem, state, job, partners, turn)[0]
        tree.rank[job] = np.int64(problem.agent[state.pair_of[job]]) * jobs + job
    for node in range(jobs - 1, 0, -1):
        _play(tree, node)
    return partners


@kernel
def _unload(problem: Problem, state: State, tree: Tournament, period: int, stop: Flags) -> None:
    jobs = len(state.pair_of)
    # Every move removes excess; the count only guards against rounding going in circles.
    for turn in range(100 + 20 * jobs // period):
        partners, moves = _renew(problem, state, tree, turn, stop), 0
        while moves < period and tree.score[tree.winner[1]] < np.inf and not stop[0]:
            job = tree.winner[1]
            score, out, into = _best_move(problem, state, job, partners, turn)
            if score <= tree.score[job] + SLACK * abs(tree.score[job]) or score == -np.inf:
                take(problem, state, out, 0)
                take(problem, state, into, 0)
                moves += 1
            tree.score[job], node = score, (jobs + job) // 2
            while node:
                _play(tree, node)
                node //= 2
        if not moves:
            return


def unload(problem: Problem, pair_of: Ints, unit: Floats, stop: Flags) -> Ints:
    """Return the solution at which no shift or swap helps; `unit` weighs each limit's excess."""
    state, jobs = new_state(problem, pair_of, unit), len(pair_of)
    if jobs:
        tree = Tournament(np.tile(np.arange(jobs), 2), np.empty(jobs), np.empty(jobs, np.int64))
        renewal = len(problem.cost) + min(jobs * jobs, SWAPS)
        _unload(problem, state, tree, 1 + jobs * renewal // RENEWING, stop)
    return state.pair_of
