"""Pickles name modules and fields, so these hold `model/` to what earlier releases wrote."""

import pickle

from gapkopt import Assignment, Instance, Limit, Status, solve
from tests.io.test_releases import GOALS
from tests.support import ROOT, named


def test_a_result_of_release_0_1_loads():
    result = pickle.loads((ROOT / "tests" / "io" / "release_0_1" / "result.pickle").read_bytes())
    labels = {"agents": ["north", "south"], "jobs": ["x", "y", "z"]}
    instance = Instance([[4, 1, 3], [2, 5, 2]], [2, 3, 2], [4, 4], sense="min", **labels)
    assert (result.status, result.objective, result.bound) == (Status.OPTIMAL, 5, 5)
    assert result.history[-1].objective == 5
    assert result.assignment.instance == instance
    assert result.assignment.feasible
    assert result.assignment.to_dict() == {"x": "south", "y": "north", "z": "south"}
    assert "optimal" in str(result)
    assert solve(result.assignment.instance, initial=result.assignment).objective == 5


def test_limits_of_release_0_2_load():
    result, violations = pickle.loads(
        (ROOT / "tests" / "model" / "release_0_2.pickle").read_bytes()
    )
    limits = [Limit({"x": 1, "z": 1}, most={"south": 1, "north": 2}, per_agent=True, name="few")]
    instance = result.assignment.instance
    assert instance == named(capacities=7, limits=limits, apart=[["x", "y"]], opening_costs=1)
    assert instance.limits == tuple(limits)
    assert [(level.priority, level.value) for level in result.levels] == [(0, 8)]
    assert result.history[-1].levels == result.levels
    assert violations == Assignment(instance, [1, 0, 1]).violations != ()


def test_a_result_of_release_0_3_loads():
    result = pickle.loads((ROOT / "tests" / "io" / "release_0_3" / "result.pickle").read_bytes())
    assert result.assignment.instance == named(**GOALS)
    assert [(level.priority, level.value) for level in result.levels] == [(1, 2), (0, 10), (-1, 1)]
    assert solve(result.assignment.instance).levels == result.levels
