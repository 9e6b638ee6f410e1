"""The hidden assignment, the capacities, and the limits of the plain problem."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from benchmarks.drawing.draft import Draft, log_uniform
from benchmarks.sums import Array


def _balanced(weights: Array) -> Array:
    """Give each job, the heaviest first, to the agent whose load then is least."""
    shares = weights / weights.mean(axis=(1, 2), keepdims=True)
    loads, agent_of = np.zeros(shares.shape[:2]), np.zeros(shares.shape[2], dtype=np.int64)
    for job in np.argsort(-shares.sum(axis=(0, 1)), kind="stable"):
        agent = agent_of[job] = (loads + shares[..., job]).max(axis=0).argmin()
        loads[:, agent] += shares[:, agent, job]
    return agent_of


def _scattered(random: Generator, weights: Array) -> Array:
    """Give each agent a job, and each other job to the lightest of one or two random agents."""
    _, m, n = weights.shape
    drawn, jobs = random.integers(0, m, (random.integers(1, 3), n)), np.arange(n)
    agent_of: Array = drawn[weights.sum(axis=0)[drawn, jobs].argmin(axis=0), jobs]
    agent_of[random.permutation(n)[:m]] = np.arange(min(m, n))
    return agent_of


def hide(random: Generator, weights: Array, used: float, placed: float, balanced: bool) -> Array:
    """Draw an assignment of a share of the jobs to a share of the agents."""
    _, m, n = weights.shape
    agents = random.permutation(m)[: max(round(used * m), 2)]
    jobs = random.permutation(n)[: round(placed * n)]
    own = weights[:, agents][..., jobs]
    hidden = np.full(n, -1)
    hidden[jobs] = agents[_balanced(own) if balanced else _scattered(random, own)]
    return hidden


def capacities(draft: Draft, equal: bool) -> float:
    """Set the capacities a little above the hidden loads, and return by what share."""
    spare = log_uniform(draft.random, 0.005, 0.2)
    loads = draft.filled(draft.sums(draft.case.weights))
    if equal:
        loads = np.broadcast_to(loads.max(axis=1, keepdims=True), loads.shape)
    draft.change(upper=draft.like_weights(loads * (1 + spare)))
    return spare


def _optional(draft: Draft) -> None:
    """Let jobs be left out, for no profit or at a fine; sometimes a part must be placed."""
    case, n = draft.case, len(draft.hidden)
    left = np.zeros(n)
    if case.sense == "min":
        worst = case.values.max(axis=0) if draft.chance(0.5) else np.full(n, case.values.max())
        left = np.ceil(draft.random.uniform(1.2, 3) * np.maximum(worst, 1))
    if draft.chance(0.25):
        left[(draft.hidden >= 0) & (draft.random.random(n) < 0.3)] = case.sign * np.inf
    draft.change(unassigned=left)


def _least_loads(draft: Draft) -> None:
    share = 1 - log_uniform(draft.random, 0.02, 0.4)
    draft.change(lower=draft.like_weights(share * draft.floors(draft.sums(draft.case.weights))))


def _job_counts(draft: Draft) -> None:
    """Keep counts within two of the hidden ones, or in one range for all."""
    counts = draft.sums(1)
    fewest = np.maximum(draft.floors(counts) - draft.random.integers(0, 3), 0)
    most = np.maximum(draft.filled(counts), fewest) + draft.random.integers(0, 3)
    alike = draft.chance(0.5)
    draft.change(job_limits=(int(fewest.min()), int(most.max())) if alike else (fewest, most))


def _forbidden(draft: Draft) -> None:
    draft.change(allowed=draft.chosen | (draft.random.random(draft.case.values.shape) < 0.25))


EXTRAS: dict[str, Callable[[Draft], None]] = {
    "optional": _optional,
    "least loads": _least_loads,
    "job counts": _job_counts,
    "forbidden": _forbidden,
}
