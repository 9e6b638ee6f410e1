"""The pooled bound and the split against brute force, a table of loads, and HiGHS."""

import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import Bounds, LinearConstraint, milp

from gapkopt import Assignment, Instance
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.pooling import knapsack
from gapkopt.methods.pooling.method import Pooling
from gapkopt.methods.pooling.pool import as_jobs
from gapkopt.methods.pooling.sums import tightened
from gapkopt.native.jit import new_stop
from gapkopt.rules.translation import translate
from tests.support import SEEDS, cost, tiny


def pooled(instance, stop_first=False):
    translation = translate(instance, fitting_only=True)
    if not (
        np.diff(translation.form.problem.job_start).all() and (jobs := as_jobs(translation.form))
    ):
        return None
    method = Pooling(Incumbent(translation.form), jobs)
    method.incumbent.translation = translation
    while method.share():
        task = method.plan()
        task.finish(task.run(np.full(1, stop_first) | new_stop()))
        stop_first = False
    return method.incumbent


def bound_of(incumbent):
    """The bound itself, which `figures` hides once a solution meets it."""
    return incumbent.form.scale.value(incumbent.bound)


def small(random):
    m = random.integers(1, 4)
    n = random.integers(1, 8 - m)
    unit, size = random.choice([1, 1, 0.1, np.pi, 10**9]), random.choice([1, 1, 0.1, np.e, 10**11])
    weights = random.integers(0, random.choice([3, 9]), (random.choice([1, 1, 2]), 1, n))
    values = random.integers(-2, random.choice([2, 20]), n) + random.choice([0, 1]) * weights[0]
    kinds = 0, random.integers(-2, 3, (m, 1)) * weights[0], random.integers(0, 3, (m, n))
    values = (values + kinds[random.integers(3)]) * np.full((m, 1), unit)
    if random.random() < 0.2:
        values, weights = values * random.uniform(0.9, 1.1, n), weights * random.uniform(0.9, 1, n)
    capacities = random.integers(0, 6 + 6 * n // m, (len(weights), m)) * size
    sense = str(random.choice(["min", "max"]))
    never = np.inf if sense == "min" else -np.inf
    left = np.where(random.random(n) < random.choice([0, 0.3, 1]), never, random.integers(9) * unit)
    extras = {
        "allowed": random.random((m, n)) < 0.8,
        "min_loads": capacities / 3,
        "max_jobs": random.integers(1, 4, m),
        "opening_costs": unit,
        "overload_costs": unit / size,
        "apart": [range(n)[:2]] * int(n > 1),
        "together": [range(n)[-2:]] * int(n > 2),
    }
    used = {name: extra for name, extra in extras.items() if random.random() < 0.08}
    return Instance(values, weights * size, capacities, sense=sense, unassigned=left, **used)


@settings(max_examples=2 * settings().max_examples)
@given(SEEDS)
def test_agrees_with_brute_force(seed):
    instance = small(np.random.default_rng(seed))
    if not (incumbent := pooled(instance)):
        return
    m, n = instance.shape
    plans = (Assignment(instance, plan) for plan in itertools.product(range(-1, m), repeat=n))
    best = min((cost(instance, plan.objective) for plan in plans if plan.feasible), default=np.inf)
    assert cost(instance, bound_of(incumbent)) <= best + 1e-12 * abs(best) + 1e-6
    if incumbent.best:
        found = incumbent.translation.assignment(incumbent.best.pair_of)
        assert found.feasible
        assert not incumbent.closed or cost(instance, found.objective) == pytest.approx(best)


def items(random, n):
    """Uncorrelated, weakly, strongly and inversely correlated, subset sums, and all alike."""
    weights = random.integers(1, random.choice([5, 200]), n)
    noise = random.integers(1, 200, n)
    kinds = (
        noise,
        weights + noise // 10,
        weights + 10,
        np.maximum(weights - 3, 1),
        weights,
        0 * noise + 1,
    )
    return kinds[random.integers(len(kinds))], weights


def most_gain(values, weights, capacity):
    table = np.zeros(capacity + 1)
    for value, weight in zip(values, weights, strict=True):
        table[weight:] = np.maximum(table[weight:], table[:-weight] + value)
    return table[-1]


@given(SEEDS)
def test_one_knapsack_is_solved_exactly(seed):
    random = np.random.default_rng(seed)
    values, weights = items(random, 80)
    values = values + random.choice([0, 0, 1]) * random.random(80)
    capacity = random.integers(weights.max(), weights.sum())
    incumbent = pooled(Instance(values, weights, [capacity], sense="max", unassigned=0), True)
    assert incumbent.closed
    best = most_gain(values, weights, capacity)
    assert [incumbent.figures()[0], bound_of(incumbent)] == pytest.approx([best, best], rel=1e-10)


@given(SEEDS)
def test_the_bound_holds_when_memory_runs_out(seed):
    random = np.random.default_rng(seed)
    values, weights = items(random, 60)
    capacity = random.integers(weights.max(), weights.sum())
    most = {"MOST_STATES": int(random.integers(1, 40)), "MOST_FLIPS": int(random.integers(3, 99))}
    with mock.patch.multiple(knapsack, **most):
        incumbent = pooled(Instance(values, weights, [capacity], sense="max", unassigned=0))
    assert incumbent.figures()[0] <= most_gain(values, weights, capacity) <= bound_of(incumbent)


@settings(max_examples=settings().max_examples // 5)
@given(SEEDS)
def test_agrees_with_highs(seed):
    random = np.random.default_rng(seed)
    m, n = 3, 10
    values, weights = items(random, n)
    values = values + random.choice([0, 1]) * random.integers(0, 3, (m, 1)) * weights
    capacities = random.integers(weights.min(), weights.sum() // m + 2, m)
    rows = [
        LinearConstraint(np.tile(np.eye(n), m), ub=1),
        LinearConstraint(np.kron(np.eye(m), weights), ub=capacities),
    ]
    best = -milp(-values.ravel(), constraints=rows, integrality=1, bounds=Bounds(0, 1)).fun
    incumbent = pooled(Instance(values, weights, capacities, sense="max", unassigned=0))
    assert incumbent.figures()[0] <= round(best) <= bound_of(incumbent)


@given(SEEDS)
def test_capacities_fall_to_the_largest_subset_sum(seed):
    random = np.random.default_rng(seed)
    weights, capacities = random.choice([0, 1, 63, 64, 65, 128, 300], 5), np.arange(0.0, 600, 7)
    sums = np.array(list(itertools.product([0, 1], repeat=5))) @ weights
    expected = [sums[sums <= capacity].max() for capacity in capacities]
    assert tightened(1.0 * weights, capacities).tolist() == expected


@pytest.mark.parametrize("rates", [0, np.arange(10)[:, None]])
def test_many_jobs_a_knapsack_are_proven(rates):
    random = np.random.default_rng(0)
    values, weights = random.integers(10, 1000, (2, 5000))
    capacities = random.integers(100_000, 150_000, 10)
    instance = Instance(values + rates * weights, weights, capacities, sense="max", unassigned=0)
    assert pooled(instance).closed


def test_jobs_beyond_the_room_that_can_be_filled_do_not_fit():
    assert pooled(tiny(weights=[3, 3, 3], capacities=[5, 5])).bound == np.inf


def test_turns_away_weights_that_differ_by_agent():
    assert pooled(tiny(weights=[[2, 3, 2], [2, 3, 1]])) is None
