"""Compare statuses, objectives and bounds with HiGHS on small, awkward instances.

HiGHS works to tolerances, so its answer counts only once the checker has passed it. Any such
answer refutes a claim of "infeasible", and any better one refutes a bound.
"""

from collections import Counter

import attrs
import numpy as np
from numpy.random import Generator

from benchmarks.cases import Array, Case
from benchmarks.peers import highs
from benchmarks.runner import arguments
from gapkopt import Instance, solve


def _values(random: Generator, shape: tuple[int, ...]) -> Array:
    whole = random.integers(1, 50, shape)
    kinds = (
        whole,
        whole - 25,
        whole % 3,
        whole / 100,
        random.normal(size=shape) * 10.0 ** random.integers(-6, 10),
        10 ** random.uniform(-6, 9, shape),
        np.where(random.random(shape) < 0.3, 10**9, whole),
    )
    return kinds[random.integers(len(kinds))]


def _weights(random: Generator, shape: tuple[int, ...]) -> Array:
    whole = random.integers(1, 30, shape)
    kinds = (
        whole,
        whole % 4,
        whole / 10,
        random.uniform(0, 1, shape) * 10.0 ** random.integers(-3, 7),
        whole * 10**11 + random.integers(0, 10**9, shape),
        np.broadcast_to(whole[:, :1], shape),
    )
    return kinds[random.integers(len(kinds))]


def random_case(seed: int, most_agents: int = 6, most_jobs: int = 20) -> Case:
    """Draw an instance, from loose to infeasible; every second one mixes in the features."""
    random = np.random.default_rng(seed)
    m, n = int(random.integers(1, most_agents + 1)), int(random.integers(1, most_jobs + 1))
    has = iter((random.random(5) < 0.35) & (seed % 2 == 1))
    weights = _weights(random, (int(random.integers(2, 4)) if next(has) else 1, m, n))
    share = random.uniform(0.65, 1.6) * random.uniform(0.85, 1.15, weights.shape[:2])
    upper = (share * weights.sum(axis=2) / m).astype(weights.dtype)
    values = _values(random, (m + 1, n))
    case = Case(f"seed {seed}", "min" if seed % 4 < 2 else "max", values[1:], weights, upper)
    if next(has):
        case = attrs.evolve(case, allowed=random.random((m, n)) < 0.8)
    if next(has):
        never = np.inf if case.sense == "min" else -np.inf
        case = attrs.evolve(case, unassigned=np.where(random.random(n) < 0.7, values[0], never))
    if next(has):
        lower = upper * random.uniform(0, 0.9, upper.shape)
        case = attrs.evolve(case, lower=lower.astype(upper.dtype))
    if next(has):
        fewest = random.integers(0, n // m + 1, m)
        case = attrs.evolve(case, job_limits=(fewest, n // m + random.integers(0, 3, m)))
    return case


def _reference(case: Case) -> float | None:
    """Return the objective of HiGHS's answer, if it has one that passes the checker."""
    unit = np.maximum(case.weights.max(axis=(1, 2)), 1e-300)[:, None]
    scaled = attrs.evolve(
        case,
        weights=case.weights / unit[..., None],
        upper=case.upper / unit,
        lower=None if case.lower is None else case.lower / unit,
    )
    agent_of = highs(scaled, 20, lambda _: None).agent_of
    try:
        return None if agent_of is None else case.objective(agent_of)
    except ValueError:
        return None


def verdict(case: Case) -> str:
    """Return "wrong: ..." if gapkopt is refuted, and otherwise how the two compare."""
    result, reference = solve(Instance(**arguments(case)), method="exact"), _reference(case)
    if result.assignment is None or result.bound is None:
        agrees = result.status == "infeasible" and reference is None
        return "both infeasible" if agrees else f"wrong: {case.name} is not {result.status}"
    objective, used = case.objective(result.assignment.agent_of), result.assignment.to_matrix()
    tolerance = 0 if case.values.dtype.kind == "i" else 2e-9 * np.abs(case.values[used]).sum()
    tolerance += 2e-9 * abs(objective) * (case.values.dtype.kind == "f")
    if result.status != "optimal" or abs(objective - result.bound) > tolerance:
        return f"wrong: {case.name} ends as {result!r}"
    if reference is None:
        return "gapkopt better"
    loss = (objective - reference) * (1 if case.sense == "min" else -1)
    if loss > tolerance:
        return f"wrong: {case.name} has {reference}, better than {objective}"
    return "gapkopt better" if loss < -tolerance else "same optimum"


def compare(count: int) -> dict[str, float]:
    """Count the verdicts on the first `count` seeds."""
    return dict(Counter(verdict(random_case(seed)) for seed in range(count)))
