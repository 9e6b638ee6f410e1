import pickle
import tracemalloc
from math import inf, nan

import numpy as np
import pandas as pd
import pytest

from gapkopt import Assignment, Instance, InvalidInputError, Limit, Violation
from gapkopt.model.groups import chained
from gapkopt.model.sparse import sparse_weights
from tests.support import named, tiny

MATRIX = pd.DataFrame([[0, 2, 0], [5, 0, 1]], index=["north", "south"], columns=["x", "y", "z"])


def entries(instance):
    listed = (terms.entries(instance.pairs) for terms in instance._terms)
    return [(pair.tolist(), weights.tolist()) for pair, _, weights in listed]


def test_groups_read_back_by_label():
    instance = named(together=[("z", "x", "z"), {"y", "x"}], apart=np.array([["x", "y"]]))
    groups = instance.together
    assert (groups.start.tolist(), groups.member.tolist()) == ([0, 2, 4], [2, 0, 0, 1])
    assert (list(groups), len(groups), groups[-1]) == ([("z", "x"), ("x", "y")], 2, ("x", "y"))
    assert list(chained(groups)) == [("x", "y", "z")]
    assert named(together=groups, apart=groups.take([1])) == instance
    assert named(jobs=["z", "y", "x"], together=groups).together.member.tolist() == [0, 2, 2, 1]
    assert named(together=[], apart=np.zeros((0, 2)), limits=[]) == named()


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([["x", "y"], ["x", "w"]], r"apart\[1\] names the job 'w', which is unknown"),
        (np.array([[0, 1]]), "names the job 0,"),
        ([["x", ["y"]]], r"names the job \['y'\]"),
        ([["x", "x"]], "'x' twice"),
        (["x", "y"], r"apart\[0\] is 'x', not a group"),
        ({"x": ["y"]}, "give a list of groups"),
        (np.eye(3, dtype=bool), "booleans"),
        (3, "give a list of groups"),
    ],
)
def test_bad_groups_are_named(groups, message):
    with pytest.raises(InvalidInputError, match=message):
        named(apart=groups)


@pytest.mark.parametrize("job", [-1, 3, 0.5])
def test_a_position_must_be_a_job(job):
    with pytest.raises(InvalidInputError, match=f"job {job}, which is unknown"):
        tiny(together=np.array([[0, job]]))


@pytest.mark.parametrize(
    "weights",
    [
        MATRIX.to_numpy(),
        MATRIX.iloc[::-1, [1, 2, 0]],
        MATRIX.T,
        MATRIX.stack(),
        MATRIX.to_dict("index"),
        {"south": [5, 0, 1], "north": [0, 2, 0]},
        {("south", "z"): 1, ("south", "x"): 5.0, ("north", "y"): 2},
        sparse_weights((2, 3), (np.array([1, 0, 1]), np.array([0, 1, 2])), np.array([5, 2, 1])),
    ],
)
def test_every_form_of_weights_gives_the_same_row(weights):
    limit = Limit(weights, most={"south": 5.5, "north": 1}, per_agent=True)
    instance = named(limits=[limit])
    (terms,) = instance._terms
    assert (terms.title(0), entries(instance)) == ("limit 0", [([1, 2, 5], [5, 2, 1])])
    assert (terms.most.numbers.tolist(), terms.upper.numbers.tolist()) == ([1, 5.5], [1, 5])
    for same in (
        named(limits=[Limit(MATRIX.to_numpy(), most=[1, 5.5], per_agent=True)]),
        pickle.loads(pickle.dumps(instance)),
    ):
        assert (same, hash(same)) == (instance, hash(instance))
    assert instance.limits == (limit,)


@pytest.mark.parametrize("weights", [MATRIX, {"south": [5, 0, 1], "north": [0, 2, 0]}, {"y": 2}])
def test_a_limit_reads_back_as_its_arguments(weights):
    limit = Limit(weights, most={"south": 5, "north": 1}, per_agent=True)
    again = Limit(limit.weights, least=limit.least, most=limit.most, per_agent=True)
    assert named(limits=[again]) == named(limits=[limit])


def test_weights_on_forbidden_pairs_are_ignored():
    limits = [Limit(MATRIX + 0.0, most=1), Limit(pd.Series({"z": 3, "x": 1}), least=1)]
    instance = named(allowed=[[1, 1, 1], [0, 1, 1]], limits=limits)
    assert entries(instance) == [([1, 4], [2, 1]), ([0, 3, 4], [1, 3, 3])]


@pytest.mark.parametrize(
    ("weights", "most", "fits"),
    [([0.1, 0.2, 0], 0.3, True), ([10**12, 1, 0], 10**12, False), ([1e8, 0.01, 0], 1e8, False)],
)
def test_limits_have_the_tolerance_of_capacities(weights, most, fits):
    instance = tiny(capacities=9, limits=[Limit(weights, most=most)])
    assert Assignment(instance, [0, 1, 0]).feasible == fits
    assert (sum(weights) <= instance._terms[0].upper.numbers[0]) == fits


@pytest.mark.parametrize(
    ("weights", "options", "message"),
    [
        ([1, inf, 0], {}, r"weights\[1\] is inf"),
        ({"x": nan}, {}, r"weights\['x'\] is NaN"),
        ([1, 1], {}, r"weights has shape \(2,\)"),
        (np.ones((3, 2)), {}, "transposed"),
        (np.ones((1, 2, 3)), {}, "shape"),
        ({"w": 1}, {}, "the job 'w', which is unknown"),
        ({("west", "x"): 1}, {}, "the agent 'west'"),
        ({("north", "w"): 1}, {}, "the job 'w' in"),
        ({"x": 1, ("north", "y"): 1}, {}, "only jobs, or only pairs"),
        (MATRIX.rename(columns={"x": "w"}), {}, "lacks 'x'"),
        ([2**62, 1, 1], {}, "too large"),
        (1, {"most": None}, "give one or both"),
        (1, {"most": [1, 2]}, "per_agent=True"),
        (1, {"most": [1, 2, 3], "per_agent": True}, r"most has shape \(3,\)"),
        (1, {"least": inf}, "finite"),
        (1, {"cost": -1}, "not negative"),
    ],
)
def test_bad_limits_are_named(weights, options, message):
    with pytest.raises(InvalidInputError, match=f"'budget'.*{message}"):
        named(limits=[Limit(weights, **({"most": 1, "name": "budget"} | options))])


def test_violations_name_the_rule_and_its_jobs():
    limits = [Limit(1, least=9, most=0), Limit([1, 0, 2], most=2, per_agent=True, name="seniors")]
    rules = {"together": [["x", "z"], ["x", "y"]], "apart": [["x", "y", "z"]], "limits": limits}
    found = Assignment(named(max_agents=1, **rules), [0, 1, 0]).violations
    assert found == (
        Violation("max_agents", 1),
        Violation("together", 1, jobs=("x", "y"), index=1),
        Violation("apart", 1, "north", jobs=("x", "z"), index=0),
        Violation("limits", 3, jobs=("x", "y", "z"), index=0, name="limit 0"),
        Violation("limits", 1, "north", jobs=("x", "z"), index=1, name="seniors"),
    )
    assert str(found[-1]) == "agent 'north' has 3, over its limit of 2 in 'seniors' (jobs 'x', 'z')"
    assert pickle.loads(pickle.dumps(found)) == found


def test_a_subset_of_the_rules_is_an_instance():
    limits = [Limit([1, 0, 0], most=0), Limit([0, 1, 0], most=0)]
    instance = tiny(apart=[[0, 1], [1, 2]], together=[[0, 2]], limits=limits)
    changes = {"apart": instance.apart.take([1]), "together": instance.together.take([])}
    assert instance._with(limits=limits[1:], **changes) == tiny(apart=[[1, 2]], limits=limits[1:])


def test_memory_follows_the_weights_that_are_not_zero():
    m, n = 1000, 300
    base = Instance(np.ones((m, n)), 1, n, sense="min")
    tracemalloc.start()
    limits = [Limit(np.ones(n), most=n, per_agent=True) for _ in range(50)]
    assert Assignment(base._with(limits=limits), np.zeros(n)).feasible
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * m * n


@pytest.mark.parametrize("labels", [{}, {"agents": ["north", "south"], "jobs": ["x", "y", "z"]}])
def test_the_weights_of_a_transposed_frame_serve_another_limit(labels):
    frame = pd.DataFrame([[0, 1], [2, 0], [0, 0]], labels.get("jobs"), labels.get("agents"))
    again = Limit(Limit(frame, most=1).weights, most=2)
    expected = Limit([[0, 2, 0], [1, 0, 0]], most=2)
    assert tiny(**labels, limits=[again]) == tiny(**labels, limits=[expected])
