"""What a run keeps up to date, against the same sums made afresh."""

from unittest.mock import patch

import numpy as np
import pytest

from gapkopt import generate
from gapkopt.form.parts import whole_part
from gapkopt.form.sums import by_extreme, charges, excesses, totals_of
from gapkopt.methods.annealing import run as annealing
from gapkopt.methods.annealing.candidate import Candidate, Scales
from gapkopt.methods.greedy import first_answer
from gapkopt.native.jit import new_stop
from gapkopt.prices.lbfgs import find_prices
from tests.kinds import KINDS
from tests.twins import form_of, optimum, with_extras


def checked_run(form, seed):
    """Make one run, hold its books to the truth, and return its solution."""
    problem, stop = form.problem, new_stop()
    prices, start = find_prices(form, stop), first_answer(form, stop).pair_of
    scales = Scales(1.0, 0.6, np.inf, form.scale.whole)
    candidate = Candidate(whole_part(form), prices, start)
    landscape, plan = candidate.plan(scales, np.random.default_rng(seed))
    with patch.object(annealing, "anneal", wraps=annealing.anneal) as kernel:
        outcome = annealing.run(landscape, plan, stop)
    if not kernel.called:
        return form.evaluate(outcome.pair_of)
    state = kernel.call_args.args[4]
    last, best = form.evaluate(state.pair_of), form.evaluate(outcome.pair_of)
    sums = landscape.limits.sums
    totals = totals_of(sums, last.load, last.pair_of)
    excess = excesses(sums, totals, state.size > 0)
    extremes = by_extreme(sums, charges(sums, excess)).sum()
    drift = 1e-9 * (1 + np.abs(problem.cost).max() + abs(last.cost))
    assert state.cost[0] + extremes == pytest.approx(last.cost, abs=drift), seed
    assert state.total == pytest.approx(totals, abs=1e-6), seed
    assert state.broken[0] or not last.violation, seed
    if not outcome.broken:
        assert not best.violation, seed
        assert state.best_cost[0] in (np.inf, pytest.approx(best.cost, abs=drift)), seed
    return best


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_keeps_true_books_with_each_feature(kind):
    form = form_of(KINDS[kind](generate("C", 6, 40)), fitting_only=True)
    assert min(checked_run(form, seed).violation for seed in range(3)) == 0


def test_and_with_all_mixed_it_mostly_finds_the_optimum():
    hits = []
    for seed, form in with_extras(range(150)):
        found, best = checked_run(form, seed), optimum(form)
        if best < np.inf:
            hits.append(not found.violation and found.cost == pytest.approx(best))
    assert np.mean(hits) > 0.8
