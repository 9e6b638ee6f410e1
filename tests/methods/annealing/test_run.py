"""What a run keeps up to date, against the same sums made afresh."""

from unittest.mock import patch

import numpy as np
import pytest

from gapkopt import generate
from gapkopt.form.selection import select_all
from gapkopt.form.translation import translate
from gapkopt.methods.annealing import run as annealing
from gapkopt.methods.annealing.candidate import Candidate, Scales
from gapkopt.methods.annealing.landscape import best_fit
from gapkopt.native.jit import new_stop
from gapkopt.prices.lbfgs import find_prices
from tests.kinds import KINDS
from tests.twins import optimum, with_extras


def checked_run(translation, seed):
    """Make one run, hold its books to the truth, and return its solution."""
    problem, extras, stop = translation.problem, translation.extras, new_stop()
    prices, start = find_prices(problem, stop, extras), best_fit(translation, stop).pair_of
    scales = Scales(1.0, 0.6, np.inf, translation.scale.whole)
    candidate = Candidate(select_all(problem, extras), prices, start)
    landscape, plan = candidate.plan(scales, False, np.random.default_rng(seed))
    with patch.object(annealing, "anneal", wraps=annealing.anneal) as kernel:
        outcome = annealing.run(landscape, plan, stop)
    state = kernel.call_args.args[4]
    last, best = translation.evaluate(state.pair_of), translation.evaluate(outcome.pair_of)
    peaks = extras.charges.peak @ last.load.max(axis=1) if extras else 0
    drift = 1e-9 * (1 + np.abs(problem.cost).max() + abs(last.cost))
    assert state.cost[0] + peaks == pytest.approx(last.cost, abs=drift), seed
    assert state.load[: last.load.size] == pytest.approx(last.load.ravel(), abs=1e-6), seed
    assert state.broken[0] or not last.violation, seed
    if not outcome.broken:
        assert not best.violation, seed
        assert state.cost[1] in (np.inf, pytest.approx(best.cost, abs=drift)), seed
    return best


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_keeps_true_books_with_each_feature(kind):
    translation = translate(KINDS[kind](generate("C", 6, 40)), fitting_only=True)
    assert min(checked_run(translation, seed).violation for seed in range(3)) == 0


def test_and_with_all_mixed_it_mostly_finds_the_optimum():
    hits = []
    for seed, translation in with_extras(range(150)):
        found, best = checked_run(translation, seed), optimum(translation)
        if best < np.inf:
            hits.append(not found.violation and found.cost == pytest.approx(best))
    assert np.mean(hits) > 0.8
