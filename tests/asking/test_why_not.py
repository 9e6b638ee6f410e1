import pickle
import time
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import brute_force
from gapkopt import (
    Assignment,
    Goal,
    Instance,
    InvalidInputError,
    Limit,
    generate,
    replicate,
    solve,
    why_not,
)
from tests.strategies import FEATURES, planned


def teams(values=((1, 1, 2), (2, 4, 2)), **more):
    return Instance(values, 1, 2, sense="min", agents=["a", "b"], jobs=list("xyz"), **more)


@settings(max_examples=80)
@given(planned(FEATURES - {"huge"}, feasible=True), st.data())
def test_any_feasible_plan_gets_the_answer_of_brute_force(both, data):
    case, plan = both
    instance, plans = plan.instance, brute_force.feasible(case)
    m, n = instance.shape
    job, agent = data.draw(st.integers(0, n - 1)), data.draw(st.integers(-1, m - 1))
    found = why_not(plan, instance.jobs[job], [*instance.agents, None][agent])
    pinned = plans.among(plans.agent_of[:, job] == agent)
    assert found.possible == bool(len(pinned.costs))
    assert str(found).endswith(".")
    if found.possible:
        best = pinned.costs[pinned.best()]
        ties = pinned.among(pinned.no_worse_above(best, len(best)))
        losses = best - brute_force.judged(case, plan.agent_of[None]).costs[0]
        assert found.assignment.instance is instance
        assert found.assignment.feasible
        assert found.assignment.agent_of[job] == agent
        assert [x.value for x in found.levels] == pytest.approx(list(losses), rel=1e-6, abs=1e-6)
        assert found.cost == found.bound == next((x.value for x in found.levels if x.value), 0)
        fewest = (ties.agent_of != plan.agent_of).sum(axis=1).min()
        assert len(found.changes) == found.changes_bound == fewest


@pytest.mark.parametrize(
    ("instance", "plan", "question", "sentence"),
    [
        (teams(), [0, 0, 1], "xb", "Job 'x' can go to agent 'b' at a cost of 1, by 1 change: "),
        (teams(np.ones(3)), [0, 0, 1], "za", "at no cost (a tie), by 2 changes: 'z' from 'b' to"),
        (teams(), [0, 0, 1], "xa", "Job 'x' is with agent 'a' already."),
        (teams(), [1, 1, 0], "ya", "gain of 4, by 3 changes: 'y' from 'b' to 'a', 'x' from"),
        (teams(), [1, 1, 0], "za", "It can stay so at a gain of 3, by 1 change: 'y' from 'b' to"),
        (teams(), [0, 0, 0], "zb", "The given plan is not feasible: agent 'a' has 3, over its"),
        (teams(), [0, 0, 1], ("x", None), "Job 'x' cannot be left out. It must be placed."),
        (teams(unassigned=9), [0, 0, 1], ("x", None), "of 8, by 1 change: 'x' from 'a' is left"),
        (teams([[1, 1, 2], [inf, 4, 2]]), [0, 0, 1], "xb", "That pair is not allowed."),
        (
            teams(limits=[Limit("values", most=5, name="budget")]),
            [0, 0, 1],
            "yb",
            "'budget'",
        ),
        (
            teams(goals=[Goal("values", minimize="largest", per_job=True, priority=1, name="top")]),
            [0, 0, 1],
            "yb",
            "at a cost of 2 in 'top', by",
        ),
    ],
)
def test_it_reads_as_a_sentence(instance, plan, question, sentence):
    found = why_not(Assignment(instance, plan), *question)
    assert sentence in str(found)
    assert pickle.loads(pickle.dumps(found)) == found


def test_a_copy_trades_places_with_its_twin():
    plan = solve(replicate(teams().replace(capacities=3), 2)).assignment
    found = why_not(plan, ("x", 0), plan.to_dict()["x", 1])
    assert (found.cost, [job for job, _, _ in found.changes]) == (0, [("x", 0), ("x", 1)])


def test_what_is_not_proven_comes_with_its_bound():
    plan, seen = solve(generate("D", 10, 200), effort=0.02).assignment, []
    began = time.perf_counter()
    found = why_not(plan, 0, (plan.agent_of[0] + 1) % 10, time_limit=0.3, callback=seen.append)
    assert time.perf_counter() - began < 3
    assert found.bound is None or found.bound < found.cost
    assert str(found).endswith(("no bound yet.", f"as low as {found.bound}."))
    assert {len(progress.levels) for progress in seen} == {1}


def test_bad_questions_are_named():
    plan = Assignment(teams(), [0, 0, 1])
    with pytest.raises(InvalidInputError, match="the job 'w', which is unknown"):
        why_not(plan, "w", "a")
    with pytest.raises(InvalidInputError, match="job is \\['x'\\]"):
        why_not(plan, ["x"], "a")
    with pytest.raises(InvalidInputError, match="the agent 'c', which is unknown"):
        why_not(plan, "x", "c")
    with pytest.raises(InvalidInputError, match="assignment is a Result"):
        why_not(solve(teams()), "x", "a")
    with pytest.raises(InvalidInputError, match="time_limit"):
        why_not(plan, "x", "a", time_limit=-1)
    with pytest.raises(TypeError, match="seconds is not an option"):
        why_not(plan, "x", None, seconds=1)
