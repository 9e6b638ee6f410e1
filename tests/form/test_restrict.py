import numpy as np
import pytest
from hypothesis import given

from gapkopt.form.problem import evaluate
from gapkopt.form.restrict import lift, project, restrict
from tests.support import SEEDS, arguments, feasible_solutions


@given(arguments(), SEEDS)
def test_a_part_prices_solutions_as_the_whole_does(given, seed):
    form, (solution, *_) = feasible_solutions(given)
    kept = np.random.default_rng(seed).random(len(form.problem.cost)) < 0.5
    kept[solution.pair_of] = True
    part, offset = restrict(form.problem, np.flatnonzero(kept))
    inner = evaluate(part.problem, project(part, solution.pair_of))
    assert inner.cost + offset == pytest.approx(solution.cost)
    assert not inner.violation
    assert (lift(part, inner.pair_of) == solution.pair_of).all()
