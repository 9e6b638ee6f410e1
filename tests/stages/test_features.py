"""The four stages with costs of agents and rules between jobs."""

import numpy as np
import pytest

from gapkopt import (
    Assignment,
    Instance,
    Limit,
    SolveInterrupted,
    assign,
    generate,
    improve,
    reduce,
    repair,
    solve,
)
from tests.support import tiny


def with_features(**features):
    plain = generate("C", 10, 100, seed=1)
    return Instance(plain.values, plain.weights, 2 * plain.capacities, sense="min", **features)


FEATURES = {
    "opening_costs": {"opening_costs": 200},
    "quorum": {"opening_costs": 0, "min_jobs": 14},
    "max_agents": {"max_agents": 6},
    "overload_costs": {"overload_costs": 1},
    "peak_cost": {"peak_cost": 5},
    "together": {"together": np.arange(60).reshape(-1, 3)},
    "apart": {"apart": np.arange(100).reshape(-1, 10)},
    "limits": {"limits": [Limit(np.arange(1000).reshape(10, 100) % 7, most=150)]},
    "per_agent": {"limits": [Limit(np.arange(100) < 10, least=1, per_agent=True)]},
}


@pytest.mark.parametrize("name", FEATURES)
def test_the_stages_come_close_with_each_feature(name):
    instance = with_features(**FEATURES[name])
    start = assign(reduce(instance))
    plan, result = improve(repair(start)), solve(instance, initial=start, gap_limit=0.02)
    assert plan.feasible
    assert plan.objective <= 1.05 * result.objective


@pytest.mark.parametrize("method", ["auto", "kopt"])
def test_a_callback_and_ctrl_c_stop_with_an_answer(method):
    instance = with_features(opening_costs=200, peak_cost=5, **FEATURES["together"])
    result = solve(instance, method=method, callback=lambda progress: progress.objective)
    assert (result.status, result.reason) == ("feasible", "The callback asked to stop.")

    def interrupt(progress):
        if progress.objective:
            raise KeyboardInterrupt

    with pytest.raises(SolveInterrupted) as caught:
        solve(instance, method=method, callback=interrupt)
    assert caught.value.result.assignment.feasible


def test_repair_moves_few_jobs():
    best = solve(with_features()).assignment
    pair = best.jobs_of(0)[:2]
    mended = repair(Assignment(with_features(apart=[pair]), best.agent_of))
    assert mended.feasible
    assert (mended.agent_of != best.agent_of).sum() <= 2


def test_a_split_group_joins_most_of_its_jobs():
    instance = Instance([[0, 0, 0], [9, 9, 9]], 1, 3, sense="min", together=[[0, 1, 2]])
    assert repair(Assignment(instance, [1, 1, 0])).agent_of.tolist() == [1, 1, 1]
    assert improve(Assignment(instance, [1, 1, 0])).agent_of.tolist() == [1, 1, 0]
    assert improve(Assignment(instance, [1, 1, 1]), k=1).agent_of.tolist() == [0, 0, 0]


def test_improve_closes_an_agent():
    start = Assignment(tiny(capacities=[7, 7], opening_costs=[10, 20]), [1, 0, 1])
    assert improve(start).agent_of.tolist() == [0, 0, 0]


@pytest.mark.parametrize("rules", [("weight", "value"), ("price", "belief")])
@pytest.mark.parametrize(
    "instance",
    [
        Instance([[], []], [[], []], [1, 1], sense="min", opening_costs=1, peak_cost=1),
        Instance([[], []], 1, [1, 1], sense="min", max_agents=1, min_jobs=1),
        tiny(together=[[0, 1]], apart=[[0, 1]]),
        tiny(together=[[0, 1]], allowed=[[1, 0, 0], [0, 1, 0]], peak_cost=1),
        tiny(together=[[0, 1]], allowed=np.zeros((2, 3), bool), opening_costs=1),
        tiny(capacities=np.inf, peak_cost=1, together=[[0, 1, 2]]),
        tiny(capacities=0, overload_costs=1),
        tiny(max_agents=0),
        tiny(max_agents=0, unassigned=9),
    ],
)
def test_degenerate_instances_pass_through(instance, rules):
    plan = improve(repair(assign(reduce(instance, rule=rules[0]), rule=rules[1])))
    assert plan.feasible == (solve(instance).status == "optimal")
