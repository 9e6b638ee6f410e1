import pickle
import tracemalloc

import attrs
import numpy as np
import pytest
from hypothesis import given

from gapkopt import Instance, InvalidInputError, generate
from tests.support import arguments, instances, named, tiny

NAN, INF = float("nan"), float("inf")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": [[4, 2], [1, 5], [3, 2]]}, "values .* transposed"),
        ({"weights": [[1, 1]] * 3}, "weights .* transposed"),
        ({"weights": [1, 2]}, r"weights has shape \(2,\)"),
        ({"values": [[4, NAN, 3], [2, 5, 2]]}, r"values\[0, 1\].* NaN"),
        ({"values": [[4, -INF, 3], [2, 5, 2]]}, r"values\[0, 1\].* -inf"),
        ({"weights": [[2, 3, 2], [2, 3, -2]]}, r"weights\[1, 2\].* not negative"),
        ({"capacities": [4, -1]}, r"capacities\[1\]"),
        ({"capacities": []}, "at least one"),
        ({"values": [[4, 1, 3], [2, 5]]}, r"ragged: values\[1\]"),
        ({"values": [[4, 1, 3], [2, "5", 2]]}, r"values\[1, 1\] is the text '5'"),
        ({"values": [[10**400, 1, 3], [2, 5, 2]]}, r"values\[0, 0\] is too large"),
        ({"weights": [2**53, 1, 1]}, "too large to add exactly"),
        ({"weights": [10**30, 1, 1]}, "too large to add exactly"),
        ({"sense": "minimum"}, "sense is 'minimum'"),
        ({"min_jobs": 3, "max_jobs": [3, 2]}, "min_jobs is above max_jobs for agent 1"),
        ({"min_loads": [5, 0]}, "min_loads is above capacities for agent 0"),
        ({"max_jobs": 1.5}, "must be whole"),
        ({"agents": ["a", "a"]}, "repeats the label 'a'"),
        ({"jobs": ["a"]}, "1 labels for 3 jobs"),
        ({"allowed": [[1, 2, 1], [1, 1, 1]]}, r"allowed\[0, 1\]"),
        ({"unassigned": [0, NAN, 0]}, r"unassigned\[1\]"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InvalidInputError, match=message):
        tiny(**changes)


def test_sense_has_no_default():
    with pytest.raises(TypeError, match="sense"):
        Instance([[1]], [[1]], [1])


def test_inputs_are_copied_and_read_only():
    values, capacities = np.array([[4, 1, 3], [2, 5, 2]]), np.array([4, 4])
    instance = tiny(values=values, capacities=capacities)
    values[:], capacities[:] = 0, 0
    assert instance == tiny()
    with pytest.raises(ValueError, match="read-only"):
        instance.capacities[0] = 1
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        instance.sense = "max"


@given(instances())
def test_is_a_value(instance):
    copy = pickle.loads(pickle.dumps(instance))
    assert copy == instance
    assert hash(copy) == hash(instance)
    assert not copy.capacities.flags.writeable
    assert not copy.pairs.values.flags.writeable


def test_differences_count():
    assert (
        len({tiny(), tiny(sense="max"), named(), tiny(max_jobs=2), tiny(weights=[2.0, 3, 2])}) == 4
    )


def test_an_infinite_value_forbids_the_pair():
    assert tiny(values=[[4, INF, 3], [2, 5, 2]]) == tiny(allowed=[[1, 0, 1], [1, 1, 1]])


def test_vectors_stand_for_every_agent():
    instance = tiny(values=[1, 2, 3], weights=[[[2, 3, 2]], [[1, 1, 1]]], capacities=[[4, 4]] * 2)
    assert instance.values.tolist() == [[1, 2, 3]] * 2
    assert instance.weights.shape == (2, 2, 3)


@given(arguments())
def test_from_pairs_gives_the_same_instance(given):
    dense, values, weights = Instance(**given), given.pop("values"), given.pop("weights")
    agent, job = np.nonzero(given.pop("allowed", np.ones(values.shape)))
    pairs = agent, job, values[agent, job], weights[:, agent, job]
    assert Instance.from_pairs(*pairs, **given, jobs=dense.jobs) == dense


def test_from_pairs_refuses_a_repeated_pair():
    with pytest.raises(InvalidInputError, match="pairs 0 and 2 repeat agent 0 with job 1"):
        Instance.from_pairs([0, 1, 0], [1, 0, 1], [1, 1, 1], [1, 1, 1], [4, 4], sense="min")


def test_from_pairs_builds_no_matrix():
    ones = np.ones(50_000)
    tracemalloc.start()
    Instance.from_pairs(np.arange(50_000), np.arange(50_000), ones, ones, ones, sense="min")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_an_oversized_instance_is_refused():
    with pytest.raises(InvalidInputError, match="size limit"):
        Instance(np.broadcast_to(1, (1000, 10**6)), 1, np.ones(1000), sense="min")


def test_too_little_memory_is_refused(monkeypatch):
    monkeypatch.setattr("gapkopt.model.size._memory", lambda: 1e8)
    with pytest.raises(InvalidInputError, match="GB of memory"):
        generate("D", 100, 100_000)


@pytest.mark.parametrize(
    ("kind", "lightest", "heaviest"), [("C", 5, 25), ("D", 1, 100), ("E", 1, 150)]
)
def test_generate(kind, lightest, heaviest):
    instance = generate(kind, 5, 200, seed=1)
    assert instance == generate(kind, 5, 200, seed=1) != generate(kind, 5, 200, seed=2)
    assert lightest == instance.weights.min() < instance.weights.max() <= heaviest
    assert instance.capacities == pytest.approx(0.8 * instance.weights.sum(axis=1) / 5, abs=1)
