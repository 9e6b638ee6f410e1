"""Cases of the usual size, but for one dimension, which is a hundred times that or more."""

from collections.abc import Callable

import attrs
import numpy as np
from numpy.random import Generator

from benchmarks import large
from benchmarks.problem import Case
from benchmarks.sums import SumGoal, SumLimit

AGENTS, JOBS, TIMES = 100, 500, 100


def _usual(random: Generator, m: int = AGENTS, n: int = JOBS, r: int = 1) -> Case:
    """Type D, with room for two jobs or more at each agent."""
    weights = random.integers(1, 101, (r, m, n))
    costs = 111 - weights[0] + random.integers(-10, 11, (m, n))
    upper = np.maximum((0.8 if r == 1 else 1.5) * weights.sum(axis=2) // m, 200).astype(np.int64)
    return Case("", "min", costs, weights, upper)


def _opening(random: Generator, m: int, n: int) -> Case:
    return attrs.evolve(_usual(random, m, n), opening_costs=random.integers(50, 500, m))


def _bins(random: Generator, m: int, n: int) -> Case:
    upper = random.integers(100, 200, (1, m)) * max(n // m, 1)
    values, weights = np.zeros((1, n), dtype=np.int64), random.integers(1, 101, (1, 1, n))
    return Case(
        "", "min", values, weights, upper, opening_costs=upper[0] + random.integers(0, 50, m)
    )


def _conflicts(random: Generator, n: int = 2000) -> Case:
    pairs = random.integers(0, n, (3600 * TIMES, 2))
    return attrs.evolve(_usual(random, n=n), apart=pairs[pairs[:, 0] != pairs[:, 1]])


def _together(random: Generator) -> Case:
    n = JOBS * TIMES
    return attrs.evolve(_usual(random, 20, n), together=random.permutation(n).reshape(-1, 2))


def _limits(random: Generator, case: Case, count: int) -> Case:
    """Let an agent have one job from each of many small sets."""
    marks = random.random((count, case.shape[1])) < 5 / case.shape[1]
    limits = (SumLimit(own, most=1, per_agent=True) for own in marks)
    return attrs.evolve(case, limits=tuple(limits))


def _budgets(random: Generator) -> Case:
    prices = random.integers(1, 51, (TIMES, AGENTS, JOBS))
    return attrs.evolve(
        _usual(random), limits=tuple(SumLimit(own, most=26 * JOBS) for own in prices)
    )


def _sparse_agents(random: Generator) -> Case:
    case = large.sparse(int(random.integers(2**32)), JOBS, 100_000)
    return _limits(random, attrs.evolve(case, upper=case.upper + 100), 10_000)


def _units(random: Generator) -> Case:
    case = _usual(random, 10, 100)
    return attrs.evolve(case, upper=case.upper * 1000, job_copies=np.full(100, 1000))


def _copies_apart(random: Generator) -> Case:
    case = _usual(random, 3 * TIMES + AGENTS, 50)
    copies = np.full(50, 3 * TIMES)
    return attrs.evolve(case, upper=case.upper * 10, job_copies=copies, copies_apart=True)


def _agent_copies(random: Generator) -> Case:
    return attrs.evolve(_opening(random, AGENTS, JOBS), agent_copies=np.full(AGENTS, TIMES))


def _groups(random: Generator) -> Case:
    n = 40 * JOBS
    racks = SumLimit(1, most=1, agent_groups=np.arange(AGENTS) // 2, job_groups=np.arange(n) // 4)
    return attrs.evolve(_usual(random, n=n), limits=(racks,))


def _goals(random: Generator, levels: int) -> Case:
    revenues = enumerate(random.integers(1, 20, (TIMES, JOBS)))
    goals = (SumGoal(w, minimize="range", per_agent=True, priority=k % levels) for k, w in revenues)
    return attrs.evolve(_usual(random), goals=tuple(goals))


LOPSIDED: dict[str, Callable[[Generator], Case]] = {
    "agents": lambda random: _usual(random, m=AGENTS * TIMES),
    "agents to open": lambda random: _opening(random, AGENTS * TIMES, JOBS),
    "agents to open, ten jobs": lambda random: _opening(random, AGENTS * TIMES, 10),
    "bins": lambda random: _bins(random, AGENTS * TIMES, JOBS),
    "jobs": lambda random: _usual(random, n=JOBS * TIMES),
    "jobs, two agents": lambda random: _usual(random, 2, JOBS * TIMES),
    "jobs to pack": lambda random: _bins(random, AGENTS, JOBS * TIMES),
    "resources": lambda random: _usual(random, r=TIMES),
    "conflicts": _conflicts,
    "groups together": _together,
    "budgets": _budgets,
    "limits at each agent": lambda random: _limits(random, _usual(random), 1000),
    "limits on sparse agents": _sparse_agents,
    "units": _units,
    "copies apart": _copies_apart,
    "copies of agents": _agent_copies,
    "sums over groups": _groups,
    "goals": lambda random: _goals(random, 1),
    "levels": lambda random: _goals(random, TIMES),
}
