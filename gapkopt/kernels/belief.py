"""Assign by reinforced belief propagation.

An assignment weighs `exp(-beta * (reduced costs + priced slack))`. Jobs and limits pass messages
to estimate each pair's chance under that weight. Each pair's belief is fed back into its own
field with a growing strength, so the beliefs harden into one assignment, the surest jobs first.
Messages are held as odds; the arrays go in the order of `by_agent`, which sweeps follow.
"""

import math
from typing import NamedTuple

import numpy as np

from gapkopt.kernels.jit import Flags, Floats, Indices, Ints, draw, kernel, step, vectorised
from gapkopt.kernels.messages import LOG_CLIP, Desk, Limit, Settings, new_desk, send
from gapkopt.kernels.problem import Problem, copy, excess, pairs_of, tally

STRONGEST = math.exp(LOG_CLIP)
FLOOR = 1e-26
"""The least belief relative to a job's best: low enough to settle, high enough to come back."""


class Schedule(NamedTuple):
    """How a run hardens."""

    free_sweeps: int  # sweeps before the reinforcement begins
    pace: float  # its growth a sweep
    patience: int  # sweeps without a change of any job's best pair that end the run
    damping: float


class Beliefs(NamedTuple):
    """The state of a run."""

    field: Floats  # the logarithm of a pair's own odds
    message: Floats  # (resources, pairs)
    odds: Floats  # its own odds, reinforced, times all its messages
    leader: Ints  # for each job: its likeliest pair
    best: Ints  # the leaders of the best sweep so far
    load: Floats
    order: Ints  # the agents, shuffled


@step
def _visit(problem: Problem, beliefs: Beliefs, desk: Desk, r: int, agent: int, tilt: float, settings: Settings) -> int:
    """Update the messages of one limit."""
    pairs, odds, message = pairs_of(problem, agent), beliefs.odds, beliefs.message[r]
    for k, pair in enumerate(pairs):
        # Summed anew: taking one pair's odds off a total would lose the small ones, which matter.
        job, others = problem.job[pair], 0.0
        for other in range(np.uint64(problem.job_start[job]), np.uint64(problem.job_start[job + 1])):
            others += odds[other] if other != pair else 0.0
        desk.chance[k] = odds[pair] / (odds[pair] + others * message[pair])
        desk.weight[k] = problem.weight[r, pair]
    limit = Limit(problem.lower[r, agent], problem.upper[r, agent], tilt, problem.whole[r])
    work = send(desk, len(pairs), limit, settings)
    for k, pair in enumerate(pairs):
        # Half a step in the logarithm damps oscillation.
        change = math.sqrt(min(max(desk.message[k], 1 / settings.clip), settings.clip) / message[pair])
        message[pair] *= change
        odds[pair] *= change
    return work + 12 * len(pairs)


@vectorised
def _power(base: float, exponent: float, log_factor: float) -> float:
    """Return `base ** exponent * exp(log_factor)` to four digits, in a form that vectorises."""
    bits = np.float64(base).view(np.int64)
    mantissa = np.int64((bits & (2**52 - 1)) | (1023 << 52)).view(np.float64)
    z = (mantissa - 2**0.5) / (mantissa + 2**0.5)
    log = (np.int32(bits >> 52) - 1022.5) * math.log(2) + z * (2 + z * z * (2 / 3))
    y = max(exponent * log + log_factor, -200.0) / 256
    y = 1 + y * (1 + y * (0.5 + y / 6))
    for _ in range(8):
        y *= y
    return float(y)


@step
def _read_off(problem: Problem, beliefs: Beliefs) -> float:
    """Find each job's leader and scale its odds to 1; return the summed doubt of the jobs."""
    odds, doubt = beliefs.odds, 0.0
    for job in range(len(beliefs.leader)):
        first, end = np.uint64(problem.job_start[job]), np.uint64(problem.job_start[job + 1])
        leader, most, total = first, 0.0, 0.0
        for pair in range(first, end):
            leader = pair if odds[pair] > most else leader
            most, total = max(most, odds[pair]), total + odds[pair]
        beliefs.leader[job], scale = leader, 1 / most
        for pair in range(first, end):
            odds[pair] = max(odds[pair] * scale, FLOOR)
        doubt += 1 - most / total
    return doubt


@step
def _reinforce(beliefs: Beliefs, strength: float) -> None:
    """Feed a share of each pair's belief back into its own odds."""
    odds, field = beliefs.odds, beliefs.field
    for k in range(len(odds)):
        odds[k] = _power(odds[k], strength, field[k])
    for r in range(len(beliefs.message)):
        message = beliefs.message[r]
        for k in range(len(odds)):
            odds[k] = min(max(odds[k] * message[k], 1e-100), 1e100)


@step
def _judge(problem: Problem, beliefs: Beliefs, tilt: Floats, surcharge: Floats, beta: float) -> float:
    """Return the leaders' cost in temperatures, with a fine on each broken limit."""
    score = beta * tally(problem, beliefs.leader, beliefs.load)[0]
    for r in range(len(tilt)):
        for agent in beliefs.order:
            amount = excess(problem, r, agent, beliefs.load[r, agent])
            if amount > 0:
                score += FINE + amount * (abs(tilt[r, agent]) + surcharge[r, agent])
    return float(score)

FINE = 8.0

@kernel
def _propagate(
    problem: Problem,
    tilt: Floats,
    surcharge: Floats,
    beliefs: Beliefs,
    desk: Desk,
    schedule: Schedule,
    settings: Settings,
    random: Ints,
    stop: Flags,
) -> int:
    order, work, frozen, least = beliefs.order, 0, 0, np.inf
    for sweep in range(schedule.free_sweeps + int(3 / schedule.pace)):
        _reinforce(beliefs, 1 - math.exp(-schedule.pace * max(sweep - schedule.free_sweeps, 0)))
        for turn in range(len(order)):
            if stop[0]:
                break
            other = turn + draw(random, len(order) - turn)
            agent = order[other]
            order[other], order[turn] = order[turn], agent
            for r in range(len(tilt)):
                work += _visit(problem, beliefs, desk, r, agent, tilt[r, agent], settings)
        work += 8 * len(beliefs.odds)
        frozen += _read_off(problem, beliefs) < 0.3
        score = _judge(problem, beliefs, tilt, surcharge, schedule.damping)
        if sweep == 0 or score < least:
            least = score
            copy(beliefs.best, beliefs.leader)
        if frozen > schedule.patience or stop[0]:
            break
    return work


def propagate(
    problem: Problem,
    field: Floats,
    tilt: Floats,
    surcharge: Floats,
    schedule: Schedule,
    settings: Settings,
    seed: int,
    stop: Flags,
) -> tuple[Ints, int]:
    """Return the solution that the beliefs harden into, and the work. It may be infeasible.

    `field` is each pair's log odds; `tilt` is beta times each price.
    """
    sizes = np.diff(problem.agent_start)
    leader, best = np.empty((2, len(problem.job_start) - 1), np.int64)
    odds = np.ones_like(problem.weight), np.ones_like(field)
    beliefs = Beliefs(field, *odds, leader, best, np.empty_like(tilt), np.flatnonzero(sizes))
    desk = new_desk(int(sizes.max()), settings)
    return best, _propagate(problem, tilt, surcharge, beliefs, desk, schedule, settings, np.array([seed]), stop)
