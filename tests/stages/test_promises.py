"""What `repair` and `improve` promise, with every feature and any movable jobs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.agreement import fault
from gapkopt import assign, improve, reduce, repair, solve
from gapkopt.model.assignment import is_better
from gapkopt.rules.draft import Aim
from gapkopt.stages.cut import narrowed, new_cut
from gapkopt.stages.improving import attempt, stuck
from gapkopt.stages.mending import attempts
from gapkopt.stages.run import new_run
from tests.strategies import FEATURES, brute_force, build, cases, instances, planned

FEWER = settings(max_examples=settings.default.max_examples // 2)
MODEST = FEATURES - {"huge", "heavy"}
RULES = st.sampled_from(["exchange", "search"])
BRIEFLY = {"effort": 0.1}


@st.composite
def steered(draw, features=FEATURES, **options):
    """A case, a plan, and marks on the jobs that may move."""
    case, plan = draw(planned(features, **options))
    jobs = len(plan.agent_of)
    held = draw(st.sets(st.integers(0, max(jobs - 1, 0)), max_size=3))
    return case, plan, ~np.isin(np.arange(jobs), list(held))


def amounts(plan):
    return {
        (v.limit, v.agent, v.job, v.resource, v.index, v.group): v.amount for v in plan.violations
    }


def violation(plan):
    misplaced = sum(v.limit in ("allowed", "unassigned") for v in plan.violations)
    return misplaced, plan._total_violation


def within_reach(case, plan, movable):
    plans = brute_force.feasible(case)
    return plans.among((plans.agent_of == plan.agent_of)[:, ~movable].all(axis=1))


def cut_of(plan, movable, priority=0):
    return new_cut(plan, movable, narrowed(plan, movable), Aim(factors={priority: 1}))


@given(steered(), st.integers(0, 2**70))
def test_repair_keeps_its_promises(drawn, seed):
    _, plan, movable = drawn
    mended = repair(plan, movable=movable, seed=seed, **BRIEFLY)
    assert (mended.agent_of == plan.agent_of)[~movable].all()
    assert violation(mended) <= violation(plan)
    assert mended.instance is plan.instance
    assert mended is plan or not plan.feasible
    assert mended == repair(plan, movable=movable, seed=seed, **BRIEFLY)


@given(steered(), RULES, st.integers(0, 2**70))
def test_improve_keeps_its_promises(drawn, rule, seed):
    _, plan, movable = drawn
    options = {"rule": rule, "movable": movable, "seed": seed} | BRIEFLY
    better = improve(plan, **options)
    assert (better.agent_of == plan.agent_of)[~movable].all()
    assert better is plan or is_better(better, plan)
    assert violation(better) <= violation(plan)
    assert better == improve(plan, **options)


@given(steered(MODEST))
def test_the_last_attempt_to_mend_is_feasible_if_any_plan_is(drawn):
    case, plan, movable = drawn
    if len(within_reach(case, plan, movable).costs) and movable.any():
        cut = cut_of(plan, movable)
        *_, last = attempts(cut, new_run(0))
        assert cut.assignment(last).feasible


@given(steered(MODEST), st.sampled_from([1, 3, None]))
def test_an_attempt_to_improve_adds_to_no_violation(drawn, k):
    _, plan, movable = drawn
    if (movable := movable & ~stuck(plan)).any():
        cut, before = cut_of(plan, movable), amounts(plan)
        found = cut.assignment(attempt(cut, k, new_run(0, **BRIEFLY)))
        assert all(x <= before.get(key, 0) * (1 + 1e-6) for key, x in amounts(found).items())


@given(steered(MODEST, feasible=True), st.sampled_from([1, 3, None]), st.integers(0, 9))
def test_an_attempt_to_improve_does_not_worsen_its_level(drawn, k, pick):
    _, plan, movable = drawn
    instance, level = plan.instance, pick % len(plan._levels)
    if movable.any():
        cut = cut_of(plan, movable, instance._priorities[level])
        found = cut.assignment(attempt(cut, k, new_run(0, **BRIEFLY)))
        sign = 1 if instance.sense == "min" else -1
        assert found.feasible
        assert sign * (found._levels[level] - plan._levels[level]) <= 1e-6


@given(steered(MODEST, feasible=True))
def test_the_search_finds_the_best_plan_within_reach(drawn):
    case, plan, movable = drawn
    plans, found = within_reach(case, plan, movable), improve(plan, rule="search", movable=movable)
    costs = case.sign * np.array(found._levels)
    assert costs == pytest.approx(plans.costs[plans.best()], rel=1e-6, abs=1e-6)


@given(
    instances(), st.sampled_from(["weight", "price"]), st.sampled_from(["value", "ratio", "belief"])
)
def test_assign_keeps_groups_whole_and_to_the_shortlist(instance, reduce_rule, assign_rule):
    reduced = reduce(instance, rule=reduce_rule)
    plan, listed = assign(reduced, rule=assign_rule), reduced.candidates
    assert reduced.with_candidates(None) == instance
    assert plan.instance is reduced
    if solve(instance, effort=0.05).assignment is not None:
        assert not {v.limit for v in plan.violations} & {"together", "allowed", "unassigned"}
        assert not (plan.to_matrix() & ~listed)[:, listed.any(axis=0)].any()


@FEWER
@given(cases())
def test_kopt_is_the_four_stages_and_its_bounds_hold(case):
    instance = build(case)
    composed, result = improve(repair(assign(reduce(instance)))), solve(instance, method="kopt")
    assert result.assignment == (composed if composed.feasible else None)
    assert fault(case, result) is None


@FEWER
@given(planned(), st.sampled_from(["auto", "kopt"]), st.sampled_from([0, None]))
def test_any_start_will_do(drawn, method, time_limit):
    _, start = drawn
    for initial in (start, repair(start, **BRIEFLY)):
        options = {"method": method, "time_limit": time_limit, "effort": 0.05}
        result = solve(start.instance, initial=initial, **options)
        assert not (initial.feasible and is_better(initial, result.assignment))
