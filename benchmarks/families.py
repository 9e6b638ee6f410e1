"""Generated families with the features that real problems have."""

from collections.abc import Callable

import attrs
import numpy as np
from numpy.random import Generator

from benchmarks.problem import Case
from benchmarks.sums import Array, SumLimit

SIZES = ((10, 300), (20, 1000), (40, 2000))


def _with_share(values: Array, weights: Array, share: float) -> Case:
    """Give each agent a share of the load that it would have at random."""
    weights = weights.reshape(-1, *values.shape)
    upper = share * weights.sum(axis=2) / len(values)
    return Case("", "min", values, weights, upper.astype(weights.dtype))


def _type_c(random: Generator, m: int, n: int, share: float = 0.8) -> Case:
    return _with_share(random.integers(10, 51, (m, n)), random.integers(5, 26, (m, n)), share)


def _type_d(random: Generator, m: int, n: int, resources: int = 1) -> Case:
    weights = random.integers(1, 101, (resources, m, n))
    costs = 111 - weights.sum(axis=0) // resources + random.integers(-10, 11, (m, n))
    return _with_share(costs, weights, 0.8)


def _floats(random: Generator, m: int, n: int) -> Case:
    """Type D, with real numbers."""
    weights = random.uniform(1, 100, (m, n))
    return _with_share(111 - weights + random.uniform(-10, 10, (m, n)), weights, 0.8)


def _depots(random: Generator, m: int, n: int) -> Case:
    """Distances in a square, the same demand at every depot, 3 % spare capacity."""
    offsets = random.uniform(0, 1000, (m, 1, 2)) - random.uniform(0, 1000, (n, 2))
    distances = np.rint(np.linalg.norm(offsets, axis=2)).astype(np.int64)
    return _with_share(distances, np.tile(random.integers(5, 36, n), (m, 1)), 1.03)


def _knapsacks(random: Generator, m: int, n: int) -> Case:
    """Profits within 100 of the weights; equal knapsacks that hold half the weight."""
    weights = random.integers(10, 1001, n)
    profits = np.maximum(weights + random.integers(-100, 101, n), 1)
    case = _with_share(np.tile(profits, (m, 1)), np.tile(weights, (m, 1)), 0.5)
    return attrs.evolve(case, sense="max", unassigned=np.zeros(n))


def _counts(random: Generator, m: int, n: int) -> Case:
    """Type D, with every agent within one job of the mean."""
    return attrs.evolve(_type_d(random, m, n), job_limits=(n // m - 1, n // m + 1))


def _least_loads(random: Generator, m: int, n: int) -> Case:
    """Type C, with loads from 110 % to 120 % of the mean, so that the lower limits bind."""
    case = _type_c(random, m, n, 1.2)
    return attrs.evolve(case, lower=case.upper * 11 // 12)


def _forbidden(random: Generator, m: int, n: int) -> Case:
    """Type D, with 60 % of each job's pairs forbidden."""
    allowed = random.random((m, n)).argsort(axis=0) < 0.4 * m
    return attrs.evolve(_type_d(random, m, n), allowed=allowed)


def _barely_feasible(random: Generator, m: int, n: int) -> Case:
    """Type C, with 2 % more capacity than giving each job to its lightest agent needs."""
    case = _type_c(random, m, n)
    weights = case.weights[0]
    lightest = (weights + random.random((m, n))).argmin(axis=0)
    loads = np.bincount(lightest, weights.min(axis=0), m)
    return attrs.evolve(case, upper=(1.02 * loads).astype(np.int64)[None])


FAMILIES: dict[str, Callable[[Generator, int, int], Case]] = {
    "float weights": _floats,
    "depots": _depots,
    "multiple knapsack": _knapsacks,
    "three resources": lambda random, m, n: _type_d(random, m, n, 3),
    "count limits": _counts,
    "least loads": _least_loads,
    "60 % forbidden": _forbidden,
    "barely feasible": _barely_feasible,
}


def three_resources(seed: int) -> Case:
    """Return a small case of type D on which bounds are weak."""
    case = _type_d(np.random.default_rng([seed, 80]), 8, 80, 3)
    return attrs.evolve(case, name=f"type D, three resources, 8x80, number {seed}")


def float_type_c(seed: int) -> Case:
    """Return a small case of type C with real weights and costs."""
    random, shape = np.random.default_rng([seed, 100]), (10, 100)
    case = _with_share(random.uniform(10, 50, shape), random.uniform(5, 25, shape), 0.8)
    return attrs.evolve(case, name=f"type C, floats, 10x100, number {seed}")


def with_idle_rule(seed: int, rule: str) -> Case:
    """Return type D, 20×200, with no rule, a limit that cannot bind, or a budget with room."""
    random = np.random.default_rng([seed, 200])
    case, prices = _type_d(random, 20, 200), random.integers(1, 51, (20, 200))
    most = {"a limit that cannot bind": prices.max(axis=0).sum(), "a budget with room": 30 * 200}
    limits = (SumLimit(prices, most=int(most[rule])),) if rule in most else ()
    return attrs.evolve(case, name=f"type D {seed}, {rule}", family=rule, limits=limits)


def generated_knapsacks(seed: int) -> Case:
    """Return a multiple knapsack with two to ten jobs an agent, after Pisinger's four classes."""
    random = np.random.default_rng([seed, 300])
    n, each = int(random.choice([60, 120, 180, 300])), int(random.choice([2, 3, 4, 5, 6, 10]))
    m, weights = n // each, random.integers(10, 1001, n)
    profits = {
        "uncorrelated": random.integers(10, 1001, n),
        "weakly correlated": np.maximum(weights + random.integers(-100, 101, n), 1),
        "strongly correlated": weights + 10,
        "subset sum": weights,
    }
    kind = list(profits)[seed % 4]
    upper = (random.uniform(0.4, 0.6, (1, m)) * weights.sum() / m).astype(np.int64)
    name = f"knapsacks {seed}: {m}x{n}, {kind}"
    return Case(
        name, "max", profits[kind][None], weights[None, None], upper, unassigned=np.zeros(n)
    )


def family(name: str, seed: int = 0) -> list[Case]:
    """Return a family's case of each size."""
    return [
        attrs.evolve(FAMILIES[name](np.random.default_rng([seed, n]), m, n), name=f"{name} {m}x{n}")
        for m, n in SIZES
    ]
