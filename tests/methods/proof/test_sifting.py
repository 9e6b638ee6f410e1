import numpy as np
import pytest

from gapkopt import Instance, generate, solve
from gapkopt.methods.proof import root, sifting
from gapkopt.methods.proof.prover import THOROUGH
from gapkopt.native.jit import new_stop
from gapkopt.prices.lbfgs import find_prices
from gapkopt.rules.translation import translate
from tests.twins import form_of


def raised(instance, cutoff):
    form = form_of(instance)
    proof = root.Root(form, find_prices(form, new_stop()), THOROUGH.root)
    while proof.is_rising:
        assert proof.advance(cutoff, new_stop()).bound <= cutoff
    return proof


def test_a_core_has_a_few_pairs_of_every_job():
    problem = form_of(generate("C", 30, 100)).problem
    core = sifting.core_of(problem, np.random.default_rng(0).random(3000))
    assert np.bincount(problem.job[core], minlength=100).min() == sifting.FEWEST
    assert len(core) < 600


def test_equal_agents_have_no_core():
    problem = form_of(Instance(np.ones((30, 100)), np.arange(100) % 7 + 1, 20, sense="min")).problem
    assert sifting.core_of(problem, np.zeros(3000)) is None


@pytest.mark.parametrize("misleads", [False, True])
def test_the_bound_is_as_high_as_without_a_core_and_holds_with_any(monkeypatch, misleads):
    instance = generate("E", 20, 300, seed=1)
    best = solve(instance, method="exact")
    optimum = form_of(instance).evaluate(translate(instance).pair_of(best.assignment.agent_of))
    if misleads:
        monkeypatch.setattr(root, "core_of", lambda problem, _: problem.job_start[:-1])
    sifted = raised(instance, optimum.cost)
    monkeypatch.setattr(root, "SIFTED_PAIRS", 10**9)
    assert sifted.bound == pytest.approx(raised(instance, optimum.cost).bound, abs=0.5)
    assert sifted.pair_bound[optimum.pair_of].max() <= optimum.cost
