"""Nested counts with convex costs, against brute force and a linear program written out here."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog

from gapkopt import Assignment, Goal, Instance, Limit, replicate
from tests.methods.flow.test_flow import finished, guessing, matrix, started
from tests.support import SEEDS


def nested(random, members, depth=2):
    """Yield some sets of the members, of which no two overlap in part."""
    label = random.integers(0, 3, len(members))
    for part in (members[label == k] for k in range(2)):
        if len(part) and depth:
            yield part
            yield from nested(random, part, depth - 1)


def masks(random, m, n, copies):
    """Yield the pairs of sets that make a flow, with the agents and the jobs."""
    agents, jobs = np.arange(m), np.arange(n)
    for group in nested(random, agents):
        yield np.isin(agents, group)[:, None] & (jobs >= 0)
    for agent in random.permutation(m)[:3]:
        yield (agents == agent)[:, None] & (jobs >= 0)
        for group in nested(random, jobs, 2 * (copies.min() > 1 or copies.max() == 1)):
            yield (agents == agent)[:, None] & np.isin(jobs, group)
    for job in np.flatnonzero(copies > 1)[:8]:
        for group in nested(random, agents):
            yield np.isin(agents, group)[:, None] & (jobs == job)
    for group in nested(random, jobs):
        yield (agents >= 0)[:, None] & np.isin(jobs, group)


def drawn(random, m, n, most_copies):
    """Return an instance, and its least cost by linear programming, or None."""
    costs, allowed = matrix(random, m, n), random.random((m, n)) < random.choice([0.7, 1])
    copies = random.integers(1, most_copies + 1, n) if random.random() < 0.5 else [most_copies] * n
    copies, is_apart = np.array(copies), bool(random.random() < 0.7)
    left = random.choice([np.inf, costs.mean(), 2 * costs.max()])
    most = copies.sum() // m + random.integers(1, 4, m)
    rules = [((np.arange(m) == i)[:, None] & allowed, 0, most[i], np.inf) for i in range(m)]
    limits, goals, share = [], [], random.choice([0.1, 0.4])
    for mask in (mask & allowed for mask in masks(random, m, n, copies) if random.random() < share):
        weight, rate = random.choice([1, 3, -1, 0.3, -np.pi]), random.choice([1, 0.7 * costs.std()])
        low = round((mask * copies).sum() / m * random.uniform(0, 1.2))
        high, kind = low + random.integers(0, 3), random.integers(3)
        if kind == 0:
            goals.append(Goal(weight * mask, minimize="squares", cost=rate / 8))
            rules += [
                (mask, 0, k, rate / 8 * weight**2 * (1 + (k > 0))) for k in range(copies.sum())
            ]
        else:
            wider = random.choice([0, 0.25])
            least, top = sorted(weight * np.array([low - wider, high + wider]))
            limits.append(Limit(weight * mask, least=least, most=top, cost=[rate, None][kind - 1]))
            for edge, part in ((0, 1 - wider), (1, wider)) if kind == 1 else ((0, np.inf),):
                rules.append(
                    (
                        mask,
                        low - edge,
                        high + edge,
                        rate * abs(weight) * part if kind == 1 else np.inf,
                    )
                )
    extras = {"allowed": allowed, "limits": limits, "goals": goals}
    papers = Instance(costs, 1, most, sense="min", unassigned=left, **extras)
    room = allowed * (1 if is_apart else copies)
    return replicate(papers, copies, apart=is_apart), least_cost(costs, room, copies, left, rules)


def least_cost(costs, room, copies, left, rules):
    """A rule is the pairs that it counts, its least and most, and the price of each beyond."""
    (m, n), count = costs.shape, len(rules)
    mask, low, high, rate = (np.array(column, float) for column in zip(*rules, strict=True))
    rows, slack = np.hstack((mask.reshape(count, -1), np.zeros((count, n)))), -np.eye(count)
    price = np.concatenate((costs.ravel(), np.full(n, left), rate))
    upper = np.where(price < np.inf, np.append(room, np.full(n + count, 1e6)), 0)
    found = linprog(
        np.where(price < np.inf, price, 0),
        np.block([[rows, slack], [-rows, slack]]),
        np.append(high, -low),
        np.hstack((np.tile(np.eye(n), m + 1), np.zeros((n, count)))),
        copies,
        np.column_stack((0 * upper, upper)),
    )
    return found.fun if found.success else None


def check(instance, truth, seed):
    if (flow := started(instance)) is not None:  # Forbidden pairs can make two sets overlap.
        with guessing(seed % 4):
            best = finished(flow).best
        found = best and flow.translation.assignment(best.pair_of)
        assert found is None or found.feasible
        assert (found and found.objective) == pytest.approx(truth, abs=1e-6)


def test_these_are_recognised_as_flows():
    instances = (drawn(np.random.default_rng(k), 10, 12, 1 + k % 3)[0] for k in range(20))
    assert sum(started(instance) is not None for instance in instances) >= 18


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS)
def test_agrees_with_brute_force(seed):
    random = np.random.default_rng(seed)
    instance, _ = drawn(random, 3, *[(4, 1), (2, 2), (1, 4)][seed % 3])
    choices = itertools.product(
        range(-(instance.unassigned is not None), 3), repeat=instance.shape[1]
    )
    plans = (Assignment(instance, plan) for plan in choices)
    truth = min((plan.objective for plan in plans if plan.feasible), default=None)
    check(instance, truth, seed // 3)


@given(SEEDS)
def test_agrees_with_highs(seed):
    random = np.random.default_rng(seed)
    instance, truth = drawn(random, *random.integers((4, 5, 1), (16, 25, 4)))
    check(instance, truth, seed)
