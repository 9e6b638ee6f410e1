"""The checker, the objective and `replicate`, against plain loops over the arguments."""

from itertools import combinations
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gapkopt import Assignment, Instance, InvalidInputError, Limit, replicate
from tests.support import named

seeded = settings(derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**32).map(np.random.default_rng)


def arguments(random):
    """Quarters add exactly, so the loops need no tolerance."""
    r, m, n = random.integers(1, (3, 4, 7))
    unit, sense = random.choice([1, 0.25]), str(random.choice(["min", "max"]))

    def numbers(high, *shape):
        return random.integers(0, high, shape) * unit

    def groups():
        return [random.permutation(n)[: random.integers(4)].tolist() for _ in range(3)]

    def limit():
        per_agent = bool(random.integers(2))
        least, most = (numbers(high, *[m] * per_agent) for high in (3, 9))
        weights = numbers(3, *[m] * random.integers(2), n)
        return Limit(weights, least=least, most=most, per_agent=per_agent)

    found = {"values": numbers(9, m, n), "weights": numbers(5, r, m, n), "sense": sense}
    found |= {"capacities": 3 + numbers(9, r, m), "allowed": random.random((m, n)) < 0.85}
    extras = {
        "min_loads": numbers(3, r, m),
        "min_jobs": random.integers(0, 2, m),
        "opening_costs": numbers(4, m),
        "max_agents": random.integers(m + 1),
        "overload_costs": np.where(random.random((r, m)) < 0.3, inf, numbers(4, r, m)),
        "peak_cost": numbers(3, r),
        "together": groups(),
        "apart": groups(),
        "limits": [limit(), limit()],
    }
    return found | {"unassigned": 7} | {k: v for k, v in extras.items() if random.random() < 0.5}


def some_plan(random, allowed):
    return [random.choice([-1, *np.flatnonzero(column)]) for column in allowed.T]


def judged(given, plan):
    """Return the objective, and the rule, position and agent of each violation."""
    r, m, n = given["weights"].shape
    at = [[j for j in range(n) if plan[j] == i] for i in range(m)]
    held = [bool(jobs) or "opening_costs" not in given for jobs in at]
    cost, broken = sum(given.get("opening_costs", [0] * m)[i] for i in range(m) if at[i]), set()
    for k in range(r):
        loads = [sum(given["weights"][k, i, j] for j in at[i]) for i in range(m)]
        cost += given.get("peak_cost", [0] * r)[k] * max(loads)
        for i, load in enumerate(loads):
            rate = given["overload_costs"][k, i] if "overload_costs" in given else inf
            if (excess := load - given["capacities"][k, i]) > 0 and rate == inf:
                broken.add(("capacities", None, i))
            elif excess > 0:
                cost += rate * excess
            if held[i] and "min_loads" in given and load < given["min_loads"][k, i]:
                broken.add(("min_loads", None, i))
            if held[i] and len(at[i]) < given.get("min_jobs", [0] * m)[i]:
                broken.add(("min_jobs", None, i))
    if sum(map(bool, at)) > given.get("max_agents", m):
        broken.add(("max_agents", None, None))
    for g, group in enumerate(given.get("together", ())):
        if len({plan[j] for j in group}) > 1:
            broken.add(("together", g, None))
    for g, group in enumerate(given.get("apart", ())):
        broken |= {
            ("apart", g, plan[a]) for a, b in combinations(group, 2) if plan[a] == plan[b] >= 0
        }
    for g, limit in enumerate(given.get("limits", ())):
        weights = np.broadcast_to(limit.weights, (m, n))
        totals = [sum(weights[i, j] for j in at[i]) for i in range(m)]
        if not limit.per_agent and not limit.least <= sum(totals) <= limit.most:
            broken.add(("limits", g, None))
        for i in range(m * limit.per_agent):
            if not limit.least[i] * held[i] <= totals[i] <= limit.most[i]:
                broken.add(("limits", g, i))
    value = sum(7 if i < 0 else given["values"][i, j] for j, i in enumerate(plan))
    return value + (cost if given["sense"] == "min" else -cost), broken


@seeded
@given(seeds)
def test_the_checker_agrees_with_loops(random):
    given = arguments(random)
    instance = Instance(**given)
    for _ in range(5):
        plan = some_plan(random, given["allowed"])
        assignment, (objective, broken) = Assignment(instance, plan), judged(given, plan)
        assert assignment.objective == objective
        assert {(v.limit, v.index, v.agent) for v in assignment.violations} == broken
        assert assignment.feasible == (not broken)
    pairs = instance.pairs
    for limit, terms in zip(instance.limits, instance._terms, strict=True):
        weights = np.broadcast_to(limit.weights, instance.shape)[pairs.agent, pairs.job]
        pair, _, listed = terms.entries(pairs)
        assert pair.tolist() == np.flatnonzero(weights).tolist()
        assert listed.tolist() == weights[pair].tolist()


def related(groups):
    return {pair for group in groups or () for pair in combinations(sorted(group), 2)}


@seeded
@given(seeds, st.booleans())
def test_replicate_agrees_with_loops(random, apart):
    given = arguments(random)
    n = given["values"].shape[1]
    copies = random.integers(0, 4, n)
    found = replicate(Instance(**given), copies, apart=apart)
    jobs = [(j, k) for j in range(n) for k in range(copies[j])]
    source, every = [j for j, _ in jobs], list(combinations(jobs, 2))
    clash = related(given.get("apart"))
    assert related(found.apart) == {
        (a, b) for a, b in every if (a[0], b[0]) in clash or (apart and a[0] == b[0])
    }
    chain = [{j} for j in range(n)]
    for group in given.get("together", ()):
        for j in (joined := set().union(*(chain[j] for j in group))):
            chain[j] = joined
    linked = [(a, b) for a, b in every if b[0] in chain[a[0]] and len(chain[a[0]] & {*source}) > 1]
    assert related(found.together) == {(a, b) for a, b in linked if not apart or a[1] == b[1]}
    repeated = {name: given[name][..., source] for name in ("values", "weights", "allowed")}
    repeated["limits"] = [
        Limit(old.weights[..., source], least=old.least, most=old.most, per_agent=old.per_agent)
        for old in given.get("limits", ())
    ]
    groups = {"together": found.together, "apart": found.apart}
    assert found == Instance(**(given | repeated | groups), jobs=jobs)


def test_replicate_copies_in_blocks_and_keeps_the_shortlist(monkeypatch):
    monkeypatch.setattr("gapkopt.model.kinds.BLOCK", 3)
    instance = named(allowed=[[1, 0, 1], [1, 1, 1]]).with_candidates([[1, 0, 1], [0, 1, 1]])
    found = replicate(instance, {"z": 3, "y": 0, "x": 2}, apart=False)
    assert found.values.tolist() == instance.values[:, [0, 0, 2, 2, 2]].tolist()
    assert found.candidates.tolist() == instance.candidates[:, [0, 0, 2, 2, 2]].tolist()


@pytest.mark.parametrize("copies", [-1, 1.5, [1, 2], inf, {"w": 1}, "a"])
def test_bad_copies_are_named(copies):
    with pytest.raises(InvalidInputError, match="copies"):
        replicate(named(), copies)
