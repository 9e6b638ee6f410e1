"""No bound may pass the optimum, at any step of the search."""

import numpy as np
import pytest

from gapkopt import Instance
from gapkopt.highs.session import Session
from gapkopt.methods.patterns import duals, search
from gapkopt.methods.patterns.method import new_search, suits
from gapkopt.methods.proof.handover import hand_over
from gapkopt.native.jit import new_stop
from tests.twins import form_of, optimum, tied


def searched(form, best, seed=0, stops=0.0):
    """Run the search from poor prices, and check its bound after each step."""
    random = np.random.default_rng(seed)
    prices = random.uniform(-3, 9, len(form.problem.job_start) - 1) * (seed % 3)
    running, incumbent = new_search(form, prices, seed)
    while not running.advance(1, np.array([random.random() < stops]))[1]:
        assert running.bound() <= best
    incumbent.raise_bound(running.bound())
    assert running.bound() <= best
    return incumbent


def cost(incumbent):
    return incumbent.best.cost if incumbent.best else np.inf


@pytest.mark.parametrize("seed", range(250))
def test_agrees_with_brute_force(seed):
    if suits(form := tied(seed)):
        best = optimum(form)
        incumbent = searched(form, best, seed)
        assert cost(incumbent) == pytest.approx(best)
        assert incumbent.closed or not form.scale.whole


@pytest.mark.parametrize("seed", range(250, 350))
def test_searches_that_are_cut_off_or_stopped_prove_nothing_false(seed, monkeypatch):
    monkeypatch.setattr(duals, "MOST_STEPS", 40 * (seed % 5))
    if suits(form := tied(seed)):
        searched(form, optimum(form), seed, stops=0.2 * (seed % 2))


def tight(seed):
    """An instance that needs a tree: 14 jobs, and agents with little room."""
    random = np.random.default_rng(seed)
    m, n, r = 5, 14, 1 + seed % 2
    weights = random.integers(10, 40, (r, 1, n)) * random.choice([1, np.e])
    capacities = weights.sum(axis=2) // m + random.integers(0, 5, m) * 4
    values = random.integers(0, 9, (random.choice([1, m]), n))
    features = {
        "unassigned": weights[0, 0].round() + 5,
        "min_loads": capacities * 0.7,
        "opening_costs": 10,
        "overload_costs": np.full((r, m), 2),
        "apart": random.permutation(n).reshape(-1, 2),
    }
    used = {name: value for name, value in features.items() if random.random() < 0.4}
    values = np.broadcast_to(values, (m, n))
    return form_of(Instance(values, weights, capacities, sense="min", **used))


@pytest.fixture(scope="module")
def session():
    with Session() as session:
        yield session


@pytest.mark.parametrize("seed", range(12))
def test_highs_finds_nothing_better_than_a_proof(seed, session, monkeypatch):
    monkeypatch.setattr(search, "PART_SIZE", 10)
    monkeypatch.setattr(search, "PART_WORK", 1e6)
    form = tight(seed)
    incumbent = searched(form, np.inf, seed)
    assert incumbent.closed
    kept = np.arange(len(form.problem.cost))
    report = hand_over(form, kept, incumbent.cutoff, new_stop(), nodes=30, session=session)
    assert (
        not report.solution or report.solution.violation or report.solution.cost > incumbent.cutoff
    )
