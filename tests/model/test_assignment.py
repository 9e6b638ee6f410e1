import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapkopt import UNASSIGNED, Assignment, Instance, InvalidInputError, solve
from tests.support import arguments, arrays, cost, enumerated, named, noise, tiny


@given(arguments(), st.data())
def test_agrees_with_brute_force(given, data):
    instance, (plans, costs) = Instance(**given), enumerated(given)
    m, n = instance.shape
    plan = arrays(data.draw, st.integers(-1, m - 1), n)
    assert Assignment(instance, plan).feasible == (plans == plan).all(axis=1).any()
    for plan, expected in zip(plans[::50], costs[::50], strict=True):
        assignment = Assignment(instance, plan)
        assert assignment.feasible
        assert abs(cost(instance, assignment.objective) - expected) <= noise(given)


def test_derived_values():
    plan = Assignment(named(unassigned=7), [1, UNASSIGNED, 1])
    assert (plan.objective, plan.loads.tolist(), plan.slack.tolist()) == (11, [0, 4], [4, 0])
    assert plan.to_dict() == {"x": "south", "y": None, "z": "south"}
    assert plan.jobs_of("south").tolist() == plan.jobs_of(1).tolist() == [0, 2]
    assert plan.to_matrix().tolist() == [[False] * 3, [True, False, True]]
    assert pickle.loads(pickle.dumps(plan)) == plan
    assert plan.to_frame().to_dict("list")["cost"] == [2, 7, 2]
    assert plan.load_summary().set_index("agent").loc["south"].tolist() == [2, 4, 4, 0]


def test_violations_name_each_broken_limit():
    allowed = [[1, 1, 0], [1, 1, 1]]
    plan = Assignment(named(allowed=allowed, min_loads=1, min_jobs=1, max_jobs=1), [0, 0, 0])
    assert {(v.limit, v.agent) for v in plan.violations} == {
        ("allowed", "north"),
        ("capacities", "north"),
        ("max_jobs", "north"),
        ("min_loads", "south"),
        ("min_jobs", "south"),
    }
    assert str(Assignment(named(), [-1, 0, 1]).violations[0]) == "job 'x' must be placed"


@pytest.mark.parametrize(
    ("weights", "capacity", "fits"),
    [([0.1, 0.2], 0.3, True), ([0.1, 0.2], 0.2999, False), ([10**12, 1], 10**12, False)],
)
def test_floats_have_a_tolerance_and_integers_none(weights, capacity, fits):
    instance = Instance([1, 1], weights, [capacity], sense="min")
    assert Assignment(instance, [0, 0]).feasible == fits
    assert solve(instance).status == ("optimal" if fits else "infeasible")


@pytest.mark.parametrize("agent_of", [[0, 1], [0, 1, 2], [0, 0.5, 1], [[0, 1, 0]], "abc"])
def test_bad_agents_are_refused(agent_of):
    with pytest.raises(InvalidInputError, match="agent_of"):
        Assignment(tiny(), agent_of)


def test_labels_stay_text_when_shown():
    result = solve(named(agents=["<b>", "\x1b[2J"]))
    assert "&lt;b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_() + result.assignment._repr_html_()
    assert "\x1b" not in str(result.assignment)
    assert "status     optimal\nobjective  5" in str(result)
