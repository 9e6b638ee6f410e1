"""Reasons for "infeasible" with costs of agents and rules between jobs."""

import re
import time
from unittest.mock import Mock, patch

import attrs
import numpy as np
import pytest
from hypothesis import given

from benchmarks import brute_force
from benchmarks.awkward import mixed_case
from benchmarks.runner import arguments
from gapkopt import Instance, Limit, SolveInterrupted, solve, solve_many
from gapkopt.solver import clashes
from gapkopt.solver.monitor import TICK
from tests.support import SEEDS, named

TRIANGLE = [["x", "y"], ["y", "z"], ["x", "z"]]


def roomy(**changes):
    return named(**{"capacities": 9} | changes)


def only(case, rules):
    kept = {
        kind: [getattr(case, kind)[k] for own, k, _ in rules if own == kind]
        for kind in ("together", "apart", "limits")
    }
    most = case.max_agents if ("max_agents", 0, None) in rules else None
    return attrs.evolve(case, max_agents=most, **kept)


def infeasible_case(seed):
    """The next tiny case that has no solution."""
    cases = filter(brute_force.is_quick, map(mixed_case, range(seed, seed + 1000)))
    return next(case for case in cases if brute_force.optimum(case) is None)


def in_tests(side_effect):
    """Replace the runs that test a set of rules."""

    class Tested(clashes.Attempt):
        run = Mock(side_effect=side_effect)

    return patch.object(clashes, "Attempt", Tested)


def hidden_triangle(jobs=24):
    """Two agents, a path of jobs that must be apart, and one more pair that closes a triangle."""
    apart = [[j, j + 1] for j in range(jobs - 1)] + [[20, 22]]
    return Instance(np.ones((2, jobs)), 1, jobs, sense="min", apart=apart)


@given(SEEDS)
def test_the_named_rules_clash_and_none_is_spare(seed):
    case = infeasible_case(seed)
    with patch.object(clashes, "sentence", wraps=clashes.sentence) as sentence:
        result = solve(Instance(**arguments(case)))
    assert result.status == "infeasible"
    rules = sentence.call_args.args[1].rules if re.match("Th(is|ese) rule", result.reason) else []
    assert brute_force.optimum(only(case, rules)) is None
    for spared in rules:
        assert brute_force.optimum(only(case, set(rules) - {spared})) is not None


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (
            roomy(together=[["x", "y"], ["y", "z"]], apart=[["x", "z"]]),
            "These rules cannot all hold: jobs 'x', 'y' together; jobs 'y', 'z' together; "
            "jobs 'x', 'z' apart. The jobs 'x', 'z' would be both together and apart.",
        ),
        (roomy(apart=[["x", "y", "z"]]), "need 3 agents, but are allowed only at 'north', 'south'"),
        (roomy(apart=[["x", "y"]], max_agents=1), "jobs 'x', 'y' apart; max_agents=1. "),
        (roomy(apart=TRIANGLE), "'x', 'y' apart; jobs 'y', 'z' apart; jobs 'x', 'z' apart. "),
        (
            roomy(limits=[Limit([[4, 1, 3], [2, 5, 2]], most=4, name="budget")]),
            "the sum of limit 'budget' is at least 5, but may be at most 4.",
        ),
        (
            roomy(limits=[Limit(1, most=9), Limit({"x": 1}, least=1, per_agent=True)]),
            "hold: limit 1. In any assignment the sum of limit 1 over all agents is at most 1",
        ),
        (
            roomy(limits=[Limit({"x": 3}, most=2, per_agent=True, name="noise")]),
            "agent 'north' would have 3 but has 2 in limit 'noise'.",
        ),
        (named(max_agents=1), "at least 7, but max_agents is 1 and the largest agent holds 4 in"),
        (named(together=[["x", "y"]]), "'x', 'y' must be together, but no agent can take them"),
        (named(opening_costs=0, min_loads=4), "min_loads (at the agents that have jobs)"),
        (named(overload_costs=1, capacities=0, max_jobs=1), "hold 2 in max_jobs"),
        (
            named(overload_costs=[1, np.inf], capacities=1, allowed=[[1, 0, 1], [1, 1, 1]]),
            "Job 'y' fits at no agent: at best, agent 'south' would have 3 but has 1",
        ),
    ],
)
def test_reasons(instance, reason):
    result = solve(instance)
    assert result.status == "infeasible"
    assert reason in result.reason


def test_rules_are_not_blamed_for_a_plain_shortage():
    plain = solve(named(capacities=3)).reason
    assert solve(named(capacities=3, apart=[["x", "y", "z"]])).reason == plain


def test_a_clash_is_found_among_many_rules():
    named_rules = "hold: jobs 20, 21 apart; jobs 21, 22 apart; jobs 20, 22 apart. "
    for result in solve_many([hidden_triangle()] * 2):
        assert named_rules in result.reason


def test_without_work_to_spare_all_rules_are_blamed():
    with patch.multiple(clashes, BASE_WORK=0, WORK_A_PAIR=0):
        assert "and 16 more. " in solve(hidden_triangle()).reason


def test_the_search_for_a_clash_can_be_stopped():
    with (
        in_tests(KeyboardInterrupt),
        pytest.raises(SolveInterrupted) as caught,
    ):
        solve(hidden_triangle())
    assert caught.value.result.status == "infeasible"
    with in_tests(lambda *_: time.sleep(TICK)) as tested:
        result = solve(hidden_triangle(), callback=lambda _: tested.run.called)
    assert (result.status, tested.run.call_count) == ("infeasible", 1)


def test_the_search_for_a_clash_ends_with_the_time_limit():
    def wait(_, __, watch):
        while not watch():
            time.sleep(0.01)

    with in_tests(wait) as tested:
        result = solve(roomy(apart=TRIANGLE), time_limit=0.5)
    assert (result.status, tested.run.call_count) == ("infeasible", 1)


def test_overload_that_costs_nothing_is_no_reason():
    assert solve(named(max_agents=1, overload_costs=0)).objective == 8


@pytest.mark.parametrize("together", [None, [["x", "idle"]]])
def test_jobs_that_weigh_nothing_are_not_blamed(together):
    jobs = ["x", "idle", "y", "z"]
    instance = Instance(0, [3, 0, 3, 3], [4, 4], sense="min", jobs=jobs, together=together)
    assert "The jobs 'x', 'y', 'z' need at least 9" in solve(instance).reason
