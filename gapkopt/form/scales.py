"""The sizes of a problem's costs and weights, in which the methods measure their settings."""

import numpy as np

from gapkopt.form.extras import Extras, Rows, charged
from gapkopt.form.problem import Problem
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import EPSILON, Floats

SAMPLED_PAIRS, SAMPLED_JOBS = 64, 2000
"""A scale need only be roughly right, so samples of these sizes stand for a large problem."""


def typical_weights(problem: Problem) -> Floats:
    """Return a typical weight for each limit: the mean of a sample of the agent's pairs."""
    first = problem.agent_start[:-1]
    counts = problem.agent_start[1:] - first
    if not len(problem.cost):
        return np.ones_like(problem.upper)
    offsets = (counts[:, None] * np.arange(SAMPLED_PAIRS)) // SAMPLED_PAIRS
    slots = first[:, None] + offsets
    sample = problem.by_agent.take(slots, mode="clip")
    means = problem.weight.take(sample, axis=1).sum(axis=2) / SAMPLED_PAIRS
    return np.where(means > 1e-100, means, 1.0)


def typical_factors(rows: Rows) -> Floats:
    """Return the mean factor of each row."""
    total = np.bincount(rows.row, rows.factor, len(rows.lower))
    entries = np.bincount(rows.row, minlength=len(rows.lower))
    return np.where(total > 0, total / np.maximum(entries, 1), 1.0)


def cost_ceiling(problem: Problem, extras: Extras | None = None) -> float:
    """Return a cost that no solution exceeds."""
    highest = per_job(np.maximum, problem.cost, problem.job_start)
    if extras is not None:
        everyone = np.ones(problem.upper.shape[1], bool)
        highest = np.append(highest, charged(extras.charges, problem.upper, everyone))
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
