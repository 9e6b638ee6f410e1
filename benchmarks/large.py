"""Very large cases, each feasible by a hidden plan or by its room to spare."""

import attrs
import numpy as np
from numpy.random import Generator

from benchmarks.drawing.wide import NEAREST, nearest
from benchmarks.problem import Case, added
from benchmarks.sums import Array, SumGoal, SumLimit


def dense(seed: int, n: int) -> Case:
    """Type D, with 100 agents."""
    random = np.random.default_rng(seed)
    weights = random.integers(1, 101, (1, 100, n))
    costs = 111 - weights[0] + random.integers(-10, 11, (100, n))
    upper = (0.8 * weights.sum(axis=2) / 100).astype(np.int64)
    return Case(f"type D, 100×{n:,}", "min", costs, weights, upper)


def sparse(seed: int, n: int, m: int = 1000, k: int = 10) -> Case:
    """Type D, in which each job may use k random agents."""
    random = np.random.default_rng(seed)
    steps = random.integers(1, m // k + 1, (k, n)).cumsum(axis=0)
    agents, weights = (random.integers(0, m, n) + steps) % m, random.integers(1, 101, (1, k, n))
    costs = 111 - weights[0] + random.integers(-10, 11, (k, n))
    upper = (0.8 * added(agents.ravel(), weights.ravel(), m) / k).astype(np.int64)[None]
    name = f"type D, {m:,}×{n:,}, {k} pairs a job"
    return Case(name, "min", costs, weights, upper, candidates=agents)


def knapsacks(seed: int, m: int = 10, n: int = 100_000) -> Case:
    """Uncorrelated weights and profits from 10 to 1,000; similar knapsacks hold about half."""
    random = np.random.default_rng(seed)
    weights, profits = random.integers(10, 1001, (2, 1, n))
    upper = (random.uniform(0.4, 0.6, (1, m)) * weights.sum() / m).astype(np.int64)
    case = Case(f"{m} knapsacks, {n:,} jobs", "max", profits, weights[None], upper)
    return attrs.evolve(case, unassigned=np.zeros(n), hidden=np.full(n, -1))


def equal_bins(seed: int, n: int) -> Case:
    """Items that all differ, from 5 to 60 % of a bin, and half as many bins."""
    sizes = 50_000 + np.random.default_rng(seed).choice(550_000, (1, 1, n), replace=False)
    values, upper = np.zeros((1, n), dtype=np.int64), np.full((1, n // 2), 1_000_000)
    name = f"{n:,} distinct items, {n // 2:,} equal bins"
    return Case(name, "min", values, sizes, upper, opening_costs=np.ones(n // 2, dtype=np.int64))


def sites(seed: int, m: int = 1000, n: int = 100_000) -> Case:
    """Draw customers in a square, who may use their nearest sites at demand times distance.

    The sites hold about three times the demand. Opening one costs in proportion to the root of
    its capacity, so much that opening and transport both matter.
    """
    random = np.random.default_rng(seed)
    spots, places = (random.uniform(0, 1000, (count, 2)) @ [1, 1j] for count in (m, n))
    agents, demands = nearest(spots, places), random.integers(5, 36, n)
    distances = np.abs(places - spots[agents])
    hidden = agents[distances.argmin(axis=0), np.arange(n)]
    room = (random.uniform(1.5, 4.5, m) * demands.sum() / m).astype(np.int64)
    upper = np.maximum(room, added(hidden, demands, m))
    opening = np.rint(random.uniform(700, 900, m) * np.sqrt(upper)).astype(np.int64)
    values = np.rint(demands * distances).astype(np.int64)
    case = Case(f"{m:,} sites, {n:,} jobs", "min", values, demands[None, None], upper[None])
    return attrs.evolve(case, candidates=agents, opening_costs=opening, hidden=hidden)


def hosts(seed: int, m: int = 1000, services: int = 4000) -> Case:
    """Each service has five replicas to keep apart, on two resources with 10 % to spare.

    Its replicas have one size, the same hosts to choose from and nearly the same costs, so the
    rules bind.
    """
    random, n = np.random.default_rng(seed), 5 * services
    own = np.array([random.choice(m, NEAREST, replace=False) for _ in range(services)])
    hidden = own[:, :5].ravel()
    order = random.random(own.shape).argsort(axis=1)  # The order must not give `hidden` away.
    agents = np.take_along_axis(own, order, axis=1).repeat(5, axis=0)
    weights = random.integers(1, 101, (2, services)).repeat(5, axis=1)
    values = random.integers(10, 101, own.shape).repeat(5, axis=0)
    values += random.integers(0, 6, agents.shape)
    upper = np.array([1.1 * added(hidden, row, m) for row in weights], dtype=np.int64)
    case = Case(f"{m:,} hosts, {n:,} jobs", "min", values.T, weights[:, None], upper, hidden=hidden)
    return attrs.evolve(case, candidates=agents.T, apart=np.arange(n).reshape(-1, 5))


def machines(random: Generator, count: int) -> Array:
    """Draw the (2, count) cores and memory of virtual machines."""
    cores = 2 ** random.choice(5, count, p=[0.25, 0.3, 0.25, 0.15, 0.05])
    return np.array([cores, cores * 2 ** random.integers(1, 4, count)])


def cluster(random: Generator, weights: Array, m: int = 200, use: float = 0.75) -> Case:
    """Return a case without values, on hosts of four sizes that the jobs fill to a share."""
    sizes = random.choice([2, 3, 4, 6], m) * random.choice([0.8, 1, 1.25], (len(weights), m))
    upper = sizes * (weights.sum(axis=1) / use / sizes.sum(axis=1))[:, None]
    values = np.zeros((1, weights.shape[1]), dtype=np.int64)
    return Case("", "min", values, weights[:, None], np.ceil(upper).astype(np.int64))


def racks(seed: int) -> Case:
    """3,000 jobs in services of four, to spread over ten racks of 20 hosts, at even use."""
    random = np.random.default_rng(seed)
    case = cluster(random, random.integers(1, 101, (2, 750)).repeat(4, axis=1))
    spread = SumLimit(1, most=1, agent_groups=np.arange(200) // 20, job_groups=np.arange(3000) // 4)
    even = (SumGoal("utilization", resource=k, minimize="range", per_agent=True) for k in (0, 1))
    return attrs.evolve(case, name=f"racks {seed}", limits=(spread,), goals=tuple(even))
