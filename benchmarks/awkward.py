"""Small cases that are awkward on purpose, from loose to infeasible."""

import attrs
import numpy as np
from numpy.random import Generator

from benchmarks.problem import Case
from benchmarks.sums import Array, SumLimit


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


def _with_twins(random: Generator, case: Case) -> Case:
    """Make some agents, or some jobs, copies of others."""
    m, n = case.values.shape
    agent = np.arange(m) % (random.integers(1, 3) if random.random() < 0.4 else m)
    job = random.integers(0, max(n // 2, 1), n) if random.random() < 0.4 else np.arange(n)
    counts = case.job_limits and tuple(np.broadcast_to(own, m)[agent] for own in case.job_limits)
    return attrs.evolve(
        case,
        values=case.values[agent][:, job],
        weights=case.weights[:, agent][..., job],
        upper=case.upper[:, agent],
        lower=None if case.lower is None else case.lower[:, agent],
        job_limits=(counts[0], counts[1]) if counts else None,
        allowed=None if case.allowed is None else case.allowed[agent][:, job],
        unassigned=None if case.unassigned is None else case.unassigned[job],
    )


def _costs(random: Generator, shape: tuple[int, ...], size: float) -> Array:
    """Draw costs of about a size: all alike or not, whole or not, some of them 0."""
    steps = random.integers(0, 4, shape)
    whole = max(round(size), 1)
    kinds = steps * whole, np.full(shape, whole), steps * size / 3, random.random(shape) * size
    return kinds[random.integers(len(kinds))]


def _with_costs(random: Generator, case: Case) -> Case:
    r, m, _ = case.weights.shape
    worth = float(np.median(np.abs(case.values))) or 1
    rate = worth / (float(case.weights.mean()) or 1)
    opening, most, overload, peak = random.random(4) < [0.4, 0.25, 0.3, 0.3]
    if opening:
        case = attrs.evolve(
            case, opening_costs=_costs(random, (m,), worth * int(random.integers(3)))
        )
    if most:
        case = attrs.evolve(case, max_agents=int(random.integers(max(m - 2, 1), m + 1)))
    if overload:
        hard = random.random((r, m)) < random.choice([0, 0.4])
        costs = np.where(hard, np.inf, _costs(random, (r, m), rate))
        case = attrs.evolve(case, overload_costs=costs)
    if peak:
        case = attrs.evolve(case, peak_cost=_costs(random, (r,), rate))
    if (opening or most or peak) and not overload:
        case = attrs.evolve(case, upper=case.upper * (1, 2, 3)[random.integers(3)])
    if peak and not overload and random.random() < 0.3:
        case = attrs.evolve(case, upper=np.full((r, m), np.inf))
    if (opening or overload or peak) and case.unassigned is None and random.random() < 0.25:
        case = attrs.evolve(case, values=np.zeros(case.values.shape, dtype=np.int64))
    return case


def _groups(random: Generator, jobs: int, largest: int) -> list[list[int]]:
    """Draw one to three groups, which may overlap."""
    sizes = random.integers(2, max(largest, 2) + 1, random.integers(1, 4))
    return [random.permutation(jobs)[:size].tolist() for size in sizes]


def _limit(random: Generator, m: int, n: int) -> SumLimit:
    """Draw a lower limit, an upper one or both, near the sum of a random answer."""
    shape = (m, n) if random.random() < 0.5 else (n,)
    whole = random.integers(0, 10, shape)
    kinds = whole % 2, whole, whole / 10, random.random(shape) * (whole > 3)
    weights, per_agent = kinds[random.integers(len(kinds))], bool(random.random() < 0.5)
    mean = np.broadcast_to(weights, (m, n)).sum() / m / (m if per_agent else 1)
    each = (m,) if per_agent and random.random() < 0.5 else ()
    least, most = (
        np.asarray(mean * random.uniform(low, high, each)).astype(weights.dtype)
        for low, high in ((0.3, 1), (1, 1.8))
    )
    limits = [own if each else own.item() for own in (least, most)]
    side = random.integers(3)
    return SumLimit(
        weights,
        least=None if side == 0 else limits[0],
        most=None if side == 1 else limits[1],
        per_agent=per_agent,
    )


def _with_rules(random: Generator, case: Case) -> Case:
    m, n = case.values.shape
    together, apart, limits = random.random(3) < [0.3, 0.4, 0.4]
    if together and n > 1:
        case = attrs.evolve(case, together=_groups(random, n, min(n // m, 3)))
    if apart and n > 1:
        case = attrs.evolve(case, apart=_groups(random, n, min(m, 4)))
    if limits:
        drawn = tuple(_limit(random, m, n) for _ in range(random.integers(1, 3)))
        case = attrs.evolve(case, limits=drawn)
    return case


def mixed_case(seed: int) -> Case:
    """Draw a case with any mix of all features, and with twins. Most suit brute force."""
    random = np.random.default_rng([1, seed])
    size = (6, 14) if seed % 4 == 1 else (4, 7)
    case = random_case(int(random.integers(2**32)), *size)
    while seed % 10 and not 1 < len(case.values) < case.values.shape[1]:  # Few are degenerate.
        case = random_case(int(random.integers(2**32)), *size)
    if random.random() < 0.7:  # Or half would be infeasible once they have rules.
        case = attrs.evolve(case, upper=case.upper + case.weights.max(axis=2))
    for step in (_with_twins, _with_costs, _with_rules):
        case = step(random, case)
    return attrs.evolve(case, name=f"mixed seed {seed}")
