"""Each method's bound by itself, at a size where it runs, beside huge numbers.

The planted plan fills every agent, and at some prices on the loads each job has its cheapest
pair. So it is optimal, other plans come within a few units, and a bound has no room to err.
"""

import numpy as np
import pytest

from gapkopt import Assignment, Goal, Instance, Limit
from gapkopt.highs.session import Session
from gapkopt.methods.evident import take_evident
from gapkopt.methods.flow.method import MinCostFlow
from gapkopt.methods.flow.quorums import QuorumFlows
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Shared
from gapkopt.methods.patterns.method import Patterns
from gapkopt.methods.pooling.method import Pooling
from gapkopt.methods.proof.agent_bound import AgentBound
from gapkopt.methods.proof.agent_tree import ROOT
from gapkopt.methods.proof.enumeration import Enumeration
from gapkopt.methods.proof.handover import hand_over
from gapkopt.methods.proof.method import Proof
from gapkopt.native.jit import new_stop
from gapkopt.prices.lbfgs import find_prices
from gapkopt.rules.translation import translate

IN_VALUES = ["offsets", "cents", "penalties"]
IN_AGENTS = ["reserves", "overload"]
IN_SUMS = ["soft", "largest", "squares"]


def planted(m, n, huge, weights=None, *, loose=False):
    """Return the planted plan of an instance with one kind of huge numbers.

    A `loose` one has room to spare and no prices, and is solved at once.
    """
    random = np.random.default_rng(n)
    plan, jobs = random.permutation(n) % m, np.arange(n)
    weights = random.integers(1, 60, (m, n)) if weights is None else weights + np.zeros((m, n), int)
    is_planted = plan == np.arange(m)[:, None]
    values = 200 - random.integers(1, 4, (m, 1)) * weights * (not loose)
    values += random.integers(0, 16 if loose else 4, (m, n)) * ~is_planted
    if huge == "overload":
        weights = weights * 100 * np.e
    capacities = np.bincount(plan, weights[plan, jobs]) * (1.5 if loose else 1)
    counts = {"weights": 1, "per_agent": True}
    rules = {
        "overload": {"overload_costs": 1e9},
        "soft": {"limits": [Limit(np.pi, most=np.pi * (n // m), per_agent=True, cost=1e9)]},
        "largest": {"goals": [Goal(**counts, minimize="largest", cost=1e9 + 7)]},
        "squares": {"goals": [Goal(**counts, minimize="squares", cost=1e7 + 7)]},
    }.get(huge, {})
    if huge in ("offsets", "cents"):
        values = (values + random.integers(10**11, 10**12, n)) / (100 if huge == "cents" else 1)
    elif huge == "penalties":
        is_dear = (random.random((m, n)) < 0.2) & ~is_planted
        values = np.where(is_dear, random.integers(10**13, 10**14, (m, n)), values)
    elif huge == "reserves":
        values, weights = (np.vstack((x, x[:3])) for x in (values, weights))
        capacities = np.append(capacities, capacities[:3])
        rules = {"opening_costs": [0] * m + random.integers(2 * 10**13, 3 * 10**13, 3).tolist()}
    return Assignment(Instance(values, weights, capacities, sense="min", **rules), plan)


def started(plan):
    assert plan.feasible
    incumbent = Incumbent(translate(plan.instance, fitting_only=True).form)
    take_evident(incumbent)
    return incumbent


def check(incumbent, plan):
    """A bound may pass the optimum by the tolerance of floats, and only where there are some."""
    instance, bound = plan.instance, incumbent.figures()[1]
    is_rounded = instance.limits or instance.overload_costs is not None
    assert bound is not None
    assert bound <= plan.objective * (1 + (1e-9 if is_rounded else 4e-16))


def advance(kind, plan, tasks):
    incumbent = started(plan)
    form, stop = incumbent.form, new_stop()
    shared = Shared(incumbent, Budget(exact=True), np.full(form.jobs, -1))
    shared.prices = find_prices(form, stop)
    method = kind.of(shared)
    for _ in range(tasks):
        if method.share() and not incumbent.closed:
            task = method.plan()
            task.finish(task.run(stop))
    check(incumbent, plan)


@pytest.mark.parametrize("huge", IN_VALUES + IN_AGENTS + IN_SUMS)
def test_prices(huge):
    incumbent = started(plan := planted(10, 1500, huge))
    incumbent.raise_bound(find_prices(incumbent.form, new_stop()).bound)
    check(incumbent, plan)


@pytest.mark.parametrize("huge", IN_VALUES)
def test_flow(huge):
    advance(MinCostFlow, planted(30, 1500, huge, weights=1), 20)


@pytest.mark.parametrize("huge", IN_VALUES)
def test_flows_with_quorums(huge):
    plan = planted(30, 300, huge, weights=1)
    instance = plan.instance.replace(opening_costs=0, min_loads=5)
    advance(QuorumFlows, Assignment(instance, plan.agent_of), 20)


@pytest.mark.parametrize("huge", IN_VALUES)
def test_enumeration(huge):
    advance(Enumeration, planted(3, 8, huge), 1)


@pytest.mark.parametrize("offset", [0, 10**11])
@pytest.mark.parametrize("scale", [1, 100])
def test_pooling(offset, scale):
    random = np.random.default_rng(0)
    weights, plan = random.integers(10**6, 10**7, 400), np.arange(400) % 11 - 1
    costs = (10**5 * weights + np.where(plan < 0, -1, 1) * random.integers(0, 3, 400)) + offset
    capacities = np.bincount(plan + 1, weights)[1:]
    instance = Instance(offset / scale, weights, capacities, sense="min", unassigned=costs / scale)
    advance(Pooling, Assignment(instance, plan), 4)


@pytest.mark.parametrize("huge", IN_VALUES + IN_AGENTS)
def test_patterns(huge):
    advance(Patterns, planted(12, 48, huge), 5)


@pytest.mark.parametrize("huge", IN_VALUES + IN_AGENTS + IN_SUMS)
def test_trees(huge):
    advance(Proof, planted(5, 200, huge), 10)


@pytest.mark.parametrize("jobs", [40, 200])
def test_open_agents_with_a_soft_limit_below_a_hard_one(jobs):
    plan = planted(5, jobs, "nothing")
    overtime = Limit("weights", most=plan.instance.capacities // 2, cost=1, per_agent=True)
    instance = plan.instance.replace(opening_costs=1, limits=[overtime])
    incumbent = started(plan := Assignment(instance, plan.agent_of))
    relaxation = AgentBound(incumbent.form, find_prices(incumbent.form, new_stop()))
    incumbent.raise_bound(relaxation.ascend(relaxation.node(), ROOT, np.inf, new_stop())[0])
    check(incumbent, plan)


@pytest.fixture(scope="module")
def session():
    with Session() as session:
        yield session


@pytest.mark.parametrize("huge", IN_VALUES + IN_AGENTS + IN_SUMS)
def test_highs(huge, session):
    incumbent = started(plan := planted(5, 500, huge, loose=True))
    kept = np.arange(len(incumbent.form.problem.cost))
    for _ in range(2):  # The second time, the cutoff is that of its own solution.
        report = hand_over(
            incumbent.form, kept, incumbent.cutoff, new_stop(), nodes=1, session=session
        )
        incumbent.take(report.solution, report.bound)
        check(incumbent, plan)
