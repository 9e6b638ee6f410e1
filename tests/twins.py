"""Tiny instances full of ties and twins, with any features, and all their solutions."""

import itertools

import numpy as np

from gapkopt import Instance, Limit
from gapkopt.form.translation import translate


def tied_instance(seed, *, rare=("peak_cost", "limits")):
    random = np.random.default_rng(seed)
    m, r = int(random.integers(2, 5)), int(random.integers(1, 3))
    n = int(random.integers(3, {2: 7, 3: 6, 4: 5}[m] + 1))
    agent, job = random.integers(0, random.integers(1, m + 1), m), random.integers(0, n, n)

    def table(low, high, *lead):
        by_agent = agent if random.random() < 0.6 else 0 * agent
        return random.integers(low, high, (*lead, m, n))[..., by_agent, :][..., job]

    def unit():
        return random.choice([1, 1, 1, 0.1, 10**7])

    value_unit, weight_unit = unit(), unit()
    values, weights = table(-3, 9) * (random.random() < 0.8), table(0, 8, r)
    if random.random() < 0.25:
        values = values * random.uniform(0.9, 1.1, n)[job]
    if random.random() < 0.25:
        weights = weights * random.uniform(0.9, 1.1, n)[job]
    capacities = random.integers(3 * n // m, 6 * n // m + 4, (r, m))[:, agent]
    features = {
        "allowed": table(0, 5) > 0,
        "unassigned": random.integers(0, 12, n)[job] * value_unit,
        "min_loads": capacities // 2 * random.integers(0, 2, m)[agent] * weight_unit,
        "max_jobs": int(random.integers(2, 4)),
        "opening_costs": random.integers(0, 9, m)[agent] * value_unit,
        "max_agents": m - 1,
        "overload_costs": random.integers(1, 4, (r, m))[:, agent] * value_unit / weight_unit,
        "peak_cost": np.ones(r) * value_unit / weight_unit,
        "together": [[0, 1]],
        "apart": [random.permutation(n)[: random.integers(2, 4)].tolist() for _ in range(2)],
        "limits": limits(random, m, n),
    }
    used = {k: v for k, v in features.items() if random.random() < (0.1 if k in rare else 0.3)}
    numbers = values * value_unit, weights * weight_unit, capacities * weight_unit
    return Instance(*numbers, sense="min", **used)


def limits(random, m, n):
    """A limit on all pairs, and at times so many at each agent that one becomes rows."""
    weights = random.integers(0, 3, (m, n)) * random.choice([1, np.e])
    found = [Limit(weights, least=1, most=int(random.integers(n // 2, 2 * n)))]
    if random.random() < 0.5:
        found += [Limit(np.ones((m, n)), most=n - 1, per_agent=True)] * 4
        found += [Limit(random.integers(0, 3, (m, n)), least=1, most=n, per_agent=True)]
    return found


def optimum(translation, kept=None):
    """The least cost of a feasible solution on the kept pairs, by trying them all."""
    problem = translation.problem
    kept = np.arange(len(problem.cost)) if kept is None else kept
    choices = [kept[problem.job[kept] == j] for j in range(len(problem.job_start) - 1)]
    plans = np.array(list(itertools.product(*choices)), np.int64).reshape(-1, len(choices))
    at = problem.agent[plans][:, :, None] == np.arange(problem.upper.shape[1])
    loads = np.einsum("rpj,pja->pra", problem.weight[:, plans], at)
    plans = plans[((loads <= problem.upper + 1e-6) & (loads >= problem.lower - 1e-6)).all((1, 2))]
    best, costs = np.inf, problem.cost[plans].sum(axis=1)
    for k in np.argsort(costs):
        if costs[k] > best:  # Charges are never negative.
            break
        solution = translation.evaluate(plans[k])
        best = best if solution.violation else min(best, solution.cost)
    return best


def tied(seed, **options):
    return translate(tied_instance(seed, **options), fitting_only=seed % 2 == 0)


def with_extras(seeds):
    """Each seed with its translation, if that has extras and a pair for every job."""
    for seed in seeds:
        translation = tied(seed, rare=())
        if translation.extras and np.diff(translation.problem.job_start).all():
            yield seed, translation


def random_pairs(problem, random, count):
    """So many solutions, feasible or not; none if a job has no pair."""
    first, end = problem.job_start[:-1], problem.job_start[1:]
    return random.integers(first, end, (count, len(first))) if (first < end).all() else []
