"""Branching on agents, against brute force and HiGHS."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import Bounds, LinearConstraint, milp

from gapkopt import Assignment, Instance, Limit, replicate
from gapkopt.methods.flow import quorums
from gapkopt.methods.flow.quorums import QuorumFlows
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Shared
from gapkopt.native.jit import new_stop
from gapkopt.rules.translation import translate
from tests.methods.flow.test_flow import matrix
from tests.support import SEEDS


def started(instance, method=QuorumFlows):
    form = translate(instance, fitting_only=True).form
    shared = Shared(Incumbent(form), Budget(), np.full(form.jobs, -1))
    return method.of(shared) if np.diff(form.problem.job_start).all() else None


def check(method, truth):
    while method.share():
        task = method.plan()
        task.finish(task.run(new_stop()))
    objective, bound = method.incumbent.figures()
    assert objective == pytest.approx(truth)
    assert bound == pytest.approx(truth)
    assert method.incumbent.closed or abs(truth) < 1e-9


def small(random):
    m, copies = 3, random.choice([1, 1, 2])
    n = random.integers(2, 6) if copies == 1 else 2
    costs, member = matrix(random, m, n), random.integers(0, 2, n)
    extras = {
        "allowed": random.random((m, n)) < 0.85,
        "unassigned": costs.mean(),
        "max_agents": 2,
        "overload_costs": costs.std(),
        "apart": [[0, 1]] if copies == 1 else None,
        "limits": [
            [Limit(member, least=1, per_agent=True)],
            [Limit(1, most=2, agent_groups=[0, 0, 1], cost=random.choice([None, 2]))],
        ][random.integers(2)],
    }
    used = {name: extra for name, extra in extras.items() if random.random() < 0.35}
    fewest, opening = random.integers(1, 4, m), random.integers(0, random.choice([1, 9]), m)
    most = fewest + random.integers(0, 3, m)
    papers = Instance(costs, 1, most, sense="min", min_jobs=fewest, opening_costs=opening, **used)
    return replicate(papers, copies)


@given(SEEDS)
def test_agrees_with_brute_force(seed):
    instance = small(np.random.default_rng(seed))
    if method := started(instance):
        choices = range(-(instance.unassigned is not None), 3)
        plans = (
            Assignment(instance, x) for x in itertools.product(choices, repeat=instance.shape[1])
        )
        check(method, min((plan.objective for plan in plans if plan.feasible), default=None))


@settings(max_examples=settings().max_examples // 4)
@given(SEEDS)
def test_agrees_with_highs_however_often_it_is_paused(seed):
    random = np.random.default_rng(seed)
    m, n, fewest = random.integers((6, 15, 3), (12, 30, 6))
    costs, most = matrix(random, m, n), fewest + random.integers(0, 3)
    loads = np.kron(np.eye(m), np.ones(n))
    rows = [
        LinearConstraint(np.hstack((np.tile(np.eye(n), m), np.zeros((n, m)))), 1, 1),
        LinearConstraint(np.hstack((loads, -fewest * np.eye(m))), 0, np.inf),
        LinearConstraint(np.hstack((loads, -most * np.eye(m))), -np.inf, 0),
    ]
    price, whole = np.append(costs, np.zeros(m)), np.arange(m * n + m) >= m * n
    options = {"mip_rel_gap": 0}
    truth = milp(price, constraints=rows, bounds=Bounds(0, 1), integrality=whole, options=options)
    instance = Instance(costs, 1, most, sense="min", min_jobs=fewest, opening_costs=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(quorums, "SLICE", random.choice([10_000, 10_000_000]))
        patch.setattr(quorums, "FIRST_FREE", 3)
        check(started(instance), truth.fun)
