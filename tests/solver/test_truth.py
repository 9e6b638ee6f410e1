"""Statuses, objectives and bounds, against brute force and HiGHS."""

import re
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.agreement import compare, failures
from benchmarks.awkward import FEATURES
from gapkopt import Instance, generate, solve
from gapkopt.methods.proof import enumeration
from gapkopt.methods.proof import method as proof
from tests.support import arguments, cost, enumerated, named, noise, tiny


def check(given, result):
    instance, costs = Instance(**given), enumerated(given)[1]
    if not len(costs):
        assert result.status in ("infeasible", "unknown")
        assert result.assignment is result.objective is None
        return
    assert result.status != "infeasible"
    assert result.bound is None or cost(instance, result.bound) <= costs.min() + noise(given)
    if result.assignment is not None:
        assert result.assignment.feasible
        assert cost(instance, result.objective) >= costs.min() - noise(given)
    if result.status == "optimal":
        assert result.bound == result.objective
    assert all(
        p.bound is None or cost(instance, p.bound) <= costs.min() + noise(given)
        for p in result.history
    )


@contextmanager
def openers_up_to(pairs):
    with (
        patch.object(proof, "SHORT_PAIRS", pairs),
        patch.object(enumeration, "MOST_PAIRS", min(pairs, 64)),
    ):
        yield


@given(arguments(), st.sampled_from([0, proof.SHORT_PAIRS]), st.sampled_from(["auto", "exact"]))
def test_small_instances_are_settled_truthfully(given, small_pairs, method):
    with openers_up_to(small_pairs):
        result = solve(Instance(**given), method=method)
    assert result.status in ("optimal", "infeasible")
    check(given, result)


@given(arguments(), st.sampled_from([{"method": "kopt"}, {"gap_limit": 0.3}, {"time_limit": 0}]))
def test_early_stops_are_truthful(given, options):
    with openers_up_to(0):
        check(given, solve(Instance(**given), **options))


@pytest.mark.parametrize("small_pairs", [0, proof.SHORT_PAIRS])
def test_agrees_with_highs(small_pairs):
    with openers_up_to(small_pairs):
        verdicts = compare(120)
    assert not [verdict for verdict in verdicts if verdict.startswith("wrong")]
    assert verdicts["same optimum"] > 60
    assert verdicts["both infeasible"] > 10


@pytest.mark.parametrize(
    ("small_pairs", "seeds"), [(proof.SHORT_PAIRS, range(150)), (0, range(150, 250))]
)
def test_agrees_with_all_features_mixed(small_pairs, seeds):
    with openers_up_to(small_pairs):
        assert not failures(seeds, FEATURES - {"huge", "heavy"})


@pytest.mark.parametrize(
    ("values", "weights", "capacities", "objective"),
    [
        ([[], []], [[], []], [1, 1], 0),
        ([[3], [2]], [1], [1, 1], 2),
        ([[1, 2, 3]], [1, 1, 1], [3], 6),
        ([[5, 6], [4, 1], [1, 9]], [1, 1], [1, 1, 1], 2),
        ([[1, 2], [2, 1]], [0, 0], [0, 0], 2),
        ([[1, 1], [2, 2]], [1, 1], [0, 2], 4),
        ([[1, 2], [2, 1]], [5, 5], [np.inf, 1e308], 2),
    ],
)
@pytest.mark.parametrize("method", ["auto", "kopt", "exact"])
def test_edge_cases_just_work(values, weights, capacities, objective, method):
    assert (
        solve(Instance(values, weights, capacities, sense="min"), method=method).objective
        == objective
    )


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"weights": [2, 5, 2]}, "Job 'y' fits at no agent"),
        ({"allowed": [[1, 1, 0]] * 2}, "Job 'z' must be placed but is allowed at no agent"),
        ({"capacities": [3, 3]}, "need at least 7, but the agents 'north', 'south' .* hold 6"),
        (
            {"allowed": [[1, 1, 1], [0, 0, 1]]},
            "jobs 'x', 'y' need at least 5, .* 'north' .* hold 4",
        ),
        ({"max_jobs": 1}, "hold 2 in max_jobs"),
        ({"min_jobs": 2}, "must get 4 jobs by min_jobs"),
        ({"min_loads": 4}, "must get 8 by min_loads"),
        ({"weights": [3, 3, 3], "capacities": [5, 5]}, "capacities"),
        ({"weights": [3, 3, 4], "capacities": [5, 5]}, "The search was complete"),
        (
            {
                "weights": [[[1] * 3], [[3] * 3]],
                "capacities": [[4, 4]] * 2,
                "resources": ["cpu", "ram"],
            },
            "of resource 'ram'",
        ),
    ],
)
def test_infeasibility_has_a_reason(changes, reason):
    result = solve(named(**changes))
    assert (result.status, result.bound) == ("infeasible", None)
    assert re.search(reason, result.reason), result.reason


def test_no_time_is_no_proof():
    assert solve(tiny(weights=[3, 3, 4], capacities=[5, 5]), time_limit=0).status == "unknown"


@pytest.mark.parametrize("seed", range(4))
def test_an_exact_packing_is_found(seed):
    random = np.random.default_rng(seed)
    weights = random.integers(10, 200, 30)
    capacities = np.bincount(np.arange(30) % 4, weights)
    instance = Instance(
        random.integers(1, 50, (4, 30)) * (seed % 2), weights, capacities, sense="min"
    )
    assert solve(instance).assignment.slack.tolist() == [0] * 4


def test_bounds_are_rounded_to_a_decimal_grid():
    whole = generate("D", 10, 100)
    cents = Instance(whole.values / 100, whole.weights, whole.capacities, sense="min")
    assert 100 * solve(cents, effort=0.1).bound == pytest.approx(
        solve(whole, effort=0.1).bound, 1e-12
    )
