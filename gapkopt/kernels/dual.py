"""The dual of the linear relaxation, smoothed so that it has a gradient.

For any prices, the sum over jobs of their cheapest priced pair, less the priced limits, is a
bound. Replacing the minimum by a soft minimum at a temperature makes it smooth. A positive price
is on an upper limit, a negative one on a lower limit.
"""

import math

import numpy as np

from gapkopt.kernels.jit import Floats, kernel
from gapkopt.kernels.problem import Problem, priced

REACH = 14.0
"""A pair this many temperatures above its job's best has no share worth an exponential."""


@kernel
def soften(
    problem: Problem, price: Floats, temperature: float, share: Floats, moments: Floats
) -> tuple[float, float, float]:
    """Return the sums over jobs of the soft minimum, the minimum, and the mean reduced cost.

    `moments` gets the mean and the variance of each load; `share` is scratch for one job.
    """
    moments[:] = 0
    soft = hard = waste = 0.0
    for job in range(len(problem.job_start) - 1):
        first, count = problem.job_start[job], problem.job_start[job + 1] - problem.job_start[job]
        best, total = np.inf, 0.0
        for k in range(count):
            share[k] = priced(problem, price, np.uint64(first + k))
            best = min(best, share[k])
        near, cutoff = 0, best + REACH * temperature
        for k in range(count):
            value = share[k]
            share[near], share[count + near] = value, k
            near += value <= cutoff
        for k in range(near):
            share[k] = (share[k] - best) / temperature
            share[2 * count + k] = math.exp(-share[k])
            total += share[2 * count + k]
        for k in range(near):
            pair, chance = first + int(share[count + k]), share[2 * count + k] / total
            waste += chance * share[k] * temperature
            for r in range(len(price)):
                weight = problem.weight[r, pair]
                moments[0, r, problem.agent[pair]] += chance * weight
                moments[1, r, problem.agent[pair]] += chance * (1 - chance) * weight * weight
        hard += best
        soft -= temperature * math.log(total) if near > 1 else 0.0
    return hard + soft, hard, waste


@kernel
def reduce_costs(problem: Problem, price: Floats, reduced: Floats, least: Floats) -> None:
    """Fill in each job's least priced cost, and how far each pair lies above it."""
    for job in range(len(least)):
        least[job] = np.inf
        for pair in range(problem.job_start[job], problem.job_start[job + 1]):
            reduced[pair] = priced(problem, price, pair)
            least[job] = min(least[job], reduced[pair])
        for pair in range(problem.job_start[job], problem.job_start[job + 1]):
            reduced[pair] -= least[job]
