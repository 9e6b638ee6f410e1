"""Copies of jobs and agents, whose numbers are stored once."""

import pickle
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gapkopt import Assignment, Goal, Instance, InvalidInputError, Limit, read, replicate, write
from tests.model.sums import built, groups, judged, random_case, random_plan, shape_of
from tests.support import named

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
seeds = st.integers(0, 2**32).map(np.random.default_rng)


def by_hand(case, rows, columns):
    """Return the arguments with these agents and jobs, each number written out."""
    m, n = shape_of(case)

    def matrix(numbers):
        return np.broadcast_to(numbers, (*np.shape(numbers)[:-2], m, n))[..., rows, :][..., columns]

    def rule(old):
        new = {key: x for key, x in old.items() if key != "per_job"}
        new["weights"] = (
            old["weights"] if isinstance(old["weights"], str) else matrix(old["weights"])
        )
        if "agent_groups" in old:
            new["agent_groups"] = [old["agent_groups"][i] for i in rows]
        if "per_job" in old or "job_groups" in old:
            new["job_groups"] = [groups(old, "job", n)[j] for j in columns]
        for name in ("least", "most", "cost"):
            if isinstance(old.get(name), dict) and "per_agent" in old:
                items = [
                    (key if "job_groups" in new else (key,), x) for key, x in old[name].items()
                ]
                items = [
                    ((k, *key[1:]), x)
                    for k, i in enumerate(rows)
                    for key, x in items
                    if key[0] == i
                ]
                new[name] = {key if len(key) > 1 else key[0]: x for key, x in items}
        return new

    found = {key: matrix(case[key]) for key in ("values", "weights", "allowed") if key in case}
    found |= {key: case[key][..., rows] for key in ("capacities", "opening_costs") if key in case}
    return case | found | {key: list(map(rule, case[key])) for key in ("limits", "goals")}


@seeded
@given(seeds, st.booleans(), st.sampled_from([0, 2**20]))
def test_copies_mean_what_they_do_written_out(random, by_job, most_listed):
    case = random_case(random, by_job=by_job)
    m, n = shape_of(case)
    agents, copies = random.integers(0, 3, m), random.integers(0, 3, n)
    agents[random.integers(m)] += 1
    rows, columns = np.arange(m).repeat(agents).tolist(), np.arange(n).repeat(copies).tolist()
    with mock.patch("gapkopt.model.restate.MOST_LISTED", most_listed):
        instance = replicate(built(case), copies, apart=False, agents=agents)
        again = replicate(instance)
    expected = by_hand(case, rows, columns)
    for _ in range(3):
        plan = random_plan(random, expected)
        levels, measures, broken = judged(expected, plan)
        for found in (Assignment(instance, plan), Assignment(again, plan)):
            assert (found._levels, found.measures) == (levels, measures)
            amounts = [v.amount for v in found.violations if v.limit == "limits"]
            assert sorted(amounts) == sorted(broken.values())
    bare = {"limits": [], "goals": []}
    listed = Instance(**(expected | bare), agents=instance.agents, jobs=instance.jobs)
    assert (instance.replace(**bare), hash(instance.replace(**bare))) == (listed, hash(listed))
    assert (instance.pairs, instance._kinds.count) == (listed.pairs, len(listed.pairs))
    if len(listed.pairs):
        other = listed.values + 0.0
        other[listed.pairs.agent[-1], listed.pairs.job[-1]] += 1
        assert instance.replace(**bare) != listed.replace(values=other)
    i, j = np.flatnonzero(random.integers(2, size=len(rows))), random.permutation(len(columns))[:3]
    part = instance._kinds.among(i, j)
    assert len(part) == listed.allowed[i][:, j].sum()
    assert (part.values == listed.values[i[part.agent], j[part.job]]).all()
    assert (part.weights == instance._kinds.numbers(i[part.agent], j[part.job])[1]).all()


def test_agents_are_labelled_unless_there_is_one_of_each():
    assert replicate(named()).agents == ("north", "south")
    assert replicate(named(), agents={"south": 2, "north": 0}).agents == (
        ("south", 0),
        ("south", 1),
    )


@pytest.mark.parametrize("agents", [0, -1, 1.5, [1], {"west": 1}])
def test_bad_numbers_of_agents_are_named(agents):
    with pytest.raises(InvalidInputError, match="agents"):
        replicate(named(), agents=agents)


def test_too_many_conflicts_are_called_so():
    with pytest.raises(InvalidInputError, match="conflicts between copies") as caught:
        replicate(named(apart=[["x", "y"]]), 20_000, apart=False)
    assert "from_pairs" not in str(caught.value)


def bins():
    return Instance(
        0, np.arange(20_000) % 50 + 0.5, np.full(10_000, 99), sense="min", opening_costs=1
    )


def bars():
    rules = {"limits": [Limit([[1, 2], [2, 1]], most=10**6)], "opening_costs": [3, 2]}
    rules["goals"] = [Goal("utilization", minimize="largest", per_agent=True, priority=-1)]
    stock = Instance([[0, 0], [1, 0]], [40, 25], [100, 90], sense="min", **rules)
    return replicate(stock, 10_000, apart=False, agents=5000)


@pytest.mark.parametrize("make", [bins, bars])
def test_two_hundred_million_pairs_are_never_listed(make, tmp_path):
    instance = make()
    write(instance, tmp_path / "a.json")
    assert (tmp_path / "a.json").stat().st_size < 10**6
    for again in (read(tmp_path / "a.json"), pickle.loads(pickle.dumps(instance))):
        assert (again, hash(again)) == (instance, hash(instance))
    tracemalloc.start()
    pinned = instance.pin({instance.jobs[0]: instance.agents[0]}).replace(capacities=200)
    plan = Assignment(pinned, np.arange(20_000) // 2)
    assert (plan.violations, plan.loads.sum()) == ((), plan.to_frame()["weight"].sum())
    assert "200000000 pairs" in repr(instance)
    assert "(9980 more)" in str(plan)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    with pytest.raises(InvalidInputError, match="needs each listed"):
        _ = instance.pairs
