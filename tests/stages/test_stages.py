import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapkopt import (
    Assignment,
    Instance,
    InvalidInputError,
    assign,
    generate,
    improve,
    reduce,
    repair,
    solve,
)
from tests.support import arguments, assignments, cost, enumerated, instances, noise, tiny

REDUCE_RULES = st.sampled_from(["weight", "price"])
ASSIGN_RULES = st.sampled_from(["value", "ratio", "belief"])


def violation(assignment):
    amounts = [v.amount for v in assignment.violations if v.job is None]
    return len(assignment.violations) - len(amounts), sum(amounts)


def test_reduce_keeps_pairs_strictly_below_the_threshold():
    weights = [[2, 3, 3, 1], [3, 2, 3, 1]]
    instance = Instance([[5, 5, 9, 5], [5, 5, 1, 5]], weights, [6, 6], sense="max")
    assert reduce(instance).candidates.astype(int).tolist() == [[1, 0, 1, 1], [0, 1, 0, 1]]


def test_assign_breaks_ties_by_weight_and_knows_the_ratio():
    instance = Instance([[5, 9], [5, 6]], [[3, 9], [2, 2]], [1, 1], sense="max")
    assert assign(instance).agent_of.tolist() == [1, 0]
    assert assign(instance, rule="ratio").agent_of.tolist() == [1, 1]


def test_repair_loses_least_per_unit_of_overload_removed():
    instance = Instance([[0, 0, 0], [3, 4, 9]], [1, 2, 2], [3, 9], sense="min")
    assert repair(Assignment(instance, [0, 0, 0])).agent_of.tolist() == [0, 1, 0]


def test_repair_finds_a_longer_chain():
    allowed = [[1, 0, 0, 1], [1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 0]]
    instance = Instance([1] * 4, [1] * 4, [1] * 4, sense="min", allowed=allowed)
    assert repair(Assignment(instance, [0, 1, 2, 0])).agent_of.tolist() == [1, 2, 3, 0]


@given(instances(), REDUCE_RULES)
def test_reduce_only_sets_candidates(instance, rule):
    reduced = reduce(instance, rule=rule)
    assert reduced.with_candidates(None) == instance
    assert not (reduced.candidates & ~instance.allowed).any()
    if instance.unassigned is None:
        assert (reduced.candidates.any(axis=0) == instance.allowed.any(axis=0)).all()


@given(instances(), REDUCE_RULES, ASSIGN_RULES)
def test_assign_keeps_to_the_shortlist(instance, reduce_rule, assign_rule):
    reduced = reduce(instance, rule=reduce_rule)
    plan, listed = assign(reduced, rule=assign_rule), reduced.candidates
    assert not (plan.to_matrix() & ~listed)[:, listed.any(axis=0)].any()
    assert all(not instance.allowed[:, v.job].any() for v in plan.violations if v.job is not None)


@given(assignments())
def test_repair_never_adds_violation(start):
    mended = repair(start)
    assert violation(mended) <= violation(start)
    assert mended is start or not start.feasible


@given(assignments(), st.integers(1, 5))
def test_improve_makes_nothing_worse(start, k):
    better = improve(start, k=k)
    assert cost(start.instance, better.objective) <= cost(start.instance, start.objective)
    assert violation(better)[0] == violation(start)[0]
    assert violation(better)[1] <= violation(start)[1] * (1 + 1e-9)


@given(arguments(most_agents=4), st.integers(1, 5), st.integers(0, 10**6))
def test_no_exchange_of_k_moves_survives_improve(given, k, pick):
    instance, (plans, costs) = Instance(**given), enumerated(given)
    if len(plans):
        end = improve(Assignment(instance, plans[pick % len(plans)]), k=k)
        near = (plans != end.agent_of).sum(axis=1) <= k
        assert end.feasible
        assert costs[near].min() >= cost(instance, end.objective) - noise(given)


@given(instances(), REDUCE_RULES, ASSIGN_RULES)
def test_no_stage_changes_its_input(instance, reduce_rule, assign_rule):
    stages = lambda x: reduce(x, rule=reduce_rule), lambda x: assign(x, rule=assign_rule)
    value = instance
    for stage in (*stages, repair, improve):
        before = pickle.loads(pickle.dumps(value))
        result = stage(value)
        assert value == before
        assert stage(before) == result
        value = result


@given(instances())
def test_kopt_is_the_four_stages(instance):
    composed = improve(repair(assign(reduce(instance))))
    found = solve(instance, method="kopt").assignment
    assert (found is not None) == composed.feasible
    assert found is None or (found, hash(found)) == (composed, hash(composed))


@given(arguments(features=False), st.sampled_from(["kopt", "auto"]))
def test_min_on_costs_is_max_on_their_negatives(given, method):
    low = solve(Instance(**given | {"sense": "min"}), method=method)
    high = solve(Instance(**given | {"sense": "max", "values": -given["values"]}), method=method)
    assert low.status == high.status
    assert low.objective is None or low.objective == -high.objective


def test_the_engines_rules_come_close_to_the_bound():
    instance = generate("D", 10, 200)
    plan = improve(repair(assign(reduce(instance, rule="price"), rule="belief")), k=3)
    assert plan.feasible
    assert plan.objective < 1.005 * solve(instance, effort=0.05).bound


def test_a_narrowed_improve_still_gains():
    start = repair(assign(reduce(generate("C", 20, 400))))
    objectives = [improve(start, k=k).objective for k in (1, 2, 5)]
    assert objectives[0] > objectives[1] > objectives[2]


def test_a_users_shortlist_guides_assign():
    instance = tiny().with_candidates(np.array([[1, 0, 1], [0, 1, 0]], dtype=bool))
    assert assign(instance).agent_of.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    "call",
    [
        lambda: reduce(tiny(), rule="best"),
        lambda: assign([[1]]),
        lambda: repair(tiny()),
        lambda: improve(assign(tiny()), k=0),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InvalidInputError):
        call()
