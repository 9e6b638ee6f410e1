import pickle
from importlib import import_module
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy.optimize import linprog, milp
from scipy.sparse import csc_array

from benchmarks import brute_force
from gapkopt import Goal, Instance, InvalidInputError, Limit, generate, shadow_prices
from gapkopt.highs import lending
from gapkopt.io.mip_program import program_of
from tests.strategies import FEATURES, build, cases

MODULE = import_module("gapkopt.asking.shadow_prices")
MODEST = FEATURES - {"huge", "heavy"}


@pytest.fixture(autouse=True, scope="module")
def no_process_stays():
    yield
    lending.close_idle()


def prices_or_none(instance):
    try:
        return shadow_prices(instance)
    except InvalidInputError:
        return None


@settings(max_examples=100)
@given(cases())
def test_no_plan_beats_the_bound(case):
    instance, plans = build(case), brute_force.feasible(case)
    prices = prices_or_none(instance)
    if len(plans.costs):
        level = instance._priorities.index(0)
        costs, sign = plans.costs[:, level], 1 if instance.sense == "min" else -1
        assert sign * prices.bound <= costs.min() + 1e-7 * (1 + np.abs(costs).max())


@settings(max_examples=60)
@given(cases(MODEST))
def test_sifting_ends_at_the_optimum_of_all_pairs(case):
    whole = prices_or_none(build(case))
    with patch.multiple(MODULE, FEW_PAIRS=0, SPARE_A_JOB=0, SPARE_A_CAPACITY=0):
        sifted = prices_or_none(build(case))
    assert (sifted is None) == (whole is None)
    assert whole is None or sifted.bound == pytest.approx(whole.bound, rel=1e-5, abs=1e-5)


@settings(max_examples=60)
@given(cases(MODEST - {"goals", "together"}))
def test_the_bound_is_that_of_the_exported_program(case):
    instance = build(case)
    export, sign = program_of(instance), 1 if instance.sense == "min" else -1
    (cost, _, _, start, row, factor), _, lower, upper = export.program
    assume(len(cost))
    rows = csc_array((factor, row, start), (len(lower), len(cost))), lower, upper
    most = np.where(np.arange(len(cost)) < export.binaries, 1, np.inf)
    theirs = milp(sign * np.array(export.costs, float), constraints=rows, bounds=(0, most))
    prices = prices_or_none(instance)
    assert (prices is not None) == theirs.success
    assert prices is None or prices.bound == pytest.approx(sign * theirs.fun, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("jobs", [30, 900])
def test_they_are_the_duals_of_the_linear_program(sense, jobs):
    random, m, sign = np.random.default_rng(jobs), 4, 1 if sense == "min" else -1
    values, weights, spent = random.uniform(1, 9, (3, m, jobs))
    capacities = random.uniform(0.9, 1.2, m) * jobs
    budget = Limit(spent, most=4.5 * jobs)
    prices = shadow_prices(Instance(values, weights, capacities, sense=sense, limits=[budget]))
    rows = np.vstack([(np.eye(m)[:, :, None] * weights).reshape(m, -1), spent.ravel()])
    once = np.tile(np.eye(jobs), m), np.ones(jobs)
    theirs = linprog(sign * values.ravel(), rows, [*capacities, budget.most], *once)
    assert prices.bound == pytest.approx(sign * theirs.fun)
    assert [*prices.capacities.values(), *prices.limits] == pytest.approx(-theirs.ineqlin.marginals)
    assert [*prices.jobs.values()] == pytest.approx(-theirs.eqlin.marginals)


def test_a_price_is_the_gain_of_one_more_place_even_where_duals_are_not_unique():
    ranks, places = np.random.default_rng(0).integers(1, 9, (6, 18)), np.full(6, 3)
    students = Instance(ranks, 1, places, sense="min")
    prices = shadow_prices(students)
    wider = [shadow_prices(students.replace(capacities=places + more)) for more in np.eye(6)]
    assert [*prices.capacities.values()] == [prices.bound - x.bound for x in wider]
    assert any(prices.capacities.values())
    counted = shadow_prices(students.replace(capacities=np.inf, max_jobs=3))
    assert counted.max_jobs == prices.capacities


def test_they_go_by_label():
    limits = [
        Limit(1, most={"r": 2.5}, agent_groups=["r", "r", None]),
        Limit(1, least=0.25, agent_groups=[None, "s", None], job_groups={"x": "web"}),
    ]
    labels = {"agents": list("abc"), "jobs": list("xyz"), "resources": ["cpu", "ram"]}
    weights, capacities = [[[1, 1, 1]], [[2, 2, 2]]], [[9, 9, 9], [3, 99, 99]]
    values = [[1, 1, 1], [5, 4, 4], [9, 9, 9]]
    prices = shadow_prices(
        Instance(values, weights, capacities, sense="min", limits=limits, **labels)
    )
    assert prices.capacities["ram"] == {"a": 1.5, "b": 0, "c": 0}
    assert prices.limits == ({"r": 5}, {("s", "web"): -1})
    assert prices.jobs == dict.fromkeys("xyz", -9)
    assert pickle.loads(pickle.dumps(prices)) == prices


def test_an_agent_that_is_partly_open_gains_for_that_part():
    depots = Instance(0, [4, 4, 4], [8, 8, 8], sense="min", opening_costs=[8, 16, 99])
    prices = shadow_prices(depots)
    assert prices.bound == 16
    for agent, more in enumerate(1e-4 * np.eye(3)):
        gain = prices.bound - shadow_prices(depots.replace(capacities=8 + more)).bound
        assert prices.capacities[agent] == pytest.approx(gain / 1e-4, abs=1e-3)


@pytest.mark.parametrize(
    ("goal", "bound"),
    [
        ({"minimize": "largest"}, 5),
        ({"maximize": "smallest"}, -5),
        ({"minimize": "range"}, 0),
        ({"minimize": "squares"}, 50),
        ({"minimize": "squares", "priority": 1}, 0),
    ],
)
def test_goals_of_level_zero_count(goal, bound):
    goals = [Goal("weights", per_agent=True, **goal)]
    prices = shadow_prices(Instance(0, [7, 3], [10, 10], sense="min", goals=goals))
    assert prices.bound == pytest.approx(bound, rel=1e-3)


def test_only_an_infeasible_relaxation_has_no_prices():
    assert shadow_prices(Instance(1, [2, 2, 2], [3, 3], sense="min")).bound == 3
    assert shadow_prices(Instance(np.zeros((2, 0)), 1, 1, sense="min")).jobs == {}
    for instance in (Instance(1, [2, 2, 2], [3, 2], sense="min"), generate("C", 10, 400)):
        with pytest.raises(InvalidInputError, match=r"not even split jobs fit. .*capacities"):
            shadow_prices(instance.replace(capacities=2))


def test_calls_in_a_row_share_a_process_which_then_ends(monkeypatch):
    with lending.lent_session() as first:
        pass
    monkeypatch.setattr(lending, "LINGER", 0.05)
    shadow_prices(generate("C", 2, 5))
    for idle in lending._idle.values():
        for timer, session in list(idle.items()):
            assert session is first
            timer.join()
    assert first._process is None
