"""Assign by reinforced belief propagation.

An assignment weighs `exp(-beta * (reduced costs + priced slack))`. Jobs and limits pass messages
to estimate each pair's chance under that weight. Each pair's belief is fed back into its own
field with a growing strength, so the beliefs harden into one assignment, the surest jobs first.
Messages are held as odds.
"""

import math
from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, copy, excess, pairs_of, sum_loads
from gapkopt.methods.belief.messages import LoadLimit, Workspace, new_workspace, send
from gapkopt.native.jit import Flags, Floats, Floats2, Int, Ints, draw, kernel, step, vectorised

MAX_ODDS = math.exp(30)
"""The largest odds that one message carries."""

LEAST_BELIEF = 1e-26
"""The least belief relative to a job's best: low enough to settle, high enough to come back."""

FREE_SWEEPS = 6
"""Sweeps before the reinforcement begins."""

END_TIME = 5.0
"""The reinforcement is 1 - exp(-t), and a run ends at this t if it has not frozen before."""

FROZEN, PATIENCE = 0.3, 3
"""A run ends PATIENCE sweeps after the summed doubt of all jobs has fallen below FROZEN."""

FIXED_PENALTY, EXCESS_PENALTY = 8.0, 20.0
"""What a broken limit, and a typical job's worth of excess, add when sweeps are compared."""


class Weighting(NamedTuple):
    """What an assignment weighs."""

    beta: float
    field: Floats  # for each pair: the logarithm of its own odds
    tilt: Floats2  # for each limit: beta times its price
    typical: Floats2  # for each limit: the weight of a typical job


class Beliefs(NamedTuple):
    """The state of a run."""

    message: Floats2  # (resources, pairs)
    odds: Floats  # its own odds, reinforced, times all its messages
    leader: Ints  # for each job: its likeliest pair
    best: Ints  # the leaders of the best sweep so far
    load: Floats2
    order: Ints  # the agents, shuffled


@step
def _update_limit(
    problem: Problem, beliefs: Beliefs, workspace: Workspace, r: int, agent: int, tilt: float
) -> int:
    """Update the messages of one limit."""
    pairs, odds, message = pairs_of(problem, agent), beliefs.odds, beliefs.message[r]
    for k, pair in enumerate(pairs):
        # Summed anew: taking one pair's odds off a total would lose the small ones, which matter.
        job, others = problem.job[pair], 0.0
        first, end = np.uint64(problem.job_start[job]), np.uint64(problem.job_start[job + 1])
        for other in range(first, end):
            others += odds[other] if other != pair else 0.0
        workspace.chance[k] = odds[pair] / (odds[pair] + others * message[pair])
        workspace.weight[k] = problem.weight[r, pair]
    limit = LoadLimit(problem.lower[r, agent], problem.upper[r, agent], tilt, problem.whole[r])
    work = send(workspace, len(pairs), limit)
    for k, pair in enumerate(pairs):
        # Half a step in the logarithm damps oscillation.
        sent = min(max(workspace.message[k], 1 / MAX_ODDS), MAX_ODDS)
        change = math.sqrt(sent / message[pair])
        message[pair] *= change
        odds[pair] *= change
    return work + 12 * len(pairs)


@vectorised
def _power(base: float, exponent: float, log_factor: float) -> float:
    """Return `base ** exponent * exp(log_factor)` to four digits, in a form that vectorises."""
    # The logarithm: the float's binary exponent, and a short series for its mantissa.
    bits = np.float64(base).view(np.int64)
    binary_exponent = np.int32(bits >> 52) - 1022.5
    mantissa = np.int64((bits & (2**52 - 1)) | (1023 << 52)).view(np.float64)
    z = (mantissa - 2**0.5) / (mantissa + 2**0.5)
    log = binary_exponent * math.log(2) + z * (2 + z * z * (2 / 3))
    # The exponential: a short series, and repeated squaring.
    y = max(exponent * log + log_factor, -200.0) / 256
    y = 1 + y * (1 + y * (0.5 + y / 6))
    for _ in range(8):
        y *= y
    return float(y)


@step
def _find_leaders(problem: Problem, beliefs: Beliefs) -> float:
    """Find each job's leader and scale its odds to 1; return the summed doubt of the jobs."""
    odds, doubt = beliefs.odds, 0.0
    for job in range(len(beliefs.leader)):
        first, end = np.uint64(problem.job_start[job]), np.uint64(problem.job_start[job + 1])
        leader: Int = first
        most = total = 0.0
        for pair in range(first, end):
            leader = pair if odds[pair] > most else leader
            most = max(most, odds[pair])
            total += odds[pair]
        beliefs.leader[job] = leader
        scale = 1 / most
        for pair in range(first, end):
            odds[pair] = max(odds[pair] * scale, LEAST_BELIEF)
        doubt += 1 - most / total
    return doubt


@step
def _reinforce(beliefs: Beliefs, field: Floats, strength: float) -> None:
    """Feed a share of each pair's belief back into its own odds."""
    odds = beliefs.odds
    for k in range(len(odds)):
        odds[k] = _power(odds[k], strength, field[k])
    for r in range(len(beliefs.message)):
        message = beliefs.message[r]
        for k in range(len(odds)):
            odds[k] = min(max(odds[k] * message[k], 1e-100), 1e100)


@step
def _score_leaders(problem: Problem, weighting: Weighting, beliefs: Beliefs) -> float:
    """Return the leaders' cost in temperatures, with a penalty on each broken limit."""
    score = weighting.beta * sum_loads(problem, beliefs.leader, beliefs.load)[0]
    for r in range(len(beliefs.load)):
        for agent in beliefs.order:
            amount = excess(problem, r, agent, beliefs.load[r, agent])
            if amount > 0:
                rate = abs(weighting.tilt[r, agent]) + EXCESS_PENALTY / weighting.typical[r, agent]
                score += FIXED_PENALTY + amount * rate
    return float(score)


@kernel
def _propagate(
    problem: Problem,
    weighting: Weighting,
    beliefs: Beliefs,
    workspace: Workspace,
    rate: float,
    random: Ints,
    stop: Flags,
) -> int:
    order = beliefs.order
    work = frozen = 0
    least = np.inf
    for sweep in range(FREE_SWEEPS + int(END_TIME / rate)):
        # A fast run overshoots a little, or its ties would not break in time.
        time = rate * max(sweep - FREE_SWEEPS, 0)
        strength = (1 + rate) * (1 - math.exp(-time))
        _reinforce(beliefs, weighting.field, strength)
        for turn in range(len(order)):
            if stop[0]:
                break
            other = turn + draw(random, len(order) - turn)
            agent = order[other]
            order[other], order[turn] = order[turn], agent
            for r in range(len(weighting.tilt)):
                work += _update_limit(
                    problem, beliefs, workspace, r, agent, weighting.tilt[r, agent]
                )
        work += 8 * len(beliefs.odds)
        frozen += _find_leaders(problem, beliefs) < FROZEN
        score = _score_leaders(problem, weighting, beliefs)
        if sweep == 0 or score < least:
            least = score
            copy(beliefs.best, beliefs.leader)
        if frozen > PATIENCE or stop[0]:
            break
    return work


def propagate(
    problem: Problem, weighting: Weighting, reinforcement_rate: float, seed: int, stop: Flags
) -> tuple[Ints, int]:
    """Return the solution that the beliefs harden into, and the work. It may be infeasible.

    `reinforcement_rate` is how much the reinforcement grows a sweep.
    """
    sizes = np.diff(problem.agent_start)
    leader, best = np.empty((2, len(problem.job_start) - 1), np.int64)
    beliefs = Beliefs(
        message=np.ones_like(problem.weight),
        odds=np.ones_like(problem.cost),
        leader=leader,
        best=best,
        load=np.empty_like(problem.upper),
        order=np.flatnonzero(sizes),
    )
    workspace = new_workspace(int(sizes.max()))
    random = np.array([seed])
    work = _propagate(problem, weighting, beliefs, workspace, reinforcement_rate, random, stop)
    return best, work
