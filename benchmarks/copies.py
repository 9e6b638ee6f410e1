"""A case with its copies of jobs and agents listed one by one, as `replicate` defines them."""

from itertools import combinations, product
from typing import Any, TypeVar

import attrs
import numpy as np

from benchmarks.problem import Case
from benchmarks.sums import Array, SumLimit, Sums

S = TypeVar("S", bound=Sums)


def _origins(copies: Array | None, count: int) -> Array:
    return np.arange(count).repeat(1 if copies is None else copies)


def _taken(numbers: Any, index: Array, axis: int = -1) -> Any:
    return np.take(numbers, index, axis) if np.ndim(numbers) else numbers


def _by_pair(numbers: Array, agent: Array, job: Array) -> Array:
    """Repeat rows and columns; numbers on which all agents agree keep their single row."""
    columns = numbers[..., job]
    return columns if numbers.shape[-2] == 1 else columns[..., agent, :]


def _sums(sums: S, agent: Array, job: Array) -> S:
    """Keep a job's copies in its sum, and give each copy of an agent a sum of its own."""
    weights = sums.weights
    if isinstance(weights, np.ndarray) and weights.ndim:
        by_agent = weights[agent] if weights.ndim == 2 else weights
        weights = by_agent if by_agent.shape[1:] == (1,) else by_agent[..., job]
    changes: dict[str, Any] = {
        "weights": weights,
        "agent_groups": _taken(sums.agent_groups, agent),
        "job_groups": job if sums.per_job else _taken(sums.job_groups, job),
    }
    if isinstance(sums, SumLimit) and sums.per_agent:
        changes |= {"least": _taken(sums.least, agent, 0), "most": _taken(sums.most, agent, 0)}
    return attrs.evolve(sums, per_job=False, **changes)


def _chains(case: Case) -> list[set[int]]:
    """Join the groups of `together` that share a job."""
    chains: list[set[int]] = []
    for group in map(set, case.together):
        met = [chain for chain in chains if chain & group]
        chains = [*(chain for chain in chains if not chain & group), group.union(*met)]
    return [chain for chain in chains if len(chain) > 1]


def _groups(case: Case, job: Array) -> dict[str, list[list[int]]]:
    own = [part.tolist() for part in np.split(np.arange(len(job)), np.bincount(job).cumsum()[:-1])]
    pairs = (pair for group in case.apart for pair in combinations(group, 2))
    apart = [list(pair) for one, other in pairs for pair in product(own[one], own[other])]
    if not case.copies_apart:
        together = [[copy for j in chain for copy in own[j]] for chain in _chains(case)]
        return {"apart": apart, "together": together}
    together = [
        [own[j][k] for j in chain if k < len(own[j])]
        for chain in _chains(case)
        for k in range(max(len(own[j]) for j in chain))
    ]
    return {"apart": apart + [group for group in own if len(group) > 1], "together": together}


def listed(case: Case) -> Case:
    """Return the same problem without copies. Each job and agent must have one or more."""
    if case.job_copies is None and case.agent_copies is None:
        return case
    m, n = case.shape
    agent, job = _origins(case.agent_copies, m), _origins(case.job_copies, n)
    by_agent = "upper", "lower", "opening_costs", "overload_costs"
    changes: dict[str, Any] = {name: _taken(getattr(case, name), agent) for name in by_agent}
    if case.job_limits:
        changes["job_limits"] = tuple(_taken(own, agent) for own in case.job_limits)
    if case.job_copies is not None:
        changes |= _groups(case, job)
    return attrs.evolve(
        case,
        values=_by_pair(case.values, agent, job),
        weights=_by_pair(case.weights, agent, job),
        allowed=None if case.allowed is None else case.allowed[agent][:, job],
        unassigned=_taken(case.unassigned, job),
        limits=tuple(_sums(limit, agent, job) for limit in case.limits),
        goals=tuple(_sums(goal, agent, job) for goal in case.goals),
        job_copies=None,
        agent_copies=None,
        **changes,
    )
