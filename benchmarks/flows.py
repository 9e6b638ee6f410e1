"""Problems in which every job weighs 1, and the peers that are made for them."""

from collections.abc import Callable
from typing import Any, Literal

import attrs
import numpy as np
from numpy.random import Generator

from benchmarks.problem import Case
from benchmarks.sums import Array, SumLimit

OR_TOOLS = "ortools.graph.python.min_cost_flow"
FLOAT_STEPS = 10**9
"""OR-Tools takes whole costs, so it gets floats in so many steps to the unit."""


def counted(sense: Literal["min", "max"], values: Array, fewest: int, most: int) -> Case:
    """Return a case in which each agent takes from `fewest` to `most` jobs."""
    m, n = values.shape
    ones, upper = np.ones((1, 1, n), dtype=np.int64), np.full((1, m), most)
    return Case("", sense, values, ones, upper, job_limits=(fewest, most) if fewest else None)


def ranked(random: Generator, m: int, n: int, *, choices: int = 5, spread: float = 1) -> Array:
    """Draw the ranks of some choices a job, some agents being popular; the rest cost 100."""
    appeal = random.normal(0, spread, (m, 1)) + random.gumbel(size=(m, n))
    rank = (-appeal).argsort(axis=0).argsort(axis=0) + 1
    return np.where(rank <= choices, rank, 100)


def _clusters(random: Generator) -> Case:
    """20,000 points around ten towns go to 30 centres, in equal numbers, by squared distance."""
    towns = random.uniform(0, 1000, (10, 2))
    points = towns[random.integers(0, 10, 20_000)] + random.normal(0, 80, (20_000, 2))
    squares = ((points[:30, None] - points) ** 2).sum(axis=2)
    return counted("min", np.rint(squares).astype(np.int64), 666, 667)


def _reviewers(random: Generator, m: int, n: int, fewest: int, most: int) -> Case:
    """Each paper needs three reviewers; affinities come from 25 topics."""
    popularity = random.dirichlet(np.full(25, 2))
    people, papers = (random.dirichlet(5 * popularity, count) for count in (m, n))
    case = counted("max", people @ papers.T + random.normal(0, 0.02, (m, n)), fewest, most)
    return attrs.evolve(case, job_copies=np.full(n, 3), copies_apart=True)


def seniors(seed: int) -> Case:
    """1,500 papers each need three of their 60 candidates, one of them a senior: a third are."""
    random = np.random.default_rng(seed)
    case = _reviewers(random, 900, 1500, 0, 6)
    fit = case.values + random.gumbel(0, 0.02, case.shape)
    senior = SumLimit((random.permutation(900)[:, None] < 300) * 1, least=1, per_job=True)
    fields: dict[str, Any] = {"allowed": fit >= np.sort(fit, axis=0)[-60], "limits": (senior,)}
    return attrs.evolve(case, name=f"seniors {seed}", **fields)


FLOWS: dict[str, Callable[[Generator], Case]] = {
    "ranks, 120×900": lambda random: counted("min", ranked(random, 120, 900), 5, 8),
    "clusters, 30×20,000": _clusters,
    "reviewers, 177×118": lambda random: _reviewers(random, 177, 118, 2, 4),
    "reviewers, 2,000×3,000": lambda random: _reviewers(random, 2000, 3000, 2, 6),
}
MATCHINGS: dict[str, Callable[[Generator], Array]] = {
    "random": lambda random: random.integers(1, 10_000, (1000, 1000), endpoint=True),
    "all equal": lambda random: np.ones((1000, 1000), dtype=np.int64),
    "rank one": lambda random: np.outer(*random.integers(1, 1000, (2, 1000), endpoint=True)),
}
"""The costs of 1,000 jobs at 1,000 agents."""


def or_tools(case: Case) -> Array:
    """Solve with OR-Tools' `SimpleMinCostFlow`: from jobs through agents to a sink."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    (m, n), costs = case.shape, case.sign * case.values.ravel()
    if costs.dtype.kind == "f":
        costs = np.rint(costs * FLOAT_STEPS).astype(np.int64)
    fewest = np.full(m, case.job_limits[0] if case.job_limits else 0)
    copies = np.full(n, 1 if case.job_copies is None else case.job_copies)
    agent, job = np.divmod(np.arange(m * n, dtype=np.int32), n)
    flow = SimpleMinCostFlow()
    add = flow.add_arcs_with_capacity_and_unit_cost
    arcs = add(m + job, agent, np.ones_like(costs), costs)
    add(np.arange(m), np.full(m, m + n), case.upper[0] - fewest, np.full(m, 0))
    supplies = np.concatenate([-fewest, copies, [fewest.sum() - copies.sum()]])
    flow.set_nodes_supplies(np.arange(m + n + 1), supplies)
    if (status := flow.solve()) != flow.OPTIMAL:
        raise RuntimeError(f"OR-Tools ends as {status}")
    used = flow.flows(arcs) > 0
    return np.asarray(agent[used][job[used].argsort()])


def scipy(case: Case) -> Array:
    """Solve a one-to-one problem with SciPy's `linear_sum_assignment`."""
    from scipy.optimize import linear_sum_assignment  # type: ignore[import-untyped]

    _, job = linear_sum_assignment(case.values, maximize=case.sense == "max")
    return np.asarray(job.argsort())
