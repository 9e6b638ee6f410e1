"""Goals in order, and limits that are left out while they have room."""

import numpy as np
import pytest

from gapkopt import Goal, Instance, Limit, generate, solve


def values_of(result):
    return [level.value for level in result.levels]


@pytest.mark.parametrize("gain", [1, 10**6, 10**12])
def test_no_gain_below_buys_a_loss_above(gain):
    late = [[0, 0], [1, 1]]
    goals = [Goal(late, minimize="sum", priority=1)]
    result = solve(Instance([[gain, gain], [0, 0]], 1, 2, sense="min", goals=goals))
    assert result.status == "optimal"
    assert values_of(result) == [0, 2 * gain]


def test_the_worst_job_comes_before_the_total():
    ranks = [[1, 3], [3, 4]]
    worst = Goal("values", minimize="largest", per_job=True, priority=1)
    assert solve(Instance(ranks, 1, 1, sense="min")).objective == 5
    result = solve(Instance(ranks, 1, 1, sense="min", goals=[worst]))
    assert result.status == "optimal"
    assert values_of(result) == [3, 6]


def test_a_callback_never_hears_of_a_worse_plan():
    even = Goal(1, minimize="range", per_agent=True, priority=1)
    heard = []
    solve(generate("C", 6, 61).replace(goals=[even]), callback=lambda p: heard.append(values_of(p)))
    answers = [values for values in heard if None not in values]
    assert answers
    assert answers == sorted(answers, reverse=True)


@pytest.mark.parametrize("share", [0.9, 1.0, 1.1, 2.0])
def test_a_budget_holds_whether_or_not_it_has_room(share):
    plain = generate("C", 10, 100)
    price = np.random.default_rng(0).integers(1, 20, plain.shape)
    free = solve(plain, method="exact")
    budget = int(share * price[free.assignment.agent_of, np.arange(100)].sum())
    result = solve(plain.replace(limits=[Limit(price, most=budget)]), method="exact")
    assert result.status == "optimal"
    assert price[result.assignment.agent_of, np.arange(100)].sum() <= budget
    assert (result.objective == free.objective) == (share >= 1)


def test_a_short_group_is_blamed_by_name():
    quota = Limit(1, most=1, agent_groups=["north", "north", "south"], name="quota")
    allowed = [[True] * 2, [True] * 2, [False] * 2]
    result = solve(Instance(np.ones((3, 2)), 1, 2, sense="min", allowed=allowed, limits=[quota]))
    assert result.status == "infeasible"
    assert "north" in result.reason
    assert "south" not in result.reason
