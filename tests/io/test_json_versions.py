"""Version 3 of JSON, and that a file has it only where it must."""

import json
from contextlib import suppress
from math import inf
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gapkopt import Assignment, Goal, Instance, InvalidInputError, Limit, replicate
from gapkopt.io.json_format import format_text, parse_text
from tests.model.sums import built, random_case
from tests.support import named

MOVES = Assignment(named(), [0, -1, 1]).moves()


def round_trip(instance):
    return parse_text(format_text(instance), None, {})


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.integers(0, 2**32).map(np.random.default_rng), st.booleans(), st.sampled_from([0, 10**4]))
def test_everything_comes_back(random, by_job, few):
    instance = built(random_case(random, by_job=by_job))
    with (
        mock.patch("gapkopt.io.json_format.FEW_PAIRS", few),
        mock.patch("gapkopt.model.restate.MOST_LISTED", few),
    ):
        copies = replicate(instance, random.integers(3, size=instance.shape[1]), agents=2)
        for original in (instance, copies):
            again, plan = (
                round_trip(original),
                random.integers(-1, original.shape[0], original.shape[1]),
            )
            assert again == original
            assert Assignment(again, plan)._levels == Assignment(original, plan)._levels


@pytest.mark.parametrize(
    ("instance", "version"),
    [
        (named(values=[1, 2, 3]), 1),
        (Instance(np.arange(500), 1, np.ones(500), sense="min"), 1),
        (replicate(named(), 2, apart=False, agents=3), 1),
        (replicate(named(), 200, apart=False, agents=300), 3),
        (named(limits=[Limit([1, 0, 2], least=0, most=[1, inf], per_agent=True)]), 2),
        (named(limits=[Limit(1, most=inf)]), 2),
        (named(limits=[Limit(-1, most=inf)]), 3),
        (named(limits=[Limit(1, most=-1)]), 3),
        (named(limits=[Limit(1, least=[None, 1], per_agent=True)]), 3),
        (named(limits=[Limit(1, most=1, cost=0)]), 3),
        (named(limits=[Limit([[1], [0]], most=1)]), 3),
        (named(limits=[Limit("weights", most=1)]), 3),
        (named(limits=[Limit(MOVES, most=1)], agents=["east", "south"]), 3),
        (
            replicate(
                named(limits=[Limit(MOVES, most=1)], agents=["east", "south"]), agents=[0, 1]
            ),
            3,
        ),
        (replicate(named(limits=[Limit(MOVES, most=1)]), agents=[0, 1]), 3),
        (named(goals=[Goal(1, maximize="sum")]), 3),
    ],
)
def test_the_version_is_the_lowest_that_holds_it(instance, version):
    assert json.loads(format_text(instance))["version"] == version
    assert round_trip(instance) == instance


def test_groups_keep_their_name():
    rack = pd.Series({"north": "r1", "south": "r1"}, name="rack")
    again = round_trip(named(limits=[Limit(1, most={"r1": 2}, agent_groups=rack)]))
    assert str(*Assignment(again, [0, 1, 0]).violations).startswith("rack 'r1' has 3")


def test_any_json_in_the_place_of_a_new_key_raises_only_our_error():
    limit = Limit(
        [[1, 2, 3]] * 2, most={("r", "x"): 1}, cost=2, agent_groups=["r", "s"], per_job=True
    )
    instance = named(
        limits=[limit],
        goals=[Goal(MOVES, minimize="sum"), Goal("weights", resource=0, maximize="sum")],
    )
    with (
        mock.patch("gapkopt.io.json_format.FEW_PAIRS", 0),
        mock.patch("gapkopt.model.restate.MOST_LISTED", 0),
    ):
        content = json.loads(format_text(replicate(instance, 2, agents=2)))
    (limit,), goals = content["limits"], content["goals"]
    junk = [
        None,
        True,
        -1,
        0.5,
        10**400,
        float("nan"),
        "x",
        [],
        {},
        [None],
        [[]],
        [{}],
        [1, [2]],
        [9, 9],
    ]
    for holder in (
        content["pairs"],
        limit,
        limit["most"],
        limit["weights"],
        *goals,
        goals[0]["weights"],
    ):
        for key, sound in list(holder.items()):
            for holder[key] in junk:
                with suppress(InvalidInputError):
                    parse_text(json.dumps(content), None, {})
            holder[key] = sound
    assert parse_text(json.dumps(content), None, {}).shape == (4, 6)
