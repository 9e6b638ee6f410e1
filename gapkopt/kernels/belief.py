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
from gapkopt.kernels.problem import Problem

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

    job: Indices
    weight: Floats
    field: Floats  # the logarithm of a pair's own odds
    prior: Floats  # its own odds, reinforced
    message: Floats  # (resources, pairs)
    odds: Floats  # the prior times all messages
    total: Floats  # for each job: the sum of its odds
    best: Floats  # for each job: its largest odds
    leader: Ints  # for each job: where that stands
    order: Ints  # the agents, shuffled


@step
def _visit(beliefs: Beliefs, desk: Desk, r: int, first: int, count: int, limit: Limit, settings: Settings, damping: float) -> int:
    """Update the messages of one limit, whose pairs start at `first`."""
    job, odds, total = beliefs.job[first:], beliefs.odds[first:], beliefs.total
    message, weight = beliefs.message[r, first:], beliefs.weight[r, first:]
    for k in range(count):
        others = max(total[job[k]] - odds[k], 1e-14 * odds[k])
        desk.chance[k] = odds[k] / (odds[k] + others * message[k])
        desk.weight[k] = weight[k]
    work = send(desk, count, limit, settings)
    for k in range(count):
        # Half a step in the logarithm damps oscillation.
        change = math.sqrt(min(max(desk.message[k], 1 / STRONGEST), STRONGEST) / message[k])
        if damping > 0:
            change = math.sqrt(change)
        message[k] *= change
        total[job[k]] += odds[k] * (change - 1)
        odds[k] *= change
    return work + 8 * count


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
def _reinforce(beliefs: Beliefs, strength: float) -> float:
    """Feed the beliefs back into the priors, and return the summed doubt of the jobs."""
    job, odds, best, total = beliefs.job, beliefs.odds, beliefs.best, beliefs.total
    best[:] = 0
    for k in range(len(odds)):
        leads = odds[k] > best[job[k]]
        beliefs.leader[job[k]] = k if leads else beliefs.leader[job[k]]
        best[job[k]] = max(odds[k], best[job[k]])
    doubt = 0.0
    for j in range(len(best)):
        doubt += 1 - best[j] / max(total[j], best[j])
        best[j], total[j] = 1 / best[j], 0.0
    for k in range(len(odds)):
        odds[k] = max(odds[k] * best[job[k]], FLOOR)
    for k in range(len(odds)):
        odds[k] = _power(odds[k], strength, beliefs.field[k])
    for message in beliefs.message:
        for k in range(len(odds)):
            odds[k] = min(max(odds[k] * message[k], 1e-150), 1e150)
    for k in range(len(odds)):
        total[job[k]] += odds[k]
    return doubt


@kernel
def _propagate(
    problem: Problem,
    tilt: Floats,
    beliefs: Beliefs,
    desk: Desk,
    schedule: Schedule,
    settings: Settings,
    random: Ints,
    stop: Flags,
) -> int:
    order, work, frozen = beliefs.order, 0, 0
    for sweep in range(schedule.free_sweeps + int(5 / schedule.pace)):
        strength = 1 - math.exp(-schedule.pace * max(sweep - schedule.free_sweeps, 0))
        doubt = _reinforce(beliefs, strength)
        frozen += sweep > 0 and doubt < 0.3
        if frozen > schedule.patience or stop[0]:
            break
        for turn in range(len(order)):
            if stop[0]:
                break
            other = turn + draw(random, len(order) - turn)
            agent = order[other]
            order[other], order[turn] = order[turn], agent
            first, end = problem.agent_start[agent], problem.agent_start[agent + 1]
            for r in range(len(tilt)):
                low, high = problem.lower[r, agent], problem.upper[r, agent]
                limit = Limit(low, high, tilt[r, agent], problem.whole[r])
                work += _visit(beliefs, desk, r, first, end - first, limit, settings, schedule.damping)
        work += 6 * len(beliefs.odds)
    return work


def propagate(
    problem: Problem,
    field: Floats,
    tilt: Floats,
    schedule: Schedule,
    settings: Settings,
    seed: int,
    stop: Flags,
) -> tuple[Ints, int]:
    """Return the solution that the beliefs harden into, and the work. It may be infeasible.

    `field` is each pair's log odds; `tilt` is beta times each price.
    """
    slots, jobs = problem.by_agent, len(problem.job_start) - 1
    sizes = np.diff(problem.agent_start)
    beliefs = Beliefs(
        problem.job[slots],
        problem.weight.take(slots, axis=1),
        field[slots],
        np.ones(1),
        np.ones_like(problem.weight),
        np.ones(len(slots)),
        np.ones(jobs),
        np.empty(jobs),
        np.empty(jobs, np.int64),
        np.flatnonzero(sizes),
    )
    desk = new_desk(int(sizes.max()), settings)
    work = _propagate(problem, tilt, beliefs, desk, schedule, settings, np.array([seed]), stop)
    return slots[beliefs.leader].astype(np.int64), work
