"""A run that is told to stop starts no further step."""

import numpy as np
import pytest

from gapkopt import generate
from gapkopt.methods.belief import run
from gapkopt.methods.belief.shortlist import whole_scope
from gapkopt.prices.lbfgs import find_prices
from tests.twins import form_of


@pytest.mark.parametrize("rate", [0.05, 1.0])
def test_a_stopped_run_sets_up_no_repair_or_polish(monkeypatch, rate):
    form = form_of(generate("D", 20, 200))
    problem = form.problem
    stop = np.zeros(1, bool)
    prices = find_prices(form, stop)
    steps = []

    def note(problem, pair_of, *_):
        steps.append(pair_of)
        return pair_of, 0

    monkeypatch.setattr(run, "follow_chains", note)
    monkeypatch.setattr(run, "tabu_search", note)
    stop[0] = True
    plan = run.RunSettings(prices.temperature, rate, 0.1, 0.0, whole_scope(problem), 0)
    report = run.run(problem, prices, plan, stop)
    assert report.solution is None
    assert not steps
