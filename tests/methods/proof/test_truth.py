"""Each prover alone against brute force, where no search can cover up a false bound."""

import math
from unittest.mock import patch

import pytest

from gapkopt.form.form import has_gates
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.proof import agent_bound
from gapkopt.methods.proof.method import new_prover
from gapkopt.methods.proof.prover import QUICK, THOROUGH
from gapkopt.native.jit import new_stop
from gapkopt.prices.lbfgs import find_prices
from tests.twins import optimum, with_extras


def prove(form, settings, cutoff):
    """Return the incumbent at the end of a proof that is paused as often as can be."""
    incumbent, stop = Incumbent(form), new_stop()
    incumbent.cutoff = min(incumbent.cutoff, cutoff)
    prices = find_prices(form, stop)
    prover = new_prover(form, prices, settings)
    for _ in range(10_000):
        report = prover.advance(incumbent.cutoff, 1, stop)
        incumbent.take(report.solution, report.bound)
        if incumbent.closed:
            break
    return incumbent


def check(seed, form):
    best = optimum(form)
    # A cutoff right at the optimum makes every bound and every fixing count.
    for cutoff in {math.inf, best + (0 if form.scale.whole else 1e-9 * abs(best))}:
        incumbent = prove(form, THOROUGH if seed % 3 == 0 else QUICK, cutoff)
        assert incumbent.closed, seed
        found = incumbent.best.cost if incumbent.best else math.inf
        assert found == pytest.approx(best, rel=1e-8), seed


@pytest.mark.parametrize("crowded", [0, math.inf], ids=["prices", "knapsacks"])
def test_the_tree_of_agents_finds_and_proves_the_optimum(crowded):
    with patch.object(agent_bound, "CROWDED", crowded):
        for seed, form in with_extras(range(120)):
            if has_gates(form.extras):
                check(seed, form)


def test_so_does_the_prover_with_rules():
    for seed, form in with_extras(range(250)):
        if not has_gates(form.extras):
            check(seed, form)
