"""A case as plain arrays, with a checker that shares no code with any solver.

The checker reads only the chosen pairs, so it serves packings that are too large to list.
"""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import attrs
import numpy as np

from benchmarks.sums import Array, SumGoal, SumLimit, Sums

Groups = Sequence[Sequence[int]] | Array
Levels = Sequence[float]
"""The value of each level, the highest priority first, in the sense of the case."""

LEEWAY = 1e-9
"""Sums of floats may pass a limit by this share of their terms, for rounding."""

MEASURES: dict[str, Callable[[Array], Any]] = {
    "sum": np.sum,
    "largest": np.max,
    "smallest": np.min,
    "range": np.ptp,
    "squares": lambda sums: np.square(sums, dtype=float).sum(),
}


def added(cell: Array, terms: Array, size: int) -> Array:
    """Add the terms by cell, whole ones exactly; a cell of -1 is none."""
    sums = np.zeros(size + 1, dtype=np.result_type(terms, np.int64))
    np.add.at(sums, cell, terms)
    return sums[:-1]


def _within(sums: Array, least: Any, most: Any, size: Array | None = None) -> Array:
    leeway = LEEWAY * np.abs(sums if size is None else size) if sums.dtype.kind == "f" else 0
    return np.asarray((sums + leeway >= least) & (sums - leeway <= most))


@attrs.frozen(eq=False)
class Case:
    """One problem. `upper`, `lower` and `overload_costs` are (r, m).

    `values` is (m, n) and `weights` is (r, m, n), with 1 for m if all agents agree. With (k, n)
    `candidates`, the agents that each job may use, they have k for m.

    A case with copies is checked, and its plans are given, as `copies.listed` makes it.
    """

    name: str
    sense: Literal["min", "max"]
    values: Array
    weights: Array
    upper: Array
    lower: Array | None = None
    job_limits: tuple[Array | int, Array | int] | None = None
    allowed: Array | None = None
    candidates: Array | None = None
    unassigned: Array | None = None  # infinite for a job that must be placed
    opening_costs: Array | None = None  # (m,); frees an empty agent of its lower limits
    max_agents: int | None = None
    overload_costs: Array | None = None  # infinite for a hard capacity
    peak_cost: Array | None = None  # (r,)
    together: Groups = ()
    apart: Groups = ()
    limits: tuple[SumLimit, ...] = ()
    goals: tuple[SumGoal, ...] = ()
    job_copies: Array | None = None
    agent_copies: Array | None = None
    copies_apart: bool = False

    family: str = ""  # the row of a table that it counts in; by default that of its suite
    hidden: Array | None = None  # a plan that keeps every rule
    known: Levels | None = None  # the best listed
    decimals: int | None = None  # to which `known` is rounded

    @property
    def shape(self) -> tuple[int, int]:
        """Return the numbers of agents and jobs."""
        return self.upper.shape[1], self.weights.shape[2]

    @property
    def sign(self) -> int:
        """Return the factor that makes a smaller objective the better one."""
        return 1 if self.sense == "min" else -1

    @property
    def soft(self) -> Array:
        """Return which capacities may be passed at a cost."""
        if self.overload_costs is None:
            return np.zeros(self.upper.shape, dtype=bool)
        return np.asarray(np.isfinite(self.overload_costs))

    @property
    def priorities(self) -> list[int]:
        """Return the priority of each level, the highest first."""
        return sorted({0, *(goal.priority for goal in self.goals)}, reverse=True)

    def at(self, numbers: Array, agent: Array, job: Array) -> Array:
        """Return the values or the weights of some pairs."""
        if numbers.shape[-2] == 1:
            return numbers[..., 0, job]
        row = agent if self.candidates is None else (self.candidates[:, job] == agent).argmax(0)
        return numbers[..., row, job]

    def terms(self, sums: Sums, agent: Array, job: Array) -> Array:
        """Return what some pairs add to their sums."""
        if not isinstance(sums.weights, str):
            return np.asarray(np.broadcast_to(sums.weights, self.shape)[agent, job])
        if sums.weights == "values":
            return self.at(self.values, agent, job)
        weights = self.at(self.weights[sums.resource or 0], agent, job)
        if sums.weights == "weights":
            return weights
        return np.asarray(weights / self.upper[sums.resource or 0, agent])

    def table(self, sums: Sums, agent: Array, job: Array, *, sizes: bool = False) -> Array:
        """Return the sums over some pairs by group of agents and of jobs, or their terms' sizes."""
        cell, shape = sums.cells(*self.shape, agent, job)
        terms = self.terms(sums, agent, job)
        return added(cell, np.abs(terms) if sizes else terms, shape[0] * shape[1]).reshape(shape)

    def levels(self, agent_of: Array) -> Levels:
        """Return an answer's levels, or raise if it breaks a rule."""
        plan = _Plan(self, np.asarray(agent_of, dtype=np.int64))
        if broken := [rule for rule, holds in plan.rules().items() if not holds]:
            raise ValueError(f"{self.name}: the answer breaks {broken}")
        return plan.levels()

    def objective(self, agent_of: Array) -> float:
        """Return an answer's level 0, or raise if it breaks a rule."""
        return self.levels(agent_of)[self.priorities.index(0)]

    def checked(self, agent_of: Array | None) -> Levels | None:
        """Return an answer's levels, or None if there is none or it breaks a rule."""
        try:
            return None if agent_of is None else self.levels(agent_of)
        except ValueError:
            return None


class _Plan:
    """The chosen pairs of an answer, and what they add up to."""

    def __init__(self, case: Case, agent_of: Array) -> None:
        m, n = case.shape
        if agent_of.shape != (n,) or ((agent_of < -1) | (agent_of >= m)).any():
            raise ValueError(f"{case.name}: the answer does not give each job an agent or -1")
        self.case, self.agent_of = case, agent_of
        self.job = np.flatnonzero(agent_of >= 0)
        self.agent = agent_of[self.job]
        weights = case.at(case.weights, self.agent, self.job)
        self.loads = np.array([added(self.agent, own, m) for own in weights])
        self.counts = np.bincount(self.agent, minlength=m)
        self.waived = (self.counts == 0) & (case.opening_costs is not None)
        left = np.full(n, np.inf) if case.unassigned is None else case.unassigned
        self.left = left[agent_of < 0]

    def rules(self) -> dict[str, Any]:
        """Tell of each rule whether it holds."""
        case, agents, pairs = self.case, self.agent_of.tolist(), (self.agent, self.job)
        met = ([agents[job] for job in group if agents[job] >= 0] for group in case.apart)
        offered = True if case.candidates is None else case.candidates[:, self.job] == self.agent
        lower = 0 if case.lower is None else case.lower
        used = np.count_nonzero(self.counts)
        return {
            "each job once": np.isfinite(self.left).all(),
            "allowed pairs": case.allowed is None or case.allowed[pairs].all(),
            "candidates": np.any(offered, axis=0).all(),
            "capacities": (_within(self.loads, 0, case.upper) | case.soft).all(),
            "least loads": (_within(self.loads, lower, np.inf) | self.waived).all(),
            "job counts": (
                _within(self.counts, *case.job_limits or (0, np.inf)) | self.waived
            ).all(),
            "most agents": case.max_agents is None or used <= case.max_agents,
            "together": all(len({agents[job] for job in group}) <= 1 for group in case.together),
            "apart": all(len(set(own)) == len(own) for own in met),
            "limits": all(self._holds(limit) for limit in case.limits if limit.cost is None),
        }

    def levels(self) -> Levels:
        """Return the value of each level."""
        case = self.case
        paid = dict.fromkeys(case.priorities, 0.0)
        paid[0] += self._charges()
        for goal in case.goals:
            sums = case.table(goal, self.agent, self.job)
            paid[goal.priority] += goal.price * MEASURES[goal.measure](sums)
        paid[0] += case.sign * (case.at(case.values, self.agent, self.job).sum() + self.left.sum())
        return [float(case.sign * cost) + 0.0 for cost in paid.values()]

    def _against(self, limit: SumLimit) -> tuple[Array, Array, Array]:
        """Return a limit's sums, and the bounds that they must keep."""
        sums = self.case.table(limit, self.agent, self.job)
        least, most = limit.bounds((sums.shape[0], sums.shape[1]))
        if limit.per_agent:
            least = np.where(self.waived[:, None], -np.inf, least)
        return sums, least, most

    def _holds(self, limit: SumLimit) -> bool:
        sizes = self.case.table(limit, self.agent, self.job, sizes=True)
        return bool(_within(*self._against(limit), sizes).all())

    def _charges(self) -> float:
        case, paid = self.case, 0.0
        if case.opening_costs is not None:
            paid += case.opening_costs[self.counts > 0].sum()
        if case.overload_costs is not None:
            over = np.maximum(self.loads - case.upper, 0)
            paid += case.overload_costs[case.soft] @ over[case.soft]
        if case.peak_cost is not None:
            paid += case.peak_cost @ self.loads.max(axis=1)
        for limit in case.limits:
            if limit.cost is not None:
                sums, least, most = self._against(limit)
                paid += (
                    limit.cost * (np.maximum(least - sums, 0) + np.maximum(sums - most, 0)).sum()
                )
        return paid
