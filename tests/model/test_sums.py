"""Sums over groups: limits, goals and levels."""

import pickle
import tracemalloc
from math import inf, nan
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gapkopt import Assignment, Goal, Instance, InvalidInputError, Limit, Progress, Result, Status
from gapkopt.model.assignment import is_better
from gapkopt.model.result import Level
from gapkopt.model.totals import totals
from tests.model.sums import (
    built,
    cells,
    groups,
    judged,
    random_case,
    random_plan,
    reported,
    weight,
)
from tests.support import named, tiny

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)
seeds = st.integers(0, 2**32).map(np.random.default_rng)


@seeded
@given(seeds, st.booleans(), st.sampled_from([1024, -100]))
def test_the_checker_agrees_with_loops(random, by_job, few_sums):
    case = random_case(random, by_job=by_job)
    instance, plans = built(case), [random_plan(random, case) for _ in range(3)]
    with mock.patch("gapkopt.model.totals.FEW_SUMS", few_sums):
        found = [Assignment(instance, plan) for plan in plans]
        for assignment, plan in zip(found, plans, strict=True):
            assert reported(assignment) == judged(case, plan)
            assert assignment.feasible == (not assignment.violations)
            assert sum(assignment.objective_parts.values()) == assignment.objective
            amounts = sum(violation.amount for violation in assignment.violations)
            assert (assignment._total_violation > 0) == (amounts > 0)
            assert assignment._total_violation >= amounts
    first, second = (judged(case, plan)[0] for plan in plans[:2])
    assert is_better(*found[:2]) == (first < second if case["sense"] == "min" else first > second)
    again = pickle.loads(pickle.dumps(instance))
    assert (again, hash(again)) == (instance, hash(instance))


@seeded
@given(seeds, st.booleans())
def test_entries_agree_with_loops(random, by_job):
    case = random_case(random, by_job=by_job)
    instance = built(case)
    pairs, (m, n) = instance.pairs, instance.shape
    rules, all_terms = case["limits"] + case["goals"], instance._terms + instance._goal_terms
    for rule, terms in zip(rules, all_terms, strict=True):
        order, rows, columns = cells(rule, m, n), groups(rule, "agent", m), groups(rule, "job", n)
        listed = list(zip(pairs.agent.tolist(), pairs.job.tolist(), strict=True))
        weights = [weight(case, rule, i, j) for i, j in listed]
        place = {cell: k for k, cell in enumerate(order)}
        sums = [place.get((rows[i], columns[j]), -1) for i, j in listed]
        assert terms.size == len(order)
        assert terms.weights_of(pairs.agent, pairs.job).tolist() == weights
        assert terms.sums_of(pairs.agent, pairs.job).tolist() == sums
        expected = [(e, sums[e], w) for e, w in enumerate(weights) if w and sums[e] >= 0]
        assert list(zip(*terms.entries(pairs), strict=True)) == expected


def test_a_violation_names_its_groups():
    rack = pd.Series({"south": "r1", "north": "r1"}, name="rack")
    limit = Limit(1, most=1, agent_groups=rack, job_groups={"x": "web", "z": "web", "y": nan})
    (found,) = Assignment(named(limits=[limit]), [0, 0, 1]).violations[-1:]
    assert (found.group, found.jobs, found.amount) == (("r1", "web"), ("x", "z"), 1)
    assert str(found) == (
        "rack 'r1' with job group 'web' has 2, over its limit of 1 in limit 0 (jobs 'x', 'z')"
    )


def test_equal_meanings_are_equal():
    by_label = Limit(1, most={"a": 2, "b": 2}, job_groups={"z": "a", "y": "b", "x": "b"})
    by_position = Limit([1, 1, 1], least=0, most=2, job_groups=np.array(["b", "b", "a"]))
    again = Limit(by_label.weights, most=by_label.most, job_groups=by_label.job_groups)
    assert len({named(limits=[limit]) for limit in (by_label, by_position, again)}) == 1
    assert named(goals=[Goal(1, maximize="sum")]) != named(goals=[Goal(1, minimize="sum")])


def test_a_column_of_a_frame_gives_a_weight_for_each_agent():
    senior = pd.DataFrame({"senior": [True, False]}, ["south", "north"])
    plan = Assignment(named(goals=[Goal(senior, maximize="sum")]), [1, 0, 1])
    assert plan.measures == (2,)


@pytest.mark.parametrize(
    ("share", "girls", "n"), [(0.4, 2, 5), (1 / 3, 1, 3), (0.7, 70_000, 10**5)]
)
def test_weights_that_cancel_meet_a_bound_of_zero(share, girls, n):
    for count in (girls, girls - 1):
        weights = (np.arange(n) < count) - share
        rules = {"limits": [Limit(weights, least=0)], "goals": [Goal(weights, minimize="sum")]}
        plan = Assignment(Instance(np.zeros(n), 0, [1], sense="min", **rules), np.zeros(n))
        assert plan.feasible == (count == girls) == (plan.measures == (0,))


def test_whole_data_give_exact_levels():
    goal = Goal([2**50 + 1, 0, 0], minimize="squares", cost=3, priority=2)
    plan = Assignment(tiny(goals=[goal], limits=[Limit(1, most=1, cost=2**40)]), [1, 0, 1])
    assert plan._levels == (3 * (2**50 + 1) ** 2, 5 + 2**41)
    assert {type(x) for x in (*plan._levels, *plan.measures)} == {int}


def test_float_noise_does_not_settle_a_level():
    instance = tiny(unassigned=0, goals=[Goal([0.1, 0.2, 0.3], maximize="sum", priority=1)])
    assert is_better(Assignment(instance, [-1, -1, 1]), Assignment(instance, [1, 0, -1]))


def test_sums_that_are_too_many_to_list_are_counted():
    n = 20_000
    every = {"per_agent": True, "per_job": True}
    rules = {"limits": [Limit(1, least=1, cost=2, **every), Limit(1, least=1, **every)]}
    rules["goals"] = [Goal(1, maximize="smallest", **every)]
    tracemalloc.start()
    instance = Instance.from_pairs(range(n), range(n), 0, 1, 1, sense="min", **rules)
    plan = Assignment(instance, range(n))
    assert (plan.objective, plan.measures, plan.feasible) == (2 * (n * n - n), (0,), False)
    assert plan._total_violation == n * n - n
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * n


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "value"}, "weights is 'value': choose 'values'"),
        ({"weights": "weights", "resource": "gpu"}, "resource is 'gpu'"),
        ({"weights": {"north": 1}}, r"agents such as 'north'.*\(m, 1\)"),
        ({"resource": 0}, "only 'weights' and 'utilization'"),
        ({"agent_groups": ["a"]}, "agent_groups has 1 labels for 2 agents"),
        ({"agent_groups": "ab"}, "give a group's label for each agent"),
        ({"job_groups": [["x", "y"], ["z"]]}, "not the groups' members"),
        ({"job_groups": {"w": 1}}, "names the job 'w', which is unknown"),
        ({"job_groups": [1, 1, 2], "per_job": True}, "choose one"),
        ({"agent_groups": ["a", "b"], "most": {"c": 1}}, "group 'c', which no agent has"),
        ({"agent_groups": ["a", "b"], "most": [1, 2]}, r"shape \(2,\).*mapping by group"),
        ({"agent_groups": ["a", "b"], "most": {"a": nan}}, r"most\['a'\] is NaN"),
        ({"per_agent": True, "job_groups": [1, 1, 2], "most": {1: 1}}, r"\(agent, job group\)"),
        ({"per_agent": True, "most": {"north": 1}}, "lacks 'south'"),
        ({"per_job": True, "most": [1, 2]}, r"needs \(3,\)"),
        ({"most": {"x": 1}}, "give one number"),
    ],
)
def test_bad_sums_are_named(options, message):
    with pytest.raises(InvalidInputError, match=f"'quota'.*{message}"):
        named(limits=[Limit(**({"weights": 1, "most": 1, "name": "quota"} | options))])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either minimize or maximize"),
        ({"minimize": "sum", "maximize": "sum"}, "either minimize or maximize"),
        ({"minimize": "max"}, "minimize is 'max': choose 'sum' or 'largest'"),
        ({"maximize": "largest"}, "maximize is 'largest'"),
        ({"maximize": "sum", "cost": -1}, "cost is -1"),
        ({"maximize": "sum", "cost": inf}, "cost is inf"),
        ({"maximize": "sum", "priority": 0.5}, "priority is 0.5"),
        ({"maximize": "sum", "job_groups": [1]}, r"goals\[0\]: job_groups has 1 labels"),
    ],
)
def test_bad_goals_are_named(options, message):
    with pytest.raises(InvalidInputError, match=message):
        named(goals=[Goal(1, **options)])


def test_level_zero_is_the_default():
    result = Result(
        Status.FEASIBLE, Assignment(tiny(), [1, 0, 1]), 4, 0.1, (Progress(0, 5, 4),), ""
    )
    assert result.levels == result.history[0].levels == (Level(0, 5, 4),)
    assert pickle.loads(pickle.dumps(result)) == result


def test_summaries_show_goals_and_levels():
    goals = [Goal("values", minimize="largest", per_job=True, priority=1, name="<worst>")]
    goals.append(Goal(1, maximize="sum", cost=2))
    plan = Assignment(tiny(goals=goals, limits=[Limit(1, most=2, cost=4)]), [1, 0, 1])
    assert str(plan).splitlines()[1:5] == [
        "values 5 + limits 4 - goals 6",
        "goal     priority               aim  measure  cost",
        "<worst>         1  minimize largest        2     1",
        "goal 1          0      maximize sum        3     2",
    ]
    result = Result(Status.FEASIBLE, plan, 2, 0, (), "", (Level(1, 2, None), Level(0, 3, 2)))
    assert (
        "level 1    value 2\nlevel 0    value 3, bound 2\nmeasures   <worst>: 2; goal 1: 3"
        in str(result)
    )
    for page in (plan._repr_html_(), result._repr_html_()):
        assert "&lt;worst&gt;" in page
        assert "<worst>" not in page


def test_violations_are_worded_only_when_read():
    rules = {"apart": np.column_stack(np.triu_indices(50, 1)), "together": [[0, 50, 51]]}
    instance = Instance(np.zeros(52), 1, [49, 9], sense="min", limits=[Limit(1, most=2)], **rules)
    plan = Assignment(instance, [0] * 50 + [1, -1])
    with mock.patch("gapkopt.model.checker.Violation", side_effect=AssertionError):
        assert (plan.feasible, plan._total_violation) == (False, 1225 + 2 + 49 + 1 + 1)
    assert plan._total_violation == sum(violation.amount for violation in plan.violations)


def test_a_small_limit_per_agent_takes_no_room_for_each_agent():
    m, limits = 100_000, [Limit({k: 1}, least=0, most=0, per_agent=True) for k in range(100)]
    instance = Instance.from_pairs(np.arange(m), np.arange(m) % 100, 0, 1, 1, sense="min")
    plan = Assignment(instance.replace(limits=limits), range(100))
    assert len(plan.violations) == 100
    assert all(len(totals(terms, plan._plan).totals) == 2 for terms in plan.instance._terms)
