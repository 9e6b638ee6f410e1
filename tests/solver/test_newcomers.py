"""A start that lacks jobs is completed around its old ones."""

import numpy as np
import pytest
from hypothesis import given, settings

from benchmarks import large
from benchmarks.agreement import fault
from gapkopt import Assignment, Goal, Instance, Limit, solve
from tests.strategies import planned

OLD, NEW, HOSTS = 300, 20, 20


def hosts(n, use=0.8, values=0, **more):
    random = np.random.default_rng(0)
    case = large.cluster(random, large.machines(random, OLD + NEW), HOSTS, use)
    return Instance(values, case.weights[..., :n], case.upper, sense="min", **more)


@pytest.mark.parametrize(
    "rules",
    [
        lambda n: {},
        lambda n: {"unassigned": 5},
        lambda n: {"opening_costs": 1},
        lambda n: {"values": np.arange(HOSTS)[:, None] * (np.arange(n) % 7)},
        lambda n: {"apart": [[j, j - 150] for j in range(150, n)]},
        lambda n: {
            "limits": [
                Limit(1, most=2, agent_groups=np.arange(HOSTS) // 2, job_groups=np.arange(n) % 80)
            ]
        },
    ],
)
@pytest.mark.parametrize("listed", [True, False])
def test_the_first_answer_moves_no_old_job(rules, listed, monkeypatch):
    old = solve(hosts(OLD, **rules(OLD)), effort=0.05).assignment
    if not listed:
        for name in ("FEW_PAIRS", "MOST_LISTED"):
            monkeypatch.setattr(f"gapkopt.solver.listing.{name}", 0)
    new = solve(hosts(OLD + NEW, **rules(OLD + NEW)), initial=old, time_limit=0).assignment
    assert [job for job, _, _ in new.changes(old)] == list(range(OLD, OLD + NEW))


def test_the_first_answer_moves_only_the_jobs_of_a_host_that_shrank():
    old = solve(hosts(OLD)).assignment
    host = old.agent_of[0]
    shrunk = old.instance.replace(
        capacities=old.instance.capacities // (1 + (np.arange(HOSTS) == host))
    )
    changes = solve(shrunk, initial=old, time_limit=0).assignment.changes(old)
    assert {source for _, source, _ in changes} == {host}


def test_an_answer_that_meets_the_evident_bound_needs_no_prices(monkeypatch):
    old = solve(hosts(OLD)).assignment
    monkeypatch.delattr("gapkopt.solver.engine.new_dual")
    for goals in ([], [Goal(old.moves(), minimize="sum")]):
        assert solve(hosts(OLD + NEW, goals=goals), initial=old).status == "optimal"


def test_a_search_places_the_new_jobs_where_the_greedy_rule_fails():
    old = Assignment(Instance(0, [3, 3], [10, 10], sense="min"), [1, 0])
    new = Instance(0, [3, 3, 3, 3, 2, 2, 2, 2], [10, 10], sense="min")
    assert solve(new, initial=old).assignment.agent_of[:2].tolist() == [1, 0]


def test_the_greedy_rule_strands_no_resource():
    assert solve(hosts(OLD + NEW, use=0.93), time_limit=0).status == "optimal"


@settings(max_examples=60)
@given(planned())
def test_any_partial_start_leaves_the_result_true(both):
    case, plan = both
    assert fault(case, solve(plan.instance, initial=plan)) is None
