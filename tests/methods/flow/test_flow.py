"""Flows against brute force, which asks the model's checker, and against SciPy."""

import itertools
import re
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp
from scipy.sparse import eye, kron

from gapkopt import Assignment, Instance, solve
from gapkopt.diagnosis.reasons import why_infeasible
from gapkopt.methods.flow import guess, method
from gapkopt.methods.flow.method import MinCostFlow
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Shared
from gapkopt.model.limit import Limit
from gapkopt.model.replicate import replicate
from gapkopt.native.jit import new_stop
from gapkopt.rules.translation import translate
from gapkopt.solver import clashes
from tests.support import SEEDS, cost, tiny


def started(instance):
    translation = translate(instance, fitting_only=True)
    form = translation.form
    shared = Shared(Incumbent(form), Budget(), np.full(form.jobs, -1))
    if not (np.diff(form.problem.job_start).all() and (flow := MinCostFlow.of(shared))):
        return None
    flow.translation = translation
    return flow


def finished(flow):
    while flow.share():
        task = flow.plan()
        task.finish(task.run(new_stop()))
    incumbent = flow.incumbent
    if not incumbent.closed:  # The tolerance is relative, and leaves a cost of 0 next to none.
        assert flow.form.extras
        assert -1e-13 < incumbent.bound <= incumbent.best.cost == 0
    return incumbent


@contextmanager
def guessing(times):
    """Start from guessed prices up to 3 times, however small the problem and bad the guess."""
    changes = {"LEAST_PAIRS": 0, "RELIEF": 0} if times else {"LEAST_PAIRS": np.inf}
    restart = {"PATIENCE": [(0,) * times + (np.inf,) * 3, (1e-9,) * 3][times == 3]}
    with mock.patch.multiple(guess, **changes), mock.patch.multiple(method, **restart):
        yield


def small(random):
    m = random.integers(1, 4)
    n = random.integers(1, 8 - m)
    unit, size = random.choice([1, 0.1, np.pi, 10**9]), random.choice([1, 0.1, np.e])
    values = random.integers(-2, random.choice([-1, 2, 20]), (m + 1, n)) * unit
    values = values * random.uniform(0.9, 1.1, (m + 1, n)) if random.random() < 0.3 else values
    weight = random.integers(0, 4, (random.integers(1, 3), m, 1)) * size
    capacities = random.integers(1, 4 + 4 * n // m, weight.shape[:2]) * size
    kind, group = random.integers(0, 6, n), random.integers(0, 3, n)
    least = random.random((6, m)) < 0.1
    sense = random.choice(["min", "max"])
    never = np.inf if sense == "min" else -np.inf
    extras = {
        "allowed": random.random((m, n)) < 0.8,
        "unassigned": np.where(random.random(n) < 0.3, never, values[m]),
        "min_loads": np.minimum(weight[..., 0] * 0.7, capacities),
        "min_jobs": random.integers(0, 2, m),
        "max_jobs": random.integers(1, 4, m),
        "overload_costs": np.where(capacities > 5, np.inf, random.integers(0, 4) * unit),
        "apart": [np.flatnonzero(group == g) for g in range(2) if (group == g).sum() > 1],
        "limits": [
            Limit((kind == k) * size, least=least[k] * size, most=1.5 * size, per_agent=True)
            for k in np.unique(kind)[: random.integers(1, 6)]
        ],
    }
    used = {name: extra for name, extra in extras.items() if random.random() < 0.35}
    return Instance(values[:m], weight * np.ones(n), capacities, sense=str(sense), **used)


@settings(max_examples=3 * settings().max_examples)
@given(SEEDS)
def test_agrees_with_brute_force(seed):
    instance = small(np.random.default_rng(seed))
    if not (flow := started(instance)):
        return
    m, n = instance.shape
    choices = range(-(instance.unassigned is not None), m)
    plans = (Assignment(instance, plan) for plan in itertools.product(choices, repeat=n))
    costs = [cost(instance, plan.objective) for plan in plans if plan.feasible]
    with guessing(seed % 4):
        incumbent = finished(flow)
    if costs:
        found = flow.translation.assignment(incumbent.best.pair_of)
        assert found.feasible
        assert cost(instance, found.objective) == pytest.approx(min(costs), rel=1e-9, abs=1e-5)
    else:
        assert (incumbent.best, incumbent.bound) == (None, np.inf)


def matrix(random, m, n):
    """Costs that are all alike, full of ties, or distinct; agents may differ in popularity."""
    costs = random.integers(0, random.choice([1, 3, 1000]), (m, n))
    costs += random.integers(0, random.choice([1, 5, 3000]), (m, 1))
    return costs * random.choice([1, np.pi]) + random.choice([0, 1]) * random.random((m, n))


@given(SEEDS)
def test_agrees_with_scipy(seed):
    random = np.random.default_rng(seed)
    m, each = random.choice([(100, 1), (30, 4), (4, 50)])
    costs = matrix(random, m, m * each - random.integers(0, 9))
    places = costs.repeat(each, axis=0)
    with guessing(seed % 4):
        objective, _ = finished(started(Instance(costs, 1, each, sense="min"))).figures()
    assert objective == pytest.approx(places[linear_sum_assignment(places)].sum(), rel=1e-9)


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS)
def test_copies_classes_and_least_counts_agree_with_highs(seed):
    random = np.random.default_rng(seed)
    m, n, copies = random.integers(6, 25), random.integers(20, 40), random.integers(1, 4)
    costs, allowed = matrix(random, m, n), random.random((m, n)) < random.choice([0.5, 1])
    allowed[0] = True
    mean = n * copies // m
    fewest, most = random.integers(mean // 2, mean + 1, m), mean + random.integers(0, 4, m)
    kinds = np.arange(n) % 6 == np.arange(random.integers(0, 7))[:, None]
    bands = [(int(random.random() < 0.1), mean // 4 + 1) for _ in kinds]
    limits = [
        Limit(1 * kind, least=low, most=high, per_agent=True)
        for kind, (low, high) in zip(kinds, bands, strict=True)
    ]
    papers = Instance(costs, 1, most, sense="min", allowed=allowed, min_jobs=fewest, limits=limits)
    rows = [
        LinearConstraint(kron(np.ones((1, m)), eye(n)), copies, copies),
        LinearConstraint(kron(eye(m), np.ones((1, n))), fewest, most),
    ]
    for kind, band in zip(kinds, bands, strict=True):
        rows.append(LinearConstraint(kron(eye(m), 1.0 * kind[None]), *band))
    truth = milp(costs.ravel(), constraints=rows, bounds=Bounds(0, allowed.ravel()))
    with guessing(seed % 4):
        objective, _ = finished(started(replicate(papers, copies))).figures()
    assert objective == (pytest.approx(truth.fun) if truth.success else None)


@pytest.mark.parametrize(
    ("limits", "words"),
    [({"max_jobs": [1, 1, 9]}, "agents 0, 1 that"), ({"min_jobs": [0, 0, 2]}, "agent 2 must")],
)
def test_the_blame_names_the_cause(limits, words):
    allowed = np.array([[1, 1, 1, 0], [1, 1, 1, 0], [0, 0, 0, 1]], bool)
    flow = started(Instance(np.ones((3, 4)), 1, 9, sense="min", allowed=allowed, **limits))
    assert finished(flow).bound == np.inf
    assert words in why_infeasible(flow.translation, flow.incumbent.blame).replace(" and ", ", ")


def test_stops_and_resumes(monkeypatch):
    instance = Instance(
        matrix(np.random.default_rng(1), 40, 40) + np.arange(40)[:, None], 1, 1, sense="min"
    )
    straight = finished(started(instance))
    monkeypatch.setattr(method, "SLICE", 1)
    flow = started(instance)
    task = flow.plan()
    task.finish(task.run(np.ones(1, bool)))
    assert flow.incumbent.best is None
    assert (finished(flow).best.pair_of == straight.best.pair_of).all()


@pytest.mark.parametrize(
    "changes",
    [
        {"weights": [2, 3, 2]},
        {"opening_costs": 1},
        {"peak_cost": 1},
        {"apart": [[0, 1], [1, 2]]},
        {"limits": [Limit([[1, 1, 0], [0, 1, 1]], most=1)]},
        {"limits": [Limit(row, most=1, per_agent=True) for row in ([1, 1, 0], [0, 1, 1])]},
    ],
)
def test_turns_away_what_is_no_flow(changes):
    assert started(tiny(**({"weights": 2} | changes))) is None


def test_uneven_weights_that_limit_nothing_leave_a_flow():
    assert finished(started(tiny(capacities=np.inf, max_jobs=2))).figures() == (5, 5)


def test_no_jobs_cost_nothing():
    assert finished(started(Instance(np.zeros((2, 0)), 1, 1, sense="min"))).figures() == (0, 0)


def test_the_cut_spares_the_search_for_the_groups_to_blame():
    allowed = np.arange(120)[:, None] // 2 == np.arange(60)
    allowed[:4, :3], allowed[4:, :3] = True, False
    quotas = Limit(1, most=1, agent_groups=np.arange(120) // 2)
    allowed[:, 3:] |= np.roll(allowed[:, 3:], 1, axis=1)
    instance = Instance(1, np.ones((120, 60)), 1, sense="min", allowed=allowed, limits=[quotas])
    with mock.patch.object(clashes, "Attempt", wraps=clashes.Attempt) as attempts:
        reason = solve(instance).reason
    assert re.findall(r"agent group (\d+)", reason) == ["0", "1"]
    assert attempts.call_count <= 5
