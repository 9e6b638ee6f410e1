import numpy as np
import pytest

from gapkopt import generate
from gapkopt.form.mip import formulate, size
from gapkopt.highs.session import Session
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.proof.handover import hand_over
from gapkopt.native.jit import new_stop
from tests.twins import form_of, optimum, tied


@pytest.fixture(scope="module")
def session():
    with Session() as session:
        yield session


@pytest.mark.parametrize("seed", range(120))
def test_agrees_with_brute_force(seed, session):
    form = tied(seed, rare=())
    pairs = len(form.problem.cost)
    kept = np.flatnonzero(np.random.default_rng(seed).random(pairs) < (1 if seed % 3 else 0.8))
    best, incumbent = optimum(form, kept), Incumbent(form)
    for _ in range(2):  # The second time, the cutoff is that of the solution.
        report = hand_over(form, kept, incumbent.cutoff, new_stop(), session=session)
        assert best > incumbent.cutoff or report.bound <= best
        incumbent.take(report.solution, report.bound)
    assert (incumbent.best.cost if incumbent.best else np.inf) == pytest.approx(best)
    assert incumbent.closed or not form.problem.whole.all()


@pytest.mark.parametrize("seed", range(1, 20, 2))
def test_size_is_near_the_number_of_entries(seed):
    form = tied(seed, rare=())
    entries = len(formulate(form).columns.row)
    assert entries <= 2 * size(form, np.arange(len(form.problem.cost)))


def test_a_node_limit_is_repeatable(session):
    form = form_of(generate("D", 4, 20))
    given = form, np.arange(80), Incumbent(form).cutoff, new_stop()
    first, second = (hand_over(*given, nodes=1, session=session) for _ in range(2))
    assert (first.bound, first.work) == (second.bound, second.work)
    assert first.bound <= first.solution.cost == second.solution.cost
