"""The short way to the flow gives what the whole form gives."""

import pickle
from unittest import mock

import numpy as np
import pytest
from hypothesis import given

from gapkopt import Instance, Limit, replicate, solve
from gapkopt.rules.counting import lower_counting
from gapkopt.solver import counting
from tests.methods.flow.test_flow import guessing, matrix
from tests.support import SEEDS


def drawn(random):
    m, n, weight = random.integers((3, 2, 1), (9, 12, 4))
    values = matrix(random, m, n)
    values = values + 10**15 * (random.random((m, n)) < random.choice([0, 0.3]))
    most = random.integers(0, 2 + 5 * n // m, m)
    extras = {
        "allowed": random.random((m, n)) < 0.8,
        "min_jobs": np.minimum(most, random.integers(0, 3, m)),
        "min_loads": np.minimum(most * weight, 1.5),
        "max_jobs": most + 1,
    }
    used = {name: extra for name, extra in extras.items() if random.random() < 0.4}
    capacities = np.where(random.random(m) < 0.1, np.inf, most * weight + random.random(m))
    papers = Instance(values, weight, capacities, sense=str(random.choice(["min", "max"])), **used)
    return replicate(papers, random.integers(1, random.integers(2, 5), n))


@given(SEEDS)
def test_agrees_with_the_whole_form(seed):
    instance = drawn(np.random.default_rng(seed))
    whole = solve(instance)
    assert lower_counting(instance) or whole.status == "infeasible"
    with mock.patch.object(counting, "LEAST_PAIRS", 0), guessing(seed % 4):
        short = solve(pickle.loads(pickle.dumps(instance)) if seed % 3 == 0 else instance)
    assert short.status == whole.status
    assert short.objective == (whole.objective and pytest.approx(whole.objective, rel=1e-9))
    assert short.assignment is None or short.assignment.feasible


def test_each_named_resource_limits_the_count():
    weights, capacities = (
        {"cpu": [[2] * 4] * 2, "ram": [[3] * 4] * 2},
        {"cpu": [4, 9], "ram": [30, 7]},
    )
    instance = Instance(np.arange(8).reshape(2, 4), weights, capacities, sense="min")
    assert lower_counting(instance).upper.tolist() == [2, 2]


def test_copies_are_not_listed():
    instance = replicate(Instance(matrix(np.random.default_rng(0), 90, 60), 1, 3, sense="max"), 3)
    assert solve(instance).status == "optimal"
    assert "listed" not in vars(instance._kinds)
    assert not instance._kinds.pairs.agent.flags.writeable


@pytest.mark.parametrize(
    ("changes", "apart"),
    [
        ({"weights": [1, 2, 1]}, True),
        ({"weights": 0.5}, True),
        ({"unassigned": 0}, True),
        ({"opening_costs": 1}, True),
        ({"apart": [[0, 1]]}, True),
        ({"limits": [Limit([1, 0, 1], most=1)]}, True),
        ({}, False),
    ],
)
def test_turns_away_any_other_rule(changes, apart):
    given = {"values": np.arange(12).reshape(4, 3), "weights": 1, "capacities": 3} | changes
    assert lower_counting(replicate(Instance(**given, sense="min"), 2, apart=apart)) is None
