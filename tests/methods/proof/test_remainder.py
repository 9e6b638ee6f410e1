"""When HiGHS is asked by a call that has no time limit."""

from unittest import mock

import numpy as np
import pytest

from benchmarks.drawing.counting import counting
from benchmarks.ours import build
from gapkopt import generate, solve
from gapkopt.methods.proof import handover


def test_a_counting_problem_is_proven_alike_on_any_number_of_threads():
    instance = build(counting(42))  # Groups that go together, which the knapsacks cannot close.
    one, two = (solve(instance, threads=threads) for threads in (1, 2))
    assert (one.status, one.objective) == ("optimal", 1948)
    assert np.array_equal(one.assignment.agent_of, two.assignment.agent_of)


@pytest.mark.parametrize(
    "instance", [generate("D", 5, 60), build(counting(42))], ids=["D", "brief"]
)
def test_other_calls_start_no_process(instance):
    with mock.patch.object(handover, "hand_over") as hand_over:
        solve(instance, effort=0.6 if instance.together is None else 0.1)
    hand_over.assert_not_called()
