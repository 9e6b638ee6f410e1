"""Changing an instance, and carrying a plan over to it."""

from math import inf

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gapkopt import Assignment, Goal, Instance, InvalidInputError, Limit, replicate
from gapkopt.model.assignment import as_start
from tests.model.sums import built, judged, random_case, random_plan, shape_of
from tests.support import named, tiny

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
seeds = st.integers(0, 2**32).map(np.random.default_rng)


@seeded
@given(seeds, st.booleans())
def test_replace_is_building_again(random, by_job):
    case = random_case(random, by_job=by_job)
    (m, n), r = shape_of(case), len(case["capacities"])
    changes = {
        "values": random.integers(9, size=[(m, n), (n,), ()][random.integers(3)]),
        "weights": random.integers(9, size=[(r, m, n), (r, 1, n), ()][random.integers(3)]) / 2,
        "allowed": case.get("allowed", True) & (random.random((m, n)) < 0.8),
        "capacities": random.choice([2, 32], (r, m)),
        "sense": "max",
        "unassigned": None,
        "max_jobs": random.integers(3, size=m),
        "apart": [range(n)],
        "goals": [],
    }
    changes = {key: x for key, x in changes.items() if random.random() < 0.4}
    found, expected = built(case).replace(**changes), built(case | {"jobs": range(n)} | changes)
    assert (found, hash(found)) == (expected, hash(expected))
    plan = random_plan(random, case)
    for view in ("_levels", "violations"):
        assert getattr(Assignment(found, plan), view) == getattr(Assignment(expected, plan), view)


@seeded
@given(seeds)
def test_renaming_keeps_every_rule(random):
    case = random_case(random)
    (m, n), plan = shape_of(case), random_plan(random, case)
    labels = {
        "agents": range(m)[::-1],
        "jobs": "vwxyz"[:n],
        "resources": "ab"[: len(case["weights"])],
    }
    instance = built(case | {"together": [[0]]})
    renamed = instance.replace(**{key: iter(x) for key, x in labels.items()})
    assert list(renamed.together) == [("v",)]
    assert Assignment(renamed, plan)._levels == judged(case, plan)[0]
    assert renamed.replace(**dict.fromkeys(labels)) == instance


def test_replace_shares_what_is_unchanged():
    old = named(limits=[Limit([1, 2, 3], most=4)], apart=[["x", "y"]])
    new = old.replace(capacities={"south": 9, "north": 1})
    assert (new.pairs, new.apart, new.capacities.tolist()) == (old.pairs, old.apart, [1, 9])
    assert new.pairs is old.pairs
    assert new._terms[0] is old._terms[0]
    assert old.replace(values=old.values + 1).pairs.weights is old.pairs.weights


def test_agents_and_jobs_may_come_and_go():
    kept = {"unassigned": 9, "apart": [["x", "z"]], "capacities": 4, "weights": 1}
    more = {"values": [[1, 2, 3, 4], [5, 6, 7, 8]], "jobs": ["w", "z", "y", "x"]}
    assert named(**kept).replace(**more) == named(**kept, **more)
    assert tiny(weights=1).replace(values=[1, 2]) == tiny(weights=1, values=[1, 2])
    assert tiny(values=[1, 2, 3]).replace(capacities=[1, 2, 3]).shape == (3, 3)
    assert tiny(values=[], weights=[]).replace(values=[1], weights=1).shape == (2, 1)
    assert tiny().replace(values=[[1, 2, 3]] * 3).shape == (3, 3)
    assert tiny().replace(weights=[[[1, 2, 3]], [[3, 2, 1]]]).capacities.shape == (2, 2)
    assert tiny(values=[1, 2, 3]).replace(agents=["a", "b", "c"]).shape == (3, 3)
    assert (
        tiny().pin({0: 0}).replace(values=tiny().values, weights=[2, 3, 2], allowed=None) == tiny()
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": 1}, "capacity is not an argument"),
        ({"capacities": [1, 2, 3]}, r"capacities has shape \(3,\)"),
        ({"capacities": -1}, "not negative"),
        ({"min_loads": 5}, "min_loads is above capacities"),
        ({"values": [1, 2]}, r"values has shape \(2,\)"),
        ({"weights": [1, -2, 1]}, "not negative"),
        ({"sense": "most"}, "sense is 'most'"),
        ({"allowed": None}, "opens job 'x' at agent 'south'"),
        ({"jobs": ["x", "y"]}, "need values, weights and allowed"),
        ({"values": [2**62] * 3}, r"goals\[0\].*too large"),
    ],
)
def test_bad_changes_are_named(changes, message):
    with pytest.raises(InvalidInputError, match=message):
        named(goals=[Goal("values", minimize="sum")]).pin({"x": "north"}).replace(**changes)


@seeded
@given(seeds, st.booleans())
def test_pin_forbids_the_other_places(random, by_job):
    instance = replicate(built(random_case(random, by_job=by_job)), 2, agents=2)
    plan = Assignment(
        instance,
        random_plan(
            random,
            {
                "allowed": instance.allowed,
                "capacities": np.zeros((1, 1)),
                "values": instance.values,
            },
        ),
    )
    pins = {job: agent for job, agent in plan.to_dict().items() if random.random() < 0.4}
    is_pinned, pinned = np.array([job in pins for job in instance.jobs]), instance.pin(pins)
    left = np.where(is_pinned & (plan.agent_of >= 0), inf if instance.sense == "min" else -inf, 7)
    allowed = np.where(is_pinned, plan.to_matrix(), instance.allowed)
    assert pinned == instance.replace(allowed=allowed, unassigned=left)
    assert Assignment(pinned, plan.agent_of)._levels == plan._levels


@pytest.mark.parametrize(
    ("pins", "message"),
    [
        ({"x": "south"}, "'x' is not allowed at agent 'south'"),
        ({"y": None}, "'y' must be placed"),
        ({"w": "north"}, "the job 'w', which is unknown"),
        ({"y": "west"}, "the agent 'west', which is unknown"),
        ([0, 1, 0], "give a mapping"),
    ],
)
def test_bad_pins_are_named(pins, message):
    with pytest.raises(InvalidInputError, match=message):
        named().pin({"x": "north"}).pin(pins)


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_a_mapping_is_by_label_on_both_sides(form):
    instance = Instance([1, 1, 1], 1, 3, sense="min", agents=[1, 2, 3], jobs=["x", "y", "z"])
    mapping = {"z": None, "x": 1, "y": 2}
    for read in (Assignment, Assignment.from_dict, as_start):
        assert read(instance, form(mapping)).agent_of.tolist() == [0, 1, -1]
        with pytest.raises(InvalidInputError, match=r"the agent 0.*unknown"):
            read(instance, form(mapping | {"x": 0}))
    assert as_start(instance, form({"y": 3})).to_dict() == {"x": None, "y": 3, "z": None}
    with pytest.raises(InvalidInputError, match="lacks 'x', 'z'"):
        Assignment(instance, form({"y": 3}))


def test_numbers_stay_positions_where_no_label_is_a_number():
    assert Assignment(named(), {"x": 1, "y": 0, "z": -1}).agent_of.tolist() == [1, 0, -1]


def test_a_plan_is_carried_over_by_label():
    old = Assignment(named(), [1, 0, 1])
    fewest = Goal(old.moves(), minimize="sum")
    labels = {"agents": ["east", "south"], "jobs": ["w", "y", "x"]}
    instance = Instance(0, 1, 3, sense="min", goals=[fewest], **labels)
    assert as_start(instance, old).to_dict() == {"w": None, "y": None, "x": "south"}
    new = Assignment(instance, [0, 1, 1])
    assert (new.measures, Assignment(instance, [1, 0, 0]).measures) == ((1,), (2,))
    assert new.changes(old) == [("w", None, "east"), ("y", "north", "south"), ("z", "south", None)]
    copies = replicate(instance, {"w": 0, "y": 1, "x": 3}, agents=2)
    assert Assignment(copies, [2, 0, 2, 3]).measures == (2,)


def test_jobs_may_join_under_default_labels():
    old = Assignment(tiny(), [1, -1, 1])
    instance = Instance(np.zeros((3, 5)), 1, 5, sense="min", limits=[Limit(old.moves(), most=0)])
    assert as_start(instance, old).agent_of.tolist() == [1, -1, 1, -1, -1]
    assert Assignment(instance, [1, 2, 1, 0, 2]).feasible
    assert Assignment(instance, [1, 2, 2, 0, 2]).violations[0].jobs == (2,)
    with pytest.raises(InvalidInputError, match="share no label"):
        as_start(replicate(tiny(), 2), old)
