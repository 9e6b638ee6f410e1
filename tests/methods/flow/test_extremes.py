"""Extremes of counts, against brute force and against a flow for each ceiling."""

import itertools

import numpy as np
from hypothesis import given, settings
from scipy.optimize import linear_sum_assignment

from gapkopt import Assignment, Goal, Instance, replicate
from gapkopt.methods.flow.extremes import ExtremeFlows
from tests.methods.flow.test_flow import matrix
from tests.methods.flow.test_quorums import check, started
from tests.support import SEEDS

MEASURES = {"minimize": "largest"}, {"maximize": "smallest"}, {"minimize": "range"}
SIDES = {"per_agent": True}, {"agent_groups": [0, 1, 1]}, {"job_groups": [0, 0, 1, 1]}


def small(random):
    costs, copies = matrix(random, 3, 4), random.choice([[1, 1, 1, 1], [2, 0, 2, 0], [1, 2, 1, 0]])

    def goal():
        side = SIDES[random.integers(3)]
        weight = random.integers(1, 4, (3, 1)) if "per_agent" in side else random.choice([1, -2])
        aim = MEASURES[random.integers(3)] | {"cost": random.choice([1, 0.1 + costs.std()])}
        return Goal(weight * random.choice([1, 0.1, np.pi]), **side, **aim)

    goals = [goal() for _ in range(random.integers(1, 3))]
    left, most = random.choice([np.inf, costs.mean()]), random.integers(1, 5, 3)
    return replicate(Instance(costs, 1, most, sense="min", unassigned=left, goals=goals), copies)


@given(SEEDS)
def test_agrees_with_brute_force(seed):
    instance = small(np.random.default_rng(seed))
    if method := started(instance, ExtremeFlows):
        choices = range(-(instance.unassigned is not None), 3)
        plans = (Assignment(instance, plan) for plan in itertools.product(choices, repeat=4))
        check(method, min((plan.objective for plan in plans if plan.feasible), default=None))


@settings(max_examples=settings().max_examples // 4)
@given(SEEDS)
def test_a_peak_agrees_with_scipy_at_each_ceiling(seed):
    random = np.random.default_rng(seed)
    costs = matrix(random, 6, 30)
    rate = int(1 + random.uniform(0, 5) * costs.std())
    tables = {most: costs.repeat(most, axis=0) for most in range(5, 31)}
    truth = min(rate * most + x[linear_sum_assignment(x)].sum() for most, x in tables.items())
    check(started(Instance(costs, 1, np.inf, sense="min", peak_cost=rate), ExtremeFlows), truth)
