import numpy as np
import pytest

from gapkopt import Instance, Limit, generate
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Budget, Shared
from gapkopt.methods.patterns.kinds import group
from gapkopt.methods.patterns.method import Patterns, suits
from gapkopt.native.jit import new_stop
from gapkopt.prices.prices import free_prices
from tests.twins import form_of


def run(instance, tasks=50):
    incumbent = Incumbent(form_of(instance, fitting_only=True))
    assert suits(incumbent.form)
    shared = Shared(incumbent, Budget(), np.full(incumbent.form.jobs, -1))
    shared.prices = free_prices(incumbent.form.problem)
    method = Patterns(shared)
    trace = []
    while method.share() and not incumbent.closed and len(trace) < tasks:
        task = method.plan()
        trace.append((task.finish(task.run(new_stop())), incumbent.figures()))
    return incumbent, trace


def knapsacks(seed, agents, jobs):
    random = np.random.default_rng(seed)
    weights, capacities = random.integers(1, 1000, jobs), random.integers(400, 1200, agents)
    return Instance(weights + 100, weights, capacities, sense="max", unassigned=0)


def test_it_proves_that_room_enough_in_sum_is_not_enough():
    weights = [34] * 21
    incumbent, _ = run(Instance(np.zeros(21), weights, [100] * 10, sense="min"))
    assert (incumbent.closed, incumbent.best) == (True, None)


def test_it_packs_triplets_without_slack():
    first, second = np.random.default_rng(0).integers(260, 370, (2, 20))
    weights = np.concatenate((first, second, 1000 - first - second))
    incumbent, _ = run(Instance(np.zeros(60), weights, [1000] * 30, sense="min", opening_costs=1))
    assert incumbent.figures() == (20, 20)


def test_it_is_repeatable():
    assert run(knapsacks(0, 20, 60), 10)[1] == run(knapsacks(0, 20, 60), 10)[1]


def test_agents_that_differ_only_in_capacity_are_one_chain():
    kinds = group(form_of(knapsacks(1, 8, 20), fitting_only=True)).kinds
    assert (len(kinds.cost), kinds.chain.tolist()) == (1, [0] * 8)


@pytest.mark.parametrize(
    "extra", [{"peak_cost": 1}, {"limits": [Limit([[1, 0, 1], [0, 1, 0]], most=1)]}]
)
def test_it_declines_what_it_cannot_state(extra):
    assert not suits(form_of(Instance([1, 2, 3], [2, 3, 2], [4, 4], sense="min", **extra)))


def test_it_declines_many_jobs_an_agent():
    assert not suits(form_of(generate("C", 10, 100)))
