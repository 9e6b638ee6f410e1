"""Living with a plan: spreading it, changing it, and asking about it."""

import time
from collections.abc import Mapping
from statistics import median
from typing import Any

import attrs
import numpy as np

from benchmarks import families, flows, large, ours
from benchmarks.comparison import Probes
from benchmarks.measuring import Figures, timed
from benchmarks.problem import Case
from benchmarks.sums import Array


def racks(seed: int, count: int | None) -> Figures:
    """Spread 3,000 jobs over racks, and even the use of both resources, for 5 s."""
    case = large.racks(seed)
    built = timed(ours.build, case)
    agent_of = ours.library().solve(ours.build(case), time_limit=5, seed=seed).assignment.agent_of
    case.levels(agent_of)
    ranges = (np.ptp(case.table(goal, agent_of, np.arange(len(agent_of)))) for goal in case.goals)
    return {
        "Build 3,000 jobs to spread over racks (s)": built,
        "Their range of utilization after 5 s, the worse resource (points)": 100 * max(ranges),
    }


def rounds(seed: int, count: int | None) -> Figures:
    """Let 20 jobs join 3,000 with the fewest moves, 100 times; then 90 % of the room is used."""
    gapkopt, random = ours.library(), np.random.default_rng(seed)
    last = large.cluster(random, large.machines(random, 5000), use=0.9)

    def first_jobs(n: int) -> Case:
        return attrs.evolve(last, values=last.values[:, :n], weights=last.weights[..., :n])

    plan = gapkopt.solve(ours.build(first_jobs(3000)), time_limit=5).assignment
    times, proven, moved = [], 0, 0
    for n in range(3020, 5001, 20)[:count]:
        case, start = first_jobs(n), time.perf_counter()
        fewest = gapkopt.Goal(plan.moves(), minimize="sum")
        instance = gapkopt.Instance(**ours.arguments(case), goals=[fewest])
        result = gapkopt.solve(instance, initial=plan, time_limit=1, seed=seed)
        times.append(time.perf_counter() - start)
        case.levels(result.assignment.agent_of)
        moved += int((result.assignment.agent_of[: n - 20] != plan.agent_of).sum())
        plan, proven = result.assignment, proven + (result.status == "optimal")
    return {
        "20 jobs join 3,000 or more on 200 hosts, slowest round (s)": max(times),
        "The same, median round (s)": median(times),
        "The same, rounds proven (%)": 100 * proven / len(times),
        "The same, jobs moved in all rounds": moved,
    }


def replace(seed: int, count: int | None) -> Figures:
    """Change the capacities of a large instance."""
    case = large.dense(seed, 10_000)
    instance = ours.build(case)
    times = (timed(instance.replace, capacities=case.upper[0] + k) for k in range(count or 21))
    return {"`replace(capacities=...)` on a million pairs (ms)": 1000 * median(times)}


def why_not(seed: int, count: int | None) -> Figures:
    """Ask why each of some students did not get their first choice."""
    gapkopt, random = ours.library(), np.random.default_rng(seed)
    case = flows.counted("min", flows.ranked(random, 90, 400), 0, 5)
    plan, first = gapkopt.solve(ours.build(case)).assignment, case.values.argmin(axis=0)
    times, proven = [], 0
    for job in np.flatnonzero(plan.agent_of != first)[: count or 20].tolist():
        start = time.perf_counter()
        found = gapkopt.why_not(plan, job, int(first[job]))
        times.append(time.perf_counter() - start)
        proven += found.cost == found.bound
    return {
        "`why_not` for 400 students and 90 projects, slowest (s)": max(times),
        "The same, proven (%)": 100 * proven / len(times),
    }


def _relaxed(case: Case) -> tuple[float, Array]:
    """Return the optimum of a plain case's linear program, and the duals of its capacities."""
    from scipy import optimize, sparse  # type: ignore[import-untyped]

    m, n = case.shape
    loads = sparse.vstack([sparse.block_diag(own[:, None]) for own in case.weights])
    once = sparse.hstack([sparse.eye(n)] * m)
    found = optimize.linprog(case.values.ravel(), loads, case.upper.ravel(), once, np.ones(n))
    return found.fun, -found.ineqlin.marginals


def shadow_prices(seed: int, count: int | None) -> Figures:
    """Compare with HiGHS. The capacities are irregular, so that the duals are unique."""
    random, bounds, duals = np.random.default_rng(seed), [], []
    for k in range(count or 12):
        kind = ("float weights", "depots", "three resources")[k % 3]
        case = families.FAMILIES[kind](random, *random.integers((5, 50), (30, 500)))
        case = attrs.evolve(case, upper=case.upper * random.uniform(1, 1.01, case.upper.shape))
        case = attrs.evolve(case, weights=case.weights * random.uniform(0.99, 1, case.shape[1]))
        (optimum, theirs), found = _relaxed(case), ours.library().shadow_prices(ours.build(case))
        bounds.append(abs(found.bound - optimum) / optimum)
        duals.append(np.abs(_flat(found.capacities) - theirs).max() / (theirs.max() or 1))
    return {
        "`shadow_prices`: worst distance of the bound from HiGHS's (%)": 100 * max(bounds),
        "The same, of a capacity's price, as a share of the largest (%)": 100 * max(duals),
    }


def _flat(prices: Any) -> Array:
    if isinstance(prices, Mapping):
        return np.concatenate([_flat(own) for own in prices.values()])
    return np.ravel(prices)


SUITE = Probes("plans", [racks, rounds, replace, why_not, shadow_prices])
