from itertools import combinations

import pytest
from hypothesis import given, settings

from benchmarks.questions import verdict
from gapkopt import (
    Assignment,
    Instance,
    InvalidInputError,
    Result,
    SolveInterrupted,
    Status,
    alternatives,
    generate,
)
from gapkopt.asking.alternatives import _best_first
from tests.strategies import FEATURES, cases

TINY = Instance([[1, 1], [2, 4]], 1, 2, sense="min")


@settings(max_examples=40)
@given(cases(FEATURES - {"huge", "heavy"}))  # There floats may leave a level unproven.
def test_both_questions_agree_with_brute_force(case):
    assert not verdict(case, {}).startswith("wrong")


def test_a_short_list_says_whether_more_may_exist():
    results = alternatives(TINY, 9, differ=2)
    assert [result.objective for result in results] == [2, 6]
    assert results[-1].reason.endswith("No further plan differs enough.")
    assert all(result.assignment.instance is TINY for result in results)
    stopped = alternatives(TINY, 3, callback=lambda progress: progress.objective is not None)
    assert [result.reason[-21:] for result in stopped] == ["but there may be one."]
    assert alternatives(TINY.replace(capacities=0), 2) == alternatives(TINY, 0) == []


def test_ctrl_c_keeps_the_best_result():
    def interrupt_the_second(progress):
        if progress.bound == 3:
            raise KeyboardInterrupt

    with pytest.raises(SolveInterrupted) as stop:
        alternatives(TINY, 3, callback=interrupt_the_second)
    assert (stop.value.result.status, stop.value.result.objective) == ("optimal", 2)


def test_without_proofs_they_are_still_apart_and_in_order():
    results = alternatives(generate("D", 10, 100), 4, differ=30, effort=0.03)
    assert len(results) == 4
    for first, second in combinations(results, 2):
        assert first.bound < first.objective <= second.objective
        assert len(first.assignment.changes(second.assignment)) >= 30


def test_a_plan_that_overtakes_another_takes_the_bound_of_its_place():
    def found(agent_of, bound):
        return Result(Status.FEASIBLE, Assignment(TINY, agent_of), bound, 0, (), "Stopped.")

    results = _best_first([found([1, 0], 0), found([0, 0], 1), found([0, 1], 4)])
    assert [(x.objective, x.bound) for x in results] == [(2, 0), (3, 0), (5, 4)]


@pytest.mark.parametrize("arguments", [{"count": -1}, {"count": 1.5}, {"count": 2, "differ": 0}])
def test_bad_numbers_are_named(arguments):
    with pytest.raises(InvalidInputError, match=[*arguments][-1]):
        alternatives(TINY, **arguments)
