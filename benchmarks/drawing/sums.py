"""Limits on groups, soft limits and goals."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.drawing.costs import rounded, worth
from benchmarks.drawing.draft import Draft, log_uniform
from benchmarks.drawing.rules import add_limit, moves, spread_groups
from benchmarks.sums import Array, SumGoal, SumLimit, Sums


def _agent_groups(draft: Draft) -> Array:
    """Draw two or more groups, of two to eight agents."""
    m = draft.case.shape[0]
    return draft.random.permutation(m) % max(m // int(draft.random.integers(2, 9)), 2)


def _hidden(draft: Draft, sums: Sums) -> Array:
    job = np.flatnonzero(draft.hidden >= 0)
    return draft.case.table(sums, draft.hidden[job], job).squeeze()


def _price(draft: Draft, amount: float) -> float:
    """Draw what a unit costs, such that `amount` of them compete with the values."""
    return float(rounded(draft, np.array([worth(draft) / (amount or 1)]))[0])


def _quotas(draft: Draft) -> None:
    """Limit the jobs of each group of agents, as a supervisor does."""
    groups = _agent_groups(draft)
    most = _hidden(draft, Sums(1, agent_groups=groups)) + draft.random.integers(0, 3)
    add_limit(draft, SumLimit(1, most=most, agent_groups=groups))


def _group_floors(draft: Draft) -> None:
    sums: dict[str, Any] = {
        "weights": "weights",
        "resource": 0,
        "agent_groups": _agent_groups(draft),
    }
    least = draft.like_weights(_hidden(draft, Sums(**sums)) * draft.random.uniform(0.85, 1))
    add_limit(draft, SumLimit(**sums, least=least))


def _racks(draft: Draft) -> None:
    """Spread services of two to four jobs over groups of agents."""
    rack, n = _agent_groups(draft), len(draft.hidden)
    jobs, service = draft.random.permutation(n), np.full(n, -1)
    size = min(int(draft.random.integers(2, 5)), rack.max() + 1)
    for k, group in enumerate(spread_groups(np.append(rack, -1)[draft.hidden], jobs, size)):
        service[group] = k
    if service.max() >= 0:
        add_limit(draft, SumLimit(1, most=1, agent_groups=rack, job_groups=service))


def _shares(draft: Draft) -> None:
    """Ask for a share of marked jobs at each agent, by weights of both signs."""
    share, marked = draft.random.choice([0.25, 0.4]), np.zeros(len(draft.hidden))
    for agent in np.unique(draft.hidden):
        jobs = draft.random.permutation(np.flatnonzero(draft.hidden == agent))
        marked[jobs[: int(np.ceil(draft.random.uniform(share, share + 0.15) * len(jobs)))]] = 1
    add_limit(draft, SumLimit(marked - share, least=0, per_agent=True))


def _overtime(draft: Draft) -> None:
    """Charge for the load above most of the mean."""
    loads = draft.sums(draft.case.weights[0])
    most = draft.like_weights(loads.mean() * draft.random.uniform(0.7, 1)).item()
    cost = _price(draft, loads.sum() / 4)
    add_limit(draft, SumLimit("weights", resource=0, most=most, cost=cost, per_agent=True))


def _soft_mix(draft: Draft) -> None:
    """Charge an agent for having too many or too few jobs of a kind."""
    (m, n), kinds = draft.case.shape, int(draft.random.integers(2, 5))
    mean, kind = n / m / kinds, draft.random.permutation(n) % kinds
    bounds: dict[str, Any] = {"least": int(mean), "most": int(mean) + 1}
    add_limit(
        draft, SumLimit(1, **bounds, cost=_price(draft, n / 4), per_agent=True, job_groups=kind)
    )


def _add_goal(draft: Draft, weights: Any, amount: float, **given: Any) -> None:
    """Add a goal: before the values, after them, or at a price for about `amount` of it."""
    priority = int(draft.random.choice([1, 0, -1], p=[0.45, 0.4, 0.15]))
    cost = 1 if priority else _price(draft, amount)
    if priority == 1:
        priority += max((goal.priority for goal in draft.case.goals), default=0)
    draft.change(goals=(*draft.case.goals, SumGoal(weights, cost=cost, priority=priority, **given)))


def _worst_job(draft: Draft) -> None:
    aim = {"minimize": "largest"} if draft.case.sense == "min" else {"maximize": "smallest"}
    _add_goal(draft, "values", draft.case.values.mean(), per_job=True, **aim)


def _even_use(draft: Draft) -> None:
    upper, loads = draft.case.upper[0], draft.sums(draft.case.weights[0])
    word, amount = "utilization", 1.0
    if not (np.isfinite(upper) & (upper > 0)).all():
        word, amount = "weights", loads.mean()
    _add_goal(draft, word, amount, resource=0, minimize="range", per_agent=True)


def _squares(draft: Draft) -> None:
    n = len(draft.hidden)
    revenue = draft.random.integers(1, 20, n) if draft.chance(0.6) else np.ones(n, dtype=np.int64)
    amount = np.square(draft.sums(revenue)).sum() / 4
    _add_goal(draft, revenue, amount, minimize="squares", per_agent=True)


def _least_served(draft: Draft) -> None:
    """Make the smallest load of an agent, or of a group of them, as large as can be."""
    split: dict[str, Any] = {"per_agent": True}
    if draft.chance(0.5):
        split = {"agent_groups": _agent_groups(draft)}
    amount = _hidden(draft, Sums("weights", **split)).mean()
    _add_goal(draft, "weights", amount, resource=0, maximize="smallest", **split)


def _fewest_moves(draft: Draft) -> None:
    moved = moves(draft, log_uniform(draft.random, 0.02, 0.3))
    _add_goal(draft, moved, len(draft.hidden) / 2, minimize="sum")


def most_placed(draft: Draft) -> None:
    """First place as many jobs as possible."""
    draft.change(goals=(*draft.case.goals, SumGoal(1, maximize="sum", priority=5)))


LIMITS: dict[str, Callable[[Draft], None]] = {
    "quotas": _quotas,
    "group floors": _group_floors,
    "racks": _racks,
    "shares": _shares,
    "overtime": _overtime,
    "soft mix": _soft_mix,
}
GOALS: dict[str, Callable[[Draft], None]] = {
    "worst job": _worst_job,
    "even use": _even_use,
    "squares": _squares,
    "least served": _least_served,
    "fewest moves": _fewest_moves,
}
