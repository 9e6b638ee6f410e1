"""The sizes of a problem's costs and weights, in which the methods measure their settings."""

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.problem import Problem
from gapkopt.form.sums import Sums, charged, in_blocks, widest_excesses
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import EPSILON, Floats, Floats2

SAMPLED_PAIRS, SAMPLED_JOBS = 64, 2000
"""A scale need only be roughly right, so samples of these sizes stand for a large problem."""


def typical_weights(problem: Problem) -> Floats:
    """Return a typical weight for each limit: the mean of a sample of the agent's pairs."""
    first = problem.agent_start[:-1]
    counts = problem.agent_start[1:] - first
    if not len(problem.cost):
        return np.ones_like(problem.upper)
    size = min(int(counts.max()), SAMPLED_PAIRS)
    offsets = (counts[:, None] * np.arange(size)) // size
    slots = first[:, None] + offsets
    sample = problem.by_agent.take(slots, mode="clip")
    means = problem.weight.take(sample, axis=1).sum(axis=2) / size
    return np.where(means > 1e-100, means, 1.0)


def typical_factors(sums: Sums, weights: Floats2) -> Floats:
    """Return the size of a typical term in each sum, given the typical weights."""
    total = np.bincount(sums.owner, np.abs(sums.factor), len(sums.lower))
    typical = np.where(
        total > 0, total / np.bincount(sums.owner, minlength=len(total)).clip(1), 1.0
    )
    in_blocks(sums, typical, weights.shape[1])[:] = weights[sums.resource]
    return typical


def cost_ceiling(form: Form) -> float:
    """Return a cost that no solution exceeds."""
    highest = per_job(np.maximum, form.problem.cost, form.problem.job_start)
    if form.extras is not None:
        sums, gates, _ = form.extras
        highest = np.append(
            highest, (1 + 1e-9) * (charged(sums, widest_excesses(sums)) + gates.cost.sum())
        )
    rounding = len(highest) * EPSILON * np.abs(highest).sum()
    return float(highest.sum() + rounding)


def regret_scale(problem: Problem, default: float = 1.0) -> float:
    """Return a low quantile of the jobs' regrets, which a few huge costs do not move."""
    start = problem.job_start[: SAMPLED_JOBS + 1]
    cost = problem.cost[: start[-1]]
    least = per_job(np.minimum, cost, start)
    above = cost - least.repeat(start[1:] - start[:-1])
    is_real = above > 1e-13 * np.abs(cost)
    regrets = per_job(np.minimum, np.where(is_real, above, np.inf), start, np.inf)
    regrets = np.sort(regrets[regrets < np.inf])
    return max(float(regrets[len(regrets) // 4]), 1e-150) if len(regrets) else default
