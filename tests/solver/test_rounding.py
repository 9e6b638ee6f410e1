"""Claims that rounding, or a tolerance taken from a huge number, could make false."""

from itertools import product

import numpy as np
import pytest

from benchmarks.agreement import fault
from benchmarks.awkward import FEATURES, mixed_case
from benchmarks.ours import build
from gapkopt import Assignment, Goal, Instance, Limit, solve
from gapkopt.methods.proof import method
from gapkopt.solver.standing import Standing
from gapkopt.solver.weighing import RESOLUTION, Weighing


@pytest.fixture(params=[method.SHORT_PAIRS, 0], autouse=True)
def _short_proof(request, monkeypatch):
    monkeypatch.setattr(method, "SHORT_PAIRS", request.param)


def check(instance, *, proven=True):
    m, n = instance.shape
    plans = (Assignment(instance, plan) for plan in product(range(m), repeat=n))
    best = min(plan._levels for plan in plans if plan.feasible)
    result = solve(instance, method="exact", time_limit=20)
    assert result.status == "optimal" or not proven
    for level, value in zip(result.levels, best, strict=True):
        leeway = 1e-7 * abs(value) * isinstance(value, float)
        assert level.bound <= value + leeway
        if level.value > value + leeway:
            break


@pytest.mark.parametrize("weight", [10, 49, 93])
@pytest.mark.parametrize("side", ["most", "least"])
def test_a_count_stays_exact_as_a_share_of_a_load(weight, side):
    limits = [Limit(1, per_agent=True, **{side: [3, 3] if side == "most" else [3, 0]})]
    check(Instance([[0] * 3, [5] * 3], [[weight] * 3, [3] * 3], 999, sense="min", limits=limits))


def drawn(seed):
    random = np.random.default_rng(seed)
    return random, random.integers(1, 9, (3, 5)), random.random((3, 5))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("split", [{"per_agent": True}, {"job_groups": [0, 0, 1, 1, 1]}])
def test_a_huge_weight_blurs_no_worst_sum(seed, split):
    _, values, weights = drawn(seed)
    weights[0, 0] = 1e13
    goal = Goal(weights, minimize="largest", priority=1, **split)
    check(Instance(values, 1, 2, sense="min", goals=[goal]))


@pytest.mark.parametrize("seed", range(4))
def test_a_worst_sum_of_huge_whole_numbers_is_exact(seed):
    _, weights, _ = drawn(seed)
    goal = Goal(weights + 10**13, minimize="largest", job_groups=[0, 0, 1, 1, 2], priority=1)
    check(Instance([0] * 5, 1, [2, 2, 1], sense="min", goals=[goal]))


@pytest.mark.parametrize("seed", range(4))
def test_a_huge_value_blurs_no_lower_level(seed):
    random, weights, values = drawn(seed)
    values[0, :3] = random.uniform(1e9, 1e10, 3)
    goal = Goal(weights % 2 + 1, minimize="sum", priority=1)
    instance = Instance(values, weights, 11, sense="min", goals=[goal])
    answer = solve(instance).assignment
    aim, gain = Weighing(Standing(instance, answer, 0)).aim(0)
    assert gain / aim.factors[0] <= RESOLUTION * answer.objective
    check(instance)


@pytest.mark.parametrize("seed", range(4))
def test_a_lower_level_is_not_lost_in_the_weighted_sum(seed):
    *_, values = drawn(seed)
    goal = Goal([[17 * 10**14], [17 * 10**14], [17 * 10**14 + 1]], minimize="sum", priority=1)
    check(Instance(values, 1, 3, sense="min", goals=[goal]), proven=False)


@pytest.mark.parametrize("seed", range(4))
def test_a_lower_level_of_huge_floats_is_proven(seed):
    _, weights, values = drawn(seed)
    goal = Goal(weights * np.e, minimize="sum", priority=1)
    check(Instance(values * 1e15, weights, 11, sense="min", goals=[goal]))


@pytest.mark.parametrize("seed", range(4))
def test_a_huge_charge_that_is_not_paid_blurs_no_other(seed):
    random, _, values = drawn(seed)
    limits = [
        Limit([[np.e], [np.pi], [0]], least=np.e, per_job=True, cost=1e15),
        Limit(random.random((3, 5)), least=1, per_job=True, cost=1),
    ]
    check(Instance(values, 1, 5, sense="min", limits=limits))


@pytest.mark.parametrize("seed", [134, 281])
def test_a_level_at_its_own_best_is_proven_below_huge_floats(seed):
    case = mixed_case(seed, FEATURES)
    result = solve(build(case), method="exact", time_limit=20)
    assert (result.status, fault(case, result)) == ("optimal", None)


def test_a_sample_of_the_pairs_gives_no_bound(monkeypatch):
    monkeypatch.setattr("gapkopt.solver.weighing.is_huge", lambda _: True)
    instance = Instance([[1, 2], [3, 4]], 1, 2, sense="max")
    assert Weighing(Standing(instance, None, 0)).size(0).least == np.inf
