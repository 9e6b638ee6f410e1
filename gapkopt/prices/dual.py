"""The dual of the linear relaxation, smoothed so that it has a gradient.

For any prices, the sum over jobs of their cheapest priced pair, less the priced limits, is a
bound. Replacing the minimum by a soft minimum at a temperature makes it smooth. A positive price
is on an upper limit, a negative one on a lower limit.
"""

import math
from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, priced
from gapkopt.native.jit import (
    Floats,
    Floats2,
    Floats3,
    Indices,
    kernel,
    vectorised,
)

CUTOFF = 14.0
"""A pair this many temperatures above its job's best has no share worth an exponential."""


class Scratch(NamedTuple):
    """Room for the pairs of one job."""

    above: Floats
    share: Floats
    listed: Indices


@vectorised
def _weigh(above: Floats, share: Floats, beta: float) -> tuple[float, float]:
    """Fill in `exp(-beta * above)`; return its sum, and its sum weighted by `above`."""
    total = waste = 0.0
    for k in range(len(above)):
        # exp by repeated squaring, which vectorises where the library's does not
        y = -beta * above[k] / 256
        y = 1 + y * (1 + y * (0.5 + y * (1 / 6 + y / 24)))
        for _ in range(8):
            y *= y
        share[k] = y
        total += y
        waste += y * above[k]
    return total, waste


@kernel
def smoothed_dual(
    problem: Problem,
    price: Floats2,
    temperature: float,
    scratch: Scratch,
    moments: Floats3,
    usage: Floats,
) -> tuple[float, float, float]:
    """Return the sums over jobs of the soft minimum, the minimum, and the mean reduced cost.

    `moments` gets the mean and the variance of each load and `usage`, unless empty, each
    pair's share of its job.
    """
    moments[:] = 0
    usage[:] = 0
    above, share, listed = scratch
    soft = hard = waste = 0.0
    for job in range(len(problem.job_start) - 1):
        first, count = problem.job_start[job], problem.job_start[job + 1] - problem.job_start[job]
        best = np.inf
        for k in range(count):
            share[k] = priced(problem, price, np.uint64(first + k))
            best = min(best, share[k])
        near = np.uint64(0)
        for k in range(count):
            above[near], listed[near] = share[k] - best, first + k
            near += np.uint64(share[k] - best <= CUTOFF * temperature)
        total, excess = _weigh(above[:near], share, 1 / temperature)
        for r in range(len(price)):
            weights, scale = problem.weight[r], 1 / total
            mean, variance = moments[0, r], moments[1, r]
            for k, pair in enumerate(listed[:near]):
                load = share[k] * scale * weights[pair]
                mean[problem.agent[pair]] += load
                variance[problem.agent[pair]] += load * (weights[pair] - load)
        if len(usage):
            for k in range(near):
                usage[listed[k]] = share[k] / total
        hard += best
        waste += excess / total
        soft -= temperature * math.log(total) if near > 1 else 0.0
    return hard + soft, hard, waste


@kernel
def reduce_costs(problem: Problem, price: Floats2, reduced: Floats, least: Floats) -> None:
    """Fill in each job's least priced cost, and how far each pair lies above it."""
    for job in range(len(least)):
        least[job] = np.inf
        for pair in range(problem.job_start[job], problem.job_start[job + 1]):
            reduced[pair] = priced(problem, price, pair)
            least[job] = min(least[job], reduced[pair])
        for pair in range(problem.job_start[job], problem.job_start[job + 1]):
            reduced[pair] -= least[job]


def new_scratch(problem: Problem) -> Scratch:
    """Return room for any job of a problem."""
    size = problem.upper.shape[1] + 1
    return Scratch(np.empty(size), np.empty(size), np.empty(size, np.uint32))
